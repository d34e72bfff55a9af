"""The other ledgers that were issued from a folder of runs, and which of them are trials."""

import os
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.store.ledger.batches import StoredBatch
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.mark import Mark, Numbers, all_marks, ledger_of, mark_file, path_from
from eaprice.store.runs.find import RunIndex
from eaprice.store.runs.store import config_of, read_manifest


@frozen
class OtherLedger:
    folder: Path
    mark: Mark
    mark_file: Path
    batches: list[StoredBatch] | None  # None if it is gone or damaged, and only its mark is left
    is_trial: bool

    @property
    def way_out(self) -> str:
        return f"If those were trials that nobody got, remove {self.mark_file} and that ledger."

    @property
    def numbers(self) -> list[Numbers]:
        if self.batches is None:
            return self.mark.numbers
        return [batch.numbering for batch in self.batches]


def other_ledgers(own: Ledger, config: str | None) -> list[OtherLedger]:
    """`config` is the path from the runs of the one that names `own`, or None if --set does."""
    runs, last = own.runs, own.readable[-1:]
    followed = [path for batch in last for path in batch.former]
    marks = {mark.ledger: mark for mark in all_marks(runs)}
    for path in set(followed) - marks.keys():  # its mark is lost, but it may still be there
        if (ledger := Ledger(_folder(runs, path), runs)).readable:
            marks[path] = ledger.bare_mark
    marks.pop(path_from(runs, own.folder), None)

    found, seen = [], {batch.checksum for batch in own.readable}
    for mark in sorted(marks.values(), key=lambda mark: mark.last_number, reverse=True):
        if mark.checksum in seen:
            continue  # it was left behind when a ledger was moved or copied
        ledger = Ledger(_folder(runs, mark.ledger), runs)
        unseen = [batch for batch in ledger.readable if batch.checksum not in seen]
        seen.update(mark.earlier_checksums, (batch.checksum for batch in unseen))
        is_real = config is None or mark.ledger in followed or _came_before(mark, own, config)
        found.append(
            OtherLedger(
                folder=ledger.folder,
                mark=mark,
                mark_file=mark_file(runs, mark.ledger),
                batches=None if ledger.damage else unseen,
                is_trial=not is_real,
            )
        )
    return found


def _folder(runs: Path, path: str) -> Path:
    return Path(os.path.relpath(ledger_of(runs, path)))


def _came_before(mark: Mark, own: Ledger, config: str) -> bool:
    """Whether it was the community's ledger before `own` was begun."""
    if own.readable and mark.first_sequence > own.readable[0].sequence:
        return False
    return mark.config == config or _named_by_a_night(mark, own.runs)


def _named_by_a_night(mark: Mark, runs: Path) -> bool:
    """Once the runs of its days are archived, it has the benefit of the doubt."""
    index = RunIndex(runs)
    if not index.may_cover(mark.last_day):
        return True
    first_run = index.last_before(mark.first_day + timedelta(days=1))
    for entry in index.readable_from(first_run.start.date() if first_run else mark.first_day):
        with suppress(InputError):
            config = config_of(read_manifest(entry.folder), entry.folder)
            if config.path is None:  # format 1 knew no ledger
                return True
            folder = config.path.parent / config.record["invoices"]["folder"]
            if path_from(runs, folder) == mark.ledger:
                return True
    return False

"""All the ledgers that were issued from one folder of runs, such as one for each year.

Whoever asks what has been billed, or which numbers are taken, asks here.
"""

import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.members.roster import Roster
from eaprice.model.arrays import Floats
from eaprice.settling.reserve.balance import Booked
from eaprice.store.ledger.batches import BILLED_TIME, StoredBatch, covering
from eaprice.store.ledger.billed_time import BilledTime, billed_in_record, time_of, times_billed
from eaprice.store.ledger.index import Ledger, fingerprints_after
from eaprice.store.ledger.mark import Mark, Numbers, all_marks, ledger_of, mark_file, path_from
from eaprice.store.runs.find import RunIndex
from eaprice.store.runs.store import read_manifest


@frozen
class Naming:
    """How the ledger at hand is named, and how it numbers its next document."""

    prefix: str = ""
    first_number: int = 1
    in_config: bool = True  # false if --set names its folder


@frozen
class OtherLedger:
    folder: Path
    mark: Mark
    mark_file: Path
    batches: list[StoredBatch] | None  # None if it is gone or damaged, and only its mark is left

    @property
    def way_out(self) -> str:
        return f"If those were trials that nobody got, remove {self.mark_file}."

    def taken(self, wanted: Numbers) -> int | None:
        """If it has any of these numbers: the highest that it has with their prefix."""
        used = self.mark.numbers
        if self.batches is not None and self.mark.billed is None:  # an old mark has no prefixes
            used = [batch.numbering for batch in self.batches]
        if not any(wanted.clashes_with(each) for each in used):
            return None
        return max(each.last for each in used if each.prefix in (None, wanted.prefix))


class Ledgers:
    """As they stood when they were opened. Documents are issued into the `own` one."""

    def __init__(self, folder: Path, runs: Path, zone: ZoneInfo, naming: Naming) -> None:
        self.own, self.runs, self.zone, self.naming = Ledger(folder, runs), runs, zone, naming

    def opened_again(self) -> "Ledgers":
        return Ledgers(self.own.folder, self.runs, self.zone, self.naming)

    @cached_property
    def others(self) -> list[OtherLedger]:
        """A ledger that was moved or copied has left a mark, but is no other ledger."""
        own_path = path_from(self.runs, self.own.folder)
        marks = [mark for mark in all_marks(self.runs) if mark.ledger != own_path]
        seen, found = {batch.checksum for batch in self.own.readable}, []
        for mark in sorted(marks, key=lambda mark: mark.last_number, reverse=True):
            if mark.checksum not in seen:
                ledger = Ledger(Path(os.path.relpath(ledger_of(self.runs, mark))), self.runs)
                own = [batch for batch in ledger.readable if batch.checksum not in seen]
                batches = None if ledger.damage else own
                seen.update(batch.checksum for batch in batches or ())
                file = mark_file(self.runs, mark.ledger)
                found.append(OtherLedger(ledger.folder, mark, file, batches))
        return found

    def is_a_trial(self, other: OtherLedger) -> bool:
        """The config names ours, and never named that one, or has come back from it."""
        began = self.own.readable[0].sequence if self.own.readable else None
        is_later = began is not None and other.mark.first_sequence > began
        return self.naming.in_config and (is_later or not other.mark.in_config)

    @cached_property
    def apart(self) -> list[OtherLedger]:
        """Those whose documents do not count here, because they are trials or ours is one."""
        return [
            other
            for other in self.others
            if self.is_a_trial(other)
            or (not self.naming.in_config and other.taken(self.next_numbers(1)))
        ]

    @cached_property
    def former(self) -> list[OtherLedger]:
        return [other for other in self.others if other not in self.apart]

    @cached_property
    def batches(self) -> list[StoredBatch]:
        """Those that count and are still there, in order. Our own ledger must be whole."""
        return _in_order(self.former, self.own.batches)

    @property
    def every_batch(self) -> list[StoredBatch]:
        """With those of trials, and as far as any damage lets us see."""
        return _in_order(self.others, self.own.readable)

    @cached_property
    def known_fingerprints(self) -> dict[date, str]:
        """Of the run of each day that any ledger has invoiced."""
        gone = (other.mark.fingerprints for other in self.others if other.batches is None)
        fingerprints = {day: text for each in gone for day, text in each.items()}
        return fingerprints | fingerprints_after(self.every_batch)

    @cached_property
    def booked(self) -> dict[date, Booked]:
        """The days on which every member's documents were up to date, at the latest batch."""
        booked: dict[date, Booked] = {}
        for batch in _in_order(self.former, self.own.readable):
            first, last = batch.period
            for day in batch.fingerprints:
                if first <= day <= last:
                    booked.pop(day, None)
            booked |= batch.booked
        return booked

    def next_numbers(self, count: int) -> Numbers:
        readable = self.own.readable
        first = readable[-1].numbers.stop if readable else self.naming.first_number
        return Numbers(self.naming.prefix, first, first + count - 1)

    @property
    def next_sequence(self) -> int:
        marks = (other.mark.last_sequence for other in self.others)
        return 1 + max([0, *marks, *(batch.sequence for batch in self.every_batch)])

    def times_billed(
        self, roster: Roster, days: Sequence[date], only: OtherLedger | None = None
    ) -> Floats:
        """Roster × days, as for `times_billed`: in the ledgers that count, or `only` in one."""
        others, batches = ([only], only.batches or []) if only else (self.former, self.batches)
        near = {day + timedelta(days=shift) for day in days for shift in (-1, 0, 1)}
        groups = [each for batch in covering(batches, near) for each in self.billed_in(batch)]
        marks = [other.mark for other in others if other.batches is None]
        groups += [each for mark in marks for each in mark.billed or ()]
        times = times_billed(groups, roster, days, self.zone)
        for mark in marks:
            if mark.billed is None:  # an old mark does not say whom it billed, so it may be anybody
                times = np.maximum(times, [mark.first_day <= day <= mark.last_day for day in days])
        return np.asarray(times)

    def billed_in(self, batch: StoredBatch) -> list[BilledTime]:
        if batch.version >= 3:
            return billed_in_record(json.loads(batch.read(BILLED_TIME)))
        from eaprice.store.ledger.reading import documents_in  # a night needs no billing

        documents, zone = list(documents_in(batch)), self.zone_of(batch)
        invoices = ((each.prosumer, each.days) for each in documents if not each.amends)
        cancelled = ((each.prosumer, each.days) for each in documents if each.cancels)
        return [*time_of(invoices, zone), *time_of(cancelled, zone, times=-1)]

    def zone_of(self, batch: StoredBatch) -> ZoneInfo:
        """Older formats do not say, but their runs do."""
        if "timezone" in batch.record:
            return ZoneInfo(batch.record["timezone"])
        first_day = min(batch.fingerprints)
        entry = RunIndex(self.runs).last_before(first_day + timedelta(days=1))
        if entry and entry.end.date() > first_day:
            with suppress(InputError):
                return ZoneInfo(read_manifest(entry.folder)["config"]["timezone"])
        return self.zone


def _in_order(others: Iterable[OtherLedger], own: list[StoredBatch]) -> list[StoredBatch]:
    """Batches of older formats have no sequence, and keep the order that they are given in."""
    theirs = [batch for other in others for batch in other.batches or ()]
    return sorted([*theirs, *own], key=lambda batch: batch.sequence)

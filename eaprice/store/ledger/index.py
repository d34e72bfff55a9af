"""One ledger's batches, and whether any is missing.

Every night reads this much, so it opens no document.
"""

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from pathlib import Path

from eaprice.errors import InputError
from eaprice.store.ledger.batches import StoredBatch
from eaprice.store.ledger.mark import Mark, mark_file, path_from, read_mark

_PREFIX = "batch-"


class Ledger:
    """The ledger as it stood when it was opened. `runs` is where its mark is kept."""

    def __init__(self, folder: Path, runs: Path) -> None:
        self.folder, self.runs = folder, runs
        self.mark: Mark | None = None
        self.readable: list[StoredBatch] = []
        self.unreadable: list[InputError] = []
        # The mark is written after its batch. Reading it first cannot see it ahead of the ledger.
        try:
            self.mark = read_mark(self.mark_file)
        except InputError as error:
            self.unreadable.append(error)
        folders = [path for path in folder.glob(f"{_PREFIX}*") if _index_of(path) is not None]
        for batch_folder in sorted(folders, key=lambda path: _index_of(path) or 0):
            try:
                self.readable.append(StoredBatch.open(batch_folder))
            except InputError as error:
                self.unreadable.append(error)

    @property
    def mark_file(self) -> Path:
        return mark_file(self.runs, path_from(self.runs, self.folder))

    @cached_property
    def damage(self) -> InputError | None:
        if self.unreadable:
            return self.unreadable[0]
        for earlier, batch in zip([None, *self.readable], self.readable, strict=False):
            if not batch.follows(earlier):
                return InputError(
                    f"{batch.folder}: the batch that was issued before this one is missing, or is "
                    f"another. Restore {self.folder} from a backup."
                )
        if self.mark and self.mark.checksum not in [batch.checksum for batch in self.readable]:
            return self._behind(self.mark)
        return None

    def _behind(self, mark: Mark) -> InputError:
        holds = "is empty or absent"
        if self.readable:
            last = self.readable[-1].numbers[-1]
            holds = f"ends with {last}" if last < mark.last_number else "holds other documents"
        return InputError(
            f"documents up to number {mark.last_number} have been issued, but {self.folder} "
            f"{holds}. Numbers and days would be used twice. Restore the latest copy of it.\n"
            "If that is lost for good, name a new `invoices.folder`, set `invoices.first_number` "
            f"to {mark.last_number + 1}, and invoice only days after {mark.last_day}. If those "
            f"documents were trials that nobody got, remove {self.mark_file}."
        )

    @property
    def batches(self) -> list[StoredBatch]:
        """In order, of a ledger that must be whole."""
        if self.damage:
            raise self.damage
        return self.readable

    @property
    def last_batch(self) -> StoredBatch | None:
        return self.batches[-1] if self.batches else None

    @property
    def bare_mark(self) -> Mark:
        """With all that the batches' records say. There must be one."""
        batches = self.readable
        days = [day for batch in batches for day in batch.fingerprints]
        return Mark(
            ledger=path_from(self.runs, self.folder),
            checksum=batches[-1].checksum,
            last_number=batches[-1].numbers[-1],
            first_day=min(days),
            last_day=max(days),
            numbers=[],
            billed=None,
            fingerprints=fingerprints_after(batches),
            first_sequence=batches[0].sequence,
            last_sequence=batches[-1].sequence,
            earlier_checksums=[batch.checksum for batch in batches[:-1]],
            config=None,
        )

    @property
    def next_folder(self) -> Path:
        last_index = _index_of(self.last_batch.folder) if self.last_batch else 0
        return self.folder / f"{_PREFIX}{(last_index or 0) + 1:04}"

    def would_hold(self, folder: Path) -> bool:
        """Whether `folder` would count as a batch, or lie in one."""
        places = [folder.resolve(), *folder.resolve().parents]
        return any(
            place.parent == self.folder.resolve() and place.name.startswith(_PREFIX)
            for place in places
        )


def fingerprints_after(batches: Iterable[StoredBatch]) -> dict[date, str]:
    """For each day that these leave invoiced, the fingerprint of its run."""
    fingerprints: dict[date, str] = {}
    for batch in batches:
        fingerprints |= batch.fingerprints
        for day in batch.released:
            del fingerprints[day]
    return fingerprints


def _index_of(folder: Path) -> int | None:
    digits = folder.name.removeprefix(_PREFIX)
    return int(digits) if digits.isdecimal() else None

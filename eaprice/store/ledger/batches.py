"""A batch: the documents that one command issues together, in one folder."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from eaprice.common.frozen import frozen
from eaprice.settling.reserve.balance import Booked
from eaprice.store.ledger.billed_time import BilledTime
from eaprice.store.ledger.mark import Numbers
from eaprice.store.sealed import Sealed, StoredKind

if TYPE_CHECKING:
    from eaprice.billing.books import Books
    from eaprice.billing.documents import Document

FORMAT_VERSION = 3
RECORD = "batch.json"
BILLED_TIME = "billed.json"
_KIND = StoredKind("batch of invoices", "Restore it from a backup.")


class AdjustmentChange(NamedTuple):
    """By how much a batch changes the adjustments that are billed for a member's day."""

    prosumer: str
    day: date
    amount: float


@frozen
class Batch:
    """One that is not stored yet."""

    documents: Sequence["Document"]
    fingerprints: Mapping[date, str]  # of the run that each of their days is billed from
    period: tuple[date, date]
    currency: str
    zone: str
    billed: Sequence[BilledTime]
    booked: Mapping[date, Booked] = field(default_factory=dict)
    books: "Books | None" = None  # cancellations have none
    released: Sequence[date] = ()  # the days whose last invoice it cancels
    accepted_spot: Mapping[date, str] = field(default_factory=dict)  # digests of other prices
    adjustments: Sequence[AdjustmentChange] = ()


@frozen
class StoredBatch:
    """Its record is small, so every command reads it. The documents are read only when needed."""

    files: Sealed
    record: dict[str, Any]

    @classmethod
    def open(cls, folder: Path) -> "StoredBatch":
        files = Sealed(folder, _KIND)
        return cls(files, files.record(RECORD, FORMAT_VERSION))

    @property
    def folder(self) -> Path:
        return self.files.folder

    @property
    def version(self) -> int:
        return int(self.record["format_version"])

    @property
    def checksum(self) -> str:
        return str(self.record["checksum"])

    @property
    def issued(self) -> date:
        return date.fromisoformat(self.record["issued"])

    @property
    def numbers(self) -> range:
        first = self.record["first_number"]
        return range(first, first + self.record["documents"])

    @cached_property
    def numbering(self) -> Numbers:
        prefix = self.record.get("prefix", "")
        if self.version == 2:
            prefix = json.loads(self.read("documents.json"))[0]["reference"]["prefix"]
        return Numbers(prefix, self.numbers[0], self.numbers[-1])

    @property
    def period(self) -> tuple[date, date]:
        first, last = map(date.fromisoformat, self.record["period"])
        return first, last

    @cached_property
    def fingerprints(self) -> dict[date, str]:
        return {date.fromisoformat(day): text for day, text in self.record["days"].items()}

    # Format 1 has none of the next three.

    @property
    def released(self) -> list[date]:
        return [date.fromisoformat(day) for day in self.record.get("released_days", ())]

    def accepts_spot(self, day: date, digest: str) -> bool:
        return bool(self.record.get("accepted_spot", {}).get(str(day)) == digest)

    @property
    def adjustments(self) -> list[AdjustmentChange]:
        return [
            AdjustmentChange(prosumer, date.fromisoformat(day), amount)
            for prosumer, day, amount in self.record.get("adjustments", ())
        ]

    # Formats 1 and 2 have none of the next three.

    @property
    def sequence(self) -> int:
        """Its place among the batches of all the community's ledgers."""
        return int(self.record.get("sequence", 0))

    @property
    def former(self) -> list[str]:
        """The paths from the runs of the other ledgers that counted when it was issued."""
        return list(self.record.get("former_ledgers", ()))

    @property
    def booked(self) -> dict[date, Booked]:
        return {
            date.fromisoformat(day): Booked(**entry, sequence=self.sequence)
            for day, entry in self.record.get("booked", {}).items()
        }

    def follows(self, earlier: "StoredBatch | None") -> bool:
        """Format 1 always begins with number 1, and does not name the batch before it."""
        if self.version == 1:
            return self.numbers.start == (earlier.numbers.stop if earlier else 1)
        return bool(self.record["previous_checksum"] == (earlier.checksum if earlier else None))

    def read(self, name: str) -> bytes:
        """A copy, so that the file does not stay open."""
        with self.files.file(name, self.record["file_sha256"][name]) as content:
            return content.read()


def covering(batches: Iterable[StoredBatch], days: Collection[date]) -> list[StoredBatch]:
    return [batch for batch in batches if not batch.fingerprints.keys().isdisjoint(days)]

"""The issued documents. docs/files.md describes the format; every later release must open it.

The ledger only grows: each batch is a folder that is renamed into place whole, and never touched.
"""

import json
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import astuple, dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eaprice._version import __version__
from eaprice.billing.documents import ITEMS, Document, Figures, documents_table
from eaprice.billing.settlement import Books
from eaprice.common.files import digest_of
from eaprice.common.formats import as_csv
from eaprice.errors import InputError
from eaprice.runs.publish import Content, sync, write_durably
from eaprice.runs.sealed import Sealed, StoredKind, array_in, npy, sealed

FORMAT_VERSION = 1
_RECORD = "batch.json"
_KIND = StoredKind("batch of invoices", "Restore it from a backup.")


@dataclass(frozen=True)
class Batch:
    """What one call of `invoice` issues."""

    documents: list[Document]
    pins: Mapping[date, str]  # the fingerprint of the run that each day is billed from
    period: tuple[date, date]
    currency: str
    books: Books


class Ledger:
    """The ledger as it stood when it was first looked at."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def _batches(self) -> list[tuple[Sealed, dict[str, Any] | InputError]]:
        """In order, each with its record or with why that cannot be read."""
        folders = [path for path in self.folder.glob("batch-*") if path.name[6:].isdecimal()]
        batches: list[tuple[Sealed, dict[str, Any] | InputError]] = []
        for folder in sorted(folders, key=lambda path: int(path.name[6:])):
            stored = Sealed(folder, _KIND)
            try:
                batches.append((stored, stored.record(_RECORD, FORMAT_VERSION)))
            except InputError as error:
                batches.append((stored, error))
        return batches

    @cached_property
    def _records(self) -> list[tuple[Sealed, dict[str, Any]]]:
        """The same, of a ledger that must be whole."""
        records, expected = [], 1
        for stored, record in self._batches:
            if isinstance(record, InputError):
                raise record
            if record["first_number"] != expected:
                raise InputError(
                    f"{stored.folder}: this batch begins with number {record['first_number']}, but "
                    f"the ones before it lead to {expected}. Restore {self.folder} from a backup."
                )
            records.append((stored, record))
            expected += record["documents"]
        return records

    @property
    def next_number(self) -> int:
        return 1 + sum(int(record["documents"]) for _, record in self._records)

    def pins(self, days: Collection[date]) -> dict[date, str]:
        """For each of these days that has been invoiced, the fingerprint of its run."""
        if self.damage:
            raise self.damage
        return {day: self.known_pins[day] for day in days if day in self.known_pins}

    @cached_property
    def damage(self) -> InputError | None:
        try:
            self._records  # noqa: B018 (reading them checks them)
        except InputError as error:
            return error
        return None

    @cached_property
    def known_pins(self) -> dict[date, str]:
        """The `pins` of all days, as far as any `damage` lets them be read."""
        readable = [record for _, record in self._batches if not isinstance(record, InputError)]
        return {
            date.fromisoformat(day): pin for each in readable for day, pin in each["days"].items()
        }

    def standing(self, days: Collection[date]) -> list[Document]:
        """For each invoice that covers any of these days: its latest correction, or itself."""
        latest, wanted = dict[int | None, Document](), set(days)
        for stored, record in self._records:
            if not wanted.isdisjoint(map(date.fromisoformat, record["days"])):
                for document in _documents(stored, record):
                    latest[document.corrects or document.number] = document
        return [document for document in latest.values() if not wanted.isdisjoint(document.days)]

    def append(
        self,
        batch: Batch,
        issued: date,
        pages: Iterable[tuple[str, Content]],
        committing: Callable[[], AbstractContextManager[None]],
    ) -> Path:
        """The caller holds the ledger's lock. `committing` surrounds the one step that counts."""
        target = self.folder / f"batch-{len(self._records) + 1:04}"
        staging = self.folder / ".eaprice-partial"  # only a killed job leaves it behind
        shutil.rmtree(staging, ignore_errors=True)
        try:
            staging.mkdir()
            write_durably(staging, pages)
            write_durably(staging, _files(batch, issued).items())
            sync(staging)
            with committing():
                staging.rename(target)
            sync(self.folder)
            sync(self.folder.resolve().parent)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        return target


def _files(batch: Batch, issued: date) -> dict[str, Content]:
    days, books = sorted(batch.pins), batch.books
    row_of = {day: row for row, day in enumerate(days)}
    items = np.full((len(batch.documents), len(days), len(ITEMS)), np.nan)
    for own, document in zip(items, batch.documents, strict=True):
        own[[row_of[day] for day in document.days]] = document.items
    entries = [
        {
            "prosumer": document.prosumer,
            "corrects": document.corrects,
            "vat_rate": str(document.vat_rate),
            "before": document.before and list(map(str, astuple(document.before))),
            "after": list(map(str, vars(document.after).values())),
        }
        for document in batch.documents
    ]
    files: dict[str, Content] = {
        "documents.csv": [as_csv(documents_table(batch.documents))],
        "documents.json": [("[\n" + ",\n".join(map(json.dumps, entries)) + "\n]\n").encode()],
        "items.npy": npy(items),
    }
    record = {
        "format_version": FORMAT_VERSION,
        "eaprice_version": __version__,
        "issued": str(issued),
        "first_number": batch.documents[0].number,
        "documents": len(entries),
        "period": list(map(str, batch.period)),
        "currency": batch.currency,
        "books": {
            name: str(money) for name, money in (vars(books) | {"result": books.result}).items()
        },
        "days": {str(day): batch.pins[day] for day in days},
        "file_sha256": {name: digest_of(content) for name, content in files.items()},
    }
    return files | {_RECORD: sealed(record)}


def _documents(stored: Sealed, record: dict[str, Any]) -> Iterable[Document]:
    digests, days = record["file_sha256"], list(map(date.fromisoformat, record["days"]))
    entries = json.loads(stored.file("documents.json", digests["documents.json"]).read())
    items = array_in(stored.file("items.npy", digests["items.npy"]))
    for offset, (entry, own) in enumerate(zip(entries, items, strict=True)):
        rows = np.flatnonzero(~np.isnan(own[:, 0]))
        yield Document(
            prosumer=entry["prosumer"],
            number=record["first_number"] + offset,
            corrects=entry["corrects"],
            days=tuple(days[row] for row in rows.tolist()),
            items=own[rows],
            vat_rate=Decimal(entry["vat_rate"]),
            before=entry["before"] and Figures(*map(Decimal, entry["before"])),
            after=Figures(*map(Decimal, entry["after"])),
        )

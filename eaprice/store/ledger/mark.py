"""A note beside the runs of how far a ledger has come.

It shows up an older copy of the ledger, and stands in for one that is archived or lost.
"""

import os
from contextlib import suppress
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.store.ledger.billed_time import BilledTime, billed_in_record, billed_record
from eaprice.store.publish import sync, write_durably
from eaprice.store.sealed import Sealed, StoredKind, sealed

_FOLDER = ".issued"
_FORMAT_VERSION = 2
_KIND = StoredKind(
    "mark of what has been issued",
    "Restore it. Or make sure that its ledger is the latest copy, and then remove that file.",
)


class Numbers(NamedTuple):
    prefix: str | None  # None if it is not known
    first: int
    last: int

    def overlap(self, other: "Numbers") -> bool:
        return self.first <= other.last and other.first <= self.last


@frozen
class Mark:
    ledger: str  # its path from the folder of runs
    checksum: str  # of its last batch
    last_number: int
    first_day: date  # of delivery
    last_day: date
    numbers: list[Numbers]
    billed: list[BilledTime] | None  # None in format 1
    fingerprints: dict[date, str]  # of the runs of the days that it has invoiced
    first_sequence: int  # of its batches
    last_sequence: int
    earlier_checksums: list[str]  # of its other batches
    config: str | None  # the path from the runs of the one that named it, unless only --set did


def path_from(runs: Path, ledger: Path) -> str:
    """It stays the same if both are moved together, or if either is a link that is pointed anew."""
    return os.path.relpath(_absolute(ledger), _absolute(runs))


def ledger_of(runs: Path, path: str) -> Path:
    return Path(os.path.normpath(_absolute(runs) / path))


def _absolute(folder: Path) -> Path:
    return folder.parent.resolve() / folder.name


def mark_file(runs: Path, ledger: str) -> Path:
    """One folder of runs may serve several ledgers, such as one for each year."""
    return runs / _FOLDER / f"{sha256(os.fsencode(ledger)).hexdigest()[:16]}.json"


def read_mark(file: Path) -> Mark | None:
    try:
        if not file.exists():
            return None
    except OSError as error:
        raise InputError(f"{file.parent}: {error.strerror}. Let this user read it.") from None
    record = Sealed(file.parent, _KIND).record(file.name, _FORMAT_VERSION)
    numbers = record.get("numbers", [(None, 1, record["last_number"])])
    return Mark(
        ledger=record["ledger"],
        checksum=record["batch_checksum"],
        last_number=record["last_number"],
        first_day=date.fromisoformat(record["first_day"]),
        last_day=date.fromisoformat(record["last_day"]),
        numbers=[Numbers(*each) for each in numbers],
        billed=billed_in_record(record["billed"]) if "billed" in record else None,
        fingerprints={date.fromisoformat(d): text for d, text in record.get("days", {}).items()},
        first_sequence=record.get("first_sequence", 0),
        last_sequence=record.get("last_sequence", 0),
        earlier_checksums=record.get("earlier_checksums", []),
        config=record.get("config"),
    )


def all_marks(runs: Path) -> list[Mark]:
    """Those that can be read."""
    marks = []
    for file in sorted((runs / _FOLDER).glob("*.json")):
        with suppress(InputError):
            marks.append(read_mark(file))
    return [mark for mark in marks if mark]


def damaged_mark(runs: Path) -> InputError | None:
    """Without it, what its ledger has billed would be billed again."""
    for file in sorted((runs / _FOLDER).glob("*.json")):
        try:
            read_mark(file)
        except InputError as error:
            return error
    return None


def write_mark(runs: Path, mark: Mark) -> None:
    """The caller holds the ledger's lock."""
    record = {
        "format_version": _FORMAT_VERSION,
        "ledger": mark.ledger,
        "batch_checksum": mark.checksum,
        "last_number": mark.last_number,
        "first_day": str(mark.first_day),
        "last_day": str(mark.last_day),
        "numbers": mark.numbers,
        "billed": billed_record(mark.billed or ()),
        "days": {str(day): text for day, text in mark.fingerprints.items()},
        "first_sequence": mark.first_sequence,
        "last_sequence": mark.last_sequence,
        "earlier_checksums": mark.earlier_checksums,
        "config": mark.config,
    }
    file = mark_file(runs, mark.ledger)
    partial = file.with_suffix(".partial")
    file.parent.mkdir(exist_ok=True)
    partial.unlink(missing_ok=True)
    write_durably(file.parent, [(partial.name, sealed(record))])
    partial.replace(file)
    sync(file.parent)
    sync(runs)

"""A note beside the runs of how far a ledger has come, which shows up an older copy of it."""

import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path

from eaprice.errors import InputError
from eaprice.runs.publish import sync, write_durably
from eaprice.runs.sealed import Sealed, StoredKind, sealed

_FOLDER = ".issued"
_FORMAT_VERSION = 1
_KIND = StoredKind(
    "mark of what has been issued",
    "Make sure that the ledger is the latest copy, and then remove that file.",
)


@dataclass(frozen=True)
class Mark:
    ledger: str  # its path from the folder of runs
    checksum: str  # of its last batch
    last_number: int
    last_day: date  # of delivery


def path_from(runs: Path, ledger: Path) -> str:
    """It stays the same if both are moved together, or if either is a link that is pointed anew."""
    return os.path.relpath(ledger.parent.resolve() / ledger.name, runs.parent.resolve() / runs.name)


def mark_file(runs: Path, ledger: str) -> Path:
    """One folder of runs may serve several ledgers, such as one for each year."""
    return runs / _FOLDER / f"{sha256(os.fsencode(ledger)).hexdigest()[:16]}.json"


def read_mark(file: Path) -> Mark | None:
    if not file.exists():
        return None
    record = Sealed(file.parent, _KIND).record(file.name, _FORMAT_VERSION)
    last_day = date.fromisoformat(record["last_day"])
    return Mark(record["ledger"], record["batch_checksum"], record["last_number"], last_day)


def all_marks(runs: Path) -> list[Mark]:
    """Those that can be read."""
    marks = []
    for file in sorted((runs / _FOLDER).glob("*.json")):
        with suppress(InputError):
            marks.append(read_mark(file))
    return [mark for mark in marks if mark]


def write_mark(runs: Path, mark: Mark) -> None:
    """The caller holds the ledger's lock."""
    record = {
        "format_version": _FORMAT_VERSION,
        "ledger": mark.ledger,
        "batch_checksum": mark.checksum,
        "last_number": mark.last_number,
        "last_day": str(mark.last_day),
    }
    file = mark_file(runs, mark.ledger)
    partial = file.with_suffix(".partial")
    file.parent.mkdir(exist_ok=True)
    partial.unlink(missing_ok=True)
    write_durably(file.parent, [(partial.name, sealed(record))])
    partial.replace(file)
    sync(file.parent)
    sync(runs)

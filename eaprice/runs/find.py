"""Finding runs in a folder of runs: the latest, or the one that another continues."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from eaprice.common.notes import Notes
from eaprice.errors import InputError
from eaprice.model.slots import Slots
from eaprice.runs.run import RampStart
from eaprice.runs.store import is_run, load_run, read_manifest

_RECENT = 14 * 86_400  # seconds within which an earlier run suggests that a night was missed


@dataclass(frozen=True)
class _Entry:
    folder: Path
    start: datetime
    end: datetime


def _entries(runs: Path) -> tuple[list[_Entry], dict[Path, InputError]]:
    """The readable runs in order of delivery, and why the others are not."""
    entries, unreadable = [], {}
    for folder in sorted(runs.glob("[!.]*")):
        if is_run(folder):
            try:
                manifest = read_manifest(folder)
                start, end = (datetime.fromisoformat(manifest[edge]) for edge in ("start", "end"))
                entries.append(_Entry(folder, start, end))
            except InputError as error:
                unreadable[folder] = error
    return sorted(
        entries, key=lambda entry: (entry.start, _day_in_name(entry.folder) is not None)
    ), unreadable


def _day_in_name(folder: Path) -> date | None:
    try:
        return date.fromisoformat(folder.name)
    except ValueError:
        return None


def locate_run(path: Path) -> Path:
    """`path` if it is a run, else the run in it that starts last."""
    if is_run(path):
        return path
    entries, unreadable = _entries(path)
    for folder, error in reversed(unreadable.items()):
        # Falling back on an older run would bill the wrong day.
        if not entries or (_day_in_name(folder) or date.max) >= entries[-1].start.date():
            raise error
    if not entries:
        raise InputError(
            f"{path}: there is no run here. Make one with `eaprice solve`, or name one with --run."
        )
    return entries[-1].folder


def is_latest(folder: Path, runs: Path) -> bool:
    try:
        return locate_run(runs).samefile(folder)
    except InputError:
        return False


def carried_ramp(runs: Path, slots: Slots, notes: Notes) -> RampStart:
    """Where the run that ends exactly at the start of `slots` left the ramp; else zero."""
    entries, unreadable = _entries(runs)
    start, day = int(slots.start[0]), min(slots.days)
    earlier = [entry for entry in entries if entry.end.timestamp() <= start]
    adjacent = [entry.folder for entry in earlier if entry.end.timestamp() == start]
    suspects = [
        error
        for folder, error in unreadable.items()
        if _day_in_name(folder) in (None, day - timedelta(days=1))
    ]
    try:
        if adjacent:
            load_run(adjacent[-1])
            low, high = read_manifest(adjacent[-1])["ramp_end"]
            return RampStart((low, high), "previous_run", adjacent[-1].name)
        if suspects:
            raise suspects[-1]
    except InputError as error:
        raise InputError(
            f"{error}\nThe ramp would continue from that run. To price without it, set "
            "`market.ramp.initial`."
        ) from None
    if any(start - entry.end.timestamp() <= _RECENT for entry in earlier):
        notes.warn(
            f"no run in {runs} ends at {slots.stamps[0]}, so the ramp starts from 0. Solve the "
            "missing days first, or set `market.ramp.initial`."
        )
    return RampStart()

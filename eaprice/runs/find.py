"""Finding runs in a folder of runs: the latest, or those that cover some time."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from eaprice.common.days import parse_day
from eaprice.errors import InputError
from eaprice.model.slots import day_span
from eaprice.runs.run import Run, RunConfig
from eaprice.runs.store import is_run, read_manifest


@dataclass(frozen=True)
class Entry:
    folder: Path
    start: datetime
    end: datetime

    @property
    def official(self) -> bool:
        """`solve` names a run for its first day. Any other name marks a what-if."""
        return day_in_name(self.folder) is not None


def day_in_name(folder: Path) -> date | None:
    try:
        return date.fromisoformat(folder.name)
    except ValueError:
        return None


class Shelf:
    """A folder of runs. Each run.json is read once, and only if it is needed."""

    def __init__(self, runs: Path) -> None:
        self.runs = runs
        self._read: dict[Path, Entry | InputError] = {}

    @cached_property
    def _folders(self) -> tuple[list[Path], list[Path]]:
        """The official ones, latest first, and the others."""
        folders = sorted(self.runs.glob("[!.]*"), reverse=True)
        return [f for f in folders if day_in_name(f)], [f for f in folders if not day_in_name(f)]

    def _entries(self, folders: list[Path]) -> Iterator[tuple[Path, Entry | InputError]]:
        for folder in filter(is_run, folders):
            if folder not in self._read:
                try:
                    manifest = read_manifest(folder)
                    edges = (datetime.fromisoformat(manifest[edge]) for edge in ("start", "end"))
                    self._read[folder] = Entry(folder, *edges)
                except InputError as error:
                    self._read[folder] = error
            yield folder, self._read[folder]

    def latest(self) -> Path:
        """The run that starts last. Of two that start together, the official one."""
        official, others = self._folders
        found = [*_until_readable(self._entries(official)), *self._entries(others)]
        entries = [entry for _, entry in found if isinstance(entry, Entry)]
        best = max(entries, key=lambda entry: (entry.start, entry.official), default=None)
        for folder, error in found:
            # Falling back on an older run would bill the wrong day.
            later = best is None or (day_in_name(folder) or date.max) >= best.start.date()
            if isinstance(error, InputError) and later:
                raise error
        if best is None:
            raise InputError(
                f"{self.runs}: there is no run here. Make one with `eaprice solve`, or name one "
                "with --run."
            )
        return best.folder

    def covering(self, day: date, start: int, end: int, partly: bool = False) -> Iterator[Entry]:
        """The runs that cover a stretch of `day`, the one that counts first.

        Official runs go before what-ifs, and among them the one that starts last goes first. A
        damaged run that might be the one is an error.
        """
        official, others = self._folders
        earlier = [folder for folder in official if (day_in_name(folder) or day) <= day]
        for folder, entry in self._entries(earlier + others):
            if isinstance(entry, InputError):
                if day_in_name(folder) in (None, day):
                    raise entry
                continue
            since, until = entry.start.timestamp(), entry.end.timestamp()
            if (since < end and start < until) if partly else (since <= start and end <= until):
                yield entry

    def last_before(self, day: date) -> Entry | None:
        """The latest readable official run of an earlier day."""
        earlier = [folder for folder in self._folders[0] if (day_in_name(folder) or day) < day]
        return next((e for _, e in self._entries(earlier) if isinstance(e, Entry)), None)


def _until_readable(
    found: Iterator[tuple[Path, Entry | InputError]],
) -> Iterator[tuple[Path, Entry | InputError]]:
    for folder, entry in found:
        yield folder, entry
        if isinstance(entry, Entry):
            return


def locate_run(path: Path) -> Path:
    """`path` if it is a run, else the run in it that starts last."""
    return path if is_run(path) else Shelf(path).latest()


def run_for_day(path: Path, text: str) -> Path:
    """The run that counts for a day, as the user typed it."""
    latest = locate_run(path)
    zone = ZoneInfo(read_manifest(latest)["config"]["timezone"])
    day = parse_day(text, zone)
    shelf, span = Shelf(latest.parent), day_span(day, zone)
    for entry in shelf.covering(day, *span, partly=True):
        if entry.folder == path or not is_run(path):
            return entry.folder
    raise InputError(f"{path}: no run covers {day}. Price it with `eaprice solve --day {day}`.")


def is_latest(folder: Path, runs: Path) -> bool:
    try:
        return locate_run(runs).samefile(folder)
    except InputError:
        return False


def same_community(run: Run, config: RunConfig, ids: list[str]) -> bool:
    """Members come and go, and a config may be moved or copied. But two sites may share ids."""
    theirs = run.market.community.ids
    shared = len(theirs) if theirs == ids else len(set(theirs).intersection(ids))
    their_path, our_path = run.config.path, config.path
    if their_path and our_path and their_path.exists():
        if their_path.samefile(our_path):
            return shared > 0
        if _demand_file(run.config) != _demand_file(config):
            return False
    return 2 * shared >= min(len(theirs), len(ids))


def _demand_file(config: RunConfig) -> Path | None:
    source = config.typed.inputs.demand or config.typed.measured.demand
    return (config.path.parent / source.file).resolve() if config.path and source else None

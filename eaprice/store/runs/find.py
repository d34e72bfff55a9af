"""Listing the runs in a folder of runs: the latest, or those that cover some time."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache
from pathlib import Path

from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.store.runs.store import MANIFEST, is_run, read_manifest

_MOMENT = timedelta(seconds=1)


class UnclearRunError(InputError):
    """No run can be said to count for a day, and a new one that is named for it would."""


@frozen
class RunEntry:
    folder: Path
    start: datetime
    end: datetime

    @property
    def named_for_a_day(self) -> bool:
        """`solve` names a run for its first day. Any other name marks a trial."""
        return day_in_name(self.folder) is not None


def day_in_name(folder: Path) -> date | None:
    """Only for YYYY-MM-DD, as `solve` writes it. Python would also read 20260601."""
    try:
        day = date.fromisoformat(folder.name)
    except ValueError:
        return None
    return day if str(day) == folder.name else None


def _entry(folder: Path) -> RunEntry | InputError:
    try:
        file = (folder / MANIFEST).stat()
        version = (file.st_dev, file.st_ino, file.st_mtime_ns, file.st_size)
    except OSError:
        version = None  # reading it says what is wrong
    try:
        return RunEntry(folder, *_start_and_end(folder, version))
    except InputError as error:
        return error


@lru_cache(maxsize=10_000)
def _start_and_end(folder: Path, version: object) -> tuple[datetime, datetime]:
    """Each `version` of a run is read once, though every night of a long period looks at all."""
    manifest = read_manifest(folder)
    return datetime.fromisoformat(manifest["start"]), datetime.fromisoformat(manifest["end"])


class RunIndex:
    """A folder of runs. A run.json is read only if it is needed.

    A daily run is one that is named for its first day. Any other is a trial.
    """

    def __init__(self, runs: Path) -> None:
        self.runs = runs

    @cached_property
    def _folders(self) -> list[Path]:
        return sorted(self.runs.glob("[!.]*"), reverse=True)

    @cached_property
    def _daily_folders(self) -> list[Path]:
        """Those that are named for a day, latest first."""
        return [folder for folder in self._folders if day_in_name(folder)]

    @cached_property
    def _trial_folders(self) -> list[Path]:
        return [folder for folder in self._folders if not day_in_name(folder)]

    def _entries(self, folders: list[Path]) -> Iterator[tuple[Path, RunEntry | InputError]]:
        return ((folder, _entry(folder)) for folder in folders if is_run(folder))

    def latest(self) -> Path:
        """The run that starts last. Of two that start together, the one named for a day."""
        daily = _until_readable(self._entries(self._daily_folders))
        found = [*daily, *self._entries(self._trial_folders)]
        entries = [entry for _, entry in found if isinstance(entry, RunEntry)]
        best = max(entries, key=lambda entry: (entry.start, entry.named_for_a_day), default=None)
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

    def covering(self, day: date, start: int, end: int, partly: bool = False) -> Iterator[RunEntry]:
        """The runs that cover a stretch of `day`, in the order in which they may count.

        Daily runs go before trials, and among them the one that starts last goes first. A damaged
        run that might be the one is an error.
        """
        for folder, entry in self._entries(self._daily_until(day) + self._trial_folders):
            if isinstance(entry, InputError):
                if day_in_name(folder) is None:
                    raise UnclearRunError(str(entry))
                if day_in_name(folder) == day:
                    raise entry
                continue
            since, until = entry.start.timestamp(), entry.end.timestamp()
            if (since < end and start < until) if partly else (since <= start and end <= until):
                yield entry

    def damage_before(self, day: date) -> InputError | None:
        """Why the daily run before a day cannot be read. It may have covered the day too."""
        entry = next(self._before(day), None)
        return entry if isinstance(entry, InputError) else None

    def last_before(self, day: date) -> RunEntry | None:
        """The latest readable daily run of an earlier day."""
        return next(self.readable_before(day), None)

    def readable_before(self, day: date) -> Iterator[RunEntry]:
        """The daily runs of earlier days, latest first."""
        return (entry for entry in self._before(day) if isinstance(entry, RunEntry))

    def readable_from(self, day: date) -> Iterator[RunEntry]:
        """The daily runs of that day and later ones, earliest first."""
        later = [folder for folder in reversed(self._daily_folders) if folder.name >= str(day)]
        yield from (entry for _, entry in self._entries(later) if isinstance(entry, RunEntry))

    def may_cover(self, day: date) -> bool:
        """A quick test, which looks at no daily run but the day's own and the one before."""
        nearby = [*self._trials, *filter(None, [self.last_before(day)])]
        covering = (e for e in nearby if e.start.date() <= day <= (e.end - _MOMENT).date())
        return is_run(self.runs / str(day)) or any(covering)

    @cached_property
    def _trials(self) -> list[RunEntry]:
        return [
            entry for _, entry in self._entries(self._trial_folders) if isinstance(entry, RunEntry)
        ]

    def _before(self, day: date) -> Iterator[RunEntry | InputError]:
        return (entry for _, entry in self._entries(self._daily_until(day - timedelta(days=1))))

    def _daily_until(self, day: date) -> list[Path]:
        """Latest first. Their names sort as their days do."""
        daily, name = self._daily_folders, str(day)
        # The test is false for the later days and true for the rest, so bisection finds the turn.
        first = bisect_left(daily, True, key=lambda folder: folder.name <= name)
        return daily[first:]


def _until_readable(
    found: Iterator[tuple[Path, RunEntry | InputError]],
) -> Iterator[tuple[Path, RunEntry | InputError]]:
    for folder, entry in found:
        yield folder, entry
        if isinstance(entry, RunEntry):
            return


def locate_run(path: Path) -> Path:
    """`path` if it is a run, else the run in it that starts last."""
    return path if is_run(path) else RunIndex(path).latest()


def is_latest(folder: Path, runs: Path) -> bool:
    try:
        return locate_run(runs).samefile(folder)
    except InputError:
        return False

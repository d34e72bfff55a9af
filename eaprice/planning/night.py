"""The evening on which a day is priced: what it may know, and how it speaks of late data."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta

from eaprice.common.days import day_ranges, days_from
from eaprice.common.formats import counted
from eaprice.common.frozen import frozen
from eaprice.common.notices import Notice
from eaprice.errors import PASTE, InputError
from eaprice.judging.readings import Readings
from eaprice.model.arrays import Floats
from eaprice.planning.forecast.basis import Basis

LATE_DAYS = 3  # history that lacks more than this many of its last days is stale
PASSED_OVER = "What cannot be read is passed over, and the rest of the history is used."
_SHOWN_FILES = 10


@frozen
class Night:
    day: date  # the one being priced
    lag_days: int

    @property
    def last_known(self) -> date:
        return self.day - timedelta(days=self.lag_days)

    def window(self, days: int) -> list[date]:
        return days_from(self.last_known - timedelta(days=days - 1), self.last_known)

    def stale(self, key: str, behind: Sequence[date], cause: InputError | None) -> InputError:
        """A file that is there but cannot be used is not late, so its `cause` is the error."""
        return cause or InputError(
            f"the history in `{key}` is stale: it has nothing usable for {day_ranges(behind)}, and "
            f"the forecast for {self.day} needs history up to {behind[-1]}. Update the file. If it "
            "always arrives this late, raise `forecast.lag_days`."
        )

    def about_lateness(
        self, key: str, behind: Sequence[date], cause: InputError | None
    ) -> Iterator[Notice]:
        if behind and not cause:  # a cause gets its own warning
            yield Notice(
                f"`{key}` has nothing for {day_ranges(behind)} yet, so {self.day} is forecast from "
                "earlier days. Update the file, or raise `forecast.lag_days` if it is always late.",
                self.day,
                f"late {key}",
            )

    def about_unusable(self, key: str, problems: Iterable[str]) -> Iterator[Notice]:
        """Why some files of the history are not used."""
        by_remedy: dict[str, str] = {}  # the files of many days may need the same keys
        for problem in problems:
            _, _, keys_to_paste = problem.partition(PASTE)
            by_remedy.setdefault(keys_to_paste or problem, problem)
        distinct = list(by_remedy.values())
        for problem in distinct[:_SHOWN_FILES]:
            yield Notice(f"{problem}\n{PASSED_OVER}", self.day)
        if rest := distinct[_SHOWN_FILES:]:
            more = counted(len(rest), "more file")
            yield Notice(f"`{key}` has {more} that cannot be used.", self.day)


@frozen
class Forecast:
    """Of one thing, for the day being priced."""

    values: Floats  # a row per slot
    basis: Basis
    notices: Sequence[Notice]


@frozen
class Judged:
    """The days of one kind of meter that a night learns from."""

    days: Mapping[date, Readings]
    notices: Sequence[Notice]


def days_behind(due: Sequence[date], known: Iterable[date]) -> list[date]:
    """Those of the days that are later than any known one."""
    last = max(known, default=date.min)
    return [day for day in due if day > last]

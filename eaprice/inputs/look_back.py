"""Which past days a night may use, and whether enough of them has arrived."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from typing import Generic, TypeVar

from eaprice.common.days import day_ranges, days_from
from eaprice.common.formats import counted
from eaprice.config.schema import DEMAND_WEATHER, Config
from eaprice.errors import InputError
from eaprice.inputs.measured.measurements import JUDGED_DAYS
from eaprice.inputs.project import Project
from eaprice.model.slots import Slots, regular_slots
from eaprice.reading.tables.snippets import PASTE

LATE_DAYS = 3  # history that lacks more than this many of its last days is stale
PASSED_OVER = "What cannot be read is passed over, and the rest of the history is used."
_SHOWN_FILES = 10
T = TypeVar("T")


class PastDays(Generic[T]):
    """Each past day is read once, however many nights look back on it."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._known: dict[tuple[date, int], T] = {}

    def each(
        self, days: Sequence[date], step: int, read: Callable[[date, Slots], T]
    ) -> dict[date, T]:
        """On slots of so many seconds. Other days are forgotten."""
        self._known = {key: self._known[key] for day in days if (key := (day, step)) in self._known}
        for day in days:
            if (day, step) not in self._known:
                self._known[day, step] = read(day, regular_slots(day, step, self._zone))
        return {day: self._known[day, step] for day in days}


@dataclass(frozen=True)
class PricingNight:
    """The evening on which `day` is priced."""

    project: Project
    day: date

    def window(self, days: int) -> list[date]:
        last = self.day - timedelta(days=self.project.config.forecast.lag_days)
        return days_from(last - timedelta(days=days - 1), last)

    def warn(self, text: str, topic: str | None = None) -> None:
        self.project.notes.warn(text, self.day, topic)

    def stale(self, key: str, behind: Sequence[date], cause: InputError | None) -> InputError:
        """A file that is there but cannot be used is not late, so its `cause` is the error."""
        return cause or InputError(
            f"the history in `{key}` is stale: it has nothing usable for {day_ranges(behind)}, and "
            f"the forecast for {self.day} needs history up to {behind[-1]}. Update the file. If it "
            "always arrives this late, raise `forecast.lag_days`."
        )

    def warn_of_lateness(self, key: str, behind: Sequence[date], cause: InputError | None) -> None:
        if behind and not cause:  # a cause gets its own warning
            self.warn(
                f"`{key}` has nothing for {day_ranges(behind)} yet, so {self.day} is forecast from "
                "earlier days. Update the file, or raise `forecast.lag_days` if it is always late.",
                f"late {key}",
            )

    def pass_over(self, key: str, problems: Iterable[str]) -> None:
        """Say why some files of the history are not used."""
        by_remedy: dict[str, str] = {}  # the files of many days may need the same keys
        for problem in problems:
            _, _, keys_to_paste = problem.partition(PASTE)
            by_remedy.setdefault(keys_to_paste or problem, problem)
        distinct = list(by_remedy.values())
        for problem in distinct[:_SHOWN_FILES]:
            self.warn(f"{problem}\n{PASSED_OVER}")
        if rest := distinct[_SHOWN_FILES:]:
            self.warn(f"`{key}` has {counted(len(rest), 'more file')} that cannot be used.")


def first_day_needed(config: Config, key: str, day: date) -> date:
    """How far the night that prices `day` looks back in the file of a key such as inputs.spot."""
    forecast, inputs = config.forecast, config.inputs
    median_days = config.pricing.price_forecast_days
    wind_days = max(forecast.wind_days, forecast.demand_days, JUDGED_DAYS)
    spot_days = 0 if inputs.prices else forecast.price_days
    if inputs.wind_speed:  # turbines may be stopped at negative prices
        spot_days = max(spot_days, wind_days)
    days = {
        "inputs.prices": median_days,
        "inputs.spot": spot_days,
        "inputs.wind_speed": wind_days,
        **{f"inputs.{weather}": forecast.demand_days for weather in DEMAND_WEATHER},
        "measured.prices": median_days or forecast.price_days,
        "measured.demand": max(forecast.demand_days, JUDGED_DAYS),
        "measured.wind": wind_days,
    }.get(key)
    return day - timedelta(days=days + forecast.lag_days - 1) if days else day


def is_history(config: Config, key: str) -> bool:
    """Whether a file has a day's values only afterwards."""
    return key.startswith("measured.") or (
        key == "inputs.prices" and config.pricing.price_forecast_days is not None
    )


def days_behind(due: Sequence[date], known: Iterable[date]) -> list[date]:
    """Those of the days that are later than any known one."""
    last = max(known, default=date.min)
    return [day for day in due if day > last]

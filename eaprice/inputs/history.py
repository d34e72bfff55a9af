"""Forecasting what `inputs` leaves out: reading the history, and judging whether it will do."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import Any, TypeVar

import numpy as np

from eaprice.common.days import day_ranges, days_from
from eaprice.common.formats import counted
from eaprice.config.sources import MeterSource, PriceSource, SpeedSource
from eaprice.errors import InputError, listing
from eaprice.forecast.basis import Basis
from eaprice.forecast.clock import by_clock, from_clock
from eaprice.forecast.demand import forecast_demand
from eaprice.forecast.prices import steadied, typical_prices
from eaprice.forecast.wind import LEAST_HOURS, forecast_wind, views_of
from eaprice.inputs import values
from eaprice.inputs.project import Project
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import HOUR, Slots, day_span, regular_slots

LATE_DAYS = 3  # history that lacks more than this many of its last days is stale
_FEW_DAYS = 3  # of a member's readings
T = TypeVar("T")


def _stale(key: str, day: date, behind: list[date]) -> InputError:
    return InputError(
        f"the history in `{key}` is stale: it has nothing usable for {day_ranges(behind)}, and the "
        f"forecast for {day} needs history up to {behind[-1]}. Update the file. If it always "
        "arrives this late, raise `forecast.lag_days`."
    )


class History:
    """Each past day is read once, however many nights look back on it."""

    def __init__(self, project: Project, inputs: Sources, measured: Sources) -> None:
        self._project, self._inputs, self._measured = project, inputs, measured
        self._config, self._members = project.config, project.members
        self._everyone = np.arange(len(project.members.ids))
        self._past: dict[str, dict[tuple[date, int], Any]] = {}

    def _window(self, day: date, days: int) -> list[date]:
        last = day - timedelta(days=self._config.forecast.lag_days)
        return days_from(last - timedelta(days=days - 1), last)

    def _each(
        self, what: str, window: list[date], step: int, read: Callable[[date, Slots], T]
    ) -> dict[date, T]:
        known, zone = self._past.get(what, {}), self._project.zone
        self._past[what] = {
            (past, step): known[past, step]
            if (past, step) in known
            else read(past, regular_slots(past, step, zone))
            for past in window
        }
        return {past: found for (past, _), found in self._past[what].items()}

    def _require_fresh(self, key: str, day: date, window: list[date], known: list[date]) -> None:
        behind = [past for past in window if past > max(known, default=date.min)]
        if not known or len(behind) > LATE_DAYS:
            raise _stale(key, day, behind)
        if behind:
            self._project.notes.warn(
                f"`{key}` has nothing for {day_ranges(behind)} yet, so {day} is forecast from "
                "earlier days. Update the file, or raise `forecast.lag_days` if it is always late.",
                day,
                f"late {key}",
            )

    def slots(self, source: MeterSource, day: date) -> Slots:
        """As long as the shortest rows of the latest day of readings, and an hour at most."""
        window = self._window(day, self._config.forecast.demand_days)
        for past in reversed(window):
            files = self._measured.per_prosumer("demand", source, past, self._everyone, True)
            span = day_span(past, self._project.zone)
            rows = [series.times[series.overlapping(*span)] for series in files]
            if steps := [int((times.end - times.start).min()) for times in rows if len(times)]:
                return regular_slots(day, int(np.gcd(min(steps), HOUR)), self._project.zone)
        raise _stale("measured.demand", day, window)

    def _wind_on(self, past: date, slots: Slots) -> Floats | None:
        source, capacity = self._config.measured.wind, self._members.wind_capacity
        if source is None:
            return None if capacity.any() else np.zeros((len(slots), len(capacity)))
        return values.per_prosumer(
            self._measured, "wind", source, past, slots, self._everyone, capacity, gaps=True
        )

    def demand(
        self, source: MeterSource, day: date, slots: Slots, who: Ints
    ) -> tuple[Floats, Basis]:
        members, step = self._members, int(slots.end[0] - slots.start[0])

        def read(past: date, times: Slots) -> Floats | None:
            meters = values.per_prosumer(
                self._measured, "demand", source, past, times, self._everyone,
                members.wind_capacity, gaps=True,
            )  # fmt: skip
            if len(outside := np.flatnonzero(~members.present(past))):
                # Exports pad the time before a member joined with zeros.
                meters = meters.copy()
                meters[:, outside[~meters[:, outside].any(axis=0)]] = np.nan
            wind = self._wind_on(past, times) if source.net_of_wind else None
            used = values.with_own_wind(source, meters, wind, "measured.demand")
            return None if np.isnan(used).all() else by_clock(used, times, step)

        window = self._window(day, self._config.forecast.demand_days)
        past = {d: v for d, v in self._each("demand", window, step, read).items() if v is not None}
        self._require_fresh("measured.demand", day, window, list(past))
        found = forecast_demand(past, day)
        if len(new := who[found.days_known[who] < min(_FEW_DAYS, len(past) / 2)]):
            self._project.notes.warn(
                f"`measured.demand` has less than {counted(_FEW_DAYS, 'day')} of readings for "
                f"{listing(members.ids[i] for i in new)} in {day_ranges(window)}. The forecast "
                "uses what there is, and gives a member without any the median of the other "
                "members.",
                day,
                f"newcomers {new}",
            )
        method = "each member's own readings, by time of day and kind of day"
        return from_clock(found.profile[:, who], slots), Basis.of("demand", method, list(past))

    def wind(
        self, source: SpeedSource, day: date, slots: Slots, who: Ints
    ) -> tuple[Floats, Floats, Basis]:
        """The mean output on the slots, and the standard deviation of its error."""
        capacity = self._members.wind_capacity
        turbines, ours = np.flatnonzero(capacity), who[capacity[who] > 0]

        def speeds(on: date, times: Slots, some: Ints, gaps: bool) -> Floats:
            return values.per_prosumer(
                self._inputs, "wind_speed", source, on, times, some, capacity[some], gaps
            )

        def read(past: date, times: Slots) -> tuple[bool, Floats, Floats, Floats]:
            output = self._wind_on(past, times)
            speed = speeds(past, times, turbines, gaps=True)
            share = speed * np.nan if output is None else output[:, turbines] / capacity[turbines]
            return not np.isnan(share).all(), views_of(speed, times), share, times.hours

        ahead = np.zeros((len(slots), len(turbines)))
        at = np.searchsorted(turbines, ours)
        ahead[:, at] = speeds(day, slots, ours, gaps=False)
        window = self._window(day, self._config.forecast.wind_days)
        past = self._each("wind", window, HOUR, read)
        if self._config.measured.wind:
            self._require_fresh("measured.wind", day, window, [d for d in past if past[d][0]])
        _, *parts = zip(*past.values(), strict=True)
        speed, share, hours = map(np.concatenate, parts, (1, 0, 0))
        found = forecast_wind(speed, share, hours, views_of(ahead, slots))
        if len(new := ours[found.borrowed[at]]):
            self._project.notes.warn(
                f"the turbine of {listing(self._members.ids[i] for i in new)} has less than "
                f"{LEAST_HOURS} hours with both a past forecast in `inputs.wind_speed` and a "
                "reading in `measured.wind`. It gets the power curve of the other turbines, scaled "
                "to its capacity, or a standard curve if there are none.",
                day,
                f"new turbines {new}",
            )
        mean, std = np.zeros((len(slots), len(who))), np.zeros(len(who))
        mean[:, capacity[who] > 0] = found.share[:, at] * capacity[ours]
        std[capacity[who] > 0] = found.spread[at] * capacity[ours]
        used = [d for d, (_, v, p, _) in past.items() if not np.isnan(v + p).all()]
        return (
            mean,
            std,
            Basis.of("wind", "the forecast speed and each turbine's power curve", used),
        )

    def prices(
        self, files: Sequence[PriceSource], day: date, slots: Slots, spot: Floats
    ) -> tuple[Floats, Basis]:
        """The day's spot price plus the usual premium; without one, the usual price."""
        forecast, spot_file, step = self._config.forecast, self._config.inputs.spot, _step(slots)

        def read(past: date, times: Slots) -> tuple[bool, Floats]:
            paid = values.regulation_prices(self._measured, files, past, times, gaps=True)
            base = np.zeros(len(times))
            if spot_file:
                base = values.spot_prices(self._inputs, spot_file, past, times, gaps=True)
            premium = by_clock(paid - base[:, None], times, step)
            return not np.isnan(paid).all(axis=0).any(), premium

        window = self._window(day, forecast.price_days)
        past = self._each("prices", window, step, read)
        known = [d for d in window if not np.isnan(past[d][1]).all(axis=0).any()]
        published = [d for d in window if past[d][0]]
        key = "measured.prices" if known[-1:] == published[-1:] else "inputs.spot"
        self._require_fresh(key, day, window, known)
        history = np.array([from_clock(past[d][1], slots) for d in known])
        if forecast.price_statistic == "steadied":
            usual, statistic = steadied(history, slots.clock / HOUR), "steadied mean"
        else:
            usual, statistic = (
                typical_prices(history, forecast.price_statistic),
                forecast.price_statistic,
            )
        if np.isnan(usual).any():
            raise _stale(key, day, window)
        if not spot_file:
            return usual, Basis.of("prices", f"the {statistic} past price", known)
        method = f"the spot price plus the {statistic} past premium"
        return usual + spot[:, None], Basis.of("prices", method, known)

    def median_prices(
        self, sources: Sources, files: Sequence[PriceSource], day: date, slots: Slots, days: int
    ) -> tuple[Floats, Basis]:
        """`pricing.price_forecast_days`: the median of so many whole days."""
        window, step = self._window(day, days), _step(slots)

        def read(past: date, times: Slots) -> Floats:
            if all(sources.path("prices", file, past).exists() for file in files):
                sources.prices(files, past)  # a file that cannot be read at all is not stale
            try:
                return by_clock(values.regulation_prices(sources, files, past, times), times, step)
            except InputError as error:
                raise InputError(
                    f"{error}\nThe price history is stale or too short: the forecast for {day} "
                    f"needs all of {day_ranges(window)} (`pricing.price_forecast_days`), and "
                    f"{past} cannot be read."
                ) from None

        past = self._each("prices", window[::-1], step, read)
        for series in sources.prices(files, window[0]).values():
            remark = f"is history: prices are forecast from {days} days of it"
            series.notes.remark(series.reading, remark)
        history = np.array([from_clock(profile, slots) for profile in past.values()])
        return typical_prices(history, "median"), Basis.of(
            "prices", "the median past price", window
        )


def _step(slots: Slots) -> int:
    """The longest step that all the slots are made of."""
    return int(np.gcd.reduce([HOUR, *slots.clock, *(slots.end - slots.start)]))

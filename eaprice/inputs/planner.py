"""The one way from a config's files to a `Market`: read what is given, and forecast the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from eaprice.common import caps
from eaprice.common.days import day_ranges, days_from
from eaprice.config.schema import low_floor
from eaprice.config.sources import PowerSource
from eaprice.errors import InputError
from eaprice.forecast.basis import Basis
from eaprice.inputs import values
from eaprice.inputs.history import History
from eaprice.inputs.project import Project
from eaprice.inputs.scale import warn_of_mixed_units
from eaprice.inputs.sources import MEASURED, Sources, Span
from eaprice.model.arrays import Floats, Ints
from eaprice.model.market import SLOT_ARRAYS, Market
from eaprice.model.slots import Slots, day_span, stamp
from eaprice.model.wind import capped_variance
from eaprice.series.align import strictest_on_slots
from eaprice.series.price_columns import choose_limits
from eaprice.series.series import Allowed, Series, too_large

Arrays = dict[str, Floats]
Part = Callable[[date, Slots, Ints, list[Basis]], Arrays]


@dataclass(frozen=True)
class Plan:
    """A market, and where it came from."""

    market: Market
    forecasts: tuple[Basis, ...]
    idle_files: set[str]  # read for other days only
    undated: tuple[str, ...]  # files without dates, by their path from the config
    limits_in_file: tuple[str, ...]  # the columns of `inputs.limits`


@dataclass(frozen=True)
class Powers:
    """The demand and wind that a day is priced with."""

    slots: Slots
    who: Ints
    demand: Floats
    wind: Floats


def plan_for(project: Project, day: date | None) -> Plan:
    """One whole day. Without one: every slot of the demand file, or else tomorrow."""
    if day is None and project.config.inputs.demand is not None:
        return Planner(project, None).whole_file(project.config.inputs.demand)
    day = day or project.day("tomorrow")
    return Planner(project, (day, day)).plan(day)


class Planner:
    def __init__(self, project: Project, span: Span | None, delivered: bool = False) -> None:
        """`delivered` says that the measurements of the days in `span` are wanted too."""
        self.project, self._config = project, project.config
        forecast, inputs = self._config.forecast, self._config.inputs
        price_days = self._config.pricing.price_forecast_days
        looks_back = {
            "inputs.prices": price_days,
            "inputs.spot": None if inputs.prices else forecast.price_days,
            "inputs.wind_speed": forecast.wind_days,
            "measured.prices": price_days or forecast.price_days,
            "measured.demand": forecast.demand_days,
            "measured.wind": max(forecast.wind_days, forecast.demand_days),
        }

        def sources(prefix: str, lag: int) -> Sources:
            def days(role: str) -> Span | None:
                back = looks_back.get(prefix + role)
                before = timedelta(days=back + forecast.lag_days - 1 if back else 0)
                return span and (span[0] - before, span[1] - timedelta(days=lag))

            return Sources(project.site, project.folder, prefix, days, history=prefix == MEASURED)

        self.inputs = sources("inputs.", 0)
        self.measured = sources(MEASURED, 0 if delivered else forecast.lag_days)
        self._history = History(project, self.inputs, self.measured)
        self._limits_in_file: tuple[str, ...] = ()

    def plan(self, day: date) -> Plan:
        self.inputs.unused()
        bases: list[Basis] = []
        return self._finished(self._market(day, self._slots(day), bases), bases)

    def powers(self, day: date) -> Powers:
        slots, who = self._slots(day), np.flatnonzero(self.project.members.present(day))
        arrays = self._gather((self._demand, self._wind), day, slots, [])
        return Powers(slots, who, arrays["demand"], arrays["wind"])

    def whole_file(self, source: PowerSource) -> Plan:
        """Only the file's two ends may be parts of days."""
        if "{date}" in source.file:
            raise InputError(
                f"`inputs.demand` names a file per day ({source.file}). Say which with --day."
            )
        zone, members = self.project.zone, self.project.members
        demand = self._finest(source, self.project.day("tomorrow"), np.arange(len(members.ids)))
        self._check_size(demand, len(demand.times))
        spans = {day: day_span(day, zone) for day in demand.times.days}
        first, last = min(spans), max(spans)
        spans[first] = (int(demand.times.start[0]), spans[first][1])
        spans[last] = (spans[last][0], min(int(demand.times.end[-1]), spans[last][1]))
        if absent := set(days_from(first, last)) - set(spans):
            self.project.notes.warn(
                f"{demand.path}: there are no rows for {day_ranges(absent)}. Those days are not "
                "priced, and the ramp starts from 0 after them."
            )
        for day in spans:
            if (members.present(day) != members.present(first)).any():
                raise InputError(
                    f"somebody joins or leaves on {day}, but one run has one set of members. Price "
                    f"a run per day with --from {first} --to {last}."
                )
        bases: list[Basis] = []
        days = [self._market(day, self._rows(demand, *span), bases) for day, span in spans.items()]
        market = days[0]
        if len(days) > 1:
            arrays: dict[str, Any] = {
                name: np.concatenate([getattr(m, name) for m in days]) for name in SLOT_ARRAYS
            }
            market = replace(market, slots=Slots.joined([m.slots for m in days]), **arrays)
        return self._finished(market, bases)

    def _finished(self, market: Market, bases: list[Basis]) -> Plan:
        project = self.project
        warn_of_mixed_units(market, project.config, project.notes)
        undated = {str(series.path) for series in self.inputs.opened if _should_have_dates(series)}
        names = tuple(project.digests(without=project.notes.digests.keys() - undated))
        return Plan(market, tuple(bases), self.inputs.unused(), names, self._limits_in_file)

    def _slots(self, day: date) -> Slots:
        given, measured = self._config.inputs.demand, self._config.measured.demand
        if given is None:
            assert measured is not None  # the config has one or the other
            return self._history.slots(measured, day)
        self.project.members.community(day)  # refuses a day without members
        demand = self._finest(given, day, np.flatnonzero(self.project.members.present(day)))
        return self._rows(demand, *day_span(day, self.project.zone))

    def _finest(self, source: PowerSource, day: date, who: Ints) -> Series:
        """Where each prosumer has a file, the finest sets the slots."""

        def step(series: Series) -> float:
            that_day = series.times[series.overlapping(*day_span(day, self.project.zone))]
            return float((that_day if len(that_day) else series.times).hours.mean())

        return min(self.inputs.per_prosumer("demand", source, day, who), key=step)

    def _rows(self, demand: Series, start: int, end: int) -> Slots:
        slots, zone = demand.times[demand.covering(start, end)], self.project.zone
        self._check_size(demand, len(slots))
        if slots.start[0] < start or slots.end[-1] > end:
            across = slots.start[0] if slots.start[0] < start else slots.start[-1]
            raise InputError(
                f"{demand.path}: the row for {stamp(across, zone)} runs across midnight in {zone}. "
                f"Check `timezone` and {demand.option('timezone')}."
            )
        return slots

    def _check_size(self, demand: Series, slots: int) -> None:
        size = len(self.project.members.ids)
        if slots > caps.SLOTS or slots * size > caps.PROSUMER_SLOTS:
            raise InputError(too_large(str(demand.path), size, slots))

    def _market(self, day: date, slots: Slots, bases: list[Basis]) -> Market:
        project, community = self.project, self.project.members.community(day)
        parts = (self._demand, self._wind, self._prices, self._limits)
        arrays: dict[str, Any] = self._gather(parts, day, slots, bases)
        return Market(project.supply, community, slots, project.rules, **arrays)

    def _gather(
        self, parts: tuple[Part, ...], day: date, slots: Slots, bases: list[Basis]
    ) -> Arrays:
        """Problems in several files are reported together."""
        who, arrays, problems = np.flatnonzero(self.project.members.present(day)), Arrays(), []
        for read in parts:
            try:
                arrays |= read(day, slots, who, bases)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))
        return arrays

    def _given(self, role: str, source: PowerSource, day: date, slots: Slots, who: Ints) -> Floats:
        capacity = self.project.members.wind_capacity[who]
        return values.per_prosumer(self.inputs, role, source, day, slots, who, capacity)

    def _demand(self, day: date, slots: Slots, who: Ints, bases: list[Basis]) -> Arrays:
        given, measured = self._config.inputs.demand, self._config.measured.demand
        if given is not None:
            outsiders = np.flatnonzero(~self.project.members.present(day))
            values.warn_of_outsiders(self.inputs, given, day, slots, outsiders)
            return {"demand": self._given("demand", given, day, slots, who)}
        assert measured is not None
        demand, basis = self._history.demand(measured, day, slots, who)
        bases.append(basis)
        return {"demand": demand}

    def _wind(self, day: date, slots: Slots, who: Ints, bases: list[Basis]) -> Arrays:
        inputs, members = self._config.inputs, self.project.members
        capacity, learnt = members.wind_capacity[who], np.zeros(len(who))
        if inputs.wind is not None:
            wind = self._given("wind", inputs.wind, day, slots, who)
            if ((wind.min(axis=0) < 0) | (wind.max(axis=0) > capacity)).any():
                wind = wind.clip(0, capacity)
        elif inputs.wind_speed is not None and capacity.any():
            wind, learnt, basis = self._history.wind(inputs.wind_speed, day, slots, who)
            bases.append(basis)
        else:
            return dict.fromkeys(("wind", "wind_variance"), np.zeros((len(slots), len(who))))
        std = np.where(np.isnan(members.wind_std[who]), learnt, members.wind_std[who])
        if inputs.wind_std is not None:
            std = self._given("wind_std", inputs.wind_std, day, slots, who)
        return {"wind": wind, "wind_variance": capped_variance(wind, std, capacity)}

    def _prices(self, day: date, slots: Slots, _: Ints, bases: list[Basis]) -> Arrays:
        inputs, measured = self._config.inputs, self._config.measured
        median_days, basis = self._config.pricing.price_forecast_days, None
        spot = np.full(len(slots), np.nan)
        if inputs.spot:
            spot = values.spot_prices(self.inputs, inputs.spot, day, slots)
        if median_days and (files := inputs.prices or measured.prices):
            sources = self.inputs if inputs.prices else self.measured
            prices, basis = self._history.median_prices(sources, files, day, slots, median_days)
        elif inputs.prices:
            prices = values.regulation_prices(self.inputs, inputs.prices, day, slots)
        elif measured.prices:
            prices, basis = self._history.prices(measured.prices, day, slots, spot)
        elif self.project.supply.at_spot and self.project.supply.limits == (0, 0):
            prices = np.column_stack([spot, spot])  # nothing is balanced, so they move no price
        else:
            raise InputError(
                f"{self.project.path}, inputs.prices: this key is missing. Add the regulation "
                "prices, or add `measured.prices` to forecast them from."
            )
        bases += [basis] if basis else []
        return {
            "up_price": prices[:, 0].copy(),
            "down_price": prices[:, 1].copy(),
            "spot_price": spot,
        }

    def _limits(self, day: date, slots: Slots, *_: object) -> Arrays:
        market, source, b = self._config.market, self._config.inputs.limits, self.project.supply.b
        lowest, floor = -np.inf if b is None else b, market.price_floor
        constants = {
            "wp_floor": lowest if floor.wp is None else floor.wp,
            "ls_floor": lowest if floor.ls is None else floor.ls,
            "ramp_up": market.ramp.up if market.ramp else np.inf,
            "ramp_down": market.ramp.down if market.ramp else np.inf,
        }
        limits = {name: np.full(len(slots), float(value)) for name, value in constants.items()}
        if source is None:
            return limits
        series = self.inputs.open("limits", source, day, "time,wp_floor,ramp_up", choose_limits)
        floors = [name.endswith("floor") for name in series.names]
        least = np.where(floors, max(lowest, -caps.MAGNITUDE), 1e-300)

        def problem(at: int, value: float) -> str:
            if value > least[at]:
                return f"{value:g} is beyond the limit of {caps.MAGNITUDE:g}"
            return low_floor(value, least[at]) if floors[at] else "a ramp limit must be positive"

        found = strictest_on_slots(series, slots, Allowed(least, caps.MAGNITUDE, problem), floors)
        self._limits_in_file = tuple(series.names)
        return limits | dict(zip(series.names, found.T, strict=True))


def _should_have_dates(series: Series) -> bool:
    """Whether a file has no dates, though it should change every day."""
    return series.undated and series.reading.role not in ("limits", "wind_std")

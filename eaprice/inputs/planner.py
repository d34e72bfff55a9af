"""The one way from a config's files to a `Market`: read what is given, and forecast the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from eaprice.common import caps
from eaprice.common.days import day_ranges, days_from
from eaprice.config.schema import Config
from eaprice.config.source_keys import PowerSource
from eaprice.errors import InputError, listing
from eaprice.forecast.basis import Basis
from eaprice.inputs import market_prices
from eaprice.inputs.limits import limits_on
from eaprice.inputs.look_back import first_day_needed
from eaprice.inputs.measured.doubt_list import doubts_in
from eaprice.inputs.measured.doubts import Doubt
from eaprice.inputs.measured.measurements import KEYS, MeasuredFiles
from eaprice.inputs.measured.readings import read_readings
from eaprice.inputs.measured.slips import warn_of_outsiders
from eaprice.inputs.member_files import MemberFiles
from eaprice.inputs.member_values import given_values
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import DEMAND, WIND, WIND_STD, Quantity
from eaprice.inputs.sources import MEASURED, Sources, Span
from eaprice.inputs.unit_mixups import warn_of_mixed_units
from eaprice.model.arrays import Floats, Ints
from eaprice.model.market import SLOT_ARRAYS, Community, Market
from eaprice.model.slots import Slots, day_span, stamp
from eaprice.model.wind import capped_variance
from eaprice.reading.series.series import Series, too_large

if TYPE_CHECKING:  # a day whose inputs are all given need not load the forecasts
    from eaprice.inputs.demand_history import DemandHistory
    from eaprice.inputs.price_history import PriceHistory
    from eaprice.inputs.wind_history import WindHistory

Arrays = dict[str, Floats]  # some of the fields of a `Market`, by name


@dataclass(frozen=True)
class Grounds:
    """What a plan rests on, gathered while it is made."""

    forecasts: list[Basis] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)  # readings that the forecasts left out
    limits_in_file: list[str] = field(default_factory=list)


Part = Callable[[date, Slots, Grounds], Arrays]


@dataclass(frozen=True)
class Plan:
    """A market, and where it came from."""

    market: Market
    forecasts: tuple[Basis, ...]
    doubts: tuple[Doubt, ...]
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
    doubts: tuple[Doubt, ...]


def plan_for(project: Project, day: date | None) -> Plan:
    """One whole day. Without one: every slot of the demand file, or else tomorrow."""
    if day is None and project.config.inputs.demand is not None:
        return Planner(project, None).whole_file(project.config.inputs.demand)
    day = day or project.day("tomorrow")
    return Planner(project, (day, day)).plan(day)


def days_for(project: Project, text: str | None) -> Span:
    """The first and last day that `plan_for` covers, for --day as the user typed it."""
    if text is None and project.config.inputs.demand is not None:
        days = Planner(project, None).whole_demand_file(project.config.inputs.demand).times.days
        return min(days), max(days)
    day = project.day(text or "tomorrow")
    return day, day


class Planner:
    def __init__(self, project: Project, span: Span | None, delivered: bool = False) -> None:
        """`delivered` says that the measurements of the days in `span` are wanted too."""
        self.project, self._config = project, project.config
        lag = 0 if delivered else self._config.forecast.lag_days

        def may_lack_dates(day: date) -> bool:
            return delivered and span == (day, day)

        site, folder = project.site, project.folder
        self.inputs = Sources(
            site, folder, "inputs.", partial(_kept_days, self._config, "inputs.", span, 0)
        )
        measured = Sources(
            site,
            folder,
            MEASURED,
            partial(_kept_days, self._config, MEASURED, span, lag),
            history=True,
            may_lack_dates=may_lack_dates,
        )
        self._outages = project.outages.checked() if delivered else project.outages
        for mistake in self._outages.mistakes[:10]:
            project.notes.warn(
                f"{mistake}\nThe forecast takes no account of outages that cannot be read."
            )
        self.measured = MeasuredFiles(
            self._config.measured, dict.fromkeys(KEYS, measured), project.members, self._outages
        )

    @cached_property
    def wind_history(self) -> "WindHistory":
        from eaprice.inputs.wind_history import WindHistory

        return WindHistory(self.project, self.inputs, self.measured)

    @cached_property
    def _demand_history(self) -> "DemandHistory":
        from eaprice.inputs.demand_history import DemandHistory

        return DemandHistory(self.project, self.inputs, self.measured, self.wind_history)

    @cached_property
    def _price_history(self) -> "PriceHistory":
        from eaprice.inputs.price_history import PriceHistory

        return PriceHistory(self.project, self.inputs, self.measured.sources["prices"])

    def plan(self, day: date) -> Plan:
        self.inputs.take_idle_files()  # so that only what this day needs counts as used
        grounds = Grounds()
        return self._finished(self._market(day, self.slots(day), grounds), grounds)

    def powers(self, day: date) -> Powers:
        slots, grounds = self.slots(day), Grounds()
        arrays = self._gather((self._demand, self._wind), day, slots, grounds)
        who = self.project.members.on(day).who
        return Powers(slots, who, arrays["demand"], arrays["wind"], tuple(grounds.doubts))

    def doubts(self, day: date) -> list[Doubt]:
        """Those of the night that prices `day`. They need none of that day's own inputs."""
        doubts, present = list[Doubt](), self.project.members.on(day).present
        if self._config.measured.demand:
            doubts += self._demand_history.doubts(day)
        if self._config.measured.wind and len(self.project.members.turbine_owners):
            doubts += doubts_in(self.wind_history.judged_turbines(day), lambda _: present)
        return list(dict.fromkeys(doubts))

    def whole_demand_file(self, listed: Sequence[PowerSource]) -> Series:
        if daily := [each.file for each in listed if "{date}" in each.file]:
            raise InputError(
                f"`inputs.demand` names a file per day ({daily[0]}). Say which with --day."
            )
        everyone = np.arange(len(self.project.members.ids))
        return self._finest(listed, self.project.day("tomorrow"), everyone)

    def whole_file(self, listed: Sequence[PowerSource]) -> Plan:
        """Only the file's two ends may be parts of days."""
        zone, members = self.project.zone, self.project.members
        demand = self.whole_demand_file(listed)
        self._check_size(demand, len(demand.times))
        spans = {day: day_span(day, zone) for day in demand.times.days}
        first, last = min(spans), max(spans)
        _, first_day_ends = spans[first]
        spans[first] = (int(demand.times.start[0]), first_day_ends)
        last_day_begins, last_day_ends = spans[last]
        spans[last] = (last_day_begins, min(int(demand.times.end[-1]), last_day_ends))
        if absent := set(days_from(first, last)) - set(spans):
            self.project.notes.warn(
                f"{demand.path}: there are no rows for {day_ranges(absent)}. Those days are not "
                "priced, and the ramp starts from 0 after them."
            )
        community = members.community(first)
        for day in spans:
            if not _same_members(members.on(day).community, community):
                raise InputError(
                    f"somebody joins or leaves on {day}, or a member's turbine or wp_probability "
                    "changes, but one run has one set of members. Price a run per day with "
                    f"--from {first} --to {last}."
                )
        grounds = Grounds()
        days = [
            self._market(day, self._rows(demand, *span), grounds) for day, span in spans.items()
        ]
        market = days[0]
        if len(days) > 1:
            arrays: dict[str, Any] = {
                name: np.concatenate([getattr(m, name) for m in days]) for name in SLOT_ARRAYS
            }
            market = replace(market, slots=Slots.joined([m.slots for m in days]), **arrays)
        return self._finished(market, grounds)

    def _finished(self, market: Market, grounds: Grounds) -> Plan:
        project = self.project
        warn_of_mixed_units(market, project.config, project.notes)
        undated = {str(series.path) for series in self.inputs.opened if _should_have_dates(series)}
        names = tuple(project.digests(without=project.notes.digests.keys() - undated))
        return Plan(
            market=market,
            forecasts=tuple(grounds.forecasts),
            doubts=tuple(dict.fromkeys(grounds.doubts)),
            idle_files=self.inputs.take_idle_files(),
            undated=names,
            limits_in_file=tuple(dict.fromkeys(grounds.limits_in_file)),
        )

    def slots(self, day: date) -> Slots:
        given = self._config.inputs.demand
        if given is None:
            return self._demand_history.slots(day)
        self.project.members.community(day)  # refuses a day without members
        demand = self._finest(given, day, self.project.members.on(day).who)
        return self._rows(demand, *day_span(day, self.project.zone))

    def _finest(self, listed: Sequence[PowerSource], day: date, who: Ints) -> Series:
        """Where each prosumer has a file, the finest sets the slots."""

        def step(series: Series) -> float:
            that_day = series.times[series.overlapping(*day_span(day, self.project.zone))]
            return float((that_day if len(that_day) else series.times).hours.mean())

        files = self._files(DEMAND, listed, day, who)
        if not (parts := files.readable().parts):
            raise files.in_no_file()
        return min((part.series for part in parts), key=step)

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

    def _market(self, day: date, slots: Slots, grounds: Grounds) -> Market:
        project, community = self.project, self.project.members.community(day)
        parts = (self._demand, self._wind, self._prices, self._limits)
        arrays: dict[str, Any] = self._gather(parts, day, slots, grounds)
        return Market(project.supply, community, slots, project.rules, **arrays)

    def _gather(self, parts: tuple[Part, ...], day: date, slots: Slots, grounds: Grounds) -> Arrays:
        """Problems in several files are reported together."""
        arrays, problems = Arrays(), []
        for read in parts:
            try:
                arrays |= read(day, slots, grounds)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))
        self.project.site.units.refuse_doubted()
        return arrays

    def _files(
        self, quantity: Quantity, listed: Sequence[PowerSource], day: date, who: Ints
    ) -> MemberFiles:
        capacity = self.project.members.on(day).wind_capacity[who]
        return MemberFiles(self.inputs, quantity, listed, day, who, capacity)

    def _demand(self, day: date, slots: Slots, grounds: Grounds) -> Arrays:
        given, members = self._config.inputs.demand, self.project.members
        if given is None:
            demand, basis, doubts = self._demand_history.forecast(day, slots)
            grounds.forecasts.append(basis)
            grounds.doubts.extend(doubts)
            return {"demand": demand}
        outsiders = self._files(DEMAND, given, day, np.flatnonzero(~members.on(day).present))
        warn_of_outsiders(read_readings(outsiders, slots), members)
        return {"demand": given_values(self._files(DEMAND, given, day, members.on(day).who), slots)}

    def _wind(self, day: date, slots: Slots, grounds: Grounds) -> Arrays:
        inputs, today = self._config.inputs, self.project.members.on(day)
        who, capacity = today.who, today.community.wind_capacity
        learnt = np.zeros(len(who))
        if inputs.wind is not None:
            wind = given_values(self._files(WIND, inputs.wind, day, who), slots)
            if ((wind.min(axis=0) < 0) | (wind.max(axis=0) > capacity)).any():
                wind = wind.clip(0, capacity)
        elif not capacity.any():
            return dict.fromkeys(("wind", "wind_variance"), np.zeros((len(slots), len(who))))
        elif inputs.wind_speed is not None:
            wind, learnt, basis, doubts = self.wind_history.forecast(day, slots)
            grounds.forecasts.append(basis)
            grounds.doubts.extend(doubts)
        else:
            raise InputError(
                f"{self.project.path}, inputs.wind: this key is missing, but prosumer "
                f"{listing(self.project.members.names_of(who[capacity > 0]))} has a turbine. Add "
                "the expected output, or a weather forecast as `inputs.wind_speed`."
            )
        if (out_of_service := self._outages.during(slots, who)).any():
            wind = np.where(out_of_service, 0.0, wind)
        std = np.where(np.isnan(today.wind_std[who]), learnt, today.wind_std[who])
        if inputs.wind_std is not None:
            std = given_values(self._files(WIND_STD, [inputs.wind_std], day, who), slots)
        return {"wind": wind, "wind_variance": capped_variance(wind, std, capacity)}

    def _prices(self, day: date, slots: Slots, grounds: Grounds) -> Arrays:
        source, spot = self._config.inputs.spot, np.full(len(slots), np.nan)
        if source:
            spot = market_prices.spot_prices(self.inputs, source, day, slots)
        try:
            prices = self._regulation_prices(day, slots, spot, grounds)
        except InputError as error:
            if not self.project.supply.only_buys_spot:
                raise
            self.project.notes.warn(
                f"{error}\nNo balancing is planned, so {day} is priced without regulation prices.",
                day,
                "no regulation prices",
            )
            prices = np.column_stack([spot, spot])
        return {
            "up_price": prices[:, 0].copy(),
            "down_price": prices[:, 1].copy(),
            "spot_price": spot,
        }

    def _regulation_prices(self, day: date, slots: Slots, spot: Floats, grounds: Grounds) -> Floats:
        given, measured = self._config.inputs.prices, self._config.measured.prices
        if self._config.pricing.price_forecast_days and (given or measured):
            prices, basis = self._price_history.median(day, slots)
        elif given:
            return market_prices.regulation_prices(self.inputs, given, day, slots)
        elif measured:
            prices, basis = self._price_history.usual(day, slots, spot)
        elif self.project.supply.only_buys_spot:
            return np.column_stack([spot, spot])
        else:
            raise InputError(
                f"{self.project.path}, inputs.prices: this key is missing. Add the regulation "
                "prices, or add `measured.prices` to forecast them from."
            )
        grounds.forecasts.append(basis)
        return prices

    def _limits(self, day: date, slots: Slots, grounds: Grounds) -> Arrays:
        limits, in_file = limits_on(self.project, self.inputs, day, slots)
        grounds.limits_in_file.extend(in_file)
        return limits


def _kept_days(config: Config, prefix: str, span: Span | None, lag: int, role: str) -> Span | None:
    """The days of a file that pricing `span` can ask for."""
    if span is None:
        return None
    first, last = span
    return first_day_needed(config, prefix + role, first), last - timedelta(days=lag)


def _same_members(one: Community, other: Community) -> bool:
    return one is other or (
        one.ids == other.ids
        and np.array_equal(one.wind_capacity, other.wind_capacity)
        and np.array_equal(one.wp_probability, other.wp_probability)
    )


def _should_have_dates(series: Series) -> bool:
    """Whether a file has no dates, though it should change every day."""
    return series.layout.timeline.undated and series.summary.role not in ("limits", "wind_std")

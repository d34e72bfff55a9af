"""How far a backtest's forecasts were off, and how far naive ones would have been."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from math import ceil

import numpy as np

from eaprice.common.days import days_from
from eaprice.judging.history import JUDGED_DAYS, History
from eaprice.judging.judge import shares_in_service
from eaprice.model.arrays import Floats, Ints, hours_where
from eaprice.model.realised import Delivery
from eaprice.model.slots import Slots


@dataclass
class Ratio:
    """Of two sums over time, which leave out the cells in which the first is not known."""

    above: float = 0.0
    below: float = 0.0

    def add(self, hours: Floats, above: Floats, below: Floats | float) -> None:
        known = ~np.isnan(above)
        self.above += float(hours @ np.where(known, above, 0).sum(axis=1))
        self.below += float(hours @ np.where(known, below, 0).sum(axis=1))

    @property
    def value(self) -> float | None:
        return self.above / self.below if self.below else None


@dataclass
class Track:
    """The forecast of demand or of wind over the scored days."""

    error: Ratio = field(default_factory=Ratio)
    naive_error: Ratio = field(default_factory=Ratio)
    has_a_naive_forecast: bool = False
    # For each day: its slots, and all members together in MW.
    slots: list[Slots] = field(default_factory=list)
    forecast: list[Floats] = field(default_factory=list)
    measured: list[Floats] = field(default_factory=list)

    def add_errors(self, hours: Floats, own: Floats, naive: Floats, below: Floats | float) -> None:
        """Where there is no naive forecast, the real one stands in, so both cover the same time."""
        self.error.add(hours, own, below)
        self.naive_error.add(hours, np.where(np.isnan(naive), own, naive), below)
        self.has_a_naive_forecast |= not np.isnan(naive).all()

    @property
    def naive(self) -> float | None:
        return self.naive_error.value if self.has_a_naive_forecast else None

    def add_totals(self, slots: Slots, forecast: Floats, measured: Floats) -> None:
        """The forecast stands in for a doubtful reading."""
        self.slots.append(slots)
        self.forecast.append(forecast.sum(axis=1))
        self.measured.append(np.where(np.isnan(measured), forecast, measured).sum(axis=1))


class ForecastErrors:
    """Demand's is Σ|error| / Σ|demand|. Wind's is the mean square, in shares of capacity."""

    def __init__(self, judged: History, lag: int) -> None:
        """The history begins some weeks before the first scored day."""
        self._judged, self._lag = judged, lag
        self._wind_sums: dict[date, Floats] = {}
        self.demand, self.wind = Track(), Track()

    def add_day(self, day: date, delivery: Delivery) -> None:
        market, today = delivery.market, self._judged.members.on(day)
        hours, capacity = market.slots.hours, market.turbines.capacity
        if self._judged.meters:
            used, naive = delivery.demand, self._a_week_before(day, market.slots, today.who)
            self.demand.add_errors(
                hours, np.abs(used - market.demand), np.abs(used - naive), np.abs(used)
            )
            self.demand.add_totals(market.slots, market.demand, used)
        if self._judged.turbines and (owners := capacity > 0).any():
            in_service = np.where(delivery.insured, delivery.wind, np.nan)
            if plants := delivery.plants:
                of_plants = np.where(plants.insured, plants.output, np.nan)
                in_service = np.hstack([in_service, of_plants])
            share, planned = (
                wind[:, owners] / capacity[owners] for wind in (in_service, market.turbines.wind)
            )
            naive = self._mean_wind(day, today.turbines)
            self.wind.add_errors(hours, (share - planned) ** 2, (share - naive) ** 2, 1.0)
            self.wind.add_totals(market.slots, market.wind, delivery.all_wind())

    def _a_week_before(self, day: date, slots: Slots, who: Ints) -> Floats:
        """The naive demand: the same time on the last such weekday that the night could see."""
        earlier = day - timedelta(weeks=ceil(self._lag / 7))
        if earlier not in self._judged.meters:
            return np.full((len(slots), len(who)), np.nan)
        clock = np.maximum.accumulate(
            self._judged.meters[earlier].slots.clock
        )  # an hour may run twice
        used = self._judged.on(earlier).trusted().consumed(who)
        return used[np.searchsorted(clock, slots.clock, "right") - 1]

    def _mean_wind(self, day: date, turbines: Ints) -> Floats:
        """The naive wind: each turbine's mean share in the last weeks that the night could see."""
        owners = self._judged.members.turbine_owners
        window = days_from(day - timedelta(days=JUDGED_DAYS), day - timedelta(days=self._lag))
        total = np.zeros((2, len(owners)))
        for past in window:
            if past not in self._wind_sums:
                self._wind_sums[past] = self._wind_on(past, owners)
            total += self._wind_sums[past]
        output, hours = total[:, np.searchsorted(owners, turbines)]
        return np.asarray(output / np.where(hours > 0, hours, np.nan))

    def _wind_on(self, day: date, owners: Ints) -> Floats:
        """Each turbine's hours at full power, and its hours with a reading."""
        turbines = self._judged.turbines.get(day)
        if turbines is None:
            return np.zeros((2, len(owners)))
        shares = shares_in_service([turbines.trusted()], owners, self._judged.outages)
        hours = turbines.slots.hours
        return np.array([hours @ np.nan_to_num(shares), hours_where(hours, ~np.isnan(shares))])

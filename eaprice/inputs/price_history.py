"""Forecasting the regulation prices from those of past days."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from eaprice.common.days import day_ranges
from eaprice.config.source_keys import PriceSource
from eaprice.errors import InputError
from eaprice.forecast.basis import Basis
from eaprice.forecast.clock import by_clock, from_clock
from eaprice.forecast.prices import steadied, typical_prices
from eaprice.inputs import market_prices
from eaprice.inputs.look_back import LATE_DAYS, PastDays, PricingNight, days_behind
from eaprice.inputs.project import Project
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats
from eaprice.model.slots import HOUR, Slots


@dataclass(frozen=True)
class _PastDay:
    premium: Floats  # times of day × (up, down), over the spot price if there is one
    published: bool  # whether there are any regulation prices, with or without a spot price
    problem: InputError | None  # why a file cannot be read

    @property
    def usable(self) -> bool:
        return _has_both_sides(self.premium)


def _has_both_sides(prices: Floats) -> bool:
    return not np.isnan(prices).all(axis=0).any()


class PriceHistory:
    def __init__(self, project: Project, inputs: Sources, measured: Sources) -> None:
        self._project, self._config = project, project.config
        self._inputs, self._measured = inputs, measured
        self._premiums = PastDays[_PastDay](project.zone)
        self._whole_days = PastDays[Floats | InputError](project.zone)

    def usual(self, day: date, slots: Slots, spot: Floats) -> tuple[Floats, Basis]:
        """The day's spot price plus the usual premium; without one, the usual price."""
        night, forecast = PricingNight(self._project, day), self._config.forecast
        window = night.window(forecast.price_days)
        past = self._premiums.each(window, slots.step, self._premium_on)
        known = [d for d in window if past[d].usable]
        behind = days_behind(window, known)
        key = "inputs.spot" if any(past[d].published for d in behind) else "measured.prices"
        cause = past[window[-1]].problem
        if key == "inputs.spot" and not known and not cause:
            cause = InputError(
                f"`inputs.spot` has no prices for {day_ranges(window)}. Keep the past days in it, "
                "as regulation prices are forecast from their distance to the spot price."
            )
        if not known or len(behind) > LATE_DAYS:
            raise night.stale(key, behind, cause)
        night.warn_of_lateness(key, behind, cause)
        night.pass_over(key, (str(each.problem) for each in past.values() if each.problem))

        history = np.array([from_clock(past[d].premium, slots) for d in known])
        if forecast.price_statistic == "steadied":
            usual, statistic = steadied(history, slots.clock / HOUR), "steadied mean"
        else:
            usual = typical_prices(history, forecast.price_statistic)
            statistic = forecast.price_statistic
        if np.isnan(usual).any():
            raise night.stale(key, window, None)
        if not self._config.inputs.spot:
            return usual, Basis.of("prices", f"the {statistic} past price", known)
        method = f"the spot price plus the {statistic} past premium"
        return usual + spot[:, None], Basis.of("prices", method, known)

    def _premium_on(self, day: date, slots: Slots) -> _PastDay:
        files, spot_file = self._config.measured.prices, self._config.inputs.spot
        assert files is not None
        paid = np.full((len(slots), 2), np.nan)
        spot = np.full(len(slots), np.nan if spot_file else 0.0)
        problem = None
        try:
            paid = market_prices.known_regulation_prices(self._measured, files, day, slots)
            if spot_file:
                spot = market_prices.known_spot_prices(self._inputs, spot_file, day, slots)
        except InputError as error:
            problem = error
        premium = by_clock(paid - spot[:, None], slots, slots.step)
        return _PastDay(premium, _has_both_sides(paid), problem)

    def median(self, day: date, slots: Slots) -> tuple[Floats, Basis]:
        """`pricing.price_forecast_days`: the median of so many whole days."""
        days = self._config.pricing.price_forecast_days
        sources, files = self._median_files()
        assert days is not None
        window = PricingNight(self._project, day).window(days)
        history = []
        latest_first = self._whole_days.each(window[::-1], slots.step, self._whole_day)
        for past, profile in latest_first.items():
            if isinstance(profile, InputError):
                raise InputError(
                    f"{profile}\nThe price history is stale or too short: the forecast for {day} "
                    f"needs all of {day_ranges(window)} (`pricing.price_forecast_days`), and "
                    f"{past} cannot be read."
                )
            history.append(from_clock(profile, slots))
        for series in sources.prices(files, window[0]).values():
            remark = f"is history: prices are forecast from {days} days of it"
            series.notes.remark(series.summary, remark)
        median = typical_prices(np.array(history), "median")
        return median, Basis.of("prices", "the median past price", window)

    def _median_files(self) -> tuple[Sources, Sequence[PriceSource]]:
        if given := self._config.inputs.prices:
            return self._inputs, given
        return self._measured, self._config.measured.prices or ()

    def _whole_day(self, day: date, slots: Slots) -> Floats | InputError:
        sources, files = self._median_files()
        market_prices.require_readable(sources, files, day)  # such a file is not stale
        try:
            prices = market_prices.regulation_prices(sources, files, day, slots)
        except InputError as error:
            return error
        return by_clock(prices, slots, slots.step)

"""Forecasting the regulation prices from those of past days."""

from typing import Literal

import numpy as np

from eaprice.common.days import day_ranges
from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.judging.history import DayPrices, History
from eaprice.model.arrays import Floats
from eaprice.model.slots import HOUR, Slots
from eaprice.planning.forecast.basis import Basis
from eaprice.planning.forecast.clock import by_clock, from_clock
from eaprice.planning.forecast.prices import steadied, typical_prices
from eaprice.planning.night import LATE_DAYS, Forecast, Night, days_behind

Statistic = Literal["steadied", "mean", "median"]


@frozen
class _PastDay:
    premium: Floats  # times of day × (up, down), over the spot price if there is one
    published: bool  # whether there are any regulation prices, with or without a spot price
    problem: InputError | None  # why a file cannot be read

    @classmethod
    def of(cls, paid: DayPrices, spot: DayPrices | None) -> "_PastDay":
        premium = paid.values - spot.values if spot else paid.values
        problems = [each.problem for each in (paid, spot) if each and each.is_unreadable]
        return cls(
            premium=by_clock(premium, paid.slots, paid.slots.step),
            published=_has_both_sides(paid.values),
            problem=problems[0] if problems else None,
        )


def _has_both_sides(prices: Floats) -> bool:
    return not np.isnan(prices).all(axis=0).any()


def usual_prices(
    night: Night, slots: Slots, spot: Floats, history: History, statistic: Statistic
) -> Forecast:
    """The day's `spot` price plus the usual premium; without past ones, the usual price."""
    window = list(history.regulation)
    past = {day: _PastDay.of(history.regulation[day], history.spot.get(day)) for day in window}
    known = [day for day in window if _has_both_sides(past[day].premium)]
    behind = days_behind(window, known)
    key = "inputs.spot" if any(past[day].published for day in behind) else "measured.prices"
    cause = past[window[-1]].problem
    if key == "inputs.spot" and not known and not cause:
        cause = InputError(
            f"`inputs.spot` has no prices for {day_ranges(window)}. Keep the past days in it, as "
            "regulation prices are forecast from their distance to the spot price."
        )
    if not known or len(behind) > LATE_DAYS:
        raise night.stale(key, behind, cause)
    notices = [
        *night.about_lateness(key, behind, cause),
        *night.about_unusable(key, (str(each.problem) for each in past.values() if each.problem)),
    ]

    premiums = np.array([from_clock(past[day].premium, slots) for day in known])
    if statistic == "steadied":
        usual, in_words = steadied(premiums, slots.clock / HOUR), "steadied mean"
    else:
        usual, in_words = typical_prices(premiums, statistic), statistic
    if np.isnan(usual).any():
        raise night.stale(key, window, None)
    if not history.spot:
        return Forecast(usual, Basis.of("prices", f"the {in_words} past price", known), notices)
    method = f"the spot price plus the {in_words} past premium"
    return Forecast(usual + spot[:, None], Basis.of("prices", method, known), notices)


def median_prices(night: Night, slots: Slots, history: History) -> Forecast:
    """`pricing.price_forecast_days`: the median of whole days."""
    window, profiles = list(history.regulation), []
    for day in reversed(window):
        prices = history.regulation[day]
        if prices.problem and not prices.is_unreadable:  # such a file is not stale
            raise InputError(
                f"{prices.problem}\nThe price history is stale or too short: the forecast for "
                f"{night.day} needs all of {day_ranges(window)} (`pricing.price_forecast_days`), "
                f"and {day} cannot be read."
            )
        profile = by_clock(prices.complete(), prices.slots, prices.slots.step)
        profiles.append(from_clock(profile, slots))
    median = typical_prices(np.array(profiles), "median")
    return Forecast(median, Basis.of("prices", "the median past price", window), ())

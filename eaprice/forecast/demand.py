"""Each member's demand from its own readings, by time of day and kind of day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from eaprice.forecast.clock import filled_from_before
from eaprice.model.arrays import Floats

HALF_LIFE_DAYS = 7
PERSISTENCE = 0.4  # how much of the last day's surprise is expected to last


@dataclass(frozen=True)
class DemandForecast:
    profile: Floats  # times of day × members
    days_known: Floats  # how many days' worth of readings each member has


def _kind(day: date) -> int:
    """Working day, Saturday or Sunday."""
    return max(day.weekday() - 4, 0)


def forecast_demand(history: Mapping[date, Floats], day: date) -> DemandForecast:
    """`history` holds times of day × members for each past day, with NaN for gaps."""
    last = max(history)
    shape = history[last].shape
    sums, weights, known = np.zeros((3, *shape)), np.zeros((3, *shape)), np.zeros(shape[1])
    for past, values in history.items():
        weight, there = 0.5 ** ((last - past).days / HALF_LIFE_DAYS), ~np.isnan(values)
        np.add(sums[_kind(past)], weight * values, out=sums[_kind(past)], where=there)
        np.add(weights[_kind(past)], weight, out=weights[_kind(past)], where=there)
        known += np.count_nonzero(there, axis=0)

    def usual(kind: int) -> Floats:
        """Without a day of this kind, the other day of the weekend stands in, and then any day."""
        profile = np.full(shape, np.nan)
        for kinds in ([kind], [1, 2] if kind else [0], [0, 1, 2]):
            weight = weights[kinds].sum(axis=0)
            np.divide(
                sums[kinds].sum(axis=0), weight, profile, where=np.isnan(profile) & (weight > 0)
            )
            if not np.isnan(profile).any():
                break
        return profile

    surprise = np.nan_to_num(history[last] - usual(_kind(last))).mean(axis=0)
    profile = filled_from_before(usual(_kind(day)))
    # The shift must not turn a member who never exports into one who does.
    profile = np.maximum(profile + PERSISTENCE * surprise, np.where(profile < 0, -np.inf, 0))
    if known.any() and not known.all():
        profile[:, known == 0] = np.median(profile[:, known > 0], axis=1)[:, None]
    return DemandForecast(profile, known / shape[0])

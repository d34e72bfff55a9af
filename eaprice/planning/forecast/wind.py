"""Each turbine's output: its best power curve, corrected by a ridge regression.

The regression sees the turbine's other curves, the wind at the other turbines, and the time of day.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Mask
from eaprice.model.slots import DAY, Slots
from eaprice.planning.forecast.curves import PowerCurve, best_of, common_curve, own_curves, views_of
from eaprice.planning.forecast.shutdowns import Shutdowns, learn_shutdowns

HALF_LIFE_DAYS = 30
# The ridge penalty, as a multiple of the curve's own squared error. So an exact curve is corrected
# freely, and a noisy one only on much evidence.
PENALTY, _LEAST_ERROR = 40, 0.01
_SMOOTHED_VIEW = 1  # of `views_of`: the speeds averaged over the nearest hours
_NEIGHBOURS, _PATTERNS = 100, 7  # of the wind across the region
# What each kind of term is multiplied by. The smaller the factor, the harder the penalty bites.
_PATTERN_SCALE, _CLOCK_SCALE, _CLOCK_BY_WIND_SCALE, _CONSTANT_SCALE = 0.5, 0.1, 0.3, 10


@frozen
class Conditions:
    """What is known of some slots beforehand. NaN marks a gap."""

    slots: Slots
    clock: Floats  # as a part of the day
    views: Floats  # turbines × views × slots
    spot: Floats

    @classmethod
    def of_day(cls, slots: Slots, speed: Floats, spot: Floats) -> "Conditions":
        """`speed` is slots × turbines."""
        clock = (slots.clock + (slots.end - slots.start) / 2) / DAY
        return cls(slots, clock, views_of(speed, slots), spot)

    @classmethod
    def joined(cls, days: Sequence["Conditions"]) -> "Conditions":
        return cls(
            Slots.joined([day.slots for day in days]),
            np.concatenate([day.clock for day in days]),
            np.concatenate([day.views for day in days], axis=2),
            np.concatenate([day.spot for day in days]),
        )


@frozen
class WindForecast:
    share: Floats  # of capacity, as slots × turbines; NaN where there is no speed
    spread: Floats  # the standard deviation of each turbine's error, as a share
    borrowed: Mask  # turbines with too little history, which take the curve of all together
    shutdowns: list[Shutdowns]


def forecast_wind(
    past: Sequence[Conditions], output: Floats, doubted_stops: Mask, ahead: Conditions
) -> WindForecast:
    """`output` is slots × turbines, as shares of capacity, for all the `past` days in a row.

    It is NaN where it is in doubt. Of those slots, `doubted_stops` marks the standstills.
    """
    every = Conditions.joined([*past, ahead])
    views, spot, hours = every.views, every.spot, every.slots.hours
    # The day ahead is one more stretch whose output is not known.
    shares = np.vstack([output, np.full((len(ahead.slots), output.shape[1]), np.nan)]).T.copy()
    stops = np.pad(doubted_stops.T, [(0, 0), (0, len(ahead.slots))])
    tomorrow = slice(len(output), None)

    shutdowns, curves = [], []
    for turbine, share in enumerate(shares):
        rules, left_out = learn_shutdowns(views[turbine, 0], spot, share, hours, stops[turbine])
        share[left_out] = np.nan
        shutdowns.append(rules)
        curves.append(own_curves(views[turbine], share, hours))
    borrowed = np.array([not own for own in curves])
    common = common_curve(views, shares, hours) if borrowed.any() else None
    regression = _Regression(every, _regional_patterns(views, curves, tomorrow))

    expected, spread = np.empty((len(ahead.slots), len(shares))), np.empty(len(shares))
    for turbine, rules in enumerate(shutdowns):
        if common and borrowed[turbine]:
            running, spread[turbine] = common.at(views[turbine]), common.error
        else:
            running, spread[turbine] = regression.fit(
                curves[turbine], views[turbine], shares[turbine]
            )
        speed = ahead.views[turbine, 0]
        expected[:, turbine] = rules.applied_to(running[tomorrow], speed, ahead.spot)
    return WindForecast(expected.clip(0, 1), spread.clip(0, 0.5), borrowed, shutdowns)


def _regional_patterns(views: Floats, curves: list[list[PowerCurve]], tomorrow: slice) -> Floats:
    """Patterns × slots: the main ways in which the turbines' curves move together.

    Up to seven turbines, these say all that their curves do. Of thousands, a sample stands for the
    region, so that the work for one turbine does not grow with their number.
    """
    usable = [
        i for i, own in enumerate(curves) if own and not np.isnan(views[i, 0, tomorrow]).any()
    ]
    if not usable:
        return np.zeros((0, views.shape[2]))
    sample = usable[:: ceil(len(usable) / _NEIGHBOURS)]
    output = np.array([curves[i][_SMOOTHED_VIEW].at(views[i]) for i in sample])
    output -= np.nanmean(output, axis=1, keepdims=True)
    # Where one turbine has no forecast, the mean of the others stands in.
    missing = np.isnan(output)
    mean = np.nansum(output, axis=0) / np.maximum(np.count_nonzero(~missing, axis=0), 1)
    output = np.where(missing, mean, output)
    strongest = np.linalg.eigh(output @ output.T).eigenvectors[:, -_PATTERNS:]
    return np.asarray(strongest.T @ output * np.sqrt(min(_PATTERNS / len(sample), 1)))


class _Regression:
    """Holds the terms that all turbines share."""

    def __init__(self, every: Conditions, patterns: Floats) -> None:
        angle, slots = 2 * np.pi * every.clock, every.slots
        self._waves = np.array([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)])
        constant = np.full(len(angle), _CONSTANT_SCALE)
        self._shared = np.vstack([constant, _PATTERN_SCALE * patterns, _CLOCK_SCALE * self._waves])
        age_in_days = (slots.start[-1] - slots.start) / DAY
        self._hours, self._recency = slots.hours, 0.5 ** (age_in_days / HALF_LIFE_DAYS)

    def fit(self, curves: list[PowerCurve], views: Floats, share: Floats) -> tuple[Floats, float]:
        """One turbine's share of capacity in every slot, and its error where `share` is known."""
        best = best_of(curves)
        by_curve = [curve.at(views) for curve in curves]
        base = by_curve.pop(best.view)
        own_terms = np.array([base, *(other - base for other in by_curve)])
        own_terms[:, np.isnan(base)] = 0
        by_clock = _CLOCK_BY_WIND_SCALE * own_terms[0] * self._waves
        terms = np.vstack([self._shared, own_terms, by_clock])

        known = ~np.isnan(base + share)
        hours = np.where(known, self._hours, 0)
        weights = hours * self._recency / self._recency[known].mean()
        weighted, unexplained = terms * weights, np.where(known, share - base, 0)
        penalty = PENALTY * max(best.error, _LEAST_ERROR) ** 2 * np.eye(len(terms))
        factors = np.linalg.solve(weighted @ terms.T + penalty, weighted @ unexplained)

        fitted = (base + factors @ terms).clip(0, 1)
        squared_errors = np.where(known, share - fitted, 0) ** 2
        return fitted, float(np.sqrt(hours @ squared_errors / hours.sum()))

"""A power curve per turbine, learnt from past forecast speeds against measured output."""

from dataclasses import dataclass

import numpy as np

from eaprice.model.arrays import Floats, Mask
from eaprice.model.slots import HOUR, Slots

LEAST_HOURS = 72  # of history, for a curve of a turbine's own
_REACH_HOURS = 4
_BIN, _BINS = 0.5, 200  # m/s
# Share of capacity by m/s, and the error's share, for when there is nothing to learn from.
_STOCK_CURVE = (
    np.array([0.0, 3, 5, 7, 9, 11, 13]),
    np.array([0, 0.02, 0.12, 0.35, 0.62, 0.82, 0.9]),
)
_STOCK_SPREAD = 0.2


@dataclass(frozen=True)
class WindForecast:
    share: Floats  # of capacity, as slots × turbines
    spread: Floats  # the standard deviation of each turbine's error, as a share
    borrowed: Mask  # turbines with too little history, which take the curve of all together


def views_of(speed: Floats, slots: Slots) -> Floats:
    """A day's speeds as given, and averaged over the hours around, as 2 × slots × turbines.

    Weather forecasts often have a front an hour early or late, and then the average does better.
    """
    middle = (slots.start + slots.end) / (2 * HOUR)
    weights = np.maximum(_REACH_HOURS - np.abs(middle[:, None] - middle), 0) * slots.hours
    total = np.where(np.isnan(speed), np.nan, weights @ ~np.isnan(speed))
    return np.array([speed, weights @ np.nan_to_num(speed) / total])


def forecast_wind(speeds: Floats, share: Floats, hours: Floats, ahead: Floats) -> WindForecast:
    """`speeds` and `ahead` are `views_of` past days and of the day to come. NaN marks a gap.

    Each turbine takes the view that explains its past output best.
    """
    tallies = [_tally(speed, share, hours) for speed in speeds]
    borrowed = tallies[0][0].sum(axis=1) < LEAST_HOURS
    common = [(*_STOCK_CURVE, _STOCK_SPREAD)]
    if tallies[0][0].sum() >= LEAST_HOURS:
        common = [_curve(sums.sum(axis=1)) for sums in tallies]
    expected, spread = np.empty(ahead.shape[1:]), np.empty(len(borrowed))
    for i in range(len(borrowed)):
        curves = common if borrowed[i] else [_curve(sums[:, i]) for sums in tallies]
        view = int(np.argmin([error for _, _, error in curves]))
        points, shares, spread[i] = curves[view]
        expected[:, i] = np.interp(ahead[view, :, i], points, shares)
    return WindForecast(expected.clip(0, 1), spread.clip(0, 0.5), borrowed)


def _tally(speed: Floats, share: Floats, hours: Floats) -> Floats:
    """Hours, and speed, output and output² times hours, summed by turbine and by band of speed."""
    slot, turbine = np.nonzero(~np.isnan(speed + share))
    speeds, shares = speed[slot, turbine], share[slot, turbine]
    cell = turbine * _BINS + np.minimum(speeds / _BIN, _BINS - 1).astype(np.int64)
    terms = (np.ones(len(cell)), speeds, shares, shares**2)
    sums = [np.bincount(cell, hours[slot] * term, share.shape[1] * _BINS) for term in terms]
    return np.reshape(sums, (4, -1, _BINS))


def _curve(sums: Floats) -> tuple[Floats, Floats, float]:
    """The closest curve that never falls, and the root mean square of what it leaves."""
    from scipy.optimize import isotonic_regression  # slow to import

    hours, speed, output, squared = sums[:, sums[0] > 0]
    fitted = isotonic_regression(output / hours, weights=hours).x
    residual = (squared - 2 * fitted * output + fitted**2 * hours).sum() / hours.sum()
    return speed / hours, fitted, float(np.sqrt(max(residual, 0)))

"""Power curves: a turbine's output by forecast wind speed, learnt from its past."""

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Mask
from eaprice.model.slots import HOUR, Slots

LEAST_HOURS = 72  # of history, for a curve of a turbine's own
_REACH_HOURS = (4, 8)  # of the two averaged views
_BAND, _LAST_BAND = 0.5, 199  # m/s


@frozen
class PowerCurve:
    view: int  # which of `views_of` it reads
    speeds: Floats
    shares: Floats  # of capacity, at those speeds
    error: float  # the root mean square of what it leaves unexplained

    def at(self, views: Floats) -> Floats:
        """From one turbine's views × slots to its share of capacity in each slot."""
        return np.asarray(np.interp(views[self.view], self.speeds, self.shares))


STANDARD_CURVE = PowerCurve(
    view=0,
    speeds=np.array([0.0, 3, 5, 7, 9, 11, 13]),
    shares=np.array([0, 0.02, 0.12, 0.35, 0.62, 0.82, 0.9]),
    error=0.2,
)


def views_of(speed: Floats, slots: Slots) -> Floats:
    """A day's slots × turbines as turbines × views × slots: as given, and then ever smoother.

    Weather forecasts often have a front an hour early or late, and then an average does better.
    """
    middle = (slots.start + slots.end) / (2 * HOUR)
    apart, missing = np.abs(middle[:, None] - middle), np.isnan(speed)
    views, filled = [speed], np.where(missing, 0, speed)
    for reach in _REACH_HOURS:
        weights = np.maximum(reach - apart, 0) * slots.hours
        known_weight = weights @ np.where(missing, 0.0, 1.0)
        views.append(weights @ filled / np.where(missing, np.nan, known_weight))
    return np.stack([view.T for view in views], axis=1)


def learn_curve(view: int, speed: Floats, share: Floats, hours: Floats) -> PowerCurve:
    """The closest curve that never falls. The arrays must have no gaps."""
    band = np.minimum(speed / _BAND, _LAST_BAND).astype(np.intp)
    in_band = np.bincount(band, hours)
    seen = in_band > 0
    weights = in_band[seen].astype(float)
    speeds = np.bincount(band, hours * speed)[seen] / weights
    means = np.bincount(band, hours * share)[seen] / weights
    shares = never_falling(means, weights)
    squared_error = hours @ share**2 - weights @ (2 * shares * means - shares**2)
    return PowerCurve(view, speeds, shares, float(np.sqrt(max(squared_error, 0) / weights.sum())))


def never_falling(values: Floats, weights: Floats) -> Floats:
    """Isotonic regression: a value that is below the one before it is pooled with that one.

    scipy.optimize has this too, but importing it takes longer than a small community's forecast.
    """
    pools: list[tuple[float, float, int]] = []  # the mean, the weight and the number of values
    for mean, weight in zip(values.tolist(), weights.tolist(), strict=True):
        count = 1
        while pools and pools[-1][0] > mean:
            earlier_mean, earlier_weight, earlier_count = pools.pop()
            mean = (mean * weight + earlier_mean * earlier_weight) / (weight + earlier_weight)
            weight, count = weight + earlier_weight, count + earlier_count
        pools.append((mean, weight, count))
    return np.array([mean for mean, _, count in pools for _ in range(count)])


def own_curves(views: Floats, share: Floats, hours: Floats) -> list[PowerCurve]:
    """One turbine's curve for each view, or none if its history is too short. NaN marks a gap."""
    known = ~np.isnan(views[0] + share)
    share, hours = share[known], hours[known]
    if hours.sum() < LEAST_HOURS:
        return []
    return [learn_curve(view, speed[known], share, hours) for view, speed in enumerate(views)]


def best_of(curves: list[PowerCurve]) -> PowerCurve:
    return min(curves, key=lambda curve: curve.error)


def common_curve(views: Floats, shares: Floats, hours: Floats) -> PowerCurve:
    """The curve of all turbines together, for those with too little history of their own."""
    curves = own_curves(np.hstack(list(views)), shares.ravel(), np.tile(hours, len(shares)))
    return best_of(curves) if curves else STANDARD_CURVE


def by_best_curves(views: Floats, shares: Floats, hours: Floats, wanted: Mask) -> Floats:
    """Turbines × slots: what the curves make of the very history that they are learnt from.

    Turbines that are not `wanted` get NaN.
    """
    expected, common = np.full(shares.shape, np.nan), None
    for turbine in np.flatnonzero(wanted).tolist():
        if curves := own_curves(views[turbine], shares[turbine], hours):
            expected[turbine] = best_of(curves).at(views[turbine])
        else:
            common = common or common_curve(views, shares, hours)
            expected[turbine] = common.at(views[turbine])
    return expected.clip(0, 1)

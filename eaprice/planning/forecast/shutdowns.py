"""When a sound turbine stops on purpose: in a storm, or while the spot price is negative."""

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Mask
from eaprice.planning.forecast.curves import STANDARD_CURVE, own_curves

# Speeds are in m/s. They are forecasts, and often for a height below the hub.
GALE = 15.0  # from here a few turbines shut themselves down, but one stop may be a breakdown
STORM = 20.0  # from here a stop is put down to the wind
USUAL_CUT_OUT = 25.0
_GOOD_WIND = 0.2  # of capacity. In less, a turbine that gives little proves nothing.
_STOPPED, _HELD_BACK, _THROTTLED = 0.1, 0.5, 0.9  # of what the wind would have given
# By so many hours, those held back must outnumber the others before a rule is believed.
_STORM_HOURS, _PRICE_HOURS = 3, 8
_HOURS_BETWEEN_GALES = 12


@frozen
class Shutdowns:
    """One turbine's rules."""

    cut_out: float = USUAL_CUT_OUT  # at this speed and above, it stands still
    curtailed_at: float = -np.inf  # at this negative price and below, it is held back
    kept: float = 1.0  # the part of its output that it then still gives

    def curtailed(self, spot: Floats) -> Mask:
        return (spot < 0) & (spot <= self.curtailed_at)

    def applied_to(self, share: Floats, speed: Floats, spot: Floats) -> Floats:
        share = np.where(self.curtailed(spot), self.kept * share, share)
        return np.where(speed >= self.cut_out, 0.0, share)


def learn_shutdowns(
    speed: Floats, spot: Floats, share: Floats, hours: Floats, doubted_stops: Mask
) -> tuple[Shutdowns, Mask]:
    """One turbine's rules, and the past slots that say nothing about its power curve.

    `share` is NaN during the `doubted_stops`.
    """
    if not ((speed >= GALE) | (spot < 0)).any():
        return Shutdowns(), np.zeros(len(share), bool)
    share = np.where(_mostly_in_a_gale(doubted_stops, speed), 0, share)
    past = _Past(speed, spot, share, hours)

    # Strong wind and negative prices come together. Then the price is taken for the cause, unless
    # there is a storm in which the turbine has never been seen to run.
    fastest_running = speed[past.telling & ~past.held_back & ~past.unpaid].max(initial=0)
    stormy = (speed >= STORM) & (speed > fastest_running)
    curtailed_at, kept = past.price_rule(past.unpaid & ~stormy)
    curtailed = Shutdowns(curtailed_at=curtailed_at).curtailed(spot)
    cut_out = past.cut_out(past.gale & ~curtailed & (stormy | ~past.unpaid))

    left_out = curtailed | (speed >= cut_out) | past.short_of_the_curve()
    return Shutdowns(cut_out, curtailed_at, kept), left_out


def _mostly_in_a_gale(stops: Mask, speed: Floats) -> Mask:
    """A breakdown goes on when the wind falls."""
    stop = np.cumsum(~stops)
    gale_less_other = np.bincount(stop, np.where(stops, np.where(speed >= GALE, 1, -1), 0))
    return np.asarray(stops & (gale_less_other[stop] > 0))


class _Past:
    """A turbine's output, held against its curve from the hours without a reason to stop."""

    def __init__(self, speed: Floats, spot: Floats, share: Floats, hours: Floats) -> None:
        self._speed, self._spot, self._share, self._hours = speed, spot, share, hours
        self.gale, self.unpaid = speed >= GALE, spot < 0
        own = own_curves(speed[None], np.where(self.gale | self.unpaid, np.nan, share), hours)
        self._has_a_curve = bool(own)
        self._expected = (own[0] if own else STANDARD_CURVE).at(speed[None])
        self.telling = ~np.isnan(share) & (self._expected >= _GOOD_WIND)
        # A weak turbine is always far below the standard curve.
        self.held_back = self.telling & (share < (_HELD_BACK if own else _STOPPED) * self._expected)
        self._votes = np.where(self.held_back, hours, -hours)

    def price_rule(self, judged: Mask) -> tuple[float, float]:
        """The price from which down it is held back, and the part of its output that it keeps."""
        judged = judged & self.telling
        depth = _level_of_stopping(-self._spot[judged], self._votes[judged], _PRICE_HOURS)
        if depth is None:
            return -np.inf, 1.0
        below = judged & (self._spot <= -depth)
        seen_running_above = self._votes[judged & ~below].sum() < 0
        return -depth if seen_running_above else 0.0, max(self._part_given(below), 0.0)

    def cut_out(self, judged: Mask) -> float:
        judged, speed = judged & (self.telling | (self._share >= _GOOD_WIND)), self._speed
        level = _level_of_stopping(speed[judged], self._votes[judged], _STORM_HOURS)
        stopped = judged & self.held_back
        if level and level < STORM and self._is_one_spell(stopped & (speed >= level)):
            # One stop in a gale may have been a breakdown, so only storms are believed.
            in_storms = judged & (speed >= STORM)
            level = _level_of_stopping(speed[in_storms], self._votes[in_storms], _STORM_HOURS)
        level = level or np.inf
        runs_in_storms = self._votes[judged & (speed >= USUAL_CUT_OUT) & (speed < level)].sum() < 0
        return level if runs_in_storms else min(level, USUAL_CUT_OUT)

    def short_of_the_curve(self) -> Mask:
        """Where there was a reason to stop: each stop, or all such hours if they fall short."""
        found = np.zeros(len(self._share), bool)
        for reason in (self.gale & self.telling, self.unpaid & self.telling):
            throttled = self._has_a_curve and reason.any() and self._part_given(reason) < _THROTTLED
            found |= reason if throttled else reason & (self._share < _STOPPED * self._expected)
        return found

    def _part_given(self, slots: Mask) -> float:
        hours = self._hours[slots]
        return float(hours @ self._share[slots] / (hours @ self._expected[slots]))

    def _is_one_spell(self, slots: Mask) -> bool:
        return not (np.diff(np.cumsum(self._hours)[slots]) > _HOURS_BETWEEN_GALES).any()


def _level_of_stopping(levels: Floats, votes: Floats, least: float) -> float | None:
    """The level from which upwards the votes add up to the most, if that is at least `least`."""
    distinct, index = np.unique(levels, return_inverse=True)
    from_here_up = np.bincount(index, votes)[::-1].cumsum()[::-1]
    if not len(distinct) or from_here_up.max() < least:
        return None
    return float(distinct[from_here_up.argmax()])

"""When a sound turbine stops on purpose: in a storm, or while the spot price is negative."""

from dataclasses import dataclass

import numpy as np

from eaprice.forecast.curves import STANDARD_CURVE, own_curves
from eaprice.model.arrays import Floats, Mask

# Speeds are in m/s. They are forecasts, and often for a height below the hub.
GALE = 15.0  # from here a turbine may shut itself down
USUAL_CUT_OUT = 25.0
_GOOD_WIND = 0.2  # of capacity. In less, a turbine that gives little proves nothing.
_HELD_BACK, _STOPPED = 0.5, 0.1  # of what the wind would have given
# By so many hours, those held back must outnumber the others before a rule is believed.
_STORM_HOURS, _PRICE_HOURS = 3, 8


@dataclass(frozen=True)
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
    speed: Floats, spot: Floats, share: Floats, hours: Floats
) -> tuple[Shutdowns, Mask]:
    """One turbine's rules, and the past slots that say nothing about its power curve."""
    known = ~np.isnan(speed + share)
    stormy, unpaid = known & (speed >= GALE), known & (spot < 0)
    if not (stormy | unpaid).any():
        return Shutdowns(), np.zeros(len(share), bool)
    ordinary = own_curves(speed[None], np.where(stormy | unpaid, np.nan, share), hours)
    expected = (ordinary[0] if ordinary else STANDARD_CURVE).at(speed[None])
    windy = known & (expected >= _GOOD_WIND)
    held_back = windy & (share < _HELD_BACK * expected)
    votes = np.where(held_back, hours, -hours)

    # The price rule is learnt below a gale, so that it is not credited with a storm's stops.
    trial = windy & unpaid & ~stormy
    curtailed_at, kept = -np.inf, 1.0
    if (depth := _level_of_stopping(-spot[trial], votes[trial], _PRICE_HOURS)) is not None:
        below = trial & (spot <= -depth)
        kept = max(float(hours[below] @ share[below] / (hours[below] @ expected[below])), 0.0)
        seen_running_above = votes[trial & ~below].sum() < 0
        curtailed_at = -depth if seen_running_above else 0.0

    curtailed = Shutdowns(curtailed_at=curtailed_at).curtailed(spot)
    trial = stormy & ~curtailed
    cut_out = _level_of_stopping(speed[trial], votes[trial], _STORM_HOURS) or np.inf
    if votes[trial & (speed >= USUAL_CUT_OUT) & (speed < cut_out)].sum() >= 0:
        cut_out = min(cut_out, USUAL_CUT_OUT)  # it has not been seen to run there

    stopped = windy & (stormy | unpaid) & (share < _STOPPED * expected)
    return Shutdowns(cut_out, curtailed_at, kept), curtailed | (speed >= cut_out) | stopped


def _level_of_stopping(levels: Floats, votes: Floats, least: float) -> float | None:
    """The level from which upwards the votes add up to the most, if that is at least `least`."""
    distinct, index = np.unique(levels, return_inverse=True)
    from_here_up = np.bincount(index, votes)[::-1].cumsum()[::-1]
    if not len(distinct) or from_here_up.max() < least:
        return None
    return float(distinct[from_here_up.argmax()])

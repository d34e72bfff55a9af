"""Whether most members are on the wrong level at once, even if each one's could be right."""

import numpy as np

from eaprice.judging.hourly import Hourly
from eaprice.judging.level_rules import too_high, too_low
from eaprice.model.arrays import Floats, Mask

FACTOR = 1.75  # outside the range. It is less than for one member, as chance evens out.
_MOST, _LEAST_VOTERS = 0.75, 3
_MOVED = 2  # times what a member had in the same hours of its last day


def are_most(chosen: Mask, voters: Mask) -> bool:
    return bool((chosen & voters).sum() >= max(_MOST * voters.sum(), _LEAST_VOTERS))


def hours_out_of_range(
    today: Hourly, plan: Hourly, earlier: list[Hourly], believed: Floats, down: float, up: float
) -> Mask:
    """The level that most members stay within is judged like one meter, by the factor `down`.

    So is the level that most of them reach, by the factor `up`. Unlike a total, neither goes by
    one large member, by gaps in the readings or by the number of members.
    """
    last = _last_day(earlier, today)
    unit, known = np.where(np.isnan(today.range.lowest), np.nan, last.size), [*earlier, plan]
    past = Hourly(np.vstack([day.values for day in known]), np.hstack([day.dark for day in known]))
    unbelieved = Hourly(np.where(today.values <= believed, 0, today.values), today.dark)
    past_reached, past_within = _levels(past, unit)
    (reached, _), (_, within) = _levels(unbelieved, unit), _levels(today, unit)
    low = too_low(within, past_within.range, np.array(down), np.array(0.0))[:, 0]
    high = too_high(reached, up * np.maximum(past_reached.range.highest, 0))[:, 0]

    # One homecoming moves such a level too, if it is the one that makes them most.
    voters = ~np.isnan(unit)
    fell = low.any() and are_most(_change(today, last, low) < 1 / _MOVED, voters)
    rose = high.any() and are_most(_change(today, last, high) > _MOVED, voters)
    return np.asarray((low & fell) | (high & rose))


def _last_day(earlier: list[Hourly], today: Hourly) -> Hourly:
    """Of each member, the last one on which it used anything."""
    values = np.full(today.values.shape, np.nan)
    for day in earlier:
        hours = np.minimum(np.arange(len(values)), len(day.values) - 1)  # clocks change
        values = np.where(day.size > 0, day.values[hours], values)
    return Hourly(values, today.dark)


def _levels(hourly: Hourly, unit: Floats) -> tuple[Hourly, Hourly]:
    """In each hour: what most members reach, and what most stay within, each in its own `unit`."""
    ranked = np.sort(hourly.values / np.where(unit > 0, unit, np.nan), axis=1)
    voters = np.count_nonzero(~np.isnan(ranked), axis=1, keepdims=True)
    most = np.ceil(_MOST * voters).astype(int)
    ranked[voters[:, 0] < _LEAST_VOTERS] = np.nan
    reached, within = (np.take_along_axis(ranked, at, axis=1) for at in (voters - most, most - 1))
    return Hourly(reached, hourly.dark), Hourly(within, hourly.dark)


def _change(today: Hourly, last: Hourly, hours: Mask) -> Floats:
    """The factor between the two days in these hours. It is negative if the sign has turned."""
    now, then = today.values[hours], last.values[hours]
    before = np.nansum(np.abs(then), axis=0)
    factor = np.nansum(np.abs(now), axis=0) / np.where(before > 0, before, np.nan)
    return np.asarray(np.copysign(factor, np.nansum(now * then, axis=0)))

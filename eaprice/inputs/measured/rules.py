"""Which readings of one meter are doubtful. docs/readings.md gives these rules in words.

Each function takes one meter's readings over many days, in order, with NaN for gaps.
"""

from dataclasses import dataclass

import numpy as np

from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.series.peaks import SMALL, above_a_gap

FAR = 20  # times the usual daily peak. Sound meters of real buildings reached 8.
_LARGE = 0.5  # MW
HUGE = 5.0  # MW
_TIMES_THE_COMMUNITY = 50

_STUCK_HOURS = 24
_STUCK_HOURS_IF_SLOW = 72  # for a meter in coarse steps, and a turbine near full power
_FULL_POWER = 0.8  # of capacity
_EVIDENCE_HOURS = 48  # of other readings, before anything is said of what a meter usually does
_HOUSE = 0.003  # MW of mean demand
_STANDBY = 0.0001  # MW

STANDSTILL = 0.001  # of capacity
_GOOD_WIND = 0.2  # of capacity. In less, sound turbines often stand still.
_LOST_HOURS = 4  # at full power. An hour or two is a service visit, or a front that came late.


@dataclass(frozen=True)
class Stretches:
    """The readings, cut wherever the value changes. A gap cuts nothing."""

    known: Ints  # the positions of the readings that are there
    index: Ints  # the stretch of each of those
    level: Floats  # for each stretch
    hours: Floats

    @classmethod
    def of(cls, values: Floats, hours: Floats) -> "Stretches":
        known = np.flatnonzero(~np.isnan(values))
        begins = np.ones(len(known), bool)
        begins[1:] = ~same(values[known[1:]], values[known[:-1]])
        index = np.cumsum(begins) - 1
        lengths = np.bincount(index, hours[known]).astype(float)
        return cls(known, index, values[known[begins]], lengths)

    def readings_in(self, chosen: Mask, length: int) -> Mask:
        found = np.zeros(length, bool)
        found[self.known] = chosen[self.index]
        return found

    def patience(self) -> float:
        """After how many hours at one value this meter is stuck. The livelier, the sooner."""
        ordinary = self.hours[self.hours < _STUCK_HOURS]
        if ordinary.sum() < _EVIDENCE_HOURS:
            return np.inf
        # The shares of time in which the value changes within an hour, and within six.
        hourly, slowly = (ordinary[ordinary <= most].sum() / ordinary.sum() for most in (1, 6))
        if hourly >= 0.8:
            return _STUCK_HOURS / 2
        if hourly >= 0.25:
            return _STUCK_HOURS
        return _STUCK_HOURS_IF_SLOW if slowly >= 0.5 else np.inf

    def is_resting_level(self, stretch: int) -> bool:
        """Whether the meter often shows this value, as that of a shop does when it is closed."""
        others = np.arange(len(self.level)) != stretch
        returns = others & same(self.level, self.level[stretch])
        share = self.hours[returns].sum() / self.hours[others].sum()
        return bool(share >= 0.5 or (share >= 0.2 and np.count_nonzero(returns) >= 3))


def same(one: Floats, other: Floats) -> Mask:
    """The differences of a register are equal only to some digits."""
    return np.asarray(np.abs(one - other) <= 1e-9 * np.abs(one))


def without(values: Floats, left_out: Mask) -> Floats:
    return np.where(left_out, np.nan, values)


def too_large(values: Floats, day_starts: Ints, ceiling: float, believed: float) -> Mask:
    """Far above the usual daily peak. Nothing up to `believed` is doubted.

    Error codes could become the usual peak by coming every day. So what lies above a wide gap, or
    above the community's `ceiling`, is left out of it.
    """
    sizes = np.abs(values)
    if not (sizes > max(SMALL, believed)).any():
        return np.zeros(len(values), bool)
    codes = above_a_gap(sizes, _LARGE, most_share=0.5) | (sizes > ceiling)
    peaks = np.fmax.reduceat(without(sizes, codes), day_starts)
    peaks = np.sort(peaks[peaks > 0])
    usual_peak = peaks[(len(peaks) - 1) // 2] if len(peaks) else np.inf
    return np.asarray((codes | (sizes > max(SMALL, FAR * usual_peak))) & (sizes > believed))


def community_ceiling(typical: Floats) -> float:
    """What no member can draw, from the size of each member's typical reading."""
    known = np.sort(typical[typical > 0])
    if not len(known):
        return np.inf
    return max(HUGE, _TIMES_THE_COMMUNITY * len(known) * float(known[(len(known) - 1) // 2]))


def stuck_meter(values: Floats, hours: Floats) -> Mask:
    """At one value for long, though the meter usually moves."""
    stretches = Stretches.of(values, hours)
    long = stretches.hours >= stretches.patience()
    if not long.any():
        return np.zeros(len(values), bool)
    usual = float(np.nanmedian(np.abs(without(values, stretches.readings_in(long, len(values))))))
    for stretch in np.flatnonzero(long).tolist():
        empty_house = usual < _HOUSE and abs(stretches.level[stretch]) <= max(usual / 2, _STANDBY)
        if empty_house or stretches.is_resting_level(stretch):
            long[stretch] = False
    return stretches.readings_in(long, len(values))


def stuck_turbine(shares: Floats, hours: Floats) -> Mask:
    """The same for a turbine that seems to turn. A steady gale holds it at full power for days."""
    stretches = Stretches.of(shares, hours)
    least = np.where(stretches.level >= _FULL_POWER, _STUCK_HOURS_IF_SLOW, _STUCK_HOURS)
    long = stretches.hours >= np.maximum(least, stretches.patience())
    return stretches.readings_in(long & (stretches.level > STANDSTILL), len(shares))


def stopped_turbine(shares: Floats, hours: Floats, expected: Floats) -> Mask:
    """At a standstill through wind that should have turned it. All are shares of its capacity."""
    stands_still = without((shares <= STANDSTILL).astype(float), np.isnan(shares))
    stretches = Stretches.of(stands_still, hours)
    lost = np.where(expected >= _GOOD_WIND, expected * hours, 0)
    lost_in_each = np.bincount(stretches.index, lost[stretches.known])
    stopped = (stretches.level == 1) & (lost_in_each >= _LOST_HOURS)
    return stretches.readings_in(stopped, len(shares))

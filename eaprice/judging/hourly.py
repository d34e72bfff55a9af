"""One day hour by hour, and what is remembered of the days before it. Powers are in MW."""

from datetime import date
from functools import cached_property

import numpy as np

from eaprice.common.frozen import frozen, frozen_by_identity
from eaprice.judging.history import JUDGED_DAYS
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import HOUR, Slots, local

_DUSK, _DAWN = 21, 4  # o'clock. In between, no solar panel has a say.
_SAMPLE = 100  # members are enough to show what most of them do
SATURDAY, SUNDAY = 5, 6


@frozen_by_identity
class Hourly:
    values: Floats  # hours × members, with NaN for gaps
    dark: Mask  # for each hour

    @classmethod
    def of(cls, values: Floats, slots: Slots) -> "Hourly":
        """Means of an hour, so that the rules need not know how long a slot is."""
        starts = range(int(slots.start[0]), int(slots.end[-1]), HOUR)
        means = [values[slots.overlapping(start, start + HOUR)].mean(axis=0) for start in starts]
        clock = np.array([local(start, slots.zone).hour for start in starts])
        return cls(np.array(means), (clock >= _DUSK) | (clock < _DAWN))

    def part(self, who: Ints, kept: Mask) -> "Hourly":
        """Of these members, with NaN for those among them who are not `kept`."""
        return Hourly(np.where(kept, self.values[:, who], np.nan), self.dark)

    @cached_property
    def size(self) -> Floats:
        """The mean without signs, which the sun cannot cancel. NaN without half of the hours."""
        sizes, hours = np.abs(self.values), np.count_nonzero(~np.isnan(self.values), axis=0)
        total = np.fmax(sizes, 0, out=sizes).sum(axis=0)
        return np.asarray(total / np.where(hours > len(sizes) / 2, hours, np.nan))

    @cached_property
    def range(self) -> "Range":
        at_night = np.fmin.reduce(self.values[self.dark], initial=np.nan)
        return Range(np.fmin.reduce(self.values), at_night, np.fmax.reduce(self.values))


@frozen
class Range:
    """Of each member's hours."""

    lowest: Floats
    lowest_at_night: Floats
    highest: Floats

    def including(self, other: "Range") -> "Range":
        return Range(
            np.fmin(self.lowest, other.lowest),
            np.fmin(self.lowest_at_night, other.lowest_at_night),
            np.fmax(self.highest, other.highest),
        )


@frozen_by_identity
class Earlier:
    """The sound days of the four weeks before a day."""

    weekdays: Ints
    sizes: Floats  # days × members, with NaN where a day is not sound
    range: Range
    sampled: Ints  # some members, who stand for all
    sample: list[Hourly]  # their hours, day by day

    @cached_property
    def days_read(self) -> Ints:
        return np.asarray(np.count_nonzero(~np.isnan(self.sizes), axis=0))

    @cached_property
    def in_use(self) -> Mask:
        """A day at zero says nothing of a member's size. It may not have joined yet."""
        return self.sizes > 0

    @cached_property
    def days_in_use(self) -> Ints:
        return np.asarray(np.count_nonzero(self.in_use, axis=0))

    @cached_property
    def usual(self) -> Floats:
        total = np.fmax(self.sizes, 0).sum(axis=0)
        return np.asarray(total / np.where(self.days_in_use > 0, self.days_in_use, np.nan))

    @cached_property
    def has_a_working_day(self) -> Mask:
        return np.asarray(self.in_use[self.weekdays < SATURDAY].any(axis=0))

    @cached_property
    def has_a_sunday(self) -> Mask:
        return np.asarray((self.sizes[self.weekdays == SUNDAY] >= 0).any(axis=0))


class Memory:
    """Takes up to `days` days in order, and keeps a few numbers of each for every member."""

    def __init__(self, days: int, members: int) -> None:
        self._sampled = np.arange(0, members, max(1, members // _SAMPLE))
        self._days, self._sample = list[date](), list[Hourly]()
        self._sizes, self._lowest, self._at_night, self._highest = np.empty((4, days, members))

    def add(self, day: date, hourly: Hourly, sound: Mask) -> None:
        row, or_nan = len(self._days), np.where(sound, 1, np.nan)
        self._days.append(day)
        self._sample.append(hourly.part(self._sampled, sound[self._sampled]))
        self._sizes[row] = hourly.size * or_nan
        self._lowest[row] = hourly.range.lowest * or_nan
        self._at_night[row] = hourly.range.lowest_at_night * or_nan
        self._highest[row] = hourly.range.highest * or_nan

    def before(self, day: date) -> Earlier:
        too_old = sum((day - each).days > JUDGED_DAYS for each in self._days)
        rows = slice(too_old, len(self._days))
        return Earlier(
            weekdays=np.array([each.weekday() for each in self._days[rows]], np.int64),
            sizes=self._sizes[rows],
            range=Range(
                np.fmin.reduce(self._lowest[rows], initial=np.nan),
                np.fmin.reduce(self._at_night[rows], initial=np.nan),
                np.fmax.reduce(self._highest[rows], initial=np.nan),
            ),
            sampled=self._sampled,
            sample=self._sample[rows],
        )

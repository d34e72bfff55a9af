"""Days on the face of the clock, so that 14:00 meets 14:00 across a change to summer time."""

import numpy as np

from eaprice.model.arrays import Floats
from eaprice.model.slots import DAY, Slots


def by_clock(values: Floats, slots: Slots, step: int) -> Floats:
    """A day of regular slots as a row per time of day.

    An hour that ran twice gets its mean, and one that was skipped gets NaN.
    """
    if len(slots) == DAY // step:
        return values
    sums = np.zeros((DAY // step, values.shape[1]))
    np.add.at(sums, slots.clock // step, values)
    passes = np.bincount(slots.clock // step, minlength=len(sums))
    return sums / np.where(passes, passes, np.nan)[:, None]


def from_clock(profile: Floats, slots: Slots) -> Floats:
    """The mean of a profile, which has a row per time of day, over each slot."""
    step = DAY // len(profile)
    first, counts = slots.clock // step, np.maximum((slots.end - slots.start) // step, 1)
    if (counts == 1).all():
        return profile[first]
    rows = (np.arange(start, start + count) for start, count in zip(first, counts, strict=True))
    return np.array([profile[each % len(profile)].mean(axis=0) for each in rows])


def filled_from_before(profile: Floats) -> Floats:
    """A time of day that has no value takes that of the time before it."""
    if not np.isnan(profile).any():
        return profile
    twice = np.concatenate([profile, profile])
    known = np.where(np.isnan(twice), 0, np.arange(len(twice))[:, None])
    return np.take_along_axis(twice, np.maximum.accumulate(known), axis=0)[len(profile) :]

"""Slots that an export has filled with zeros, as portals do for what they have not published."""

from collections.abc import Sequence

import numpy as np

from eaprice.judging.readings import Readings, first_slots
from eaprice.model.arrays import Mask

_HARDLY_EVER = 0.005  # of a meter's other readings
_LEAST_WITNESSES, _ENOUGH_WITNESSES = 2, 10


def padded_slots(days: Sequence[Readings]) -> list[Mask]:
    """For each day: where every meter is at zero at once, though some of them hardly ever are."""
    by_day = [_all_at_zero(day) for day in days]
    at_zero = np.concatenate(by_day)
    if not at_zero.any():
        return by_day
    zeros, readings = np.zeros((2, len(days[0].who)), np.int64)
    for day, own in zip(days, by_day, strict=True):
        zeros += np.count_nonzero(day.values[~own] == 0, axis=0)
        readings += np.count_nonzero(~np.isnan(day.values[~own]), axis=0)
    # Two shops may switch everything off at the same hour every night, but ten do not.
    times = np.count_nonzero(np.diff(at_zero.astype(int), prepend=0) == 1)
    needed = np.clip(times, _LEAST_WITNESSES, _ENOUGH_WITNESSES)
    steady = zeros < _HARDLY_EVER * readings
    witnesses = np.concatenate([np.count_nonzero(day.values[:, steady] == 0, 1) for day in days])
    return np.split(at_zero & (witnesses >= needed), first_slots(days)[1:])


def is_a_copy(day: Readings, other: Readings) -> bool:
    """Of all the meters, some of which move from slot to slot."""
    ours, theirs = day.values, other.values
    if ours.shape != theirs.shape or not np.array_equal(ours[0], theirs[0], equal_nan=True):
        return False
    moves = (np.abs(np.diff(ours, axis=0)) > 0).mean(axis=0) > 0.5
    return bool(moves.sum() >= _LEAST_WITNESSES) and np.array_equal(ours, theirs, equal_nan=True)


def _all_at_zero(day: Readings) -> Mask:
    # A few meters clear nearly every day, which spares a large community a look at them all.
    if (np.abs(day.values[:, :20]) > 0).any(axis=1).all():
        return np.zeros(len(day.slots), bool)
    return np.asarray((day.values == 0).any(axis=1) & ~(np.abs(day.values) > 0).any(axis=1))

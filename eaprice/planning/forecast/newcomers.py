"""Members with few readings or none, who are forecast with the help of the others."""

from collections.abc import Mapping
from datetime import date
from math import ceil

import numpy as np

from eaprice.model.arrays import Floats, Ints

NEW_DAYS = 3  # a member with fewer days of readings is new
_MODELS = 100  # of the others are enough to show what is typical
_NEXT_TO_NOTHING = 0.25  # of a member's mean use


def scaled_to_readings(
    history: Mapping[date, Floats], profile: Floats, new: Ints, others: Ints
) -> Floats:
    """Times of day × `new`: the typical forecast of the `others`, at the size of each one's use.

    The size is a newcomer's readings over the typical ones of those very slots. So a first Sunday
    says something of a Monday, and a first evening of a morning.
    """
    models = others[:: ceil(len(others) / _MODELS)]
    theirs = np.array([values[:, models] for values in history.values()])
    own = np.array([values[:, new] for values in history.values()])
    sizes = np.nanmean(theirs, axis=(0, 1))
    compared = ~np.isnan(own).all(axis=2) & ~np.isnan(theirs).all(axis=2)
    typical = np.full((*compared.shape, 1), np.nan)
    typical[compared, 0] = np.nanmedian(theirs[compared] / sizes, axis=1)

    at_that_time, at_any_time = _ratio(own, typical, axis=0), _ratio(own, typical, axis=(0, 1))
    size = np.where(np.isnan(own).all(axis=0), at_any_time, at_that_time)
    scaled = size * np.median(profile[:, models] / sizes, axis=1, keepdims=True)
    return np.where(np.isnan(scaled), profile[:, new], scaled)


def _ratio(own: Floats, typical: Floats, axis: int | tuple[int, int]) -> Floats:
    """NaN where there is nothing to compare, or the others used next to nothing."""
    both = ~np.isnan(own + typical)
    theirs = np.where(both, typical, 0).sum(axis=axis)
    telling = theirs > _NEXT_TO_NOTHING * both.sum(axis=axis)
    return np.asarray(np.where(both, own, 0).sum(axis=axis) / np.where(telling, theirs, np.nan))


def without_readings(profiles: Floats, stated_mean: Floats) -> Floats:
    """Times of day × newcomers: the median of the others' `profiles`.

    Where a newcomer's `stated_mean` is not NaN, it gets that at every time of day.
    """
    return np.where(np.isnan(stated_mean), np.median(profiles, axis=1)[:, None], stated_mean)

"""Regulation prices, or their premium over the spot price, from the same time on past days."""

from typing import Literal

import numpy as np

from eaprice.model.arrays import Floats
from eaprice.planning.forecast.clock import filled_from_before

Statistic = Literal["mean", "median"]
_REACH_HOURS = 3


def typical_prices(history: Floats, statistic: Statistic) -> Floats:
    """From days × times × (up, down), with NaN for gaps, to times × (up, down)."""
    unknown = np.isnan(history).all(axis=0)
    average = np.nanmean if statistic == "mean" else np.nanmedian
    profile = average(np.where(unknown, 0, history), axis=0)
    return filled_from_before(np.where(unknown, np.nan, profile))


def steadied(history: Floats, hours: Floats) -> Floats:
    """The mean, with what is only noise in its daily pattern taken out.

    One spike moves the mean of its own hour for weeks. So each time's mean is drawn towards that of
    the times within `_REACH_HOURS`, by the share of their differences that chance would explain.
    A pattern that repeats every day stays as it is. `hours` is the clock at each time.
    """
    own = typical_prices(history, "mean")
    apart = np.abs(hours[:, None] - hours)
    near = (np.minimum(apart, 24 - apart) <= _REACH_HOURS).astype(float)
    near /= near.sum(axis=1, keepdims=True)
    pattern, days = own - near @ own, np.where(np.isnan(history), own, history)
    if len(days) < 2:
        return own
    noise = (days - near @ days).var(axis=0, ddof=1).sum(axis=0) / len(days)
    seen = (pattern**2).sum(axis=0)
    return np.asarray(own - pattern * np.minimum(noise / np.where(seen > 0, seen, 1), 1))

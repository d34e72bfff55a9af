"""Regulation prices, or their premium over the spot price, from the same time on past days."""

from typing import Literal

import numpy as np

from eaprice.forecast.clock import filled_from_before
from eaprice.model.arrays import Floats

Statistic = Literal["mean", "median"]


def typical_prices(history: Floats, statistic: Statistic) -> Floats:
    """From days × times × (up, down), with NaN for gaps, to times × (up, down)."""
    unknown = np.isnan(history).all(axis=0)
    average = np.nanmean if statistic == "mean" else np.nanmedian
    profile = average(np.where(unknown, 0, history), axis=0)
    return filled_from_before(np.where(unknown, np.nan, profile))

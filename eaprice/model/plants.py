"""Turbines that the members own in common."""

from dataclasses import replace

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats


@frozen
class Plants:
    """As they are planned. The arrays over time are slots × plants."""

    ids: list[str]
    capacity: Floats
    shares: Floats  # plants × prosumers: how many each holds
    wind: Floats
    wind_variance: Floats

    def __getitem__(self, part: slice) -> "Plants":
        return replace(self, wind=self.wind[part], wind_variance=self.wind_variance[part])

    @property
    def parts(self) -> Floats:
        return parts_by(self.shares)


def parts_by(shares: Floats) -> Floats:
    """Each holder's part of each plant, from plants × numbers of shares."""
    total = shares.sum(axis=1, keepdims=True)
    return np.asarray(shares / np.where(total > 0, total, 1))


def shared_out(values: Floats, parts: Floats) -> Floats:
    """From slots × plants to slots × holders. A gap is one only for that plant's holders."""
    gaps = np.isnan(values)
    theirs = np.where(gaps, 0.0, values) @ parts
    if gaps.any():
        theirs[gaps @ (parts > 0)] = np.nan
    return np.asarray(theirs)

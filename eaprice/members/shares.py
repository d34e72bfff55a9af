"""The plants, and who holds how many of their shares on which day."""

from datetime import date

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Ints


@frozen
class Plant:
    """The arrays have an entry for each row of its shares. No member's rows overlap."""

    id: str
    wind_capacity: float
    wind_std: float  # NaN where it is not given
    member: Ints  # positions in the roster
    shares: Floats
    first_day: Ints  # ordinals
    last_day: Ints

    @property
    def days_of_change(self) -> Ints:
        return np.union1d(self.first_day, self.last_day + 1)

    def shares_on(self, day: int, size: int) -> Floats:
        """For everybody in a roster of that size."""
        holds = (self.first_day <= day) & (day <= self.last_day)
        shares = np.zeros(size)
        shares[self.member[holds]] = self.shares[holds]
        return shares

    def shares_since(self, day: int, size: int) -> Ints:
        """The latest day up to this one on which a row of each began or had ended, or 0."""
        since = np.zeros(size, np.int64)
        for edges in (self.first_day, self.last_day + 1):
            is_past = (date.min.toordinal() < edges) & (edges <= day)
            np.maximum.at(since, self.member[is_past], edges[is_past])
        return since

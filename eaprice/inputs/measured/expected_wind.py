"""What turbines should have given, which tells a stop from a calm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eaprice.forecast.curves import by_best_curves
from eaprice.forecast.shutdowns import STORM
from eaprice.forecast.wind import Conditions
from eaprice.inputs.measured.judging import as_shares
from eaprice.inputs.measured.readings import Readings
from eaprice.model.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class FromWeather:
    """By power curves that are learnt from the hours in which each turbine turned.

    So a long stop cannot teach the curve that standing still is usual. In a storm or at a negative
    price a sound turbine may stop, so nothing is expected then.
    """

    owners: Ints  # the turbines that `conditions` has, by position in the roster
    conditions: Callable[[Readings], Conditions]  # for the same day and slots

    def __call__(
        self, days: Sequence[Readings], turbines: Ints, turning: Floats, wanted: Mask
    ) -> Floats:
        known = Conditions.joined([self.conditions(day) for day in days])
        _, here, there = np.intersect1d(turbines, self.owners, return_indices=True)
        views = known.views[there]
        may_stop = (views[:, 0] >= STORM) | (known.spot < 0)
        by_curves = by_best_curves(views, turning.T[here], known.slots.hours, wanted[here])
        expected = np.full(turning.shape, np.nan)
        expected[:, here] = np.where(may_stop, np.nan, by_curves).T
        return expected


@dataclass(frozen=True)
class FromPlan:
    """By the wind that each day was priced with."""

    # The turbines' positions in the roster, and slots × turbines in MW. None if it is not known.
    planned: Callable[[Readings], tuple[Ints, Floats] | None]

    def __call__(
        self, days: Sequence[Readings], turbines: Ints, turning: Floats, wanted: Mask
    ) -> Floats:
        parts = []
        for day in days:
            wind = np.full((len(day.slots), len(turbines)), np.nan)
            if plan := self.planned(day):
                who, planned = plan
                _, here, there = np.intersect1d(turbines, who, return_indices=True)
                wind[:, here] = planned[:, there]
            parts.append(as_shares(wind, day, turbines))
        return np.concatenate(parts)

"""What turbines should have given, which tells a stop from a calm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eaprice.forecast.wind import forecast_wind, views_of
from eaprice.inputs.measured.judging import as_shares
from eaprice.inputs.measured.readings import Readings, hours_of
from eaprice.model.arrays import Floats, Ints

_STORM = 20.0  # m/s. From about here a turbine may shut itself down.


@dataclass(frozen=True)
class FromWeather:
    """By power curves that are learnt from the hours in which each turbine turned.

    So a long stop cannot teach the curve that standing still is usual.
    """

    speeds: Callable[[Readings], Readings]  # the weather forecast for the same day and slots

    def __call__(self, days: Sequence[Readings], turbines: Ints, turning: Floats) -> Floats:
        views = past_views([self.speeds(day) for day in days], turbines)
        expected = forecast_wind(views, turning, hours_of(days), ahead=views).share
        return np.where(views[0] < _STORM, expected, np.nan)


@dataclass(frozen=True)
class FromPlan:
    """By the wind that each day was priced with."""

    # The turbines' positions in the roster, and slots × turbines in MW. None if it is not known.
    planned: Callable[[Readings], tuple[Ints, Floats] | None]

    def __call__(self, days: Sequence[Readings], turbines: Ints, turning: Floats) -> Floats:
        parts = []
        for day in days:
            wind = np.full((len(day.slots), len(turbines)), np.nan)
            if plan := self.planned(day):
                who, planned = plan
                _, here, there = np.intersect1d(turbines, who, return_indices=True)
                wind[:, here] = planned[:, there]
            parts.append(as_shares(wind, day, turbines))
        return np.concatenate(parts)


def past_views(speeds: Sequence[Readings], turbines: Ints) -> Floats:
    """`views_of` many days, one after the other."""
    return np.concatenate([views_of(day.of(turbines), day.slots) for day in speeds], axis=1)

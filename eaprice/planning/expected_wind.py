"""What turbines should have given in some weather, which tells a stop from a calm."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from eaprice.judging.history import History
from eaprice.judging.judge import ExpectedWind
from eaprice.judging.readings import Readings
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.planning.forecast.curves import by_best_curves
from eaprice.planning.forecast.shutdowns import STORM
from eaprice.planning.forecast.wind import Conditions


def past_conditions(history: History) -> dict[date, Conditions]:
    """For everybody who ever has a turbine. The spot price is NaN where it is not known."""
    owners, conditions = history.members.turbine_owners, {}
    for day, speeds in history.wind_speed.items():
        spot = (
            history.spot[day].values[:, 0] if history.spot else np.full(len(speeds.slots), np.nan)
        )
        conditions[day] = Conditions.of_day(speeds.slots, speeds.of(owners), spot)
    return conditions


def wind_by_weather(conditions: Mapping[date, Conditions], owners: Ints) -> ExpectedWind:
    """Expects what power curves give that are learnt from the hours in which each turbine turned.

    So a long stop cannot teach the curve that standing still is usual. In a storm or at a negative
    price a sound turbine may stop, so nothing is expected then.
    """

    def expected(days: Sequence[Readings], turbines: Ints, turning: Floats, wanted: Mask) -> Floats:
        known = Conditions.joined([conditions[day.day] for day in days])
        _, here, there = np.intersect1d(turbines, owners, return_indices=True)
        views = known.views[there]
        may_stop = (views[:, 0] >= STORM) | (known.spot < 0)
        by_curves = by_best_curves(views, turning.T[here], known.slots.hours, wanted[here])
        shares = np.full(turning.shape, np.nan)
        shares[:, here] = np.where(may_stop, np.nan, by_curves).T
        return shares

    return expected

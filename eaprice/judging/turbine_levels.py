"""Turbines whose day no error of a wind forecast explains. The wind before says nothing of it."""

from datetime import date

import numpy as np

from eaprice.judging.doubts import Reason
from eaprice.judging.findings import Finding, kilowatts
from eaprice.judging.history import History
from eaprice.judging.hourly import Hourly
from eaprice.judging.judge import as_shares, shares_in_service
from eaprice.model.arrays import Floats, Ints, Mask

# Hours at full power that were planned, and the share of its planned peak that a turbine reaches
# on such a day. Real turbines reached at least 0.068 and 0.39.
_LEAST_WIND = ((2, 0.02), (8, 0.2))
_WINDY_HOURS, _TIMES_THE_WIND = 8, 10  # real turbines gave up to 3.8 times their plan


def about_turbines(history: History, day: date, turbines: Ints, wind: Floats) -> list[Finding]:
    """A standstill is not left out, as a thousandth of the output passes for one."""
    readings, takes_part = history.turbines[day], history.members.on(day).takes_part[turbines]
    turbines, wind = turbines[takes_part], wind[:, takes_part]
    shares = shares_in_service([readings.trusted([Reason.STOPPED])], turbines, history.outages)
    made, planned = (
        Hourly.of(each, readings.slots).values
        for each in (shares, as_shares(wind, readings, turbines))
    )
    found = []
    for i in np.flatnonzero(turbines_off_plan(made, planned)).tolist():
        read = float(np.nanmean(readings.of(turbines[[i]])))
        plan = kilowatts(wind[:, i].mean())
        evidence = f"On {day}, it averages {kilowatts(read)}. The plan had {plan}."
        hours = ~np.isnan(made[:, i])
        found.append(Finding(Reason.OFF_PLAN, readings, [int(turbines[i])], hours, evidence))
    return found


def turbines_off_plan(shares: Floats, planned: Floats) -> Mask:
    """Who turns but gives next to nothing, or gives far too much. Both are shares of capacity."""
    known = ~np.isnan(shares + planned)
    shares, planned = np.where(known, shares, 0), np.where(known, planned, 0)
    made, wind = shares.sum(axis=0), planned.sum(axis=0)
    found = (made > _WINDY_HOURS) & (made > _TIMES_THE_WIND * wind)
    turns = 2 * np.count_nonzero(shares > 0, axis=0) > np.count_nonzero(known, axis=0)
    for hours, share in _LEAST_WIND:
        found |= turns & (wind >= hours) & (shares.max(axis=0) < share * planned.max(axis=0))
    return np.asarray(found)

"""Readings that are used as they are, but that the operator should hear of."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from eaprice.common.formats import counted
from eaprice.common.notices import Notice
from eaprice.errors import listing, quote
from eaprice.judging.readings import Readings
from eaprice.members.members import Members
from eaprice.members.outages import Outages

THOUSANDFOLD = 900
_RUNNING_HOURS = 2  # at full power in a day, which is more than a test run
_HUGE = 5.0  # MW


def about_outsiders(demand: Readings, members: Members) -> Iterator[Notice]:
    """Demand on a day without membership may mean that `from` or `until` is wrong."""
    outsiders = np.flatnonzero(~members.on(demand.day).present)
    if names := members.names_of(outsiders[np.nan_to_num(demand.of(outsiders)).any(axis=0)]):
        yield Notice(
            f"`{demand.origin.key}` has readings for {listing(names)} on {demand.day}, who is no "
            "member on that day, so they are left out. Check `from` and `until`.",
            demand.day,
            f"outsiders {names}",
        )


def about_estimates(file: str, count: int, day: date) -> Iterator[Notice]:
    if count:
        yield Notice(
            f"{file}: {counted(count, 'reading')} of {day} {'is' if count == 1 else 'are'} marked "
            "as estimated, and used as given.",
            day,
            f"estimates in {file}",
        )


def about_ended_outages(
    turbines: Readings, outages: Outages, members: Members, day: date
) -> Iterator[Notice]:
    """A forgotten `until` would take the lump sum's cover from a member for ever."""
    out = np.array(outages.around(turbines.slots), np.int64)
    here, columns = turbines.columns_of(out)
    energy = turbines.slots.hours @ np.nan_to_num(turbines.values[:, columns])
    running = energy > _RUNNING_HOURS * turbines.capacity[columns]
    for name, mwh in zip(members.names_of(out[here][running]), energy[running], strict=True):
        yield Notice(
            f"the turbine of {quote(name)} made {1000 * mwh:,.0f} kWh on {turbines.day}, in the "
            "middle of an outage. Correct `from` or `until` in `measured.outages`.",
            day,
            f"running in an outage {name}",
        )


def about_huge_peaks(meters: Sequence[Readings], members: Members, day: date) -> Iterator[Notice]:
    """A `peak_demand` that was meant in kW would let every error code through."""
    peak_demand = members.on(day).peak_demand
    for member in np.flatnonzero(peak_demand > _HUGE).tolist():
        highs = np.abs(np.concatenate([past.extremes.highest[:, member] for past in meters]))
        highs, peak = highs[highs > 0], peak_demand[member]
        if len(highs) and peak > THOUSANDFOLD * np.median(highs):
            yield Notice(
                f"the `peak_demand` of {quote(members.ids[member])} is {peak:g} MW, a thousand "
                f"times its usual readings or more. If you meant kW, write `{peak:g} kW`."
            )

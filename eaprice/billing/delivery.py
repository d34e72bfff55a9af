"""Joining a priced day with what was measured on it, and with what the plan did not know."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from eaprice.errors import InputError, listing
from eaprice.inputs.measured.doubt_list import doubts_of_members
from eaprice.inputs.measured.doubts import Doubt
from eaprice.inputs.measured.expected_wind import FromPlan
from eaprice.inputs.measured.judging import judge_period
from eaprice.inputs.measured.measurements import MeasuredFiles, Measurements
from eaprice.inputs.measured.readings import Quality
from eaprice.inputs.measured.slips import warn_of_ended_outages, warn_of_outsiders
from eaprice.inputs.members import Members
from eaprice.inputs.selection_table import SelectionTable
from eaprice.io.notes import Notes
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.market import Market, Prices
from eaprice.model.realised import Delivery, Outcome
from eaprice.reading.series.plausibility import warn_of_estimates


@dataclass(frozen=True)
class Attendance:
    """A run's prosumers, followed by the day's members whom it lacks."""

    who: Ints  # positions in the roster
    planned: int  # how many of them the run has
    is_member: Mask

    @property
    def members(self) -> Ints:
        return np.compress(self.is_member, self.who)

    @property
    def unplanned(self) -> Ints:
        return self.who[self.planned :]

    def packages(self, of_the_run: Mask, choices: SelectionTable | None, day: date) -> Mask:
        """True for WP. Someone whom the run lacks pays the same for energy on both."""
        on_ls = np.zeros(len(self.unplanned), bool)
        if choices:
            on_ls = choices.known(day)[self.unplanned] == 0
        return np.concatenate([of_the_run, ~on_ls])


def attendance_on(members: Members, market: Market, day: date, notes: Notes) -> Attendance:
    """The list of members may have been corrected since the day was priced."""
    ids, today = market.community.ids, members.on(day)
    planned = members.roster.find_all(ids)
    if (planned < 0).any():
        unknown = listing(name for name, at in zip(ids, planned, strict=True) if at < 0)
        raise InputError(
            f"the run has {unknown}, who is not in `prosumers`. Keep former members listed, with "
            "`until`, and give each config an `output` of its own."
        )
    if len(gone := planned[~today.present[planned]]):
        notes.warn(
            f"{listing(members.names_of(gone))} was priced as a member on {day}, but no row of "
            "`prosumers` covers that day. It gets no bill, and the energy that was bought for it "
            "counts as unused.",
            day,
            f"priced but gone {gone}",
        )
    if len(late := np.setdiff1d(today.who, planned, assume_unique=True)):
        notes.warn(
            f"{day} was priced without {listing(members.names_of(late))}, though a row of "
            "`prosumers` covers that day. All of its energy is billed as a deviation from "
            "the plan.",
            day,
            f"unplanned {late}",
        )
    who = np.concatenate([planned, late])
    return Attendance(who, len(planned), today.present[who])


def packages_move_others(prices: Prices) -> bool:
    """The number of members on WP moves the day-ahead price only where the two prices differ."""
    return not np.allclose(prices.wp, prices.ls, rtol=1e-12, atol=1e-12)


def turbine_owners(members: Members, market: Market, day: date, attendance: Attendance) -> Ints:
    """Those who are billed, and have a turbine in the run or in their row of the day."""
    capacity = np.maximum(
        members.on(day).wind_capacity, _planned_capacity(members, market, attendance)
    )
    return np.compress(capacity[attendance.members] > 0, attendance.members)


def _planned_capacity(members: Members, market: Market, attendance: Attendance) -> Floats:
    capacity = np.zeros(len(members.ids))
    capacity[attendance.who[: attendance.planned]] = market.community.wind_capacity
    return capacity


def measure(
    files: MeasuredFiles, market: Market, day: date, attendance: Attendance
) -> Measurements:
    """`market` is the run's part for the day."""
    planned, today = _planned_capacity(files.members, market, attendance), files.members.on(day)
    measured = files.on(day, market.slots, planned)
    sold = np.flatnonzero((planned > 0) & (today.wind_capacity == 0) & today.present)
    sold = sold[~files.outages.during(market.slots, sold).all(axis=0)]
    if measured.turbines and len(sold):
        measured.turbines.notes.warn(
            f"{day} was priced with a turbine for {listing(files.members.names_of(sold))}, whose "
            "row of that day has none. The turbine is still billed, on LS as it was forecast. If "
            "it was gone, enter those days in `measured.outages`, and leave its readings blank.",
            day,
            f"sold turbines {sold}",
        )
    warn_of_oddities(files, measured)
    return measured


def warn_of_oddities(files: MeasuredFiles, measured: Measurements) -> None:
    if measured.meters:
        warn_of_outsiders(measured.meters, files.members)
    if measured.turbines:
        warn_of_ended_outages(measured.turbines, files.outages, files.members, measured.day)
    present = files.members.on(measured.day).present
    for readings in measured.readings:
        if readings.estimated.any():
            count = np.count_nonzero(
                readings.quality[:, present[readings.who]] == Quality.ESTIMATED
            )
            warn_of_estimates(readings.notes, readings.files.name, int(count), measured.day)


def delivery_of(
    files: MeasuredFiles,
    market: Market,
    attendance: Attendance,
    measured: Measurements,
    regulation: Floats,
) -> Delivery:
    """Where no file is named, the plan stands in. Whoever is no member counts as zero.

    `regulation` has the real prices, as slots × (up, down).
    """
    who, unplanned = attendance.who, len(attendance.unplanned)

    def padded(plan: Floats) -> Floats:
        return np.pad(plan, ((0, 0), (0, unplanned)))

    def of_members(values: Floats) -> Floats:
        return values if attendance.is_member.all() else np.where(attendance.is_member, values, 0.0)

    priced_turbine = np.pad(market.community.wind_capacity > 0, (0, unplanned))
    return Delivery(
        market=replace(market, up_price=regulation[:, 0], down_price=regulation[:, 1]),
        demand=of_members(measured.consumed(who) if measured.meters else padded(market.demand)),
        wind=of_members(measured.produced(who) if measured.turbines else padded(market.wind)),
        uninsured=~priced_turbine | files.outages.during(market.slots, who),
    )


@dataclass(frozen=True)
class SettledDay:
    """A day's plan, measurements and packages. Its columns are those of `attendance.who`."""

    outcome: Outcome
    attendance: Attendance
    measured: Measurements


class BilledDays:
    """The measurements that some bills rest on, kept until all can be judged together."""

    def __init__(self, files: MeasuredFiles) -> None:
        self._files = files
        self._measured: dict[date, Measurements] = {}
        self._planned_wind: dict[date, tuple[Ints, Floats]] = {}

    def add(self, settled: SettledDay) -> None:
        market, day = settled.outcome.delivery.market, settled.measured.day
        turbines = np.flatnonzero(market.community.wind_capacity)
        self._measured[day] = settled.measured
        self._planned_wind[day] = (settled.attendance.who[turbines], market.wind[:, turbines])

    def doubts(self) -> list[Doubt]:
        expected = FromPlan(lambda readings: self._planned_wind.get(readings.day))
        judged = judge_period(self._files, list(self._measured.values()), expected)
        return doubts_of_members(judged, self._files.members)

"""Putting many days' readings side by side, so that each meter is judged against its own past."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from eaprice.judging import rules
from eaprice.judging.doubts import Reason
from eaprice.judging.history import History
from eaprice.judging.padding import padded_slots
from eaprice.judging.peaks import SMALL, rare_peaks_of
from eaprice.judging.readings import Marks, Readings, first_slots, hours_of
from eaprice.members.outages import Outages
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import Slots

# What some turbines should have given on some days, as slots × turbines in shares of capacity, with
# NaN where that is not known. It is also told what they did give whenever they turned, and which of
# them the answer is needed for.
ExpectedWind = Callable[[Sequence[Readings], Ints, Floats, Mask], Floats]

_MEMBERS_AT_ONCE = 500


def planned_wind(planned: Mapping[date, tuple[Ints, Floats]]) -> ExpectedWind:
    """Expects the wind that each day was priced with, and nothing of any other day.

    `planned` has the turbines' positions in the roster, and slots × turbines in MW.
    """

    def expected(days: Sequence[Readings], turbines: Ints, turning: Floats, wanted: Mask) -> Floats:
        parts = []
        for day in days:
            wind = np.full((len(day.slots), len(turbines)), np.nan)
            if day.day in planned:
                who, megawatts = planned[day.day]
                _, here, there = np.intersect1d(turbines, who, return_indices=True)
                wind[:, here] = megawatts[:, there]
            parts.append(as_shares(wind, day, turbines))
        return np.concatenate(parts)

    return expected


NO_EXPECTED_WIND = planned_wind({})  # so no standstill is doubted


def judge(history: History, expected: ExpectedWind) -> History:
    """With the doubts marked. Each meter is held against its own readings of all these days."""
    turbines = judge_turbines(history, expected) if history.turbines else {}
    meters = judge_meters(history) if history.meters else {}
    return replace(history, meters=meters, turbines=turbines)


def judge_meters(history: History) -> dict[date, Readings]:
    marked = _with_padding_marked(list(_without_jumps(history).values()))
    meters = [sound for _, sound in marked]
    suspects, community = _suspects(meters)
    hours = hours_of(meters)
    day_starts = first_slots(meters)
    reasons = np.zeros((len(suspects), len(hours)), np.uint8)
    for first in range(0, len(suspects), _MEMBERS_AT_ONCE):
        some = suspects[first : first + _MEMBERS_AT_ONCE]
        values = np.concatenate([day.of(some) for day in meters]).T.copy()
        believed = np.concatenate([_believed(history, day, some) for day in meters]).T
        for i in range(len(some)):
            too_large = partial(
                rules.too_large, day_starts=day_starts, community=community, believed=believed[i]
            )
            reasons[first + i] = _meter_reasons(values[i], hours, too_large)
    return _with_reasons([day for day, _ in marked], suspects, reasons.T)


def _with_padding_marked(days: Sequence[Readings]) -> list[tuple[Readings, Readings]]:
    """Each day with its marks, and without those readings, so that no meter seems stuck."""
    found = []
    for day, slots in zip(days, padded_slots(days), strict=True):
        if slots.any():
            padded = slots[:, None] & (day.values == 0)
            marked = replace(day, reasons=np.where(padded, np.uint8(Reason.PADDED), day.reasons))
            found.append((marked, day.blanked(padded)))
        else:
            found.append((day, day))
    return found


def _believed(history: History, day: Readings, who: Ints) -> Floats:
    """Slots × `who`: the size up to which a reading is not doubted."""
    believed = history.members.on(day.day).peak_demand[who]
    if history.net_of_wind:  # the first windy day after a calm month is a large export
        believed = np.maximum(believed, rules.MOST_SHARE * day.capacity[who])
    return np.broadcast_to(believed * rules.ROUNDING, (len(day.slots), len(who)))


def _without_jumps(history: History) -> dict[date, Readings]:
    """A rise far above a register's others is a change of meter, and so no reading at all.

    The file's own rows are looked at, as a longer slot or a second meter would water it down.
    """
    days = dict(history.meters)
    for register in {register for day in days.values() for register in day.rises}:
        own = [day for day in history.meters.values() if register in day.rises]
        rises, starts = np.concatenate([day.rises[register] for day in own]), first_slots(own)
        member = np.array([register.member])
        for row in rare_peaks_of(rises).tolist():
            number = int(np.searchsorted(starts, row, "right")) - 1
            day, slot = days[own[number].day], row - starts[number]
            if rises[row] > _believed(history, day, member)[slot, 0]:
                jump = np.zeros(day.values.shape, bool)
                jump[slot, day.columns_of(member).columns] = True
                reasons = np.where(jump, np.uint8(Reason.TOO_LARGE), day.reasons)
                days[day.day] = replace(day.blanked(jump), reasons=reasons)
    return days


def _meter_reasons(values: Floats, hours: Floats, too_large: Callable[[Floats], Mask]) -> Marks:
    """Judges again until the rest draws no doubt, so a doubtful reading acts like a blank one."""
    reasons = np.zeros(len(values), np.uint8)
    while True:
        # A stuck stretch would bend the usual peak, and an error code would cut such a stretch.
        stuck = rules.stuck_meter(values, hours)
        large = too_large(rules.without(values, stuck))
        if large.any():
            stuck = rules.stuck_meter(rules.without(values, large), hours)
        if not (large | stuck).any():
            return reasons
        reasons[large], reasons[stuck] = Reason.TOO_LARGE, Reason.STUCK
        values = rules.without(values, large | stuck)


def _suspects(meters: Sequence[Readings]) -> tuple[Ints, float]:
    """The members whose readings need a closer look, and the community's size.

    The highest and lowest reading of every few hours clear nearly everybody.
    """
    lowest = np.fmin.reduce([np.fmin.reduce(day.extremes.lowest) for day in meters])
    highest = np.fmax.reduce([np.fmax.reduce(day.extremes.highest) for day in meters])
    rests = np.any([rules.same(*day.extremes).any(axis=0) for day in meters], axis=0)
    peak, community = np.fmax(highest, -lowest), np.inf
    if (peak > SMALL).any():
        highs = np.concatenate([day.extremes.highest[:, ~np.isnan(peak)] for day in meters])
        community = rules.community_size(np.nanmedian(np.abs(highs), axis=0))
    large = (peak > SMALL) & ((peak > rules.FAR * lowest) | (peak > community))
    return meters[0].who[large | (rests & (lowest < highest))], community


def judge_turbines(history: History, expected: ExpectedWind) -> dict[date, Readings]:
    days = list(history.turbines.values())
    turbines = np.unique(np.concatenate([day.who for day in days]))
    # Each turbine's readings lie together, as they are looked at one turbine at a time.
    shares = np.asfortranarray(shares_in_service(days, turbines, history.outages))
    hours = hours_of(days)
    reasons = np.zeros(shares.shape, np.uint8)
    for i in range(len(turbines)):
        while (stuck := rules.stuck_turbine(shares[:, i], hours)).any():
            reasons[stuck, i], shares[stuck, i] = Reason.STUCK, np.nan
    suspects = np.array([rules.may_have_stopped(own, hours) for own in shares.T], bool)
    if suspects.any():
        wind = expected(days, turbines, rules.without(shares, shares <= rules.STANDSTILL), suspects)
        for i in np.flatnonzero(suspects).tolist():
            reasons[rules.stopped_turbine(shares[:, i], hours, wind[:, i]), i] = Reason.STOPPED
    return _with_reasons(days, turbines, reasons)


def shares_in_service(days: Sequence[Readings], turbines: Ints, outages: Outages) -> Floats:
    """Slots × turbines: the output as a share of that day's capacity, or NaN in an outage."""
    shares = np.concatenate([as_shares(day.of(turbines), day, turbines) for day in days])
    slots = Slots.joined([day.slots for day in days])
    return rules.without(shares, outages.during(slots, turbines))


def as_shares(output: Floats, day: Readings, turbines: Ints) -> Floats:
    """Of the capacity that the day's readings are held against. NaN where there is no turbine."""
    capacity = day.capacity
    if not np.array_equal(turbines, day.who):
        capacity = np.zeros(len(turbines))
        here, columns = day.columns_of(turbines)
        capacity[here] = day.capacity[columns]
    return output / rules.without(capacity, capacity == 0)


def _with_reasons(days: Sequence[Readings], who: Ints, reasons: Marks) -> dict[date, Readings]:
    """`reasons` has a row for each slot of all the days, and a column for each of `who`."""
    judged = {}
    for day, own in zip(days, np.split(reasons, first_slots(days)[1:]), strict=True):
        if not own.any():
            judged[day.day] = day
            continue
        here, columns = day.columns_of(who)
        merged = day.reasons.copy()
        merged[:, columns] = np.maximum(merged[:, columns], own[:, here])
        judged[day.day] = replace(day, reasons=merged)
    return judged

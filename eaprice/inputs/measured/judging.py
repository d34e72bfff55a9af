"""Putting many days' readings side by side, so that each meter is judged against its own past."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial

import numpy as np

from eaprice.common.days import days_from
from eaprice.inputs.measured import rules
from eaprice.inputs.measured.doubts import Reason
from eaprice.inputs.measured.measurements import JUDGED_DAYS, MeasuredFiles, Measurements
from eaprice.inputs.measured.readings import Marks, Readings, first_slots, hours_of
from eaprice.inputs.quantities import MOST_SHARE
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import regular_slots
from eaprice.reading.series.peaks import SMALL

# What some turbines should have given on some days, as slots × turbines in shares of capacity, with
# NaN where that is not known. It is also told what they did give whenever they turned, and which of
# them the answer is needed for.
ExpectedWind = Callable[[Sequence[Readings], Ints, Floats, Mask], Floats]

_MEMBERS_AT_ONCE = 500


def judge_period(
    files: MeasuredFiles, days: Sequence[Measurements], expected: ExpectedWind
) -> list[Measurements]:
    """Judge delivered days against each other and the four weeks before them."""
    return judge_days(files, with_weeks_before(files, days), expected)[JUDGED_DAYS:]


def with_weeks_before(files: MeasuredFiles, days: Sequence[Measurements]) -> list[Measurements]:
    if not days:
        return []
    first, step, zone = days[0].day, days[0].slots.step, days[0].slots.zone
    before = days_from(first - timedelta(days=JUDGED_DAYS), first - timedelta(days=1))
    return [*(files.on(day, regular_slots(day, step, zone)) for day in before), *days]


def judge_days(
    files: MeasuredFiles, days: Sequence[Measurements], expected: ExpectedWind
) -> list[Measurements]:
    """Against each other alone."""
    if turbines := [day.turbines for day in days if day.turbines]:
        judged = judge_turbines(files, turbines, expected)
        days = [replace(day, turbines=own) for day, own in zip(days, judged, strict=True)]
    return judge_meters(files, days)


def judge_meters(files: MeasuredFiles, days: Sequence[Measurements]) -> list[Measurements]:
    meters = [day.meters for day in days if day.meters]
    if not meters:
        return list(days)
    suspects, community = _suspects(meters)
    hours = hours_of(meters)
    day_starts = first_slots(meters)
    reasons = np.zeros((len(suspects), len(hours)), np.uint8)
    for first in range(0, len(suspects), _MEMBERS_AT_ONCE):
        some = suspects[first : first + _MEMBERS_AT_ONCE]
        values = np.concatenate([day.of(some) for day in meters]).T.copy()
        believed = np.concatenate([_believed(files, day, some) for day in meters]).T
        for i in range(len(some)):
            too_large = partial(
                rules.too_large, day_starts=day_starts, community=community, believed=believed[i]
            )
            reasons[first + i] = _meter_reasons(values[i], hours, too_large)
    judged = _with_reasons(meters, suspects, reasons.T)
    return [replace(day, meters=own) for day, own in zip(days, judged, strict=True)]


def _believed(files: MeasuredFiles, day: Readings, who: Ints) -> Floats:
    """Slots × `who`: the size up to which a reading is not doubted."""
    row = files.members.on(day.day)
    believed = row.peak_demand[who]
    if files.net_of_wind:  # the first windy day after a calm month is a large export
        believed = np.maximum(believed, MOST_SHARE * day.files.capacity[who])
    return np.broadcast_to(believed, (len(day.slots), len(who)))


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


def judge_turbines(
    files: MeasuredFiles, days: Sequence[Readings], expected: ExpectedWind
) -> list[Readings]:
    turbines = np.unique(np.concatenate([day.who for day in days]))
    # Each turbine's readings lie together, as they are looked at one turbine at a time.
    shares, hours = np.asfortranarray(shares_in_service(files, days, turbines)), hours_of(days)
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


def shares_in_service(files: MeasuredFiles, days: Sequence[Readings], turbines: Ints) -> Floats:
    """Slots × turbines: the output as a share of that day's capacity, or NaN in an outage."""
    parts = []
    for day in days:
        out = files.outages.during(day.slots, turbines)
        parts.append(rules.without(as_shares(day.of(turbines), day, turbines), out))
    return np.concatenate(parts)


def as_shares(output: Floats, day: Readings, turbines: Ints) -> Floats:
    """Of the capacity that the day's readings are held against. NaN where there is no turbine."""
    capacity = np.zeros(len(turbines))
    here, columns = day.files.columns_of(turbines)
    capacity[here] = day.files.capacity[columns]
    return output / rules.without(capacity, capacity == 0)


def _with_reasons(days: Sequence[Readings], who: Ints, reasons: Marks) -> list[Readings]:
    """`reasons` has a row for each slot of all the days, and a column for each of `who`."""
    judged = []
    for day, own in zip(days, np.split(reasons, first_slots(days)[1:]), strict=True):
        if not own.any():
            judged.append(day)
            continue
        here, columns = day.files.columns_of(who)
        merged = day.reasons.copy()
        merged[:, columns] = np.maximum(merged[:, columns], own[:, here])
        judged.append(replace(day, reasons=merged))
    return judged

"""From clock times to instants, where the clocks skip an hour or repeat one."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from eaprice.errors import InputError
from eaprice.model.arrays import Ints, Mask
from eaprice.model.slots import DAY, HOUR
from eaprice.reading.series.times.stamp_arrays import Times, midnight_offsets
from eaprice.reading.series.times.stamps import When
from eaprice.reading.series.times.zones import european_zones
from eaprice.reading.tables.table import Table

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Faults = list[tuple[int, InputError]]  # each is raised only when its instant is needed


class Instants(NamedTuple):
    """What a clock time may stand for. On most days the two are the same.

    `second` is the later one in the repeated autumn hour, and the earlier one in the hour that
    spring skips.
    """

    first: int
    second: int
    length: int  # the row's stated length in seconds, or 0


def instants_of(when: When, zone: tzinfo) -> Instants:
    clock = (when.day or 0) * DAY + (when.clock or 0)
    if when.offset is not None:
        return Instants(clock - when.offset, clock - when.offset, when.length)

    def instant(seconds: int, fold: int) -> int:
        moment = _EPOCH + timedelta(seconds=seconds)
        return int(moment.replace(tzinfo=zone, fold=fold).timestamp())

    # Publishers disagree on how to write the end of a row that touches a clock change.
    length = when.length
    if length and instant(clock + length + HOUR, 1) - instant(clock - HOUR, 0) != length + 2 * HOUR:
        length = 0
    return Instants(instant(clock, 0), instant(clock, 1), length)


def all_instants_of(times: Times, zone: tzinfo) -> tuple[Ints, Ints, Ints]:
    """`instants_of` for each time, and zeros for those that are not known."""
    offset, by_zone = times.offset.copy(), np.flatnonzero(times.known & np.isnan(times.offset))
    offset[by_zone] = midnight_offsets(times.day[by_zone] - 1, zone)
    later_offset = midnight_offsets(times.day[by_zone] + 2, zone)
    near_a_change = (offset[by_zone] != later_offset) | (times.length[by_zone] > 12 * HOUR)
    earlier = np.nan_to_num(times.wall_clock - offset).astype(np.int64)
    later, stated = earlier.copy(), np.where(times.known, times.length, 0).astype(np.int64)
    for i in by_zone[near_a_change].tolist():
        earlier[i], later[i], stated[i] = instants_of(times.when(i), zone)
    return earlier, later, stated


def second_pass(
    table: Table, rows: Ints, instants: Ints, repeated: Mask, series: Ints
) -> tuple[Ints, Faults]:
    """Which rows belong to the second pass of a repeated hour. Only the rows' order can tell.

    The arrays describe the rows of the days around that hour, in file order.
    """
    doubtful = np.flatnonzero(repeated)
    seconds, faults = [], []
    season = instants[doubtful] // (100 * DAY)  # sets the autumns of different years apart
    for each in np.unique(season):
        own = doubtful[season == each]
        around = np.flatnonzero(~repeated & (np.abs(instants - instants[own[0]]) <= DAY))
        around = around[np.argsort(series[around], kind="stable")]
        moves = np.diff(instants[around])[np.diff(series[around]) == 0]
        rising, falling = (moves >= 0).all(), (moves <= 0).all()
        own = own[np.lexsort((own if rising else -own, instants[own], series[own]))]
        again = (np.diff(instants[own]) == 0) & (np.diff(series[own]) == 0)
        seconds.append(rows[own[1:][again]])
        unsorted, three_times = not (rising or falling), (again[1:] & again[:-1]).any()
        if again.any() and (unsorted or three_times):
            error = table.error(
                "this clock time occurs twice that night, and the order of the rows does not show "
                "which is which. Sort the rows by time, one for each, or add UTC offsets.",
                int(rows[own[0]]),
            )
            faults.append((int(instants[own[0]]), error))
    return np.concatenate([np.zeros(0, np.int64), *seconds]), faults


def zone_that_fits(filled: Times, day: int) -> str | None:
    """The European zone whose skipped hour is the one hour without values on that day."""
    hours = set((filled.clock[filled.day == day] // HOUR).tolist())
    for zone in european_zones():
        night = (instants_of(When(day, hour * HOUR), zone) for hour in range(6))
        skipped = {hour for hour, (first, second, _) in enumerate(night) if second < first}
        if skipped and hours & set(range(6)) == set(range(6)) - skipped:
            return "CET" if zone.key == "Europe/Brussels" else zone.key
    return None

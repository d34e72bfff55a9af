"""From clock times to instants, across clock changes."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo

import numpy as np

from eaprice.config.schema import SeriesSource
from eaprice.errors import InputError
from eaprice.model.arrays import Ints, Mask
from eaprice.model.slots import HOUR
from eaprice.series.times.columns import TimeColumns
from eaprice.series.times.row_times import RowTimes, read_row_times
from eaprice.series.times.stamps import DAY, When
from eaprice.series.times.steps import row_lengths
from eaprice.tables.table import Table

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Timeline:
    start: Ints  # sorted and distinct
    end: Ints
    rows: Ints  # the table's rows that hold data, in file order
    entry: Ints  # for each, its position in `start`
    faults: list[tuple[int, InputError]]  # raised only when their instant is needed
    zone: str
    remarks: list[str]


@dataclass(frozen=True)
class Layout:
    """Which rows to read, and where their values are."""

    rows: Ints
    values: list[int]  # columns
    owner: Ints | None = None  # per table row, in a file with a row per prosumer and slot


def build_timeline(
    table: Table, source: SeriesSource, columns: TimeColumns, layout: Layout, undated_day: date
) -> Timeline:
    read = read_row_times(table, source, columns, layout.rows, undated_day)
    resolved = [_instants(when, columns.zone) for when in read.times]
    earlier, later, stated = np.array(resolved, dtype=np.int64).T
    rows, codes = read.rows, read.codes
    instants, faults = earlier[codes], []
    if (later > earlier).any():
        repeated = (later > earlier)[codes]
        second, doubts = _second_pass(table, read, layout, repeated, instants)
        instants[second] = later[codes[second]]
        faults += doubts
    if (later < earlier).any():
        skipped = (later < earlier)[codes]
        faults += _values_in_skipped_hour(table, columns, layout, rows[skipped], instants[skipped])
        rows, codes, instants = rows[~skipped], codes[~skipped], instants[~skipped]
        if not len(rows):
            raise table.error("no row has a time that exists. Export the file again.")
    if (later == earlier).all():  # sorting the distinct times is far cheaper than sorting the rows
        start, entry = np.unique(earlier, return_inverse=True)
        entry = entry[codes]
    else:
        start, entry = np.unique(instants, return_inverse=True)

    lengths = row_lengths(start)
    if source.step_minutes:
        lengths[:] = 60 * source.step_minutes
    elif stated.any():
        known = np.flatnonzero(stated[codes])
        lengths[entry[known]] = stated[codes[known]]
        for i in _one_per_instant(known[lengths[entry[known]] != stated[codes[known]]], instants):
            text = "another row has the same start and a different end. Remove one."
            faults.append((int(instants[i]), table.error(text, int(rows[i]))))
    if table.cells.ragged:
        ragged = np.flatnonzero(np.isin(rows, list(table.cells.ragged)))
        faults += [(int(instants[i]), table.ragged_error(int(rows[i]))) for i in ragged]
    zone = (
        "each stamp's own offset" if read.has_offsets else f"{columns.zone}, {columns.zone_origin}"
    )
    return Timeline(start, start + lengths, rows, entry, faults, zone, read.remarks)


def _one_per_instant(positions: Ints, instants: Ints) -> list[int]:
    return list(positions[np.unique(instants[positions], return_index=True)[1]])


def _instants(when: When, zone: tzinfo) -> tuple[int, int, int]:
    """A time's two readings and its stated length.

    The second reading is later in the repeated autumn hour, and earlier in the skipped spring hour.
    """
    clock = (when.day or 0) * DAY + (when.clock or 0)
    if when.offset is not None:
        return clock - when.offset, clock - when.offset, when.length

    def reading(seconds: int, fold: int) -> int:
        return int(
            (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone, fold=fold).timestamp()
        )

    first, second = reading(clock, 0), reading(clock, 1)
    # Publishers disagree on how to write the end of a row that touches a clock change.
    steady = (
        when.length
        and reading(clock + when.length + HOUR, 1) - reading(clock - HOUR, 0)
        == when.length + 2 * HOUR
    )
    return first, second, when.length if steady else 0


def _second_pass(
    table: Table, read: RowTimes, layout: Layout, repeated: Mask, instants: Ints
) -> tuple[Ints, list[tuple[int, InputError]]]:
    """Which rows belong to the second pass of a repeated hour. Only the rows' order can tell."""
    owner = np.zeros(len(instants), np.int64) if layout.owner is None else layout.owner[read.rows]
    doubtful = np.flatnonzero(repeated)
    seconds, faults = [], []
    for week in np.unique(instants[doubtful] // (7 * DAY)):
        own = doubtful[instants[doubtful] // (7 * DAY) == week]
        around = np.flatnonzero(~repeated & (np.abs(instants - instants[own[0]]) <= DAY))
        around = around[np.argsort(owner[around], kind="stable")]
        moves = np.diff(instants[around])[np.diff(owner[around]) == 0]
        rising, falling = (moves >= 0).all(), (moves <= 0).all()
        own = own[np.lexsort((own if rising else -own, instants[own], owner[own]))]
        again = (np.diff(instants[own]) == 0) & (np.diff(owner[own]) == 0)
        seconds.append(own[1:][again])
        if again.any() and (not (rising or falling) or (again[1:] & again[:-1]).any()):
            error = table.error(
                "this clock time occurs twice that night, and the order of the rows does not show "
                "which is which. Sort the rows by time, one for each, or add UTC offsets.",
                int(read.rows[own[0]]),
            )
            faults.append((int(instants[own[0]]), error))
    return np.concatenate(seconds), faults


def _values_in_skipped_hour(
    table: Table, columns: TimeColumns, layout: Layout, rows: Ints, instants: Ints
) -> list[tuple[int, InputError]]:
    """An empty row for the hour that spring skips is padding; a filled one betrays a wrong zone."""
    numbers = [table.cells.numbers(rows, layout.values, mark) for mark in ".,"]
    filled = np.flatnonzero(np.isfinite(numbers).any(axis=(0, 2)))
    faults = []
    for i in _one_per_instant(filled, instants):
        error = table.error(
            f"this time does not exist in {columns.zone}, where the clocks skip it, yet the row "
            f"has values. If the file ignores summer time, set {table.option('timezone')} (such "
            "as UTC).",
            int(rows[i]),
        )
        faults.append((int(instants[i]), error))
    if faults:
        table.notes.warn(str(faults[0][1]))
    return faults

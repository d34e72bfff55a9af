"""The stretches of time that a table's rows stand for."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np

from eaprice.config.sources import SeriesSource
from eaprice.errors import InputError
from eaprice.model.arrays import Ints, Mask
from eaprice.model.slots import DAY, HOUR, local
from eaprice.series.times import clock_changes
from eaprice.series.times.clock_changes import Faults, instants_of, wall_clock
from eaprice.series.times.columns import TimeColumns
from eaprice.series.times.row_times import RowTimes, read_row_times
from eaprice.series.times.stamps import When
from eaprice.series.times.steps import row_lengths
from eaprice.tables.codes import Codes
from eaprice.tables.table import Table


@dataclass(frozen=True)
class Timeline:
    start: Ints  # sorted and distinct
    end: Ints
    codes: Codes  # for each row of the table
    entry: Ints  # for each code, its position in `start`, or −1
    stated: Ints  # for each code, the length that its rows give, or 0
    faults: Faults
    has_offsets: bool  # whether the file gives every time's offset
    by_end: bool  # whether the file names each row by its end
    undated: bool
    remarks: list[str]


@dataclass(frozen=True)
class Rows:
    """What the timeline must know of a table's rows."""

    keep: Mask | None
    series_of: Callable[[Ints], Ints]  # rows of one series and register share a number
    filled: Callable[[], Mask]  # whether each row has a value


def build_timeline(
    table: Table,
    source: SeriesSource,
    columns: TimeColumns,
    rows: Rows,
    undated_day: date,
    market_zone: tzinfo,
) -> Timeline:
    read = read_row_times(table, source, columns, rows.keep, undated_day)
    times, remarks = _without_other_rows(read, rows)
    live = np.array([when is not None for when in times])
    resolved = [instants_of(when, columns.zone) if when else (0, 0, 0) for when in times]
    earlier, later, stated = np.array(resolved, np.int64).T
    spans = read.numbered or (columns.length is None and any(t and t.length for t in times))
    by_end = source.stamps == "end" and not spans and _is_interval(source)
    if not (source.stamps or spans or read.undated) and _is_interval(source):
        by_end = _ends_by_evidence(table, columns, times, earlier[live], market_zone)
    if by_end:
        earlier, later = _ends_at_clock_changes(read.codes, times, earlier, later, columns.zone)

    skipped = live & (later < earlier)
    faults = _skipped_hour(table, columns, rows, read.codes, times, skipped, earlier)
    live &= ~skipped
    codes, instants = read.codes, earlier
    if (repeated := live & (later > earlier)).any():
        near = live & (np.abs(earlier[:, None] - earlier[repeated]).min(axis=1) <= DAY)
        close = np.flatnonzero(near[codes] if rows.keep is None else near[codes] & rows.keep)
        second, doubts = clock_changes.second_pass(
            table, close, earlier[codes[close]], repeated[codes[close]], rows.series_of(close)
        )
        faults += doubts
        twins, twin_of = np.unique(codes[second], return_inverse=True)
        codes = codes.copy()
        codes[second] = len(times) + twin_of
        instants, stated = np.append(earlier, later[twins]), np.append(stated, stated[twins])
        live = np.append(live, np.ones(len(twins), bool))
    if not live.any():
        raise table.error("no row has a time that exists. Export the file again.")

    edge, position = np.unique(instants[live], return_inverse=True)
    entry = np.full(len(live), -1)
    entry[live] = position
    lengths = row_lengths(-edge[::-1])[::-1] if by_end else row_lengths(edge)
    if source.step_minutes:
        lengths[:], stated[:] = 60 * source.step_minutes, 0
    known = np.flatnonzero(live & (stated > 0))
    known = known[np.argsort(-stated[known])]  # the shortest is written last, and stays
    lengths[entry[known]] = stated[known]
    start = edge - lengths if by_end else edge
    offsets = not read.numbered and all(when.offset is not None for when in times if when)
    remarks += ["each time is the end of its row"] * by_end
    return Timeline(
        start, start + lengths, codes, entry, stated, faults, offsets, by_end, read.undated, remarks
    )


def _is_interval(source: SeriesSource) -> bool:
    """A register is read at an instant, which is neither a start nor an end."""
    return getattr(source, "readings", None) != "cumulative"


def _filled_codes(codes: Codes, count: int, rows: Rows) -> Mask:
    filled = rows.filled() if rows.keep is None else rows.filled() & rows.keep
    return np.bincount(codes[filled], minlength=count) > 0


def _without_other_rows(read: RowTimes, rows: Rows) -> tuple[list[When | None], list[str]]:
    """Where rows state different lengths, some are daily totals or belong to other columns."""
    times, remarks = read.times, read.remarks.copy()
    lengths = {when.length for when in times if when and when.length}
    if len(lengths) < 2:
        return times, remarks
    wanted = _filled_codes(read.codes, len(times), rows)
    totals = {length for length in lengths if length >= DAY - HOUR and not length % HOUR}
    if totals and min(lengths) <= HOUR:
        wanted &= [not when or when.length not in totals for when in times]
        remarks.append("rows that span a day or more are totals, and are skipped")
    return [when if kept else None for when, kept in zip(times, wanted, strict=True)], remarks


def _ends_by_evidence(
    table: Table, columns: TimeColumns, times: list[When | None], instants: Ints, zone: tzinfo
) -> bool:
    """Times up to 24:00 can only be ends. Lesser evidence is put to the user."""
    known = sorted(filter(None, times), key=wall_clock)
    edges = np.unique(instants)
    step = int(np.diff(edges).min()) if len(edges) > 1 else 0
    clocks = {when.clock for when in known}
    if DAY in clocks and 0 not in clocks:
        return True
    ours = [local(edge, zone) for edge in (edges[0], edges[-1])] if len(edges) else []
    in_our_zone = [3600 * moment.hour + 60 * moment.minute for moment in ours]
    as_written = [wall_clock(when) % DAY for when in known[:1] + known[-1:]]
    # An hour's shift in another zone is ordinary: Central European days run 01:00 to 01:00 there.
    shaped = in_our_zone[:1] != [0] and (
        as_written == [step, 0] or (step < HOUR and in_our_zone == [step, 0])
    )
    if columns.named_as_end:
        problem = "the header says that each time is the end of its row, not the start."
    elif shaped:
        first = f"{step // HOUR:02}:{step % HOUR // 60:02}"
        problem = (
            f"the times run from {first} to 00:00, as they do when each is the end of its row. If "
            "they are starts after all, write `start` in place of `end`."
        )
    else:
        return False
    table.ask("stamps", problem, "end", column=columns.start[-1])
    return True


def _ends_at_clock_changes(
    codes: Codes, times: list[When | None], earlier: Ints, later: Ints, zone: tzinfo
) -> tuple[Ints, Ints]:
    """A row that ends as the clocks change may be stamped with the time before or after."""
    earlier, later, counts = earlier.copy(), later.copy(), None
    for code, when in enumerate(times):
        if when is None or when.offset is not None or (when.clock or 0) % HOUR:
            continue
        just_before = instants_of(When(when.day, (when.clock or 0) - 1), zone)
        if later[code] < earlier[code] and just_before[0] == just_before[1]:
            later[code] = earlier[code]
        elif just_before[1] > just_before[0] and later[code] == earlier[code]:
            counts = np.bincount(codes, minlength=len(times)) if counts is None else counts
            if counts[code] > counts[later == earlier[code] - HOUR].sum():
                earlier[code] = just_before[0] + 1
    return earlier, later


def _skipped_hour(
    table: Table,
    columns: TimeColumns,
    rows: Rows,
    codes: Codes,
    times: list[When | None],
    skipped: Mask,
    instants: Ints,
) -> Faults:
    """An empty row for the hour that spring skips is padding; a filled one betrays a wrong zone."""
    if not skipped.any():
        return []
    filled, faults = _filled_codes(codes, len(times), rows), Faults()
    with_values = [when for when, has in zip(times, filled, strict=True) if when and has]
    for code in np.flatnonzero(skipped & filled).tolist():
        place = table.place(int(np.argmax(codes == code)))
        problem = (
            f"{place}: this time does not exist in {columns.zone}, where the clocks skip it, yet "
            "the row has values."
        )
        fits = clock_changes.zone_that_fits(with_values, (times[code] or When(0, 0)).day or 0)
        if fits and columns.zone_origin == "config":
            evidence = f"The hour that the file does skip shows that it follows {fits}."
            table.origin.questions.ask("timezone", f"{problem} {evidence}", fits)
            return []
        remedy = (
            f"Find out from the publisher which zone the file is in, and set "
            f"{table.option('timezone')}. For a clock that ignores summer time, give its offset, "
            "such as UTC+01:00."
        )
        faults.append((int(instants[code]), InputError(f"{problem} {remedy}")))
    if faults:
        table.warn(str(faults[0][1]))
    return faults

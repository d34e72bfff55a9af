"""Whether a row's time is its start or its end."""

from dataclasses import replace
from datetime import time, tzinfo

import numpy as np

from eaprice.config.source_keys import SeriesSource, is_cumulative
from eaprice.model.arrays import Ints, Mask
from eaprice.model.slots import DAY, HOUR, local
from eaprice.reading.series.times.clock_changes import all_instants_of
from eaprice.reading.series.times.columns import TimeColumns
from eaprice.reading.series.times.row_times import RowTimes
from eaprice.reading.series.times.stamp_arrays import Times
from eaprice.reading.tables.codes import Codes
from eaprice.reading.tables.table import Table

_ROWS_FOR_ORDER = 100_000
_OR_UNFIX = "If they are not, remove `guess`."
_OR_STARTS = "If they are starts after all, write `start` in place of `end`."


def named_by_end(
    table: Table,
    source: SeriesSource,
    columns: TimeColumns,
    read: RowTimes,
    register: int | None,
    market_zone: tzinfo,
) -> tuple[Times, bool]:
    """The times, with a day's closing 00:00 as 24:00, and whether they are ends.

    Times up to 24:00 can only be ends. Lesser evidence is put to the user. `register` is a column
    that has risen by each value since the time before.
    """
    times = read.times
    runs_to_24 = (times.clock == DAY).any() and not (times.clock == 0).any()
    closing = _closing_midnights(read.codes, times)
    known, may_be_checked = times[times.known], not (read.undated or is_cumulative(source))
    if source.stamps == "start":
        if may_be_checked and (
            runs_to_24
            or closing.any()
            or _step_if_shaped_like_ends(known, columns.zone, market_zone)
        ):
            table.contradict("stamps", f"its times now look like ends. {_OR_UNFIX}", "end")
        return times, False
    if source.stamps == "end" and may_be_checked and not (runs_to_24 or closing.any()):
        is_shown = columns.named_as_end or register is not None
        if not is_shown and _is_shaped_like_starts(known, columns.zone, market_zone):
            table.contradict("stamps", f"its times now look like starts. {_OR_UNFIX}", "start")
    times = replace(times, clock=np.where(closing, DAY, times.clock))
    if is_cumulative(source):  # a register is read at an instant, which is neither
        return times, False
    if source.stamps or read.undated:
        return times, source.stamps == "end"
    if closing.any():
        problem = f"each day's last time is 00:00, so the times look like ends. {_OR_STARTS}"
    elif runs_to_24:
        return times, True
    elif columns.named_as_end:
        problem = "the header says that each time is the end of its row, not the start."
    elif step := _step_if_shaped_like_ends(known, columns.zone, market_zone):
        problem = (
            f"the times run from {step // HOUR:02}:{step % HOUR // 60:02} to 00:00, as they do "
            f"when each is the end of its row. {_OR_STARTS}"
        )
    elif not columns.named_as_start and register is not None:
        problem = (
            f"each value is what {table.name(register)} has risen by since the time before, so "
            f"the times look like ends. {_OR_STARTS}"
        )
    else:
        return times, False
    table.ask("stamps", problem, "end", column=columns.start[-1])
    return times, True


def _distinct_instants(times: Times, zone: tzinfo) -> Ints:
    instants, _, _ = all_instants_of(times, zone)
    return np.unique(instants)


def _is_shaped_like_starts(times: Times, zone: tzinfo, market_zone: tzinfo) -> bool:
    """From midnight to one row before midnight."""
    edges = _distinct_instants(times, zone)
    if len(edges) < 2:
        return False
    after_the_last = 2 * edges[-1] - edges[-2]
    return all(local(edge, market_zone).time() == time() for edge in (edges[0], after_the_last))


def _closing_midnights(codes: Codes, times: Times) -> Mask:
    """Every 00:00, if the days run 01:00 to 23:00 and then 00:00 under one date."""
    seen, first_rows = np.unique(codes[:_ROWS_FOR_ORDER], return_index=True)
    day, clock = times.day[seen], times.clock[seen]
    closes = []
    for each_day in np.unique(day[clock == 0])[:3]:
        of_day = np.flatnonzero(day == each_day)
        rows = first_rows[of_day[np.argsort(clock[of_day])]]
        if len(rows) > 3:
            moves = np.diff(np.append(rows[1:], rows[0]))  # with midnight moved to the end
            in_order = (moves > 0).all() or (moves < 0).all()
            closes.append(in_order and abs(moves[-1]) <= np.abs(moves[:-1]).max())
    return np.asarray((times.clock == 0) & (len(closes) > 0 and all(closes)))


def _step_if_shaped_like_ends(times: Times, zone: tzinfo, market_zone: tzinfo) -> int | None:
    edges = _distinct_instants(times, zone)
    if len(edges) < 2:
        return None
    step = int(np.diff(edges).min())
    ours = [local(edge, market_zone) for edge in (edges[0], edges[-1])]
    in_our_zone = [3600 * moment.hour + 60 * moment.minute for moment in ours]
    as_written = [times.wall_clock.min() % DAY, times.wall_clock.max() % DAY]
    # An hour's shift in another zone is ordinary: Central European days run 01:00 to 01:00 there.
    if in_our_zone[0] == 0:
        return None
    like_ends = [step, 0]  # the first time is one step after midnight, and the last is midnight
    return step if as_written == like_ends or (step < HOUR and in_our_zone == like_ends) else None

"""Reading a table's time columns: each distinct cell once, however many rows repeat it."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from eaprice.common.names import clean, is_summary, words
from eaprice.config.schema import SeriesSource
from eaprice.errors import InputError, quote
from eaprice.model.arrays import Ints
from eaprice.model.slots import HOUR
from eaprice.series.times.columns import HOUR_WORDS, TimeColumns
from eaprice.series.times.periods import periods_as_times
from eaprice.series.times.stamps import (
    EPOCH,
    Spelling,
    When,
    date_order,
    hyphens_are_ranges,
    length_between,
    parse_when,
)
from eaprice.tables.table import Table

_NUMBER = re.compile(r"(\d{1,3})(?:\.0)?", re.ASCII)


@dataclass(frozen=True)
class RowTimes:
    rows: Ints  # the table's rows that hold data
    codes: Ints  # for each, its entry in `times`
    times: list[When]  # each with a day and a clock
    has_offsets: bool  # whether the file gives every time's offset
    remarks: list[str]


def read_row_times(
    table: Table, source: SeriesSource, columns: TimeColumns, rows: Ints, undated_day: date
) -> RowTimes:
    """`undated_day` is where the rows of a file without dates are placed."""
    used = [column for column in (columns.first, columns.second, columns.end) if column is not None]
    codes, texts = _distinct(
        table, used + ([] if columns.marker is None else [columns.marker]), rows
    )
    if columns.marker is not None:
        at = int(columns.second is not None)
        texts = [
            (*cells[:at], f"{cells[at]} {cells[-1]}".strip(), *cells[at + 1 : -1])
            for cells in texts
        ]
    spelling = _spelling(table, source, [cells[0] for cells in texts])
    firsts = [parse_when(cells[0], spelling) for cells in texts]
    if columns.second is None and any(when and when.clock for when in firsts):
        # Spreadsheets write midnight as the bare date.
        firsts = [when and when._replace(clock=when.clock or 0) for when in firsts]
    days = [None if when is None else when.day for when in firsts]
    remarks = []
    if columns.second is None and not any(days):
        days = [undated_day.toordinal() - EPOCH] * len(days)
        remarks.append(f"has no dates, so its rows are placed on {undated_day}")
    times: dict[int, When] = {}
    numbered: dict[int, tuple[int, int]] = {}
    for code, (cells, when, day) in enumerate(zip(texts, firsts, days, strict=True)):
        if day is None:
            continue
        within_day = cells[0] if columns.second is None else cells[1]
        if number := _NUMBER.fullmatch(within_day):
            numbered[code] = (day, int(number[1]))
            continue
        if columns.second is not None:
            when = parse_when(within_day, spelling) or parse_when(
                within_day.replace(".", ":"), spelling
            )
        if when is not None and when.clock is not None:
            when = when._replace(day=day)
            end = parse_when(cells[-1], spelling) if columns.end is not None else None
            times[code] = when._replace(length=length_between(when, end)) if end else when
    if numbered:
        times |= zip(
            numbered, _periods(table, source, columns, list(numbered.values())), strict=True
        )

    position = np.full(len(texts), -1)
    position[list(times)] = np.arange(len(times))
    if len(times) < len(texts):
        unread = position[codes] < 0
        last_data_row = rows[~unread][-1:]
        for row in rows[unread].tolist():
            remarks += _skip(table, row, used, last_data_row)
        rows, codes = rows[~unread], codes[~unread]
    if not len(rows):
        raise table.error("no row has a time. Export the file again.")
    has_offsets = not numbered and all(when.offset is not None for when in times.values())
    return RowTimes(rows, position[codes], list(times.values()), has_offsets, remarks[:5])


def _distinct(table: Table, columns: list[int], rows: Ints) -> tuple[Ints, list[tuple[str, ...]]]:
    """The distinct combinations of some columns' cells within `rows`, and each row's position."""
    codes, texts = np.zeros(len(rows), np.int64), [tuple[str, ...]()]
    for column in columns:
        part, labels = table.cells.coded(column)
        codes *= len(labels)
        codes += part if len(rows) == len(part) else part[rows]
        if len(texts) * len(labels) <= len(rows):  # counting is faster than sorting
            present = np.bincount(codes) > 0
            seen, codes = np.flatnonzero(present), (np.cumsum(present) - 1)[codes]
        else:
            seen, codes = np.unique(codes, return_inverse=True)
        pairs = (divmod(code, len(labels)) for code in seen.tolist())
        texts = [(*texts[before], clean(labels[label])) for before, label in pairs]
    return codes, texts


def _spelling(table: Table, source: SeriesSource, texts: list[str]) -> Spelling:
    spelling = Spelling(source.date_order == "month_first", hyphens_are_ranges(texts))
    if source.date_order:
        return spelling
    month_first, doubtful = date_order(texts)
    if doubtful:
        doubt = f"{table.path}: dates like {quote(doubtful)} may have the day or the month first"
        remedy = f"Set {table.option('date_order')} to day_first or month_first."
        if doubtful.upper().endswith(("AM", "PM")):
            raise InputError(f"{doubt}. {remedy}")
        table.notes.warn(f"{doubt}; they are read with the day first. {remedy}")
    return replace(spelling, month_first=month_first)


def _periods(
    table: Table, source: SeriesSource, columns: TimeColumns, numbered: list[tuple[int, int]]
) -> list[When]:
    column = columns.first if columns.second is None else columns.second
    hourly = HOUR if words(table.header[column]) & HOUR_WORDS else None
    step = 60 * source.step_minutes if source.step_minutes else None
    times = periods_as_times(
        numbered, columns.zone, step or (hourly if columns.second is None else None), hourly
    )
    if times is None:
        raise table.error(
            f"the periods fill no whole day, so their length is unclear. Set "
            f"{table.option('step_minutes')}.",
            column=column,
        )
    lengths = dict(
        sorted((day, when.length) for (day, _), when in zip(numbered, times, strict=True))
    )
    if len(lengths) > 1 and (last := list(lengths.values())[-2:])[1] > last[0]:
        table.notes.warn(
            f"{table.path}: the last day has fewer periods than the one before, and they are read "
            f"as {last[1] // 60} minutes each. If it is cut short instead, set "
            f"{table.option('step_minutes')}."
        )
    return times


def _skip(table: Table, row: int, used: list[int], last_data_row: Ints) -> list[str]:
    """Pass over a row without a time if it is plainly no data, with a remark; else refuse it."""
    cells = [clean(cell) for cell in table.cells.row(row)]
    filled = [cell for cell in cells if cell]
    if not filled:
        return []
    line, label = table.cells.line(row), filled[0]
    footnote = len(filled) == 1 and not label[0].isdigit() and (row > last_data_row).all()
    if cells == table.header:
        return [f"line {line} repeats the header and is skipped"]
    if (
        label.startswith("#")
        or footnote
        or any(is_summary(text) for text in (label, *(cells[i] for i in used)))
    ):
        return [f"line {line} ({quote(label)}) is skipped"]
    if row in table.cells.ragged:
        raise table.ragged_error(row)
    shown = " ".join(cells[column] for column in used[:2] if cells[column])
    raise table.error(
        (f"{quote(shown)} is not a date with a time of day" if shown else "the time is missing")
        + f". Write it like 2026-03-28T14:00+02:00, or set {table.option('time')} to the right "
        "columns.",
        row,
        used[0],
    )

"""Reading a table's time columns: each distinct cell once, however many rows repeat it."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from eaprice.common.formats import counted
from eaprice.common.names import is_summary, words
from eaprice.config.sources import SeriesSource
from eaprice.errors import InputError, quote
from eaprice.model.arrays import Mask
from eaprice.model.slots import HOUR
from eaprice.series.times.columns import HOUR_WORDS, MINUTE_WORDS, TimeColumns
from eaprice.series.times.periods import periods_as_times
from eaprice.series.times.stamps import (
    EPOCH,
    Spelling,
    When,
    date_order,
    duration,
    hyphens_are_ranges,
    length_between,
    parse_when,
    whole_stamp,
)
from eaprice.tables.codes import Codes
from eaprice.tables.table import Table

_NUMBER = re.compile(r"(\d{1,3})(?:\.0)?", re.ASCII)
_MOST_SPOILT_ROWS = 100


@dataclass(frozen=True)
class RowTimes:
    codes: Codes  # for each row of the table, its entry in `times`
    times: list[When | None]  # with a day and a clock; None for rows that are passed over
    numbered: bool  # rows are numbered periods, which have no start or end stamp
    undated: bool
    remarks: list[str]


@dataclass(frozen=True)
class _Cells:
    """One distinct combination of a row's time cells."""

    first: str
    second: str | None  # the clock time, range or period number beside a date
    end: str
    length: str


def read_row_times(
    table: Table, source: SeriesSource, columns: TimeColumns, keep: Mask | None, undated_day: date
) -> RowTimes:
    """`undated_day` is where the rows of a file without dates are placed."""
    if keep is None and (plain := _from_whole_stamps(table, source, columns)):
        return plain
    codes, cells, quarters = _distinct(table, source, columns, keep)
    spelling = _spelling(table, source, [each.first for each in cells.values()])
    firsts = {code: parse_when(each.first, spelling) for code, each in cells.items()}
    alone = all(each.second is None for each in cells.values())
    clocked = alone and any(when and when.clock for when in firsts.values())
    undated = alone and not any(when and when.day for when in firsts.values())
    times: dict[int, When] = {}
    numbered: dict[int, tuple[int, int]] = {}
    for code, each in cells.items():
        when = firsts[code]
        day = undated_day.toordinal() - EPOCH if undated else when and when.day
        if day is None:
            continue
        if number := _NUMBER.fullmatch(each.first if each.second is None else each.second):
            numbered[code] = (day, int(number[1]))
            continue
        if each.second is not None:
            spelt = (parse_when(t, spelling) for t in (each.second, each.second.replace(".", ":")))
            when = next(filter(None, spelt), None)
        # Spreadsheets write midnight as the bare date.
        if when is not None and (when.clock is not None or clocked):
            when = when._replace(day=day, clock=when.clock or 0)
            if each.end and (end := parse_when(each.end, spelling)):
                when = when._replace(length=length_between(when, end))
            times[code] = when._replace(length=when.length or duration(each.length))
    if numbered:
        periods = _periods(table, source, columns, list(numbered.values()), quarters, undated)
        times |= zip(numbered, periods, strict=True)

    remarks = [f"has no dates, so its rows are placed on {undated_day}"] * undated
    if len(times) < len(cells):
        unread = np.isin(codes, list(cells.keys() - times.keys()))
        data = np.flatnonzero(np.isin(codes, list(times)))
        spoilt = []
        for row in np.flatnonzero(unread if keep is None else unread & keep).tolist():
            try:
                remarks += _skip(table, row, columns.start, bool((row > data[-1:]).all()))
            except InputError as error:
                spoilt.append(error)
                if len(spoilt) > min(len(data) // 200, _MOST_SPOILT_ROWS):
                    raise spoilt[0] from None
        if spoilt:  # a slip in a long file leaves a gap, which is refused only if it is needed
            table.warn(f"{spoilt[0]}\nThe file is read without {counted(len(spoilt), 'such row')}.")
    if not times:
        raise table.error("no row has a time. Export the file again.")
    each_code = [times.get(code) for code in range(int(codes.max()) + 1)]
    return RowTimes(codes, each_code, bool(numbered), undated, remarks[:5])


def _from_whole_stamps(table: Table, source: SeriesSource, columns: TimeColumns) -> RowTimes | None:
    """Most files have one column of them, and then there is nothing to settle."""
    extras = (columns.end, columns.marker, columns.length, source.time_format)
    if len(columns.start) > 1 or any(extra is not None for extra in extras):
        return None
    codes, labels = table.coded(columns.start[0])
    times = list(map(whole_stamp, labels))
    return RowTimes(codes, times, numbered=False, undated=False, remarks=[]) if all(times) else None


def _distinct(
    table: Table, source: SeriesSource, columns: TimeColumns, keep: Mask | None
) -> tuple[Codes, dict[int, _Cells], bool]:
    """Each row's code, the cells of the kept rows' codes, and whether periods are quarters."""
    extras = (columns.end, columns.marker, columns.length)
    used = columns.start + [column for column in extras if column is not None]
    codes, labels = table.coded(used[0])
    texts: list[tuple[str, ...]] = [(label,) for label in labels]
    for column in used[1:]:
        codes, texts = combined(codes, texts, *table.coded(column))
    present = np.ones(len(texts), bool)
    if keep is not None:
        present[:] = False
        present[codes[keep]] = True
    rows = {i: dict(zip(used, texts[i], strict=True)) for i in np.flatnonzero(present).tolist()}
    parts = {code: [row[column] for column in columns.start] for code, row in rows.items()}
    quarters = False
    if source.time_format:
        parts = {code: [" ".join(cells)] for code, cells in parts.items()}
    elif len(columns.start) > 2:
        parts, quarters = _assembled(table, columns.start, parts)
    cells = {}
    for code, row in rows.items():
        end, marker, length = ("" if column is None else row[column] for column in extras)
        *day, last = parts[code]
        last = last if _NUMBER.fullmatch(last) or source.time_format else f"{last} {marker}".strip()
        cells[code] = _Cells(day[0] if day else last, last if day else None, end, length)
    return codes, cells, quarters


def combined(
    codes: Codes, texts: list[tuple[str, ...]], more: Codes, labels: list[str]
) -> tuple[Codes, list[tuple[str, ...]]]:
    """Code the rows by one more column."""
    if len(labels) == 1:
        return codes, [(*text, labels[0]) for text in texts]
    pairs = codes.astype(np.int64) * len(labels) + more
    if len(texts) * len(labels) <= 4 * len(codes):  # counting is faster than sorting
        present = np.bincount(pairs) > 0
        seen, pairs = np.flatnonzero(present), (np.cumsum(present) - 1)[pairs]
    else:
        seen, pairs = np.unique(pairs, return_inverse=True)
    found = (divmod(pair, len(labels)) for pair in seen.tolist())
    return pairs.astype(np.int32), [(*texts[before], labels[label]) for before, label in found]


def _assembled(
    table: Table, columns: list[int], parts: dict[int, list[str]]
) -> tuple[dict[int, list[str]], bool]:
    """Join year, month and day into a date, and an hour with its minute or its quarter."""
    names = [words(table.header[column]) for column in columns]
    if all(text.isdecimal() for text in table.sample(columns[0])[:1]) and (
        len(columns) > 3 or not names[1] & HOUR_WORDS
    ):
        year = next((i for i in range(3) if len(table.sample(columns[i])[0]) == 4), 0)
        month = next((i for i in range(3) if names[i] & {"month", "monat"}), 1)
        day = next(i for i in (2, 1, 0) if i not in (year, month))
        parts = {c: [f"{p[year]}-{p[month]}-{p[day]}", *p[3:]] for c, p in parts.items()}
    split = {c: p for c, p in parts.items() if len(p) == 3 and (p[1] + p[2]).isdecimal() and all(p)}
    if not split:
        return {code: [p[0], " ".join(p[1:])] if p[1:] else p for code, p in parts.items()}, False
    hours, finer = ({int(p[i]) for p in split.values()} for i in (1, 2))
    quarters = max(finer) <= 4 and not names[-1] & MINUTE_WORDS
    first_hour, first_quarter = min(1, *hours), min(1, *finer)
    for code, (day_text, hour, part) in split.items():
        number = 4 * (int(hour) - first_hour) + int(part) - first_quarter + 1
        parts[code] = [day_text, str(number) if quarters else f"{hour}:{int(part):02}"]
    return {code: p[:2] for code, p in parts.items()}, quarters


def _spelling(table: Table, source: SeriesSource, texts: list[str]) -> Spelling:
    if source.time_format:
        return Spelling(pattern=source.time_format)
    spelling = Spelling(source.date_order == "month_first", hyphens_are_ranges(texts))
    if source.date_order:
        return spelling
    month_first, doubtful = date_order(texts)
    if doubtful:
        doubt = f"dates like {quote(doubtful)} may have the day or the month first"
        if doubtful.upper().endswith(("AM", "PM")):
            table.ask("date_order", f"{doubt}.", choices=("day_first", "month_first"))
        else:
            table.warn(
                f"{table.path}: {doubt}; they are read with the day first. Set "
                f"{table.option('date_order')} to day_first or month_first."
            )
    return replace(spelling, month_first=month_first)


def _periods(
    table: Table,
    source: SeriesSource,
    columns: TimeColumns,
    numbered: list[tuple[int, int]],
    quarters: bool,
    undated: bool,
) -> list[When]:
    column = columns.start[-1]
    hourly = HOUR if words(table.header[column]) & HOUR_WORDS else None
    step = 60 * source.step_minutes if source.step_minutes else HOUR // 4 if quarters else None
    times = periods_as_times(numbered, columns.zone, step or (hourly if undated else None), hourly)
    if times is None:
        problem = "the periods fill no whole day, so their length in minutes is unclear."
        table.ask("step_minutes", problem, choices=("15", "30", "60"), column=column)
        return periods_as_times(numbered, columns.zone, 300, None) or []
    lengths = dict(
        sorted((day, when.length) for (day, _), when in zip(numbered, times, strict=True))
    )
    if len(lengths) > 1 and (last := list(lengths.values())[-2:])[1] > last[0]:
        table.warn(
            f"{table.path}: the last day has fewer periods than the one before, and they are read "
            f"as {last[1] // 60} minutes each. If it is cut short instead, set "
            f"{table.option('step_minutes')}."
        )
    return times


def _skip(table: Table, row: int, used: list[int], below_the_data: bool) -> list[str]:
    """Pass over a row without a time if it is plainly no data, with a remark; else refuse it."""
    cells = table.row(row)
    filled = [cell for cell in cells if cell]
    if not filled:
        return []
    line, label = table.line(row), filled[0]
    alone = len(filled) == 1 and not label[0].isdigit()
    if cells == table.header:
        return [f"line {line} repeats the header and is skipped"]
    if (
        label.startswith("#")
        or (alone and (below_the_data or row == 0))
        or any(is_summary(text) for text in (label, *(cells[i] for i in used)))
    ):
        return [f"line {line} ({quote(label)}) is skipped"]
    if row in table.ragged:
        raise table.ragged_error(row)
    shown = " ".join(cells[column] for column in used if cells[column])
    if not shown:
        raise table.error("the time is missing. Fill it in, or remove the row.", row, used[0])
    raise table.error(
        f"{quote(shown)} is not a date with a time of day. Write it like 2026-03-28T14:00+02:00, "
        f"or set {table.option('time')} to the right columns and {table.option('time_format')} to "
        'their spelling, such as "%d.%m.%Y %H:%M".',
        row,
        used[0],
    )

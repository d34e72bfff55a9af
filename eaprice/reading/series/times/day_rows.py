"""A table with a row per day and a column per time, turned into one with a row per time."""

import re
from dataclasses import replace
from datetime import date, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.common.names import is_summary
from eaprice.common.units import split_power_unit
from eaprice.config.source_keys import SeriesSource
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import DAY, day_span
from eaprice.reading.series.times.columns import is_period, series_tests
from eaprice.reading.series.times.stamps import EPOCH, any_spelling
from eaprice.reading.tables.blocks import CellBlock
from eaprice.reading.tables.header import TableShape
from eaprice.reading.tables.numbers import is_number
from eaprice.reading.tables.siblings import MOST_ROWS, NO_SIBLINGS
from eaprice.reading.tables.table import Table, Turned

_NUMBERED = re.compile(r"(?P<prefix>[^\W\d]{0,12}[ _.-]?)(?P<number>\d{1,3})")
_PERIODS_OF_A_DAY = (24, 48, 96, 288)
_WIDEST = 2 * 300 + 40


@frozen
class TimeHeaders:
    columns: list[int]
    labels: list[str]  # a clock time, a range or a period number for each
    step: int | None  # seconds, for period numbers
    unit: str


def time_headers(header: list[str]) -> TimeHeaders | None:
    """Those that run through a day, such as 00:00 to 23:45, or HH1 to HH48."""
    if not 24 <= len(header) <= _WIDEST:
        return None
    names, units = zip(*map(split_power_unit, header), strict=True)
    clocks = [i for i, name in enumerate(names) if _is_a_clock_time(name)]
    columns, labels, step = clocks, [names[i] for i in clocks], None
    if len(clocks) < 23:
        numbered = {
            i: found for i, name in enumerate(names) if (found := _NUMBERED.fullmatch(name))
        }
        prefixes = [found["prefix"] for found in numbered.values()]
        usual = max(prefixes, key=prefixes.count, default="")
        columns = [i for i, found in numbered.items() if found["prefix"] == usual]
        columns.sort(key=lambda i: int(numbered[i]["number"]))
        numbers = [int(numbered[i]["number"]) for i in columns]
        labels, step = list(map(str, numbers)), _step_of(numbers)
        if step is None:
            return None
    stated = {unit.name if unit else "" for unit in (units[i] for i in columns)}
    return TimeHeaders(columns, labels, step, stated.pop()) if len(stated) == 1 else None


def _is_a_clock_time(name: str) -> bool:
    when = any_spelling(name)
    return when is not None and when.day is None and when.clock is not None


def _step_of(numbers: list[int]) -> int | None:
    """There may be an hour's columns more, for the long day in autumn."""
    if not numbers or numbers[0] > 1 or numbers != list(range(numbers[0], numbers[-1] + 1)):
        return None
    fitting = (n for n in _PERIODS_OF_A_DAY if len(numbers) in (n, n + n // 24))
    return next((DAY // periods for periods in fitting), None)


def series_shape(example: str, source: SeriesSource) -> TableShape:
    """A table of either shape."""
    best, *others = series_tests(source)

    def above_either(header: list[str], below: list[list[str]]) -> bool:
        return best(header, below) or _above_days(header, below)

    # Most days need none of the columns for autumn's extra hour.
    return TableShape(
        (above_either, *others), example, may_be_ragged=lambda h: bool(time_headers(h))
    )


def _above_days(header: list[str], below: list[list[str]]) -> bool:
    if not below or not (times := time_headers(header)):
        return False
    return any(_day_in(cell) is not None for cell in _beside(times, below[0]))


def _beside(times: TimeHeaders, cells: list[str]) -> list[str]:
    """A value such as 45000 could pass for a spreadsheet's date."""
    return [cell for column, cell in enumerate(cells) if column not in times.columns]


def _day_in(text: str) -> int | None:
    """Of a date without a time of day."""
    when = any_spelling(text)
    return when.day if when and not when.clock else None


def with_a_row_per_time(table: Table, source: SeriesSource, market_zone: tzinfo) -> Table:
    """Any other table stays as it is."""
    times = time_headers(table.header)
    if times is None or len(set(source.time or ()) & set(table.header)) > 1:
        return table
    zone = ZoneInfo(source.timezone) if source.timezone else market_zone
    flagged = np.diff(times.columns).min() == 2  # each value has its quality beside it
    taken = {*times.columns, *(column + 1 for column in times.columns if flagged)}
    others = [column for column in range(len(table.header)) if column not in taken]
    dated = [i for i in others if (cells := table.sample(i)) and _day_in(cells[0]) is not None]
    if not dated or (times.step and _tells_the_time(table, others, dated[0])):
        if len(table.ragged) > len(table) / 2:
            raise table.ragged_error(min(table.ragged))
        return table  # numbered members, with a row per time
    labels = [i for i in others if not _is_a_daily_figure(table, i)]
    names = [table.header[i] for i in labels]
    names += ["period", "length"] if times.step else ["time of day"]
    names += ["quality"] if flagged else []
    names.append(f"value [{times.unit}]" if times.unit else "value")
    stored = _stored_numbers(table, np.array(times.columns))
    rows: list[list[object]] = []
    lines, origins = [], []
    for row in range(len(table)):
        cells = table.row(row)
        values = _values_of(table, row, cells, times.columns, stored)
        day = _day_in(cells[dated[0]])
        if day is None:  # a footnote or a slip, which is passed over or refused as any other is
            rows.append([*(cells[i] for i in labels), *[""] * (len(names) - len(labels))])
            lines.append(table.line(row))
            origins.append(dated[0])
            continue
        for at in _periods_of(times, cells, day, zone):
            column = times.columns[at]
            turned: list[object] = [*(cells[i] for i in labels), times.labels[at]]
            turned += [f"PT{times.step // 60}M"] if times.step else []
            turned += ["".join(cells[column + 1 : column + 2])] if flagged else []
            is_cut_off = column >= table.ragged.get(row, len(cells))
            rows.append([*turned, "(the row ends before this)" if is_cut_off else values[at]])
            lines.append(table.line(row))
            origins.append(column)
    return Table(
        origin=table.origin,
        format=replace(table.format, name=f"{table.format.name}, a row per day"),
        head=replace(table.head, names=names),
        blocks=[CellBlock.of(rows, lines)],
        rows_left_out=table.rows_left_out,
        can_be_read_whole=table.can_be_read_whole,
        siblings=table.siblings if len(rows) <= MOST_ROWS else NO_SIBLINGS,
        turned=Turned(len(names) - 1, table.header, np.array(origins)),
    )


def _tells_the_time(table: Table, others: list[int], dated: int) -> bool:
    """Whether the rows of a day differ by a clock time or a period number."""
    if any(_day_in(text) is None and any_spelling(text) for text in table.coded(dated).labels):
        return True
    for column in others:
        cells = table.coded(column).labels
        if len(cells) > 2 and all(map(_is_a_clock_time, cells[:3])):
            return True
        if len(cells) > 2 and is_period(table.header[column], cells[0]):
            return True
    return False


def _is_a_daily_figure(table: Table, column: int) -> bool:
    """A total or a peak, which would pass for the values."""
    sample, name = table.sample(column), table.header[column]
    if is_summary(name):
        return True
    has_fractions = any(is_number(text) and not text.isdecimal() for text in sample)
    return has_fractions or (bool(split_power_unit(name)[1]) and any(map(is_number, sample)))


def _stored_numbers(table: Table, columns: Ints) -> Floats | None:
    """A workbook's numbers stay numbers, as 1.234 would be in doubt as a text."""
    texts = (block.texts(columns).drop_null().to_pylist() for block in table.blocks)
    if table.format.separator or any(is_number(text) for block in texts for text in block):
        return None
    return table.numbers(columns, ".")


def _values_of(
    table: Table, row: int, cells: list[str], columns: list[int], stored: Floats | None
) -> list[object]:
    if table.ragged.get(row, 0) > len(table.header):
        return ["too many cells in this row"] * len(columns)
    if stored is None:
        return [cells[column] for column in columns]
    pairs = zip(columns, stored[row].tolist(), strict=True)
    return [cells[column] if np.isnan(number) else number for column, number in pairs]


def _periods_of(times: TimeHeaders, cells: list[str], day: int, zone: tzinfo) -> range:
    """Positions in `times`. Blank columns beyond the end of a day are no periods of it."""
    count = len(times.columns)
    if times.step is None:
        return range(count)
    start, end = day_span(date.fromordinal(day + EPOCH), zone)
    while count * times.step > end - start and not cells[times.columns[count - 1]]:
        count -= 1
    return range(count)

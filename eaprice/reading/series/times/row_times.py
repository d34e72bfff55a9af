"""Reading a table's time columns: each distinct cell once, however many rows repeat it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, tzinfo

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.common.names import words
from eaprice.config.source_keys import SeriesSource
from eaprice.errors import quote
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import DAY, HOUR
from eaprice.reading.series.times.columns import HOUR_WORDS, MINUTE_WORDS, TimeColumns
from eaprice.reading.series.times.periods import periods_as_times
from eaprice.reading.series.times.stamp_arrays import (
    Times,
    lengths_between,
    midnight_offsets,
    parse_times,
)
from eaprice.reading.series.times.stamps import (
    EPOCH,
    Spelling,
    date_order,
    duration,
    hyphens_are_ranges,
    in_either_order,
    parse_when,
    words_come_first,
)
from eaprice.reading.series.times.untimed_rows import pass_over_untimed
from eaprice.reading.tables.codes import Codes, combinations
from eaprice.reading.tables.excerpts import reuse_step
from eaprice.reading.tables.table import Table

_NUMBER = re.compile(r"(\d{1,3})(?:\.0)?", re.ASCII)


@frozen
class RowTimes:
    codes: Codes  # for each row of the table, its entry in `times`
    times: Times  # not known for rows that are passed over
    numbered: bool  # rows are numbered periods, which have no start or end stamp
    undated: bool
    has_offsets: bool  # whether the file gives every time's offset
    has_untimed_rows: bool  # among those that are kept
    remarks: list[str]


@frozen
class _TimeCells:
    """One column's cell in each distinct combination of a row's time cells."""

    texts: list[str]
    at: Ints  # for each combination, its position in `texts`

    @classmethod
    def of(cls, texts: list[str]) -> "_TimeCells":
        return cls(texts, np.arange(len(texts)))

    def each(self) -> list[str]:
        return [self.texts[i] for i in self.at.tolist()]

    def only(self, combinations: Ints) -> "_TimeCells":
        used, at = np.unique(self.at[combinations], return_inverse=True)
        return _TimeCells([self.texts[i] for i in used.tolist()], at)

    def times(self, spelling: Spelling) -> Times:
        return parse_times(self.texts, spelling)[self.at]

    def period_numbers(self) -> Floats:
        numbers = np.full(len(self.texts), np.nan)
        for i, text in enumerate(self.texts):
            if len(text) < 6 and (found := _NUMBER.fullmatch(text)):
                numbers[i] = int(found[1])
        return np.asarray(numbers[self.at])


def read_row_times(
    table: Table, source: SeriesSource, columns: TimeColumns, keep: Mask | None, undated_day: date
) -> RowTimes:
    """`undated_day` is where the rows of a file without dates are placed."""
    read = reuse_step(_parse_rows, table, columns.read, source, columns, keep, undated_day)
    remarks = read.remarks.copy()
    if read.has_untimed_rows:
        timed = read.times.known[read.codes]
        untimed = ~timed if keep is None else ~timed & keep
        remarks += pass_over_untimed(table, columns.start, untimed, timed)
    if not read.times.known.any():
        raise table.error("no row has a time. Export the file again.")
    return replace(read, remarks=remarks[:5])


def _parse_rows(
    table: Table, source: SeriesSource, columns: TimeColumns, keep: Mask | None, undated_day: date
) -> RowTimes:
    used = columns.read
    codes, labels_at = combinations([table.coded(column) for column in used])
    count = len(labels_at[0])
    kept = np.arange(count) if keep is None else np.flatnonzero(np.bincount(codes[keep]))
    cells = {
        column: _TimeCells(table.coded(column).labels, at).only(kept)
        for column, at in zip(used, labels_at, strict=True)
    }
    first, second, quarters = _date_and_time(table, source, columns, cells)
    spelling = _spelling(table, source, first.texts)
    times = first.times(spelling)
    undated = second is None and bool(np.isnan(times.day).all())
    if second is not None:
        times = replace(_clock_times(second, spelling), day=times.day)
    elif (times.clock > 0).any():  # spreadsheets write midnight as the bare date
        bare_date = np.isnan(times.clock) & ~np.isnan(times.day)
        times = replace(times, clock=np.where(bare_date, 0, times.clock))
    if undated:
        times = replace(times, day=np.full(len(times), undated_day.toordinal() - EPOCH, float))
    times = _with_lengths(times, columns, cells, spelling)
    has_offsets = not np.isnan(times.offset[times.known]).any()
    times = _counted_past_midnight(times, columns.zone)

    numbers = (second or first).period_numbers()
    numbered = ~np.isnan(numbers + times.day)
    if numbered.any():
        step = _period_step(source, times.length[numbered], quarters)
        periods = _periods(table, columns, times.day[numbered], numbers[numbered], step, undated)
        times, has_offsets = times.replaced(numbered, periods), False

    return RowTimes(
        codes=codes,
        times=Times.unknown(count).replaced(kept, times),
        numbered=bool(numbered.any()),
        undated=undated,
        has_offsets=has_offsets,
        has_untimed_rows=not times.known.all(),
        remarks=[f"has no dates, so its rows are placed on {undated_day}"] if undated else [],
    )


def _date_and_time(
    table: Table, source: SeriesSource, columns: TimeColumns, cells: dict[int, _TimeCells]
) -> tuple[_TimeCells, _TimeCells | None, bool]:
    """A stamp or a date, any clock time or period beside it, and whether periods are quarters."""
    parts, quarters = [cells[column] for column in columns.start], False
    if source.time_format:
        return _joined(parts), None, False
    if len(parts) > 2:
        rows = [list(row) for row in zip(*(part.each() for part in parts), strict=True)]
        rows, quarters = _assembled(table, columns.start, rows)
        parts = [_TimeCells.of(list(texts)) for texts in zip(*rows, strict=True)]
    if columns.marker is not None and np.isnan(parts[-1].period_numbers()).all():
        parts[-1] = _joined([parts[-1], cells[columns.marker]])
    return parts[0], parts[1] if len(parts) > 1 else None, quarters


def _joined(parts: Sequence[_TimeCells]) -> _TimeCells:
    rows = zip(*(part.each() for part in parts), strict=True)
    return _TimeCells.of([" ".join(row).strip() for row in rows])


def _clock_times(cells: _TimeCells, spelling: Spelling) -> Times:
    """Beside a date, 14.00 is a time of day too."""
    read = [
        parse_when(text, spelling) or parse_when(text.replace(".", ":"), spelling)
        for text in cells.texts
    ]
    return Times.of(read)[cells.at]


def _with_lengths(
    times: Times, columns: TimeColumns, cells: dict[int, _TimeCells], spelling: Spelling
) -> Times:
    length = times.length
    if columns.end is not None:
        ends = cells[columns.end].times(spelling)
        unreadable = np.isnan(ends.day) & np.isnan(ends.clock)
        length = np.where(unreadable, length, lengths_between(times, ends))
    if columns.length is not None:
        stated = cells[columns.length]
        seconds = np.array(list(map(duration, stated.texts)))[stated.at]
        length = np.where(length > 0, length, seconds)
        if columns.position is not None:
            days, clock = np.divmod(
                times.clock + (cells[columns.position].period_numbers() - 1) * seconds, DAY
            )
            return replace(times, day=times.day + days, clock=clock, length=seconds.astype(float))
    return replace(times, length=length)


def _counted_past_midnight(times: Times, zone: tzinfo) -> Times:
    """Some files count autumn's long day on to 25:00. Its clock then keeps midnight's offset."""
    beyond = (times.clock > DAY) | ((times.clock == DAY) & (times.length > 0))
    beyond &= times.known & np.isnan(times.offset)
    days = np.unique(times.day[beyond])
    long_days = days[midnight_offsets(days, zone) > midnight_offsets(days + 1, zone)]
    counted = np.isin(times.day, long_days)
    offset = times.offset.copy()
    offset[counted] = midnight_offsets(times.day[counted], zone)
    return replace(times, offset=offset).without((times.clock > DAY) & ~counted)


def _assembled(
    table: Table, columns: list[int], rows: list[list[str]]
) -> tuple[list[list[str]], bool]:
    """Join year, month and day into a date, and an hour with its minute or its quarter."""
    names = [words(table.header[column]) for column in columns]
    if all(text.isdecimal() for text in table.sample(columns[0])[:1]) and (
        len(columns) > 3 or not names[1] & HOUR_WORDS
    ):
        year = next((i for i in range(3) if len(table.sample(columns[i])[0]) == 4), 0)
        month = next((i for i in range(3) if names[i] & {"month", "monat"}), 1)
        day = next(i for i in (2, 1, 0) if i not in (year, month))
        rows = [[f"{row[year]}-{row[month]}-{row[day]}", *row[3:]] for row in rows]
    # What is left of a row is a date, and then perhaps an hour and its minute or quarter.
    split = [row for row in rows if len(row) == 3 and all(row) and "".join(row[1:]).isdecimal()]
    if not split:
        return [[day, " ".join(rest)] if rest else [day] for day, *rest in rows], False

    numbers = [(int(hour), int(part)) for _, hour, part in split]
    hours, parts = zip(*set(numbers), strict=True)
    quarters = max(parts) <= 4 and not names[-1] & MINUTE_WORDS
    first_hour, first_quarter = min(1, *hours), min(1, *parts)
    for row, (hour, part) in zip(split, numbers, strict=True):
        period = 4 * (hour - first_hour) + part - first_quarter + 1
        row[1] = str(period) if quarters else f"{hour}:{part:02}"
    return [row[:2] for row in rows], quarters


def _spelling(table: Table, source: SeriesSource, texts: list[str]) -> Spelling:
    if source.time_format:
        return Spelling(pattern=source.time_format)
    spelling = Spelling(
        month_first=source.date_order == "month_first",
        hyphen_is_range=hyphens_are_ranges(texts),
        word_first=words_come_first(texts),
        latest=DAY + HOUR,
    )
    if not any(map(in_either_order, texts[:200])):
        return spelling
    month_first, doubtful = date_order(texts)
    shown = "month_first" if month_first else "day_first"
    table.decide("date_order", source.date_order or shown)
    if source.date_order:
        has_proof = any(max(numbers) > 12 for numbers in filter(None, map(in_either_order, texts)))
        if has_proof and shown != source.date_order:
            table.contradict("date_order", f"its dates have the {shown.replace('_', ' ')}.", shown)
        return spelling
    if doubtful:
        doubt = f"dates like {quote(doubtful)} may have the day or the month first"
        if doubtful.upper().endswith(("AM", "PM")):
            table.ask("date_order", f"{doubt}.", choices=("day_first", "month_first"))
        else:
            table.warn(
                f"{table.path}: {doubt}; they are read with the day first. Set "
                f"{table.option('date_order')} to day_first or month_first."
            )
    return spelling._replace(month_first=month_first)


def _period_step(source: SeriesSource, stated: Floats, quarters: bool) -> int | None:
    """In seconds. None where only the number of periods in a day can tell."""
    if source.step_minutes:
        return 60 * source.step_minutes
    if stated.min() == stated.max() > 0:
        return int(stated[0])
    return HOUR // 4 if quarters else None


def _periods(
    table: Table,
    columns: TimeColumns,
    days: Floats,
    numbers: Floats,
    step: int | None,
    undated: bool,
) -> Times:
    column = columns.start[-1]
    numbered = list(zip(days.astype(int).tolist(), numbers.astype(int).tolist(), strict=True))
    hourly = HOUR if words(table.header[column]) & HOUR_WORDS else None
    times = periods_as_times(numbered, columns.zone, step or (hourly if undated else None), hourly)
    if times is None:
        problem = "the periods fill no whole day, so their length in minutes is unclear."
        table.ask("step_minutes", problem, choices=("15", "30", "60"), column=column)
        times = periods_as_times(numbered, columns.zone, 300, None) or []
    return Times.of(times)

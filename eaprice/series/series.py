"""One file of values over time. Its rows are checked when, and only when, they are needed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np

from eaprice.common import caps
from eaprice.common.names import clean, folded, words
from eaprice.common.notes import Reading
from eaprice.common.units import MW, PER_MWH, Unit
from eaprice.config.schema import SeriesSource
from eaprice.errors import InputError, listing, quote
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import HOUR, stamp
from eaprice.series.times.columns import TimeColumns, find_time_columns
from eaprice.series.times.timeline import Layout, build_timeline
from eaprice.tables.numbers import is_number
from eaprice.tables.table import Table

_AREA_WORDS = {"area", "mba", "zone", "region", "bzn", "alue"}


@dataclass(frozen=True)
class Choice:
    """Which cells of a table hold which series."""

    names: list[str]  # of the series: up and down, or prosumer ids
    columns: list[int]  # one per name, or the one value column of a long file
    units: list[Unit]  # one per column
    owner: Ints | None = None  # in a long file, each row's position in `names`, or −1
    owner_column: int | None = None


@dataclass(frozen=True)
class Allowed:
    """The range of each series, and how to say that a value is outside it."""

    low: Floats | float
    high: Floats | float
    problem: Callable[[int, float], str]  # from the series' position and the value


@dataclass(frozen=True)
class Block:
    """Consecutive rows in MW or per MWh, a column per series."""

    start: Ints
    end: Ints
    values: Floats


class Series:
    def __init__(
        self,
        role: str,
        table: Table,
        source: SeriesSource,
        zone: tzinfo,
        undated_day: date,
        choose: Callable[[Table, TimeColumns], Choice],
    ) -> None:
        self.table, self._zone = table, zone
        times = find_time_columns(table, source, zone)
        self.choice = choice = choose(table, times)
        rows = self._rows_of_area(source, times)
        if choice.owner is not None:
            rows = rows[choice.owner[rows] >= 0]
        layout = Layout(rows, choice.columns, choice.owner)
        self.timeline = line = build_timeline(table, source, times, layout, undated_day)

        time_names = " + ".join(table.name(i) for i in (times.first, times.second) if i is not None)
        if choice.owner_column is None:
            pairs = zip(choice.names[:5], choice.columns, strict=False)
            used = "; ".join(f"{name}: {table.name(column)}" for name, column in pairs)
            used += f"; and {len(choice.names) - 5:,} more" * (len(choice.names) > 5)
        else:
            used = (
                f"prosumer: {table.name(choice.owner_column)}; value: "
                f"{table.name(choice.columns[0])}"
            )
        self.reading = Reading(
            role=role,
            file=str(table.path),
            format=table.format,
            columns=f"time: {time_names}; {used}",
            zone=line.zone,
            unit=", ".join(dict.fromkeys(unit.name for unit in choice.units)),
            unit_assumed=choice.units[0] is MW or choice.units[0] is PER_MWH,
            step=minutes(line.end - line.start),
            span=f"{stamp(line.start[0], zone)} to {stamp(line.end[-1], zone)}",
            remarks=line.remarks + ([f"area {source.area}"] if source.area else []),
        )
        table.notes.readings.append(self.reading)

    def _rows_of_area(self, source: SeriesSource, times: TimeColumns) -> Ints:
        table = self.table
        taken = {*self.choice.columns, self.choice.owner_column}
        others = [column for column in times.others if column < 100 and column not in taken]
        named = [
            i
            for i in others
            if words(table.header[i]) & _AREA_WORDS and not any(map(is_number, table.sample(i)[:1]))
        ]
        areas: list[str] = []
        for column in (named or others) if source.area else named:
            codes, labels = table.cells.coded(column)
            present = sorted({clean(label) for label in labels} - {"", table.header[column]})
            if source.area:
                wanted = np.array([_is_area(label, source.area) for label in labels])
                if wanted.any():
                    return np.flatnonzero(wanted[codes])
                areas += present if named else []
            elif len(present) > 1 and self.choice.owner is None:
                raise table.error(
                    f"the file holds several areas: {listing(present, 20)}. Set "
                    f"{table.option('area')} to one of them.",
                    column=column,
                )
        in_headers = all(_is_area(table.header[i], source.area or "") for i in self.choice.columns)
        if source.area and not in_headers:
            choices = (
                f"Set it to one of {listing(areas, 20)}." if areas else "Remove or correct it."
            )
            raise table.error(
                f"no row is of {table.option('area')} {quote(source.area)}. {choices}"
            )
        return np.arange(len(table.cells))

    def rows_covering(self, start: int, end: int) -> slice:
        """The timeline's entries that overlap a stretch of time. They must cover it, once."""
        line = self.timeline
        for instant, error in line.faults:
            if start <= instant < end:
                raise error
        inside = np.flatnonzero((line.end > start) & (line.start < end))
        first, stop = (int(inside[0]), int(inside[-1]) + 1) if len(inside) else (0, 0)
        self._check_cover(first, stop, start, end)
        return slice(first, stop)

    def covering(self, start: int, end: int, allowed: Allowed | None = None) -> Block:
        """The values of those entries, which must all be numbers within `allowed`."""
        line, entries = self.timeline, self.rows_covering(start, end)
        first, stop = entries.start, entries.stop
        rows, entry = line.rows, line.entry
        if stop - first < len(line.start):
            needed = (entry >= first) & (entry < stop)
            rows, entry = rows[needed], entry[needed] - first
        starts, ends = line.start[entries], line.end[entries]
        values = self.table.numbers(rows, self.choice.columns)
        self.reading.format = self.table.format
        self._convert(values, ((ends - starts) / HOUR)[entry])
        self._check_range(values, rows, Allowed(-caps.MAGNITUDE, caps.MAGNITUDE, _beyond_reason))
        if allowed:
            self._check_range(values, rows, allowed)
        return Block(starts, ends, self._arranged(values, rows, entry, starts))

    def _check_cover(self, first: int, stop: int, start: int, end: int) -> None:
        line, zone = self.timeline, self._zone
        starts, ends = line.start[first:stop], line.end[first:stop]
        if len(overlaps := np.flatnonzero(starts[1:] < ends[:-1])):
            raise self.table.error(
                f"the row for {stamp(starts[overlaps[0] + 1], zone)} begins before the previous "
                f"one ends. Remove one, or correct {self.table.option('step_minutes')}.",
                self._row_at(first + int(overlaps[0]) + 1),
            )
        covered_to, resumes = np.append(start, ends), np.append(starts, end)
        if not len(gaps := np.flatnonzero(resumes > covered_to)):
            return
        since, until = int(covered_to[gaps[0]]), int(resumes[gaps[0]])
        nearest = max(int(np.searchsorted(line.start, since)) - 1, 0)
        remedy = "Add the missing rows."
        if since >= line.end[-1] or until <= line.start[0]:
            remedy = (
                f"The file covers {self.reading.span}. Update it, price another day with --day, or "
                f"check {self.table.option('timezone')}."
            )
        raise self.table.error(
            f"no data from {stamp(since, zone)} to {stamp(until, zone)}. {remedy}",
            self._row_at(nearest),
        )

    def _row_at(self, entry: int) -> int:
        return int(self.timeline.rows[np.argmax(self.timeline.entry == entry)])

    def _convert(self, values: Floats, hours: Floats) -> None:
        factors = np.array([unit.factor for unit in self.choice.units])
        per_row = np.array([unit.per_row for unit in self.choice.units])
        with np.errstate(over="ignore"):  # the range check names the cell
            if (factors < 1).any():
                values /= np.where(factors < 1, np.round(1 / factors), 1)  # exact, unlike × 0.001
            if (factors > 1).any():
                values *= np.maximum(factors, 1)
            if per_row.any():
                values /= np.where(per_row, hours[:, None], 1)

    def _check_range(self, values: Floats, rows: Ints, allowed: Allowed) -> None:
        owner = self.choice.owner
        # A unit conversion may overshoot a limit in the last digit.
        low, high = (
            np.asarray(limit + sign * 1e-12 * np.abs(limit))
            for limit, sign in ((allowed.low, -1), (allowed.high, 1))
        )
        if owner is not None:
            low, high = (limit[owner[rows], None] if limit.ndim else limit for limit in (low, high))
        outside = (values < low) | (values > high)
        if outside.any():
            at, column = (int(i) for i in np.argwhere(outside)[0])
            series = column if owner is None else int(owner[rows[at]])
            raise self.table.error(
                f"{allowed.problem(series, values[at, column])}. Correct it, or check "
                f"{self.table.option('unit')}.",
                int(rows[at]),
                self.choice.columns[column],
            )

    def _arranged(self, values: Floats, rows: Ints, entry: Ints, starts: Ints) -> Floats:
        """Rows in time order, a column per series, with equal duplicates merged."""
        names, owner = self.choice.names, self.choice.owner
        if owner is None and len(rows) == len(starts):
            return values if (np.diff(entry) > 0).all() else values[np.argsort(entry)]
        if len(starts) * len(names) > caps.PROSUMER_SLOTS:
            raise InputError(too_large(str(self.table.path), len(names), len(starts)))
        arranged = np.full((len(starts), len(names)), np.nan)
        cell = entry if owner is None else entry * len(names) + owner[rows]
        target = arranged if owner is None else arranged.reshape(-1, 1)
        target[cell] = values
        if len(missing := np.argwhere(np.isnan(arranged))):
            at, series = missing[0]
            raise self.table.error(
                f"prosumer {quote(names[series])} has no row for {stamp(starts[at], self._zone)}"
                f"{f' (and {len(missing) - 1:,} more are missing)' * (len(missing) > 1)}. Add it.",
                int(rows[np.argmax(entry == at)]),
            )
        if len(rows) > len(target) and len(
            clashes := np.flatnonzero((target[cell] != values).any(axis=1))
        ):
            one = clashes[0]
            other = np.flatnonzero((cell == cell[one]) & (values != values[one]).any(axis=1))[0]
            raise self.table.error(
                f"{stamp(starts[entry[one]], self._zone)} is a duplicate of line "
                f"{self.table.cells.line(int(rows[min(one, other)]))} with other values. Remove "
                f"one, or set {self.table.option('area')} or {self.table.option('timezone')} if "
                "they are different areas or hours.",
                int(rows[max(one, other)]),
            )
        return arranged


def _is_area(text: str, area: str) -> bool:
    return folded(text) == folded(area) or area.casefold() in words(text)


def _beyond_reason(_: int, value: float) -> str:
    return f"{value:g} is beyond the limit of {caps.MAGNITUDE:g}"


def too_large(place: str, prosumers: int, slots: int) -> str:
    return (
        f"{place}: {prosumers:,} prosumers by {slots:,} slots is above the limit of {caps.SLOTS:,} "
        f"slots or {caps.PROSUMER_SLOTS:,} values. Price one day at a time with --day."
    )


def minutes(lengths: Ints) -> str:
    return (
        " and ".join(f"{seconds / 60:g}" for seconds in sorted(set(lengths.tolist()), reverse=True))
        + " min"
    )

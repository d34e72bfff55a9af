"""Putting a table's values on a grid of times × series, with NaN wherever one is unusable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eaprice.common.threads import in_parallel
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import HOUR, Slots
from eaprice.series.choice import Choice
from eaprice.series.rows import RowChoice
from eaprice.series.times.timeline import Timeline
from eaprice.tables.blocks import Block
from eaprice.tables.table import Table

_UNSTATED = 255  # in place of a row's minutes


@dataclass(frozen=True)
class Layout:
    """All that is known of a table before its values are read."""

    table: Table
    choice: Choice
    rows: RowChoice
    line: Timeline
    mark: str
    scales: Floats  # what each column is divided by
    times: Slots
    blank_is_zero: bool

    def entries(self, rows: slice | Ints) -> Ints:
        """Each row's position in the timeline, or −1 if it is not read."""
        entry = self.line.entry[self.line.codes[rows]]
        if self.rows.keep is not None:
            entry[~self.rows.keep[rows]] = -1
        return entry

    def cells(self, rows: slice | Ints) -> Ints:
        """Each row's position in the flat grid of a long file, or its entry; below 0 if unread."""
        entry, owners = self.entries(rows), self.choice.owners
        if owners:
            entry *= len(self.choice.names)
            entry += owners.series[owners.codes[rows]]
        return entry

    def rows_at(self, entry: int, series: int) -> Ints:
        """The table's rows behind one value."""
        codes = np.flatnonzero(self.line.entry == entry).astype(self.line.codes.dtype)
        rows = np.flatnonzero(np.isin(self.line.codes, codes, kind="sort"))
        cell = entry * len(self.choice.names) + series if self.choice.owners else entry
        return np.compress(self.cells(rows) == cell, rows)

    def rows_near(self, entry: int, series: int) -> Ints:
        """The same, where a coarse row that was shared among several entries stands at one."""
        nearby = (self.rows_at(entry + step, series) for step in (0, -1, 1, -2, 2, -3, 3))
        return next((rows for rows in nearby if len(rows)), np.zeros(1, np.int64))

    def column_of(self, series: int) -> int:
        return self.choice.read[0 if self.choice.summed else series]


@dataclass(frozen=True)
class Layer:
    """One column or register of a sum, or the whole of a table that has none."""

    values: Floats  # times × series
    minutes: NDArray[np.uint8]  # each row's stated length; 0 where there is no row
    sign: int
    column: int | None  # of a sum
    doubled: Ints  # rows that share their cell with another


def read_layers(layout: Layout) -> list[Layer]:
    choice, registers = layout.choice, layout.rows.registers
    signs = [(None, 1)] if registers is None else list(enumerate(registers.signs))
    parts: list[tuple[list[int], Floats, int]] = [(choice.columns, layout.scales, 1)]
    if choice.summed:
        parts = [
            ([column], layout.scales[i : i + 1], 1 if i < len(choice.columns) else -1)
            for i, column in enumerate(choice.read)
        ]
    whole = -1 if choice.negated else 1
    return [
        _scatter(layout, np.array(columns), scales, register, sign * side * whole)
        for columns, scales, side in parts
        for register, sign in signs
        if sign
    ]


Chunk = tuple[slice | Ints, Ints, Floats]  # the rows that are read, their cells and their values


def _scatter(
    layout: Layout, columns: Ints, scales: Floats, register: int | None, sign: int
) -> Layer:
    line, choice = layout.line, layout.choice
    values = np.empty((len(line.start), len(choice.names)))
    minutes = np.zeros(values.shape if choice.owners else (len(values), 1), np.uint8)
    target = values.reshape(minutes.size, -1)
    stated = np.where((line.stated > 0) & (line.stated <= 4 * HOUR), line.stated // 60, _UNSTATED)
    ragged, scales = (
        np.array(list(layout.table.ragged), np.int64),
        scales[: 1 if np.ptp(scales) == 0 else None],
    )

    def read(each: tuple[slice, Block]) -> Chunk:
        return _chunk(layout, *each, columns, scales, register, ragged)

    def place(each: tuple[slice, Block]) -> int:
        rows, cells, numbers = read(each)
        if target.shape[1] == 1:  # far faster than assigning rows of one
            target.reshape(-1)[cells] = numbers[:, 0]
        else:
            target[cells] = numbers
        minutes.reshape(-1)[cells] = stated[line.codes[rows]] if line.stated.any() else _UNSTATED
        return len(cells)

    # Which thread wins a cell that two rows share does not matter, as those are merged below.
    count, doubled = sum(in_parallel(place, layout.table.parts())), np.zeros(0, np.int64)
    if not minutes.all():
        target[minutes.reshape(-1) == 0] = np.nan
    if count > np.count_nonzero(minutes):
        chunks = list(map(read, layout.table.parts()))
        doubled = _merge_duplicates(target, chunks)
        for rows, cells, _ in chunks if line.stated.any() else ():
            np.minimum.at(minutes.reshape(-1), cells, stated[line.codes[rows]].astype(np.uint8))
    return Layer(values, minutes, sign, int(columns[0]) if choice.summed else None, doubled)


def _chunk(
    layout: Layout,
    part: slice,
    block: Block,
    columns: Ints,
    scales: Floats,
    register: int | None,
    ragged: Ints,
) -> Chunk:
    chosen, cells = layout.rows, layout.cells(part)
    wanted = cells >= 0
    if register is not None and chosen.registers:
        wanted &= chosen.registers.codes[part] == register
    if not wanted.any():
        return cells[:0], cells[:0], np.zeros((0, len(columns)))
    with np.errstate(over="ignore"):  # the check of the range names the cell
        numbers = _scaled(block.numbers(columns, layout.mark), scales)
    if layout.blank_is_zero:
        numbers = np.where(block.blanks(columns), 0.0, numbers)
    unusable = np.zeros(len(cells), bool) if chosen.missing is None else chosen.missing[part].copy()
    unusable[ragged[(ragged >= part.start) & (ragged < part.stop)] - part.start] = True
    if unusable.any():
        numbers = np.where(unusable[:, None], np.nan, numbers)
    if wanted.all():
        return part, cells, numbers
    return part.start + np.flatnonzero(wanted), cells[wanted], numbers[wanted]


def _scaled(numbers: Floats, scales: Floats) -> Floats:
    """Dividing by 1000 is exact where multiplying by 0.001 is not, and the other way round."""
    if (scales > 1).any():
        numbers = numbers / np.maximum(scales, 1)
    if (scales < 1).any():
        numbers = numbers * np.round(1 / np.minimum(scales, 1), 9)
    return numbers


def _merge_duplicates(target: Floats, chunks: list[Chunk]) -> Ints:
    """Equal rows count once, and a number replaces a blank. Rows that disagree give NaN."""
    low, high = np.full(target.shape, np.nan), target
    for _, cells, numbers in chunks:
        np.fmin.at(low, cells, numbers)
        np.fmax.at(high, cells, numbers)
    target[low < high] = np.nan
    counts = np.bincount(np.concatenate([cells for _, cells, _ in chunks]))
    return np.concatenate([np.r_[rows][counts[cells] > 1] for rows, cells, _ in chunks])


def spread_coarse_rows(layer: Layer, layout: Layout, per_row: bool, cumulative: bool) -> Layer:
    """In a long file, share an hourly meter's rows among the quarters that other meters have.

    Unless its rows state their length, a meter counts as hourly on a day only if all of that day's
    rows lie on the hour.
    """
    values, minutes, times = layer.values, layer.minutes, layout.times
    lengths = times.end - times.start
    if layout.choice.owners and not minutes.all():
        clock = times.start + (times.clock[0] - times.start[0]) % HOUR  # for half-hour zones
        day = np.repeat(np.arange(len(times.days)), [p.stop - p.start for p in times.days.values()])
        for step in (HOUR, HOUR // 2, HOUR // 4):
            firsts = np.flatnonzero(np.diff(clock // step, prepend=-1))
            sizes = np.diff(np.append(firsts, len(clock)))
            if sizes.max() > 1:
                whole = (np.add.reduceat(lengths, firsts) == step) & (sizes > 1)
                anchors = firsts + (sizes - 1 if layout.line.by_end else 0)
                coarse = whole[:, None] & _coarse(minutes, anchors, firsts, day[firsts], step)
                if coarse.any():
                    values, minutes = values.copy(), minutes.copy()
                    group = np.repeat(np.arange(len(firsts)), sizes)
                    held = values[anchors][group]
                    if cumulative:
                        following = values[np.minimum(firsts + sizes, len(values) - 1)][group]
                        elapsed = (clock % step / step)[:, None]
                        held = np.where(elapsed, held + (following - held) * elapsed, held)
                    elif per_row:
                        held *= (lengths / step)[:, None]
                    values[coarse[group]], minutes[coarse[group]] = held[coarse[group]], _UNSTATED
    if layout.line.stated.any():
        misfit = (minutes != _UNSTATED) & (minutes != (lengths // 60)[:, None])
        values = np.where(misfit, np.nan, values) if misfit.any() else values
    return Layer(values, minutes, layer.sign, layer.column, layer.doubled)


def _coarse(minutes: NDArray[np.uint8], anchors: Ints, firsts: Ints, day: Ints, step: int) -> Mask:
    """For each stretch of `step` seconds and each series: whether one row stands for all of it."""
    between = minutes > 0
    between[anchors] = False
    finer = np.logical_or.reduceat(between, firsts)
    days, which = np.unique(day, return_index=True, return_inverse=True)[1:]
    unstated = (minutes[anchors] == _UNSTATED) & ~np.logical_or.reduceat(finer, days)[which]
    unstated &= (np.add.reduceat(unstated, days, dtype=np.int64) > 1)[which]
    return np.asarray(unstated | ((minutes[anchors] == step // 60) & ~finer))


def fill_idle_tariffs(layers: list[Layer], layout: Layout) -> None:
    """A day and a night column are never both filled, and the idle one stands for zero."""
    tariffs = [layer for layer in layers if layer.sign > 0]
    if len(tariffs) < 2 or layout.rows.registers is not None:
        return
    filled = np.array([~np.isnan(layer.values) for layer in tariffs])
    # A column that is blank throughout may as well be broken.
    if filled.sum(axis=0).max() > 1 or not filled.any(axis=1).all(axis=0).any():
        return
    layout.table.require_every_row()
    idle = filled.any(axis=0) & filled.any(axis=1).all(axis=0)
    for layer in tariffs:
        layer.values[idle & np.isnan(layer.values) & ~_has_text(layout, layer)] = 0.0


def _has_text(layout: Layout, layer: Layer) -> Mask:
    column = np.array([layer.column])
    written = ~np.concatenate([block.blanks(column)[:, 0] for block in layout.table.blocks])
    cells, found = layout.cells(np.flatnonzero(written)), np.zeros(layer.values.shape, bool)
    found.reshape(-1)[cells[cells >= 0]] = True
    return found


def summed(layers: list[Layer]) -> Floats:
    """Registers may take turns. But one that is nearly always there is missed when it is not."""
    if len(layers) == 1:
        return layers[0].values if layers[0].sign > 0 else 0.0 - layers[0].values
    total, count = np.zeros(layers[0].values.shape), np.zeros(layers[0].values.shape, np.int64)
    for layer in layers:
        total += np.where(layer.minutes > 0, layer.sign * layer.values, 0)
        count += layer.minutes > 0
    usual = count.max(axis=0)
    steady = (count == usual).sum(axis=0) > 0.9 * (count > 0).sum(axis=0)
    total[(count == 0) | (steady & (count < usual))] = np.nan
    return total

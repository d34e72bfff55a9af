"""Reading a table's values as layers of times × series, and adding the layers up.

A day and a night register are two layers, and feed-in is one that is subtracted. NaN stands
wherever a value is unusable.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eaprice.common.frozen import frozen
from eaprice.common.threads import in_parallel
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import HOUR
from eaprice.reading.series.layout import Layout
from eaprice.reading.tables.blocks import Block

_UNSTATED = 255  # in place of a row's minutes


@frozen
class Layer:
    """One column or register of a sum, or the whole of a table that has none."""

    values: Floats  # times × series
    minutes: NDArray[np.uint8]  # each row's stated length; 0 where there is no row
    sign: int
    column: int | None  # of a sum
    doubled: Ints  # rows that share their cell with another
    spread_minutes: NDArray[np.uint8] | None = None  # of each row that was shared among entries


def read_layers(layout: Layout) -> list[Layer]:
    choice, registers = layout.choice, layout.rows.registers
    signs = [(None, 1)] if registers is None else list(enumerate(registers.signs))
    parts: list[tuple[list[int], Floats, int]] = [(choice.columns, layout.divisors, 1)]
    if choice.summed:
        parts = [
            ([column], layout.divisors[i : i + 1], 1 if i < len(choice.columns) else -1)
            for i, column in enumerate(choice.read)
        ]
    whole = -1 if choice.negated else 1
    return [
        _scatter(layout, np.array(columns), divisors, register, sign * side * whole)
        for columns, divisors, side in parts
        for register, sign in signs
        if sign
    ]


Chunk = tuple[slice | Ints, Ints, Floats]  # the rows that are read, their cells and their values


def _scatter(
    layout: Layout, columns: Ints, divisors: Floats, register: int | None, sign: int
) -> Layer:
    timeline, choice = layout.timeline, layout.choice
    values = np.empty((len(timeline.start), len(choice.names)))
    minutes = np.zeros(values.shape if choice.owners else (len(values), 1), np.uint8)
    target = values.reshape(minutes.size, -1)
    stated = np.where(
        (timeline.stated > 0) & (timeline.stated <= 4 * HOUR), timeline.stated // 60, _UNSTATED
    )
    ragged = np.array(list(layout.table.ragged), np.int64)
    if np.ptp(divisors) == 0:
        divisors = divisors[:1]  # one for all columns is faster

    def read(each: tuple[slice, Block]) -> Chunk:
        return _chunk(layout, *each, columns, divisors, register, ragged)

    def place(each: tuple[slice, Block]) -> int:
        rows, cells, numbers = read(each)
        if target.shape[1] == 1:  # far faster than assigning rows of one
            target.reshape(-1)[cells] = numbers[:, 0]
        else:
            target[cells] = numbers
        minutes.reshape(-1)[cells] = (
            stated[timeline.codes[rows]] if timeline.stated.any() else _UNSTATED
        )
        return len(cells)

    # Which thread wins a cell that two rows share does not matter, as those are merged below.
    count, doubled = sum(in_parallel(place, layout.table.parts())), np.zeros(0, np.int64)
    if not minutes.all():
        target[minutes.reshape(-1) == 0] = np.nan
    if count > np.count_nonzero(minutes):
        chunks = list(map(read, layout.table.parts()))
        doubled = _merge_duplicates(target, chunks)
        if timeline.stated.any():  # the shortest of the rows that share a cell gives its length
            for rows, cells, _ in chunks:
                lengths = stated[timeline.codes[rows]].astype(np.uint8)
                np.minimum.at(minutes.reshape(-1), cells, lengths)
    return Layer(values, minutes, sign, int(columns[0]) if choice.summed else None, doubled)


def _chunk(
    layout: Layout,
    part: slice,
    block: Block,
    columns: Ints,
    divisors: Floats,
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
        numbers = _scaled(block.numbers(columns, layout.mark), divisors)
    if layout.blank_is_zero:
        numbers = np.where(block.blanks(columns), 0.0, numbers)
    unusable = np.zeros(len(cells), bool) if chosen.missing is None else chosen.missing[part].copy()
    unusable[ragged[(ragged >= part.start) & (ragged < part.stop)] - part.start] = True
    if unusable.any():
        numbers = np.where(unusable[:, None], np.nan, numbers)
    if wanted.all():
        return part, cells, numbers
    return part.start + np.flatnonzero(wanted), cells[wanted], numbers[wanted]


def _scaled(numbers: Floats, divisors: Floats) -> Floats:
    """Dividing by 1000 is exact where multiplying by 0.001 is not, and the other way round."""
    if (divisors > 1).any():
        numbers = numbers / np.maximum(divisors, 1)
    if (divisors < 1).any():
        numbers = numbers * np.round(1 / np.minimum(divisors, 1), 9)
    return numbers


def _merge_duplicates(target: Floats, chunks: list[Chunk]) -> Ints:
    """Equal rows count once, and a number replaces a blank. Rows that disagree give NaN."""
    low, high = np.full(target.shape, np.nan), target
    for _, cells, numbers in chunks:
        np.fmin.at(low, cells, numbers)
        np.fmax.at(high, cells, numbers)
    target[low < high] = np.nan
    counts = np.bincount(np.concatenate([cells for _, cells, _ in chunks]))
    # `np.r_` turns a slice into its positions.
    return np.concatenate([np.r_[rows][counts[cells] > 1] for rows, cells, _ in chunks])


def spread_coarse_rows(layer: Layer, layout: Layout, per_row: bool, cumulative: bool) -> Layer:
    """In a long file, share an hourly meter's rows among the quarters that other meters have.

    Unless its rows state their length, a meter counts as hourly on a day only if all of that day's
    rows lie on the hour.
    """
    times = layout.times
    if layout.choice.owners and not layer.minutes.all():
        for step in (HOUR, HOUR // 2, HOUR // 4):
            layer = _spread_rows_of(step, layer, layout, per_row, cumulative)

    if layout.timeline.stated.any():
        entry_minutes = ((times.end - times.start) // 60)[:, None]
        misfit = (layer.minutes != _UNSTATED) & (layer.minutes != entry_minutes)
        if misfit.any():
            layer = replace(layer, values=np.where(misfit, np.nan, layer.values))
    return layer


def _spread_rows_of(
    step: int, layer: Layer, layout: Layout, per_row: bool, cumulative: bool
) -> Layer:
    """The entries are grouped into stretches of `step` seconds. A coarse row fills its stretch."""
    times = layout.times
    lengths = times.end - times.start
    clock = times.start + (times.clock[0] - times.start[0]) % HOUR  # for half-hour zones
    firsts = np.flatnonzero(np.diff(clock // step, prepend=-1))
    sizes = np.diff(np.append(firsts, len(clock)))
    if sizes.max() == 1:
        return layer

    day = np.repeat(np.arange(len(times.days)), [p.stop - p.start for p in times.days.values()])
    complete = (np.add.reduceat(lengths, firsts) == step) & (sizes > 1)
    anchors = firsts + sizes - 1 if layout.timeline.by_end else firsts  # where a coarse row stands
    coarse = complete[:, None] & _coarse(layer.minutes, anchors, firsts, day[firsts], step)
    if not coarse.any():
        return layer

    stretch = np.repeat(np.arange(len(firsts)), sizes)
    spread = layer.values[anchors][stretch]
    if cumulative:  # a register is taken to rise evenly to its next reading
        following = layer.values[np.minimum(firsts + sizes, len(clock) - 1)][stretch]
        elapsed = (clock % step / step)[:, None]
        spread = np.where(elapsed > 0, spread + (following - spread) * elapsed, spread)
    elif per_row:
        spread *= (lengths / step)[:, None]

    values, minutes, filled = layer.values.copy(), layer.minutes.copy(), coarse[stretch]
    values[filled] = spread[filled]
    minutes[filled] = _UNSTATED
    before = 0 if layer.spread_minutes is None else layer.spread_minutes
    lengths_spread = np.where(filled, step // 60, before).astype(np.uint8)
    return replace(layer, values=values, minutes=minutes, spread_minutes=lengths_spread)


def _coarse(minutes: NDArray[np.uint8], anchors: Ints, firsts: Ints, day: Ints, step: int) -> Mask:
    """For each stretch of `step` seconds and each series: whether one row stands for all of it."""
    between = minutes > 0
    between[anchors] = False
    finer = np.logical_or.reduceat(between, firsts)
    _, days, which = np.unique(day, return_index=True, return_inverse=True)
    unstated = (minutes[anchors] == _UNSTATED) & ~np.logical_or.reduceat(finer, days)[which]
    unstated &= (np.add.reduceat(unstated, days, dtype=np.int64) > 1)[which]
    return np.asarray(unstated | ((minutes[anchors] == step // 60) & ~finer))


def fill_idle_tariffs(layers: list[Layer], layout: Layout) -> None:
    """A day and a night column are never both filled, and the idle one stands for zero."""
    tariffs = [layer for layer in layers if layer.sign > 0]
    if len(tariffs) < 2 or layout.rows.registers is not None:
        return
    filled = np.array([~np.isnan(layer.values) for layer in tariffs])
    ever_both = filled.sum(axis=0).max() > 1
    uses_each_tariff = filled.any(axis=1).all(axis=0)  # a column that is always blank may be broken
    if ever_both or not uses_each_tariff.any():
        return
    layout.table.require_every_row()
    idle = filled.any(axis=0) & uses_each_tariff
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


def fed_in(layers: list[Layer]) -> Floats | None:
    """What lowers the sum, if it is counted apart from what raises it."""
    if len(layers) == 1:
        return None
    lowering = [layer for layer in layers if layer.sign < 0 or (layer.values < 0).any()]
    if not lowering:
        return None
    return np.asarray(sum(np.fmax(-layer.sign * layer.values, 0) for layer in lowering))


def spread_minutes(layers: list[Layer]) -> NDArray[np.uint8] | None:
    spread = [layer.spread_minutes for layer in layers if layer.spread_minutes is not None]
    return np.maximum.reduce(spread) if spread else None

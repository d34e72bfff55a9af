"""Running meter registers: telling one by its shape, and taking each row's energy from it."""

from dataclasses import dataclass, replace

import numpy as np

from eaprice.common.names import vocabulary, words
from eaprice.common.units import Unit
from eaprice.config.sources import PowerSource
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.series.grid import Layer, Layout
from eaprice.series.peaks import rare_peaks
from eaprice.tables.numbers import is_number
from eaprice.tables.table import Table

_REGISTER_WORDS = vocabulary(
    "cumulative index zählerstand meterstand mittarilukema målerstand mätarställning lifetime"
)
_METER_WORDS = vocabulary("meter serial zähler zählernummer måler målernummer mätare mittari")
ENERGIES = ("kWh", "MWh", "Wh")
_RISES_PER_RESET = 10
_STAIR = 50  # times the usual rise
_LEAST_LOAD = 1e-5  # MW. A slower rise is a load that drifts, not a register that counts.


@dataclass(frozen=True)
class Break:
    """Where a register cannot be followed from one reading to the next."""

    entries: Ints  # of the earlier reading
    series: Ints
    column: int | None


def ask_if_cumulative(layer: Layer, layout: Layout, unit: Unit) -> None:
    """A register only rises, apart from a rare reset."""
    values, times = layer.values, layout.times
    if unit.stated and not unit.per_row:
        return
    candidates, allowed = np.arange(values.shape[1]), len(values) // 100
    falls = np.zeros(len(candidates), np.int64)
    for first in range(0, len(values), 4):  # a few rows rule out nearly every series
        rows = values[first : first + 5] if not first else values[first : first + 5, candidates]
        falls += (rows[1:] < rows[:-1]).sum(axis=0)
        candidates, falls = candidates[falls <= allowed], falls[falls <= allowed]
        if not len(candidates):
            return
    values, hours = values[:, candidates], float(np.median(times.hours))
    steps = np.diff(values, axis=0)
    rises = (steps > 0).sum(axis=0)
    rise = np.where(steps > 0, steps, 0).sum(axis=0) / np.maximum(rises, 1)
    high = np.fmax.reduce(values) >= 100 * rise
    # Only a meter's own readings count: a newcomer's follow weeks of blanks or zeros.
    long = (times.hours @ (np.abs(values) > 0) > 25) & (rises >= 12)
    seldom_falls = falls * _RISES_PER_RESET <= rises
    column = layout.column_of(int(candidates[0])) if layer.column is None else layer.column
    named = bool(words(layout.table.header[column]) & _REGISTER_WORDS)
    irregular = np.fmax.reduce(steps, initial=0) > 1.02 * np.fmin.reduce(steps, initial=np.inf)
    counts = (long | high | (rises >= np.where(irregular, 16, 48))) if unit.stated else long & high
    daily = _repeat_daily(values, round(24 / hours), rise)
    fast = rise / hours >= _LEAST_LOAD
    if len(found := candidates[(rises >= 3) & seldom_falls & (named | (counts & fast & ~daily))]):
        at = int(np.searchsorted(candidates, found[0]))
        adjacent = steps[times.end[:-1] == times.start[1:], at]
        usual = np.median(steps[steps[:, at] > 0, at])
        is_smooth = np.fmax.reduce(adjacent, initial=0) <= _STAIR * usual  # a load may climb too
        column = layout.column_of(int(found[0])) if layer.column is None else layer.column
        _ask_about_readings(layout.table, column, unit, is_likely=named or bool(is_smooth))


def _ask_about_readings(table: Table, column: int, unit: Unit, is_likely: bool) -> None:
    problem = "the values only rise, as those of a running meter register do."
    source = table.origin.source
    if isinstance(source, PowerSource) and source.readings == "interval":
        table.contradict(
            "readings", f"{problem} If it is no register, remove `guess`.", "cumulative"
        )
        return
    if is_likely:
        problem += (
            " If each is the energy of its own row after all, write `interval` in place of "
            "`cumulative`."
        )
    answer = "cumulative" if is_likely else None
    table.ask("readings", problem, answer, ("cumulative", "interval"), column)
    if not unit.stated:
        table.ask("unit", "a register counts energy, but the file names no unit.", choices=ENERGIES)


def register_beside(table: Table, column: int, others: list[int], mark: str) -> int | None:
    """Another column that has risen by each of this one's values since the time before.

    A register rises with time, whichever way the rows are sorted.
    """
    numeric = [other for other in others[:10] if any(map(is_number, table.sample(other)))]
    if not numeric:
        return None
    block = table.blocks[0]
    numbers = block.select(np.arange(min(len(block), 200))).numbers(
        np.array([column, *numeric]), mark
    )
    for other, register in zip(numeric, numbers[:, 1:].T, strict=True):
        forwards = slice(None, None, 1 if register[-1] > register[0] else -1)
        values, rises = numbers[forwards, 0], np.diff(register[forwards])
        since = np.isclose(rises, values[1:], rtol=0.01, atol=0)
        until = np.isclose(rises, values[:-1], rtol=0.01, atol=0)
        if (since & ~until).sum() >= 6 and since.mean() > 0.9:
            return other
    return None


def _repeat_daily(values: Floats, rows: int, rise: Floats) -> Mask:
    """A load that climbs all day and begins the next where it began this one, well above zero."""
    if not 0 < rows < len(values) * 2 / 3:
        return np.zeros(values.shape[1], bool)
    apart = np.fmax.reduce(np.abs(values[rows:] - values[:-rows]))
    return np.asarray((apart < rise * rows / 4) & (np.fmin.reduce(values) > 5 * rise))


def from_register(
    layer: Layer, layout: Layout, notes: list[int], keep_jumps: bool
) -> tuple[Layer, Break]:
    """Each row gets the rise to the next reading. A reset or a change of meter gives NaN.

    A jump far above all other rises counts as a change of meter, unless `keep_jumps`.
    """
    times, energy = layout.times, np.full(layer.values.shape, np.nan)
    energy[:-1] = np.diff(layer.values, axis=0)
    energy[:-1][times.end[:-1] != times.start[1:]] = np.nan
    broken = energy < 0
    if not keep_jumps:
        for entry, series in rare_peaks(energy / times.hours[:, None]):
            broken[entry, series] = True
    for column in notes:
        if words(layout.table.header[column]) & _METER_WORDS:
            cells, meter = layout.cells(slice(None)), np.full(layer.minutes.shape, np.nan)
            meter.reshape(-1)[cells[cells >= 0]] = layout.table.coded(column)[0][cells >= 0]
            broken[:-1] |= np.abs(np.diff(meter, axis=0)) > 0
    energy[broken] = np.nan
    entries, series_at = np.nonzero(broken)
    return replace(layer, values=energy), Break(entries, series_at, layer.column)


def as_power(energy: Floats, hours: Floats, per_row: np.ndarray) -> None:
    """Divide the columns that hold energy by their rows' hours, in place."""
    with np.errstate(over="ignore"):
        if per_row.all():
            energy /= hours[:, None]
        elif per_row.any():
            energy[:, per_row] /= hours[:, None]

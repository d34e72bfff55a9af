"""An argument's numbers, with the times and the ids that it may bring."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from eaprice.common.frozen import frozen
from eaprice.common.names import folded, is_sum
from eaprice.common.units import DEFAULTS, Dimension, Unit, split_power_unit, unit_in
from eaprice.config.values import checked_name
from eaprice.errors import InputError, quote
from eaprice.library.frames import as_table, is_frame
from eaprice.library.times import moments_in
from eaprice.model.arrays import Floats
from eaprice.reading.series.times.columns import TIME_WORDS

_COUNTERS = ("index", "unnamed:0")  # what pandas calls an index that it has made a column


@frozen
class Labelled:
    name: str  # of the argument
    values: Floats  # NaN where a cell is no number. It may be the caller's own array.
    times: list[datetime] | None = None  # of its rows
    ids: list[str] | None = None  # along its last axis
    units: list[Unit] | None = None  # of its columns, if any names one


def by_slot(name: str, given: Any, dimension: Dimension) -> Labelled:
    """A frame, or a mapping from id to column, gives a row per slot and a column per id."""
    if isinstance(given, Mapping):
        given = _as_columns(name, given)
    if not is_frame(given):
        return Labelled(name, _numbers(name, given))
    table = as_table(given)
    headers, columns, times = table.column_names, table.columns, None
    holding_times = (i for i, header in enumerate(headers) if _holds_times(header, columns[i]))
    if (position := next(holding_times, None)) is not None:
        del headers[position]
        times = moments_in(columns.pop(position), name)
    if not columns or not len(table):
        raise InputError(f"`{name}` holds no numbers. Check the frame.")
    for header, cells in zip(headers, columns, strict=True):
        _refuse_other_columns(name, header, cells)
    units = [_unit_of(name, header, dimension) for header in headers]
    ids = [split_power_unit(header)[0] for header in headers]
    values = np.column_stack([_numbers(name, cells) for cells in columns])
    is_stated = any(unit.stated for unit in units)
    return Labelled(name, values, times, _checked_ids(name, ids), units if is_stated else None)


def by_member(name: str, given: Any) -> Labelled:
    """A mapping or a series of pandas gives a value per id, unless its keys only count from 0."""
    if not hasattr(given, "keys") or hasattr(given, "columns"):
        return Labelled(name, _numbers(name, given))
    keys, values = list(given.keys()), _numbers(name, [value for _, value in given.items()])
    if keys == list(range(len(keys))):
        return Labelled(name, values)
    return Labelled(name, values, ids=_checked_ids(name, list(map(str, keys))))


def _as_columns(name: str, columns: Mapping[Any, Any]) -> pa.Table:
    if not any(hasattr(column, "iloc") for column in columns.values()):  # their index would be lost
        try:
            return pa.table({str(header): cells for header, cells in columns.items()})
        except (pa.ArrowException, TypeError):
            pass
    raise InputError(f"`{name}`: give a frame, or map each id to a plain list of the same length.")


def _numbers(name: str, given: Any) -> Floats:
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        cells = np.asarray(given)
    except ValueError:
        raise InputError(f"`{name}`: its rows differ in length. Give each the same.") from None
    if cells.dtype.kind in "fiu":
        return cells.astype(float, copy=False)
    return np.array([_number(cell) for cell in cells.flat], float).reshape(cells.shape)


def _number(cell: Any) -> float:
    if isinstance(cell, bool | np.bool_ | complex | np.datetime64 | np.timedelta64):
        return np.nan
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _holds_times(header: str, cells: pa.ChunkedArray) -> bool:
    """pandas' index has no header, and is a column only if it is more than a count."""
    return not header or folded(header) in TIME_WORDS or pa.types.is_temporal(cells.type)


def _refuse_other_columns(name: str, header: str, cells: pa.ChunkedArray) -> None:
    """No list of members says which columns count, so each must be one."""
    has_no_numbers = not pa.types.is_floating(cells.type) and np.isnan(_numbers(name, cells)).all()
    if (
        has_no_numbers
        or _holds_times(header, cells)
        or is_sum(header)
        or folded(header) in _COUNTERS
    ):
        raise InputError(
            f"`{name}`: the column {quote(header)} does not hold a member's or a price's numbers. "
            'Keep only those, and one column "time". Or give the frame to `load`, which reads any '
            "layout."
        )


def _unit_of(name: str, header: str, dimension: Dimension) -> Unit:
    """Outside brackets, what looks like another unit may be part of an id, as in north_w."""
    usual, unit = DEFAULTS[dimension], unit_in(header) if len(header) > 1 else None
    if unit is None:
        return usual
    if unit.dimension == dimension and (unit.same_scale(usual) or header.endswith(("]", ")"))):
        return unit
    example = "farm [kW]" if dimension == "power" else "up [EUR/MWh]"
    raise InputError(
        f"`{name}`: the column {quote(header)} seems to be in {unit.name}. Rename it, and put any "
        f'unit in brackets, as in "{example}".'
    )


def _checked_ids(name: str, labels: list[str]) -> list[str]:
    ids: dict[str, None] = {}
    for label in labels:
        try:
            member = checked_name(label)
        except ValueError as error:
            raise InputError(f"`{name}`, the id {quote(label)}: {error}.") from None
        if member in ids:
            raise InputError(f"`{name}` has the member {quote(member)} twice. Keep one.")
        ids[member] = None
    return list(ids)

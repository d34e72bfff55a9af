"""An argument's numbers, with the times and the ids that it may bring."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from eaprice.common.frozen import frozen
from eaprice.common.names import folded, is_sum, vocabulary
from eaprice.common.units import DEFAULTS, Dimension, Unit, currency_in, split_power_unit, unit_in
from eaprice.config.values import checked_name
from eaprice.errors import InputError, quote
from eaprice.library.frames import UNNAMED, as_table, is_frame
from eaprice.library.times import moments_in
from eaprice.model.arrays import Floats
from eaprice.reading.series.times.columns import TIME_WORDS, names_an_end
from eaprice.reading.series.times.zones import unknown_zone_in, zone_in

# A column of numbers under one of these headers counts rows or time, and is no member.
_COUNTING = TIME_WORDS | vocabulary("index year month minute")
_OR_LOAD = "Or give the frame to `load`, which reads any layout."
_PANDAS_OWN = ("Unnamed: ", "__index_level_")


@frozen
class Labelled:
    name: str  # of the argument
    values: Floats  # NaN where a cell is no number. It may be the caller's own array.
    times: list[datetime] | None = None  # of its rows
    ids: list[str] | None = None  # along its last axis
    units: list[Unit] | None = None  # of its columns, if they name any
    counts_from_zero: bool = False  # its ids are only the default index of a series


def by_slot(name: str, given: Any, dimension: Dimension) -> Labelled:
    """A frame, or a mapping from id to column, gives a row per slot and a column per id."""
    if isinstance(given, Mapping):
        given = _as_columns(name, given)
    if not is_frame(given):
        return Labelled(name, _numbers(name, given))
    table = as_table(given, with_counts=False)
    if not len(table) or not table.num_columns:
        raise InputError(f"`{name}` holds no numbers. Check the frame.")
    headers, columns, times = table.column_names, table.columns, None
    without_numbers = (i for i, cells in enumerate(columns) if _has_no_numbers(name, cells))
    if len(columns) > 1 and (position := next(without_numbers, None)) is not None:
        times = _times(name, headers.pop(position), columns.pop(position))
    for header, cells in zip(headers, columns, strict=True):
        counts = not header or folded(header) in _COUNTING or header.startswith(_PANDAS_OWN)
        if counts or is_sum(header) or _has_no_numbers(name, cells):
            raise InputError(
                f"`{name}`: the column {quote(header)} does not hold a member's or a price's "
                f"numbers. Keep only those, and one column of times. {_OR_LOAD}"
            )
    values = np.column_stack([_numbers(name, cells) for cells in columns])
    ids = _checked_ids(name, [split_power_unit(header)[0] for header in headers])
    units = _units(name, headers, dimension)
    return Labelled(name, values, times, None if ids == [UNNAMED] else ids, units)


def by_member(name: str, given: Any) -> Labelled:
    """A mapping or a series of pandas gives a value per id. A series' name may have a unit."""
    header = getattr(given, "name", None)
    is_a_power = isinstance(header, str) and name != "wp_probability"
    units = _units(name, [str(header)], "power") if is_a_power else None
    if units and units[0].per_row:
        raise InputError(f"`{name}`: {units[0].name} does not fit here. Use MW, kW or W.")
    if not hasattr(given, "keys") or hasattr(given, "columns"):
        return Labelled(name, _numbers(name, given), units=units)
    keys, values = list(given.keys()), _numbers(name, [value for _, value in given.items()])
    counts_from_zero = not isinstance(given, Mapping) and keys == list(range(len(keys)))
    ids = _checked_ids(name, list(map(str, keys)))
    return Labelled(name, values, ids=ids, units=units, counts_from_zero=counts_from_zero)


def _as_columns(name: str, given: Mapping[Any, Any]) -> pa.Table:
    columns = {str(key): [cells] if np.isscalar(cells) else cells for key, cells in given.items()}
    if not any(hasattr(cells, "iloc") for cells in columns.values()):  # their index would be lost
        with suppress(pa.ArrowException, TypeError):
            return pa.table(columns)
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


def _has_no_numbers(name: str, cells: pa.ChunkedArray) -> bool:
    """A column of NaN is one of numbers, whose first gap is then named."""
    return not pa.types.is_floating(cells.type) and bool(np.isnan(_numbers(name, cells)).all())


def _times(name: str, header: str, cells: pa.ChunkedArray) -> list[datetime]:
    """They are when the slots begin. A header that says otherwise is for the readers."""
    times = moments_in(cells, name)
    names_a_zone = zone_in(header) or unknown_zone_in(header)
    if names_an_end(header) or (names_a_zone and not all(each.tzinfo for each in times)):
        raise InputError(
            f"`{name}`: the header {quote(header)} says how to read its times, which "
            "`from_arrays` cannot follow. Give the start of each slot with its zone, under the "
            f'header "time". {_OR_LOAD}'
        )
    return times


def _units(name: str, headers: list[str], dimension: Dimension) -> list[Unit] | None:
    units = [_unit_of(name, header, dimension) for header in headers]
    if not (stated := [unit for unit in units if unit.stated]):
        return None
    is_usual = all(unit.same_scale(DEFAULTS[dimension]) for unit in stated)
    if len(stated) < len(units) and not is_usual:
        bare = headers[[unit.stated for unit in units].index(False)]
        raise InputError(
            f"`{name}`: the column {quote(bare)} names no unit, while another is in "
            f"{stated[0].name}. Name the unit in every header."
        )
    return units


def _unit_of(name: str, header: str, dimension: Dimension) -> Unit:
    """Outside brackets, what looks like another unit may be part of an id, as in north_w."""
    usual, unit = DEFAULTS[dimension], unit_in(header) if len(header) > 1 else None
    if unit is None:
        currency = currency_in(header) if dimension == "price" else None
        return replace(usual, currency=currency, stated=currency is not None)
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

"""The prosumers, from the config's list or from a table."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eaprice.common import caps
from eaprice.common.files import is_code_page
from eaprice.common.names import folded, is_total, unguard_formula
from eaprice.common.notes import Notes, Reading
from eaprice.common.units import MW, split_power_unit
from eaprice.config.schema import FileSource, Prosumer, checked_name, impossible_spread
from eaprice.errors import InputError, listing, quote, suggestion
from eaprice.model.arrays import Floats, Mask
from eaprice.model.market import Community
from eaprice.tables.table import Kind, Table, open_table

_COLUMNS = ("id", "wp_probability", "wind_capacity", "wind_std")
_KIND = Kind(
    (
        lambda header, _: (
            len({"id", "wpprobability"} & set(map(folded, header))) > 0 and len(header) > 1
        ),
    ),
    ",".join(_COLUMNS),
)


@dataclass(frozen=True)
class Members:
    community: Community
    wind_std: Floats


def load_members(prosumers: list[Prosumer] | FileSource, folder: Path, notes: Notes) -> Members:
    if isinstance(prosumers, FileSource):
        return _from_table(
            open_table(folder / prosumers.file, prosumers, "prosumers", _KIND, notes)
        )
    q, capacity, std = np.array(
        [(p.wp_probability, p.wind_capacity, p.wind_std) for p in prosumers]
    ).T.copy()
    return Members(Community([p.id for p in prosumers], q, capacity), std)


def _from_table(table: Table) -> Members:
    if len(table.cells) > caps.PROSUMERS:
        raise table.error(
            f"{len(table.cells):,} prosumers is above the limit of {caps.PROSUMERS:,}. Split the "
            "community."
        )
    if table.cells.ragged:
        raise table.ragged_error(min(table.cells.ragged))
    columns = _find_columns(table)
    ids = _ids(table, columns.pop("id"))
    values = dict.fromkeys(_COLUMNS, np.zeros(len(ids)))
    cells = table.numbers(np.arange(len(ids)), list(columns.values()))
    for (name, column), numbers in zip(columns.items(), cells.T, strict=True):
        values[name] = numbers / round(
            1 / min((split_power_unit(table.header[column])[1] or MW).factor, 1)
        )
    remarks = [
        f"has no column {name}, so that is 0 for all"
        for name in _COLUMNS[2:]
        if name not in columns
    ]
    if len(ids) > 2 and is_total(ids[-1]) and np.allclose(cells[:-1].sum(axis=0), cells[-1]):
        remarks.append(f"the last row ({quote(ids[-1])}) is the sum of the others and is skipped")
        ids = ids[:-1]
    q, capacity, std = (values[name][: len(ids)] for name in _COLUMNS[1:])
    checks: list[tuple[str, Mask, Callable[[int], str]]] = [
        ("wp_probability", (q < 0) | (q > 1), lambda i: f"{q[i]:g} is no probability. Give 0 to 1"),
        (
            "wind_capacity",
            (capacity < 0) | (capacity > caps.MAGNITUDE),
            lambda i: f"{capacity[i]:g} is no capacity. Give MW, or 0 for no turbine",
        ),
        ("wind_std", std < 0, lambda i: f"{std[i]:g} is negative. Give 0 or more"),
        (
            "wind_std",
            (std > capacity / 2) & (capacity >= 0),
            lambda i: impossible_spread(std[i], capacity[i]),
        ),
    ]
    problems = [
        f"{table.place(int(row), columns[name])}: {describe(int(row))}."
        for name, wrong, describe in checks
        for row in np.flatnonzero(wrong)[:10]
    ]
    if problems:
        raise InputError("\n".join(problems))
    table.notes.readings.append(
        Reading(
            "prosumers",
            str(table.path),
            table.format,
            ", ".join(["id", *columns]),
            unit="MW",
            span=f"{len(ids):,} prosumers",
            remarks=remarks,
        )
    )
    return Members(Community(ids, q, capacity), std)


def _find_columns(table: Table) -> dict[str, int]:
    known, columns, others = {folded(name): name for name in _COLUMNS}, {}, []
    for column, text in enumerate(table.header):
        bare, unit = split_power_unit(text)
        name = known.get(folded(bare))
        if name in columns:
            raise table.error(f"{name} has two columns. Remove one.", column=column)
        if name and unit and (unit.per_row or unit.factor > 1):
            raise table.error(f"{unit.name} does not fit here. Use MW, kW or W.", column=column)
        if name:
            columns[name] = column
        elif text:
            others.append(column)
    absent = [name for name in _COLUMNS if name not in columns]
    if absent and (others or absent[0] in _COLUMNS[:2]):
        # With a column missing, any unknown one might be it under another name.
        name = table.header[others[0]] if others else ""
        raise table.error(
            f"there is no column {listing(absent)}"
            + (f", and {quote(name)} is not known.{suggestion(name, absent)}" if others else ".")
            + f" Name the columns {', '.join(_COLUMNS)}."
        )
    return columns


def _ids(table: Table, column: int) -> list[str]:
    codes, labels = table.cells.coded(column)
    rows: dict[str, int] = {}
    for row, code in enumerate(codes.tolist()):
        try:
            name = unguard_formula(checked_name(labels[code]))
        except ValueError as error:
            raise table.error(f"{error}.", row, column) from None
        if name in rows:
            first = table.cells.line(rows[name])
            raise table.error(
                f"the id {quote(name)} is repeated from line {first}. Give each its own.",
                row,
                column,
            )
        rows[name] = row
    accented = (
        is_code_page(table.encoding)
        and not table.source.encoding
        and next((name for name in rows if not name.isascii()), None)
    )
    if accented:
        table.notes.warn(
            f"{table.path}: the file is not UTF-8 and is read as {table.encoding}, which gives ids "
            f"like {quote(accented)}. Save it as UTF-8, or set {table.option('encoding')}."
        )
    return list(rows)

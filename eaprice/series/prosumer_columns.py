"""Which cells of a file belong to which prosumer: wide, long, or one prosumer's own file."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from eaprice.common.files import is_code_page
from eaprice.common.names import clean, folded, is_total, unguard_formula, words
from eaprice.common.units import MW, Unit, power_unit, power_unit_in, split_power_unit
from eaprice.config.schema import PowerSource
from eaprice.errors import listing, quote
from eaprice.series.column_units import check_units_agree, stated_unit, unit_in_column
from eaprice.series.series import Choice
from eaprice.series.times.columns import TimeColumns
from eaprice.tables.numbers import is_number
from eaprice.tables.table import Table

_OWNER_NAMES = {"prosumer", "prosumerid", "id", "meter", "meterid", "site", "customer"}
_VALUE_WORDS = {"value", "demand", "load", "consumption", "wind", "power", "forecast", "generation"}


class Roster:
    """Finds prosumers by the ids in a file, forgiving case and spaces where that is unambiguous."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self._exact = {name: position for position, name in enumerate(ids)}

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        positions: dict[str, int | None] = {}
        for position, name in enumerate(self.ids):
            positions[folded(name)] = None if folded(name) in positions else position
        return positions

    def find(self, text: str) -> int | None:
        position = self._exact.get(text)
        if position is None:
            text = unguard_formula(clean(text))
            position = self._exact.get(text, self._loose.get(folded(text)))
        return position


def choose_prosumers(
    table: Table, times: TimeColumns, source: PowerSource, roster: Roster, needed: Sequence[int]
) -> Choice:
    """`needed` are the positions of the prosumers that the file must have."""
    free = times.others
    if source.prosumer is not None:
        return _long(table, free, table.column(source.prosumer, "prosumer"), source, roster, needed)
    columns, units = _wide_columns(table, free, roster)
    if not columns or source.value is not None:
        owners = [column for column in free if folded(table.header[column]) in _OWNER_NAMES]
        if len(owners) == 1 and (len(roster.ids) > 1 or _names_someone(table, owners[0])):
            return _long(table, free, owners[0], source, roster, needed)
        if len(roster.ids) == 1 and (source.value or _is_meter_export(table, free)):
            return choose_own(table, times, source, roster.ids[0])
        if source.value is not None:
            raise table.error(
                f"{table.option('value')} needs {table.option('prosumer')}, or a path with "
                "{prosumer}. Add one, or remove it."
            )
    taken = set(columns.values())
    first = table.cells.row(0)
    strangers = [table.header[i] for i in free if i not in taken and is_number(first[i])]
    _check_members(table, roster, needed, set(columns), strangers, "column")
    order = sorted(columns)
    declared, in_file = (
        power_unit(source.unit or ""),
        unit_in_column(table, [i for i in free if i not in taken], power_unit),
    )
    resolved = {
        unit: stated_unit(table, declared, unit or in_file, MW) for unit in set(units.values())
    }
    choice = Choice(
        [roster.ids[i] for i in order],
        [columns[i] for i in order],
        [resolved[units[i]] for i in order],
    )
    if len(resolved) > 1:
        check_units_agree(table, choice.columns, choice.units)
    _check_titles(table, choice.units[0])
    return choice


def choose_own(table: Table, times: TimeColumns, source: PowerSource, name: str) -> Choice:
    """The file holds one prosumer."""
    value, unit = _value_column(table, times.others, source)
    return Choice([name], [value], [unit])


def _names_someone(table: Table, column: int) -> bool:
    """An export of one meter may leave its id blank."""
    return any(map(clean, table.cells.coded(column)[1]))


def _is_meter_export(table: Table, free: list[int]) -> bool:
    """Whether headers describe a quantity, so that none of them can be some other prosumer's id."""
    names = [table.header[column] for column in free]
    described = any(words(name) & _VALUE_WORDS or power_unit_in(name) for name in names)
    return described or unit_in_column(table, free, power_unit) is not None


def _wide_columns(
    table: Table, free: list[int], roster: Roster
) -> tuple[dict[int, int], dict[int, Unit | None]]:
    """Each prosumer's column and the unit in its header."""
    columns: dict[int, int] = {}
    units: dict[int, Unit | None] = {}
    for column in free:
        name, unit = table.header[column], None
        position = roster.find(name)
        if position is None:
            name, unit = split_power_unit(name)
            position = roster.find(name) if unit else None
        if position in columns:
            raise table.error(f"prosumer {quote(name)} has two columns. Remove one.", column=column)
        if position is not None:
            columns[position], units[position] = column, unit
    return columns, units


def _long(
    table: Table,
    free: list[int],
    owner: int,
    source: PowerSource,
    roster: Roster,
    needed: Sequence[int],
) -> Choice:
    value, unit = _value_column(table, [column for column in free if column != owner], source)
    codes, labels = table.cells.coded(owner)
    positions = [roster.find(label) for label in labels]
    order = sorted({position for position in positions if position is not None})
    strangers = [clean(label) for label, at in zip(labels, positions, strict=True) if at is None]
    _check_members(
        table,
        roster,
        needed,
        set(order),
        [name for name in strangers if name != table.header[owner]],
        "rows",
    )
    rank = np.full(len(roster.ids) + 1, -1)
    rank[order] = np.arange(len(order))
    owners = rank[[-1 if position is None else position for position in positions]][codes]
    return Choice([roster.ids[i] for i in order], [value], [unit], owners, owner)


def _check_members(
    table: Table,
    roster: Roster,
    needed: Sequence[int],
    found: set[int],
    strangers: list[str],
    what: str,
) -> None:
    strangers = [name for name in strangers if name and not is_total(name)]
    missing = [roster.ids[position] for position in needed if position not in found]
    if missing or not found:
        others = f" It has {listing(strangers)}, which is not in `prosumers`." if strangers else ""
        remedy = "Add the missing data, or correct the id."
        if is_code_page(table.encoding) or "\0" in "".join(strangers):
            remedy += f" If names look garbled, set {table.option('encoding')}."
        elif not found and what == "column":
            remedy += (
                f" For a row per prosumer and slot, set {table.option('prosumer')} and "
                f"{table.option('value')}."
            )
        raise table.error(
            f"found no {what} for prosumer {listing(missing or roster.ids)}.{others} {remedy}"
        )
    if strangers:
        table.notes.warn(
            f"{table.path}: {listing(strangers)} is not in `prosumers` and is left out. Add it "
            "there if it belongs to the community."
        )


def _value_column(table: Table, free: list[int], source: PowerSource) -> tuple[int, Unit]:
    if source.value is not None:
        value = table.column(source.value, "value")
    else:
        numeric = [
            column
            for column in free
            if any(map(is_number, table.sample(column)))
            and folded(table.header[column]) not in _OWNER_NAMES
        ]
        candidates = numeric or free
        if not candidates:
            raise table.error("there is no column of values. Export the file again.")
        if len(candidates) > 1:
            choices = listing((table.header[column] for column in candidates), 20)
            raise table.error(
                f"the values could be in any of {choices}. Set {table.option('value')}."
            )
        value = candidates[0]
    name = table.header[value]
    found = power_unit(name) or power_unit_in(name) or unit_in_column(table, free, power_unit)
    unit = stated_unit(table, power_unit(source.unit or ""), found, MW)
    _check_titles(table, unit)
    return value, unit


def _check_titles(table: Table, unit: Unit) -> None:
    for title in table.titles if unit is MW else ():
        named = power_unit_in(title)
        if named and not named.same_scale(MW):
            raise table.error(
                f"the title {quote(title)} mentions {named.name}, but no header names a unit. Set "
                f"{table.option('unit')}."
            )

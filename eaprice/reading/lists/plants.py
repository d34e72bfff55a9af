"""Reading `plants`, with their shares from the config or from a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eaprice.common import caps
from eaprice.common.names import folded, is_sum
from eaprice.config import plants as config
from eaprice.config.schema import overlapping_entries
from eaprice.config.source_keys import FileSource
from eaprice.errors import InputError, quote
from eaprice.io.notes import FileSummary, Notes
from eaprice.members.members import Members
from eaprice.members.roster import Roster
from eaprice.members.shares import Plant
from eaprice.reading.lists.plain_tables import days_in, read_plain_table, warn_of_unread_dates
from eaprice.reading.tables.header import TableShape
from eaprice.reading.tables.table import Table

_SHAPE = TableShape((lambda header, _: "shares" in map(folded, header),), "prosumer,shares")


class _Row(NamedTuple):
    member: int
    shares: float
    first_day: date = date.min
    last_day: date = date.max


def with_plants(
    members: Members, listed: Sequence[config.Plant], folder: Path, notes: Notes
) -> Members:
    plants: list[Plant] = []
    for position, each in enumerate(listed):
        key = f"plants.{position}"
        if Roster([*members.ids, *(other.id for other in plants)]).find(each.id) >= 0:
            raise InputError(
                f"`{key}.id`: {quote(each.id)} is the id of a member or of another plant. Give "
                "the plant an id of its own."
            )
        if isinstance(each.shares, FileSource):
            rows = _from_file(folder, each.shares, f"{key}.shares", members.roster, notes)
        else:
            rows = _from_mapping(each.shares, f"{key}.shares", members.roster)
        if not any(row.shares for row in rows):
            raise InputError(f"`{key}.shares`: nobody holds a share. Give some member one.")
        plants.append(_plant(each, rows))
    return replace(members, plants=tuple(plants))


def _plant(typed: config.Plant, rows: list[_Row]) -> Plant:
    return Plant(
        id=typed.id,
        wind_capacity=typed.wind_capacity,
        wind_std=np.nan if typed.wind_std is None else typed.wind_std,
        member=np.array([row.member for row in rows]),
        shares=np.array([row.shares for row in rows]),
        first_day=np.array([row.first_day.toordinal() for row in rows]),
        last_day=np.array([row.last_day.toordinal() for row in rows]),
    )


def _from_mapping(shares: Mapping[str, float], key: str, roster: Roster) -> list[_Row]:
    rows: dict[int, _Row] = {}
    for name, number in shares.items():
        if (member := roster.find(name)) < 0:
            raise InputError(f"`{key}`: {roster.about_unknown(name)}")
        if member in rows:
            raise InputError(f"`{key}`: {quote(name)} is listed twice. Keep one.")
        rows[member] = _Row(member, number)
    return list(rows.values())


def _from_file(
    folder: Path, source: FileSource, key: str, roster: Roster, notes: Notes
) -> list[_Row]:
    with read_plain_table(folder, source, key, _SHAPE, notes, roster.ids) as table:
        rows = _from_table(table, roster)
    file_format, count = table.format_in_words(None), f"{len(rows):,} listed"
    notes.summarise(FileSummary(key, str(table.path), file_format, _SHAPE.example, span=count))
    return list(rows.values())


def _find_columns(table: Table) -> dict[str, int]:
    names = ["prosumer" if folded(name) == "id" else folded(name) for name in table.header]
    for name in ("prosumer", "shares", "from", "until"):
        if names.count(name) > 1 or (name not in names and name in ("prosumer", "shares")):
            raise table.error(
                f"there must be one column {quote(name)}. Name the columns "
                f"{_SHAPE.example},from,until. The last two may be left out."
            )
    known = ("prosumer", "shares", "from", "until")
    columns = {name: names.index(name) for name in known if name in names}
    advice = "If they begin or end a holding, name the column `from` or `until`."
    warn_of_unread_dates(table, columns.values(), advice)
    return columns


def _from_table(table: Table, roster: Roster) -> dict[int, _Row]:
    """By their place in the table."""
    columns = _find_columns(table)

    def days(name: str, default: date) -> list[date]:
        ordinals = days_in(table, columns[name]) if name in columns else np.full(len(table), np.nan)
        return [default if np.isnan(each) else date.fromordinal(int(each)) for each in ordinals]

    mark = table.decimal_mark([columns["shares"]])
    numbers = table.numbers([columns["shares"]], mark)[:, 0]
    first_days, last_days, rows = days("from", date.min), days("until", date.max), {}
    for row, name in enumerate(table.texts(columns["prosumer"])):
        if (member := roster.find(name)) < 0:
            if is_sum(name):
                continue
            raise table.error(roster.about_unknown(name), row, columns["prosumer"])
        if not abs(numbers[row]) <= caps.MAGNITUDE:
            raise table.number_error(row, columns["shares"], mark)
        if numbers[row] < 0:
            text = "this is negative. End the old row with `until`, and add one with what is left."
            raise table.error(text, row, columns["shares"])
        if last_days[row] < first_days[row]:
            raise table.error("`until` is before `from`. Swap them.", row)
        rows[row] = _Row(member, float(numbers[row]), first_days[row], last_days[row])
    _refuse_overlaps(table, rows, roster)
    return rows


def _refuse_overlaps(table: Table, rows: dict[int, _Row], roster: Roster) -> None:
    """Two rows could mean their sum, or that the later takes the place of the earlier."""
    places, listed = list(rows), list(rows.values())
    overlaps = overlapping_entries(
        [roster.ids[row.member] for row in listed],
        lambda entry: (listed[entry].first_day, listed[entry].last_day),
        lambda entry: f"line {table.line(places[entry])}",
        otherwise="Give all the shares that a member holds in one row",
    )
    if overlap := next(overlaps, None):
        entry, problem = overlap
        raise table.error(f"{problem}.", places[entry])

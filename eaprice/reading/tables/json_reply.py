"""JSON as APIs reply with it. Its table may lie at any depth, as records, pairs or columns."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations, zip_longest
from typing import Any

from eaprice.common.names import clean, words
from eaprice.errors import InputError, listing, quote
from eaprice.reading.tables.blocks import CellBlock, cell_text
from eaprice.reading.tables.header import Head, TableShape
from eaprice.reading.tables.numbers import is_number
from eaprice.reading.tables.table import Origin

_USUAL_KEYS = ("records", "data", "hourly")
_DEEPEST = 20
_LEAST_KEYED_BY_TIME = 4

Record = dict[str, Any]


@dataclass
class _JsonTable:
    """All the records under one path of keys. Lists on the way count as no step."""

    records: list[Record] = field(default_factory=list)
    alone: list[Record] = field(default_factory=list)  # the first few, with nothing inherited
    titles: list[str] = field(default_factory=list)
    units: Record = field(default_factory=dict)  # by column
    uneven: bool = False  # its columns differ in length

    def head_and_rows(self, most: int | None = None) -> tuple[list[str], list[list[object]]]:
        records = [dict(_flat(record)) for record in self.records[:most]]
        names = list(dict.fromkeys(name for record in records for name in record))
        rows = [[record.get(name) for name in names] for record in records]
        names = [f"{name} [{self.units[name]}]" if self.units.get(name) else name for name in names]
        return [clean(cell_text(name)) for name in names], rows


def read_json(text: bytes, origin: Origin, shape: TableShape) -> tuple[Head, CellBlock]:
    """A line is a record."""
    path = origin.path
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}). Download it again.") from None
    tables: dict[str, _JsonTable] = {}
    _search(reply, [], {}, [], tables)
    if not tables:
        raise InputError(
            f"{path}: this JSON holds no records and no columns: {quote(json.dumps(reply))}. Check "
            "the request, and download it again."
        )
    key = _choose(tables, origin, shape)
    if tables[key].uneven:
        raise InputError(f"{path}: the columns differ in length. Download it again.")
    if key:
        origin.questions.decide("sheet", key)
    names, rows = tables[key].head_and_rows()
    block = CellBlock.of(rows, range(1, len(rows) + 1)).without_blank_rows()
    return Head(names, titles=tables[key].titles), block


def _choose(tables: dict[str, _JsonTable], origin: Origin, shape: TableShape) -> str:
    wanted = origin.source.sheet
    usual = [key for key in tables if key in _USUAL_KEYS]
    if wanted is not None:
        keys = [key for key in tables if key == wanted]
    elif len(usual) == 1 and "minutely_15" not in tables:
        keys = _most_like(shape, {k: tables[k] for k in tables if k.split(".")[0] == usual[0]})
    else:
        keys = _most_like(shape, tables)
    if len(keys) == 1:
        return keys[0]
    choices = keys or list(tables)
    problem = f"{origin.path}: it is not clear which table to read, of {listing(choices)}."
    origin.questions.ask("sheet", problem, choices=choices)
    raise InputError(problem)


def _most_like(shape: TableShape, tables: dict[str, _JsonTable]) -> list[str]:
    """A single record is an envelope, if it has a table within it."""

    def unlikeness(key: str) -> tuple[bool, int]:
        names, rows = tables[key].head_and_rows(3)
        cells = [[cell_text(cell)[:100] for cell in row] for row in rows]
        passed = (rank for rank, test in enumerate(shape.tests) if test(names, cells))
        rank = next(passed, len(shape.tests))
        return rank == len(shape.tests) or len(rows) == 1, rank

    ranks = {key: unlikeness(key) for key in tables}
    best = [key for key in tables if ranks[key] == min(ranks.values())]
    for outer, inner in permutations(best.copy(), 2):
        if outer in best and inner in best and _lies_within(inner, outer):
            if not _has_figures(tables[outer]):
                best.remove(outer)
            elif not _passes(shape, tables[inner].alone):
                best.remove(inner)  # it has only the time of the record that holds it
    return best


def _passes(shape: TableShape, records: list[Record]) -> bool:
    names, rows = _JsonTable(records).head_and_rows()
    return shape.tests[0](names, [[cell_text(cell)[:100] for cell in row] for row in rows])


def _lies_within(key: str, outer: str) -> bool:
    return key != outer and (not outer or key.startswith(f"{outer}."))


def _has_figures(table: _JsonTable) -> bool:
    """Numbers that differ from record to record, as no id that they inherit does."""
    _, rows = table.head_and_rows(3)
    columns = zip(*rows, strict=True)
    texts = ([cell_text(cell) for cell in column] for column in columns)
    return any(len(set(column)) > 1 and all(map(is_number, column)) for column in texts)


def _search(
    value: Any,
    steps: list[str],
    inherited: Record,
    above: list[Record],
    tables: dict[str, _JsonTable],
) -> None:
    """`inherited` are the labels of the records that hold `value`, and `above` all that hold it."""
    if len(above) > _DEEPEST:
        return
    if records := _records_in(value):
        key = ".".join(steps)
        if key not in tables:
            tables[key] = _JsonTable(
                alone=records[:3], titles=_titles(above), units=_units(steps, above)
            )
        tables[key].records += [record | _besides(inherited, record) for record in records]
        if isinstance(value, dict):
            lengths = {len(item) for item in value.values() if isinstance(item, list)}
            tables[key].uneven |= len(lengths) > 1
            if lengths:
                tables[key].titles = _titles([*above, value])
            return
    for holder in value if isinstance(value, list) else [value]:
        if not isinstance(holder, dict):
            continue
        for name, item in holder.items():
            if isinstance(item, dict | list):
                labels = inherited | _labels(holder) if isinstance(value, list) else inherited
                _search(item, [*steps, name], labels, [*above, holder], tables)


def _besides(inherited: Record, record: Record) -> Record:
    return {name: label for name, label in inherited.items() if name not in record}


def _records_in(value: Any) -> list[Record]:
    if isinstance(value, list) and value:
        if all(isinstance(item, dict) and item for item in value):
            return value
        if all(isinstance(item, list) and len(item) > 1 and _is_plain(item[0]) for item in value):
            return _from_rows(value)
    elif isinstance(value, dict):
        columns = {name: item for name, item in value.items() if isinstance(item, list)}
        filled = [column for column in columns.values() if column]
        if len(filled) > 1 and all(_is_plain(column[0]) for column in filled):
            return [dict(zip(columns, row, strict=True)) for row in zip_longest(*columns.values())]
        if len(value) >= _LEAST_KEYED_BY_TIME and all(_is_a_time(name) for name in value):
            return [
                {"time": name, **(item if isinstance(item, dict) else {"value": item})}
                for name, item in value.items()
            ]
    return []


def _from_rows(rows: list[list[Any]]) -> list[Record]:
    """The first is the header if it has only words. Otherwise each starts with its time."""
    if all(isinstance(cell, str) and cell[:1].isalpha() for cell in rows[0]):
        return [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]
    names = ["time", "value", *(f"value {number}" for number in range(2, len(rows[0])))]
    return [dict(zip(names, row, strict=False)) for row in rows]


def _is_a_time(name: str) -> bool:
    return name[:2].isdecimal() and (":" in name or (name.isdecimal() and len(name) in (10, 13)))


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _labels(record: Record) -> Record:
    """What says whose and which day's the tables within a record are. Its figures are totals."""
    return {
        name: value
        for name, value in _flat(record)
        if isinstance(value, str) or (isinstance(value, int) and "id" in words(name))
    }


def _titles(above: list[Record]) -> list[str]:
    return [
        f"{name}: {cell_text(value)}"
        for holder in above
        for name, value in _flat(holder)
        if isinstance(value, str | int | float) and "units." not in name
    ][:1000]


def _units(steps: list[str], above: list[Record]) -> Record:
    """Open-Meteo gives `hourly_units` beside `hourly`."""
    units = above[-1].get(f"{steps[-1]}_units", above[-1].get("units")) if above else None
    return units if isinstance(units, dict) else {}


def _flat(record: Record, prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 4:
            yield from _flat(value, f"{prefix}{name}.")
        elif not isinstance(value, list) or all(map(_is_plain, value[:1])):
            yield prefix + name, value

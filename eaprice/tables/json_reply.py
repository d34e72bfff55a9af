"""JSON as APIs reply with it: an array of records, or an object of columns."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eaprice.common.names import clean
from eaprice.errors import InputError, listing, quote
from eaprice.tables.blocks import Grid, cell_text
from eaprice.tables.header import Head


def read_json(text: bytes, path: Path, wanted: str | None, option: str) -> tuple[Head, Grid]:
    """`wanted` is the key of the table, where the reply has several. A line is a record."""
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}). Download it again.") from None
    found = dict(_tables(reply, "", 0))
    usual = [key for key in found if key in ("records", "data", "hourly")]
    keys = [key for key in found if key == wanted] if wanted else list(found)
    if not wanted and len(usual) == 1 and "minutely_15" not in found:
        keys = usual
    if not found:
        raise InputError(
            f"{path}: this JSON holds no records and no columns: {quote(json.dumps(reply))}. Check "
            "the request, and download it again."
        )
    if len(keys) != 1:
        raise InputError(
            f"{path}: it is not clear which table to read. Set {option} to one of {listing(found)}."
        )
    table, around = found[keys[0]], reply if isinstance(reply, dict) else {}
    if isinstance(table, list):
        records = [dict(_flat(record, "")) for record in table]
        names = list(dict.fromkeys(name for record in records for name in record))
        rows = [[record.get(name) for name in names] for record in records]
    else:
        names = [name for name, column in table.items() if isinstance(column, list)]
        if len({len(table[name]) for name in names}) > 1:
            raise InputError(f"{path}: the columns differ in length. Download it again.")
        rows = [list(row) for row in zip(*(table[name] for name in names), strict=True)]
    units = around.get(f"{keys[0]}_units", around.get("units"))
    if isinstance(units, dict):
        names = [f"{name} [{units[name]}]" if units.get(name) else name for name in names]
    titles = [
        f"{key}: {cell_text(value)}"
        for key, value in around.items()
        if isinstance(value, str | int | float)
    ]
    head = Head([clean(cell_text(name)) for name in names], 0, 1, titles)
    return head, Grid.of(rows, range(1, len(rows) + 1)).without_blank_rows()


def _tables(value: Any, key: str, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and all(isinstance(item, dict) and item for item in value):
        yield key, value
    elif isinstance(value, dict) and depth < 4:
        lists = [item for item in value.values() if isinstance(item, list) and item]
        if len(lists) > 1 and not any(isinstance(item[0], dict | list) for item in lists):
            yield key, value
        else:
            for name, item in value.items():
                yield from _tables(item, f"{key}.{name}" if key else name, depth + 1)


def _flat(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, object]]:
    for name, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 4:
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value

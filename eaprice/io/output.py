"""Tables as CSV and JSON. CSV is UTF-8 with commas, decimal points and ten significant digits."""

import json
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eaprice.common.formats import Columns, as_rows
from eaprice.common.names import guard_formula

_NEEDS_QUOTES = re.compile(r'[",;\t\n]')
_SPECIAL_MARKS = ('"', ",", ";", "\t", "\n", "\0'", "\0=", "\0+", "\0-", "\0@")
_MANY_ROWS = 2000


def as_csv(columns: Columns) -> bytes:
    header, values = (",".join(columns) + "\n").encode(), list(columns.values())
    if len(values[0]) >= _MANY_ROWS:
        from eaprice.io.long_csv import csv_rows  # Arrow is slow to import

        cells = [each if isinstance(each, np.ndarray) else _csv_texts(each) for each in values]
        return b"".join([header, *csv_rows(cells)])
    texts = (
        _csv_numbers(each) if isinstance(each, np.ndarray) else _csv_texts(each) for each in values
    )
    return header + "".join(",".join(row) + "\n" for row in zip(*texts, strict=True)).encode()


def _csv_numbers(values: NDArray[Any]) -> list[str]:
    """Adding zero turns −0 into 0."""
    return [f"{value + 0.0:.10g}" if math.isfinite(value) else "" for value in values.tolist()]


def _csv_texts(values: Sequence[Any]) -> Sequence[str]:
    if values and not isinstance(values[0], str):
        return ["" if value is None else f"{value:f}" for value in values]
    # One search through all cells at once, in which \0 marks each cell's start.
    joined = "\0" + "\0".join(values)
    if not any(mark in joined for mark in _SPECIAL_MARKS):
        return values
    safe = {text: _csv_text(text) for text in set(values)}
    return [safe[text] for text in values]


def _csv_text(text: str) -> str:
    text = guard_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_json(columns: Columns) -> bytes:
    def plain(value: object) -> object:
        if isinstance(value, float):
            return float(f"{value + 0.0:.10g}") if math.isfinite(value) else None
        return float(value) if isinstance(value, Decimal) else value

    rows = (
        json.dumps({name: plain(value) for name, value in row.items()}, ensure_ascii=False)
        for row in as_rows(columns)
    )
    return ("[\n" + ",\n".join(rows) + "\n]\n").encode()

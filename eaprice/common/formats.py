"""Tables as CSV and JSON: UTF-8, commas, decimal points, ten significant digits."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eaprice.common.names import guard_formula

# Columns by name. Arrays hold numbers, with NaN for none; lists hold text or exact amounts.
Columns = Mapping[str, NDArray[Any] | Sequence[str] | Sequence[Decimal]]

_NEEDS_QUOTES = re.compile(r'[",;\t\n]')


def as_csv(columns: Columns) -> bytes:
    layouts, cells = zip(*map(_csv_column, columns.values()), strict=True)
    rows = map((",".join(layouts) + "\n").__mod__, zip(*cells, strict=True))
    return (",".join(columns) + "\n" + "".join(rows)).encode()


def _csv_column(values: NDArray[Any] | Sequence[Any]) -> tuple[str, Sequence[Any]]:
    if isinstance(values, np.ndarray):
        if np.isfinite(values).all():
            return "%.10g", (values + 0.0).tolist()  # adding zero turns −0 into 0
        return "%s", [
            f"{value + 0.0:.10g}" if math.isfinite(value) else "" for value in values.tolist()
        ]
    if values and isinstance(values[0], Decimal):
        return "%s", values
    safe = {text: _csv_text(text) for text in set(values)}
    return "%s", [safe[text] for text in values]


def _csv_text(text: str) -> str:
    text = guard_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_rows(columns: Columns) -> list[dict[str, Any]]:
    """A dict per row, of plain Python values."""
    cells = [
        values.tolist() if isinstance(values, np.ndarray) else values for values in columns.values()
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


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


def amount(value: float | Decimal, digits: int = 2) -> str:
    """For people: thousands separated, and never a minus zero."""
    return f"{value:z,.{digits}f}"


def power_digits(*values: NDArray[Any]) -> int:
    """Decimals that show a few figures of the largest power, be it a village's or a country's."""
    largest = max(float(np.abs(part[np.isfinite(part)]).max(initial=0)) for part in values)
    return min(max(2 - math.floor(math.log10(largest)), 1), 7) if largest > 1e-9 else 2

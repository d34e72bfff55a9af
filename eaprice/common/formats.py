"""Tables of named columns, and numbers as people read them."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Columns by name. Arrays hold numbers, with NaN for none; lists hold text or exact amounts.
Columns = Mapping[str, NDArray[Any] | Sequence[str] | Sequence[Decimal | None]]


class KeyFigure(NamedTuple):
    """A headline number."""

    label: str
    value: str
    unit: str = ""
    remark: str = ""
    bad: bool = False


def stacked(tables: Sequence[Columns]) -> Columns:
    """Tables with the same columns, one below the other."""

    def joined(parts: list[Any]) -> Any:
        return np.concatenate(parts) if isinstance(parts[0], np.ndarray) else list(chain(*parts))

    return {name: joined([table[name] for table in tables]) for name in tables[0]}


def as_rows(columns: Columns) -> list[dict[str, Any]]:
    """A dict per row, of plain Python values, with None for none."""

    def plain(values: NDArray[Any] | Sequence[object]) -> Sequence[object]:
        if not isinstance(values, np.ndarray):
            return values
        return [None if math.isnan(number) else number for number in values.tolist()]

    cells = map(plain, columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def amount(value: float | Decimal, digits: int = 2) -> str:
    """For people: thousands separated, and never a minus zero."""
    return f"{value:z,.{digits}f}"


def exact(value: Decimal) -> str:
    """The same for an amount that is rounded already, with the decimals that it has."""
    return f"{value:z,f}"


def percent(rate: Decimal) -> str:
    """With no more digits than it has: 25%, 2.6%."""
    return f"{(100 * rate).normalize():f}%"


def counted(number: int, noun: str) -> str:
    """Such as "1 day" and "1,200 days"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"

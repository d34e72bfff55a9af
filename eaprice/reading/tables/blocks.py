"""Stretches of rows with typed cells. A cell is a number, a text, or empty; times are ISO text."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from math import isfinite, nan
from typing import Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.reading.tables.numbers import holds, parse_numbers

Cells = Callable[[int | None], list[str]]  # gives one row's cells as text: so many, or all


class Block(Protocol):
    """Consecutive rows of a table: a `CellBlock`, a `ColumnBlock` or a Parquet row group."""

    def __len__(self) -> int: ...

    def line(self, row: int) -> int: ...

    def row(self, row: int, limit: int | None = None) -> list[str]:
        """A row's cells as text, or only the first `limit`."""

    def column(self, column: int) -> pa.Array: ...

    def texts(self, columns: Ints) -> pa.Array:
        """The cells of these columns that are text, for which a decimal mark matters."""

    def has_commas(self, columns: Ints) -> bool:
        """False only if none of those texts has a comma."""

    def numbers(self, columns: Ints, mark: str) -> Floats:
        """Rows × columns, with NaN where a cell is no finite number."""

    def blanks(self, columns: Ints) -> Mask:
        """Rows × columns: which cells are empty."""

    def ragged(self, width: int) -> dict[int, int]:
        """The number of cells in each row that is too short, or has content beyond `width`."""

    def bounds(self, column: int) -> tuple[str, str] | None:
        """A column's smallest and largest cell, where the file records them."""

    def select(self, rows: Ints) -> "Block": ...


@frozen
class CellBlock:
    """Rows of any length, one after the other in a single array."""

    cells: pa.Array  # as text; null where empty
    edges: NDArray[np.integer]  # where each row begins, and where the last ends
    lines: NDArray[np.integer]  # counted from `first_line`
    typed: Floats | None = None  # the value of each cell that the source stores as a number
    first_line: int = 0

    @classmethod
    def of(cls, rows: Sequence[Sequence[object]], lines: Sequence[int]) -> "CellBlock":
        """From Python values, as a workbook or JSON has them."""
        flat = [cell for row in rows for cell in row]
        return cls(
            pa.array([cell_text(cell) or None for cell in flat], pa.string()),
            np.cumsum([0, *map(len, rows)]),
            np.array(lines, np.int64),
            np.array([_typed(cell) for cell in flat]),
        )

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def counts(self) -> NDArray[np.integer]:
        return self.edges[1:] - self.edges[:-1]

    def line(self, row: int) -> int:
        return self.first_line + int(self.lines[row])

    def row(self, row: int, limit: int | None = None) -> list[str]:
        cells = self.cells[self.edges[row] : self.edges[row + 1]][:limit]
        return [cell or "" for cell in cells.to_pylist()]

    def _take(self, columns: Ints) -> tuple[pa.Array, Floats | None]:
        """The cells of some columns, row after row, and the values of those stored as numbers."""
        complete = self.counts.min() > columns.max()
        one_wide_stretch = len(columns) > 1000 and (np.diff(columns) == 1).all()
        if complete and self.typed is None and one_wide_stretch:  # slicing is faster than picking
            rows = [self.cells.slice(edge + columns[0], len(columns)) for edge in self.edges[:-1]]
            return rows[0] if len(rows) == 1 else pa.concat_arrays(rows), None
        at, absent = (self.edges[:-1, None] + columns).ravel(), None
        if not complete:
            absent = (columns >= self.counts[:, None]).ravel()
            at[absent] = 0
        cells = self.cells.take(pa.array(at, mask=absent))
        if self.typed is None:
            return cells, None
        return cells, self.typed[at] if absent is None else np.where(absent, nan, self.typed[at])

    def column(self, column: int) -> pa.Array:
        cells, _ = self._take(np.array([column]))
        return cells

    def texts(self, columns: Ints) -> pa.Array:
        cells, typed = self._take(columns)
        return cells if typed is None else cells.filter(pa.array(np.isnan(typed)))

    def has_commas(self, columns: Ints) -> bool:
        return holds(self.cells, ",") and holds(self.texts(columns), ",")

    def numbers(self, columns: Ints, mark: str) -> Floats:
        cells, values = self._take(columns)
        if values is None:
            return parse_numbers(cells, mark).reshape(len(self), -1)
        text = np.isnan(values)
        values[text] = parse_numbers(cells.filter(pa.array(text)), mark)
        return values.reshape(len(self), -1)

    def blanks(self, columns: Ints) -> Mask:
        cells, _ = self._take(columns)
        empty = cells.is_null().to_numpy(zero_copy_only=False)
        return np.asarray(empty).reshape(len(self), -1)

    def ragged(self, width: int) -> dict[int, int]:
        odd = self.counts < width
        if (self.counts > width).any():
            filled = np.append(0, np.cumsum(self.cells.is_valid().to_numpy(zero_copy_only=False)))
            beyond = np.minimum(self.edges[:-1] + width, self.edges[1:])
            odd |= filled[self.edges[1:]] > filled[beyond]
        return dict(zip(np.flatnonzero(odd).tolist(), self.counts[odd].tolist(), strict=True))

    def bounds(self, column: int) -> None:
        return None

    def select(self, rows: Ints) -> "CellBlock":
        counts = self.counts[rows]
        edges = np.append(0, np.cumsum(counts))
        at = np.repeat(self.edges[rows] - edges[:-1], counts) + np.arange(edges[-1])
        typed = None if self.typed is None else self.typed[at]
        return CellBlock(self.cells.take(at), edges, self.lines[rows], typed, self.first_line)

    def without_blank_rows(self) -> "CellBlock":
        if not self.cells.null_count:
            return self
        filled = self.cells.is_valid().to_numpy(zero_copy_only=False)
        kept = np.logical_or.reduceat(filled, self.edges[:-1])
        return self if kept.all() else self.select(np.flatnonzero(kept))


def _typed(cell: object) -> float:
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return nan
    return float(cell) if abs(cell) < 1e308 else nan


def cell_text(cell: object) -> str:
    """A typed cell as text. A double of over 15 digits keeps its exponent, as digits are lost."""
    if isinstance(cell, str):
        return cell.encode(errors="replace").decode().strip()
    if isinstance(cell, float):
        if isfinite(cell) and abs(cell) >= 1e15:
            return f"{cell:.14e}"
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime):
        # Spreadsheets keep time as a fraction of a day, so 02:00 may be stored as 01:59:59.999.
        whole = cell + timedelta(seconds=0.5) if cell.microsecond else cell
        return whole.replace(microsecond=0).isoformat()
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours:02}:{minutes:02}"
    if isinstance(cell, date):
        return cell.isoformat()
    return "" if cell is None else str(cell)

"""Rows of text that are held column by column, so that siblings can share the equal columns."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.reading.tables.blocks import CellBlock, cell_text
from eaprice.reading.tables.numbers import holds, parse_numbers
from eaprice.reading.tables.siblings import Siblings


@frozen
class ColumnBlock:
    columns: list[pa.Array]  # null where a cell is empty, or its row too short
    counts: NDArray[np.integer]  # of the cells in each row
    lines: NDArray[np.integer]  # counted from `first_line`
    first_line: int = 0

    @classmethod
    def of(cls, block: CellBlock, width: int, siblings: Siblings) -> "ColumnBlock":
        """`width` must reach to the end of the header, and of the longest row."""
        return cls(
            [siblings.one_copy(block.column(column), topic=column) for column in range(width)],
            siblings.one_copy(block.counts, topic="counts"),
            siblings.one_copy(block.lines, topic="lines"),
            block.first_line,
        )

    def __len__(self) -> int:
        return len(self.lines)

    def line(self, row: int) -> int:
        return self.first_line + int(self.lines[row])

    def row(self, row: int, limit: int | None = None) -> list[str]:
        return [cell_text(cells[row].as_py()) for cells in self.columns[: self.counts[row]][:limit]]

    def column(self, column: int) -> pa.Array:
        return self.columns[column]

    def texts(self, columns: Ints) -> pa.Array:
        if len(columns) == 1:
            return self.columns[columns[0]]
        column_after_column = pa.concat_arrays([self.columns[column] for column in columns])
        row_after_row = np.arange(len(column_after_column)).reshape(len(columns), -1).T.ravel()
        return column_after_column.take(row_after_row)

    def has_commas(self, columns: Ints) -> bool:
        return any(holds(self.columns[column], ",") for column in columns)

    def numbers(self, columns: Ints, mark: str) -> Floats:
        return parse_numbers(self.texts(columns), mark).reshape(len(self), -1)

    def blanks(self, columns: Ints) -> Mask:
        empty = self.texts(columns).is_null().to_numpy(zero_copy_only=False)
        return np.asarray(empty).reshape(len(self), -1)

    def ragged(self, width: int) -> dict[int, int]:
        odd = self.counts < width
        for beyond in self.columns[width:]:
            odd |= beyond.is_valid().to_numpy(zero_copy_only=False)
        return dict(zip(np.flatnonzero(odd).tolist(), self.counts[odd].tolist(), strict=True))

    def bounds(self, column: int) -> None:
        return None

    def select(self, rows: Ints) -> "ColumnBlock":
        columns = [cells.take(rows) for cells in self.columns]
        return ColumnBlock(columns, self.counts[rows], self.lines[rows], self.first_line)

"""The body of a table with very many rows, parsed by Arrow."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from eaprice.model.arrays import Floats, Ints
from eaprice.tables.numbers import OTHER_MARK, is_number, parse_numbers


class ArrowCells:
    """Fits tables in which every line is one row, and every row is as long as the first."""

    def __init__(self, table: pa.Table, width: int, first_line: int) -> None:
        self._table, self._width, self._first_line = table, width, first_line
        self.ragged: dict[int, int] = {}

    @classmethod
    def parse(
        cls, body: memoryview, lines: int, first: list[str], separator: str, width: int, line: int
    ) -> "ArrowCells | None":
        """None where the table is irregular, so that the slower reader can say how."""
        names = [str(column) for column in range(len(first))]
        repeating = pa.dictionary(pa.int32(), pa.string())
        types = [pa.string() if is_number(cell) else repeating for cell in first]
        try:
            table = csv.read_csv(
                pa.py_buffer(body),
                csv.ReadOptions(column_names=names, block_size=2**23),
                csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=dict(zip(names, types, strict=True))),
            )
        except pa.ArrowInvalid:
            return None
        cells = cls(table, width, line)
        beyond = (text for column in range(width, len(first)) for text in cells.coded(column)[1])
        regular = len(table) == lines and len(first) >= width and not any(map(str.strip, beyond))
        return cells if regular else None

    def __len__(self) -> int:
        return len(self._table)

    def line(self, row: int) -> int:
        return self._first_line + row

    def row(self, row: int) -> list[str]:
        return [column[row].as_py() for column in self._table.columns[: self._width]]

    def coded(self, column: int) -> tuple[Ints, list[str]]:
        return _coded(self._table[column])

    def numbers(self, rows: Ints, columns: Sequence[int], mark: str) -> Floats:
        values = np.empty((len(rows), len(columns)))
        for position, column in enumerate(columns):
            cells = self._table[column]
            cells = cells if len(rows) == len(self) else cells.take(rows)
            values[:, position] = _numbers(cells.cast(pa.string()), mark)
        return values


def _coded(cells: pa.ChunkedArray) -> tuple[Ints, list[str]]:
    if not pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_encode()
    chunks = cells.unify_dictionaries().chunks
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in chunks], dtype=np.int64)
    return codes, chunks[0].dictionary.to_pylist()


def _numbers(cells: pa.ChunkedArray, mark: str) -> Floats:
    try:
        if mark == ".":
            return np.asarray(cells.cast(pa.float64()).to_numpy())
        if not compute.any(compute.match_substring(cells, OTHER_MARK[mark])).as_py():
            return np.asarray(
                compute.replace_substring(cells, ",", ".").cast(pa.float64()).to_numpy()
            )
    except pa.ArrowInvalid:
        pass
    codes, texts = _coded(cells)
    return parse_numbers(texts, mark)[codes]

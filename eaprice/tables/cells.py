"""The body of a table, kept as lines and split only when asked."""

import csv
import io
import re
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import Protocol

import numpy as np

from eaprice.errors import InputError
from eaprice.model.arrays import Floats, Ints
from eaprice.tables.numbers import parse_numbers

_UNIT_SEPARATOR = "\x1f"
_CHUNK = 100_000


class Cells(Protocol):
    ragged: dict[int, int]  # the number of cells, in each row where it differs from the header's

    def __len__(self) -> int: ...

    def line(self, row: int) -> int: ...

    def row(self, row: int) -> list[str]: ...

    def coded(self, column: int) -> tuple[Ints, list[str]]:
        """A column as its distinct texts, and each row's position among them."""

    def numbers(self, rows: Ints, columns: Sequence[int], mark: str) -> Floats:
        """Rows × columns; not finite where a cell is no number."""


class LineCells:
    """Fits any table, and costs little more memory than the file."""

    def __init__(self, text: str, separator: str, width: int, first_line: int, path: Path) -> None:
        if '"' in text:
            numbered = _unquoted(text, separator, first_line, path)
            separator = _UNIT_SEPARATOR
        else:
            numbered = list(enumerate(text.split("\n"), first_line))
        self._separator, self._width = separator, width
        self._records: list[str] = []
        self._lines: list[int] = []
        self.ragged: dict[int, int] = {}
        padding = separator + " \t\0\x1a\xa0"
        for line, record in numbered:
            content = record.rstrip(padding)
            if not content:
                continue
            count = record.count(separator) + 1
            if count < width or (count > width and content.count(separator) >= width):
                self.ragged[len(self._records)] = count
                record += separator * (width - count)
            self._records.append(record)
            self._lines.append(line)

    def __len__(self) -> int:
        return len(self._records)

    def line(self, row: int) -> int:
        return self._lines[row]

    def row(self, row: int) -> list[str]:
        return self._records[row].split(self._separator)[: self._width]

    def coded(self, column: int) -> tuple[Ints, list[str]]:
        seen: dict[str, int] = {}
        cells = (record.split(self._separator, column + 1)[column] for record in self._records)
        codes = [seen.setdefault(cell, len(seen)) for cell in cells]
        return np.array(codes, dtype=np.int64), list(seen)

    def numbers(self, rows: Ints, columns: Sequence[int], mark: str) -> Floats:
        values = np.empty((len(rows), len(columns)))
        first = columns[0]
        adjacent = list(columns) == list(range(first, first + len(columns)))
        pick = itemgetter(slice(first, first + len(columns))) if adjacent else itemgetter(*columns)
        step = max(1, _CHUNK // len(columns))
        for start in range(0, len(rows), step):
            cells: list[str] = []
            for row in rows[start : start + step].tolist():
                cells += pick(self._records[row].split(self._separator))
            values[start : start + step] = parse_numbers(cells, mark).reshape(-1, len(columns))
        return values


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _unquoted(text: str, separator: str, first_line: int, path: Path) -> list[tuple[int, str]]:
    if '" ' in text:
        text = re.sub(f'" +(?=[{separator}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    records, line = [], first_line
    try:
        for cells in reader:
            records.append((line, _UNIT_SEPARATOR.join(cells)))
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is not closed where the cell ends. Mend it, or "
            "export the file again."
        ) from None
    return records

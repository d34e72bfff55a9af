"""Parquet: a block per row group, read from the file only when its cells are asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from eaprice.common.names import clean
from eaprice.errors import InputError
from eaprice.model.arrays import Floats, Ints
from eaprice.tables.blocks import cell_text
from eaprice.tables.header import Head
from eaprice.tables.numbers import finite, holds, parse_numbers


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, OverflowError, ValueError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise InputError(
            f"{path}: this is no readable Parquet file ({reason}). Export it again."
        ) from None


def read_parquet(file: BinaryIO, size: int, path: Path) -> tuple[Head, list["RowGroup"]]:
    """A small file is in memory already. A large one stays open while its table is in use."""
    with _reading(path):
        file.seek(0)
        source = pa.OSFile(str(path)) if hasattr(file, "name") else pa.py_buffer(file.read(size))
        plain = parquet.ParquetFile(source)
        schema = plain.schema_arrow
        if any(pa.types.is_nested(column.type) for column in schema):
            raise ValueError("a column holds lists or records")
        # Text that the file itself keeps as a dictionary is quickest to read as one.
        first = plain.metadata.row_group(0) if plain.num_row_groups else None
        texts = [
            column.name
            for i, column in enumerate(schema)
            if first and _is_text(column.type)
            if first.column(i).total_uncompressed_size < 4 * first.num_rows
        ]
        # Without pre-buffering, row groups can be read by several threads at once.
        opened = parquet.ParquetFile(
            source, metadata=plain.metadata, read_dictionary=texts, pre_buffer=False
        )
    sizes = [opened.metadata.row_group(i).num_rows for i in range(opened.num_row_groups)]
    firsts = np.cumsum([1, *sizes]).tolist()
    names = ["" if name.startswith("__index_level") else clean(name) for name in schema.names]
    groups = [RowGroup(opened, path, i, firsts[i], size) for i, size in enumerate(sizes) if size]
    return Head(names, 0, 1, []), groups


def _is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


@dataclass(frozen=True)
class RowGroup:
    file: parquet.ParquetFile
    path: Path
    group: int
    first: int
    size: int
    kept: Ints | None = None
    _recent: dict[int, pa.Array] = field(default_factory=dict)  # only the first group keeps any

    def __len__(self) -> int:
        return self.size if self.kept is None else len(self.kept)

    def line(self, row: int) -> int:
        return self.first + (row if self.kept is None else int(self.kept[row]))

    def _read(self, columns: list[int]) -> list[pa.Array]:
        if len(columns) == 1 and columns[0] in self._recent:
            return [self._recent[columns[0]]]
        with _reading(self.path):
            table = self.file.reader.read_row_group(self.group, columns, use_threads=False)
        if self.kept is not None:
            table = table.take(self.kept)
        arrays = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
        if self.group == 0 and len(columns) == 1:
            self._recent[columns[0]] = arrays[0]
        return arrays

    def row(self, row: int, limit: int | None = None) -> list[str]:
        columns = list(range(self.file.metadata.num_columns))[:limit]
        return [cell_text(column[row].as_py()) for column in self._read(columns)]

    def column(self, column: int) -> pa.Array:
        return self._read([column])[0]

    def texts(self, columns: Ints) -> pa.Array:
        kinds = self.file.schema_arrow.types
        wanted = [column for column in set(columns.tolist()) if _is_text(kinds[column])]
        arrays = [cells.cast(pa.string()) for cells in self._read(wanted)] if wanted else []
        return pa.concat_arrays(arrays or [pa.array([], pa.string())])

    def has_commas(self, columns: Ints) -> bool:
        return holds(self.texts(columns), ",")

    def numbers(self, columns: Ints, mark: str) -> Floats:
        distinct, order = np.unique(columns, return_inverse=True)
        values = [_numbers(cells, mark) for cells in self._read(distinct.tolist())]
        if len(columns) == 1:
            return values[0][:, None]
        return np.array([values[i] for i in order.tolist()]).T

    def ragged(self, width: int) -> dict[int, int]:
        return {}

    def bounds(self, column: int) -> tuple[str, str] | None:
        known = self.file.metadata.row_group(self.group).column(column).statistics
        if known is None or not known.has_min_max:
            return None
        return cell_text(known.min), cell_text(known.max)

    def select(self, rows: Ints) -> "RowGroup":
        return replace(self, kept=rows if self.kept is None else self.kept[rows], _recent={})


def _numbers(cells: pa.Array, mark: str) -> Floats:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        return finite(cells)
    if pa.types.is_decimal(cells.type):
        return parse_numbers(cells.cast(pa.string()), ".")
    if _is_text(cells.type):
        return parse_numbers(cells.cast(pa.string()), mark)
    return np.full(len(cells), np.nan)

"""Parquet: a block per row group, read from the file only when its cells are asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import compute, parquet

from eaprice.common.frozen import frozen
from eaprice.common.names import clean
from eaprice.errors import InputError
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.reading.tables.blocks import cell_text
from eaprice.reading.tables.header import Head
from eaprice.reading.tables.numbers import finite, holds, parse_numbers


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
            if first and _is_text(column.type) and not pa.types.is_string_view(column.type)
            if first.column(i).total_uncompressed_size < 4 * first.num_rows
        ]
        # Without pre-buffering, row groups can be read by several threads at once.
        opened = parquet.ParquetFile(
            source,
            metadata=plain.metadata,
            read_dictionary=texts,
            pre_buffer=False,
            page_checksum_verification=True,
        )
    sizes = [opened.metadata.row_group(i).num_rows for i in range(opened.num_row_groups)]
    firsts = np.cumsum([1, *sizes]).tolist()
    names = ["" if name.startswith("__index_level") else clean(name) for name in schema.names]
    in_utc = _columns_in_utc(opened)
    groups = [
        RowGroup(opened, path, i, firsts[i], size, in_utc) for i, size in enumerate(sizes) if size
    ]
    return Head(names), groups


def _columns_in_utc(file: parquet.ParquetFile) -> frozenset[int]:
    """Spark and Hive write instants as INT96. Arrow does so too, but then records their zone."""
    if b"ARROW:schema" in (file.metadata.metadata or {}):
        return frozenset()
    return frozenset(i for i, column in enumerate(file.schema) if column.physical_type == "INT96")


def _plain(column: pa.ChunkedArray, in_utc: bool) -> pa.Array:
    """In one piece, and of a type that Arrow can compare and count."""
    cells = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    kind = cells.type
    if in_utc:
        return cells.cast(pa.timestamp(kind.unit, "UTC"))
    if pa.types.is_string_view(kind) or pa.types.is_large_string(kind):
        return cells.cast(pa.string())
    is_usual = (
        pa.types.is_primitive(kind)
        or pa.types.is_decimal(kind)
        or pa.types.is_string(kind)
        or pa.types.is_dictionary(kind)
    )
    if is_usual and not pa.types.is_duration(kind) and not pa.types.is_null(kind):
        return cells
    return pa.array([cell_text(cell) or None for cell in cells.to_pylist()], pa.string())


def _is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return bool(
        pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)
    )


@frozen
class RowGroup:
    file: parquet.ParquetFile
    path: Path
    group: int
    first: int
    size: int
    in_utc: frozenset[int]  # the columns of times that are in UTC without saying so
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
            arrays = [
                _plain(cells, column in self.in_utc)
                for column, cells in zip(columns, table.columns, strict=True)
            ]
        if self.kept is not None:
            arrays = [cells.take(self.kept) for cells in arrays]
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

    def blanks(self, columns: Ints) -> Mask:
        def empty(cells: pa.Array) -> Mask:
            if _is_text(cells.type):
                cells = compute.equal(cells.cast(pa.string()), "").fill_null(True)
                return np.asarray(cells.to_numpy(zero_copy_only=False))
            return np.asarray(cells.is_null(nan_is_null=True).to_numpy(zero_copy_only=False))

        return np.column_stack([empty(self.column(column)) for column in columns.tolist()])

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

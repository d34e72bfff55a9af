"""The bytes of `as_csv` for tables of many rows, made by Arrow."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from eaprice.common.threads import in_parallel

_ROWS = 100_000  # at a time


class Coded(NamedTuple):
    """A column of text, in which each cell is given by its position in `texts`."""

    texts: Sequence[str]
    codes: NDArray[Any]


def csv_rows(columns: Sequence[NDArray[Any] | Sequence[str]]) -> list[memoryview]:
    """Text must be quoted already."""

    def rows(first: int) -> memoryview:
        parts = [column[first : first + _ROWS] for column in columns]
        (content,) = csv_parts(parts, [len(parts[0])])
        return content

    return list(in_parallel(rows, range(0, len(columns[0]), _ROWS)))


def csv_parts(
    columns: Sequence[NDArray[Any] | Coded | Sequence[str]], lengths: Sequence[int]
) -> list[memoryview]:
    """The rows, cut into parts with these numbers of rows. Text must be quoted already."""
    cells = [_cells(column) for column in columns]
    cells[-1] = compute.binary_join_element_wise(cells[-1], "", "\n")
    lines = compute.binary_join_element_wise(*cells, ",")
    _, offsets, content = lines.buffers()  # Arrow keeps all texts end to end, as a file does
    edges = np.frombuffer(offsets, np.int32)[np.cumsum([0, *lengths])]
    return [memoryview(content)[start:stop] for start, stop in pairwise(edges)]


def _cells(column: NDArray[Any] | Coded | Sequence[str]) -> pa.Array:
    if isinstance(column, Coded):
        return pa.array(column.texts, pa.string()).take(column.codes)
    if isinstance(column, np.ndarray):
        # Finding a number again is far quicker than spelling it again.
        numbers = pa.array(column).dictionary_encode()
        return _digits(numbers.dictionary.to_numpy(zero_copy_only=False)).take(numbers.indices)
    return pa.array(column, pa.string())


def _digits(values: NDArray[Any]) -> pa.Array:
    """As "%.10g" writes them. Arrow writes the shortest digits, so the values are rounded first."""
    values = values + 0.0  # which turns −0 into 0
    size = np.abs(values)
    ordinary = (size >= 1e-4) & (size < 9e9)
    shift = 10.0 ** (9 - np.floor(np.log10(np.where(ordinary, size, 1))))
    scaled = np.where(ordinary, values, 0) * shift
    rounded = np.rint(scaled)
    texts = pa.array(rounded / shift).cast(pa.string())
    # Python takes what needs an exponent, and what is too close to a tie to round in doubles.
    odd = (~ordinary & (values != 0)) | (np.abs(scaled - rounded) > 0.4999)
    if not odd.any():
        return texts
    spelt = [f"{value:.10g}" if math.isfinite(value) else "" for value in values[odd].tolist()]
    return compute.replace_with_mask(texts, pa.array(odd), pa.array(spelt))

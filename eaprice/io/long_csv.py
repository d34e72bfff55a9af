"""The bytes of `as_csv` for tables of many rows, made by Arrow."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from eaprice.common.threads import in_parallel

_ROWS = 100_000  # at a time


def csv_rows(columns: Sequence[NDArray[Any] | Sequence[str]]) -> list[memoryview]:
    """Text must be quoted already."""

    def rows(first: int) -> memoryview:
        parts = (column[first : first + _ROWS] for column in columns)
        cells = [
            _digits(p) if isinstance(p, np.ndarray) else pa.array(p, pa.string()) for p in parts
        ]
        (content,) = csv_parts(cells, [len(cells[0])])
        return content

    return list(in_parallel(rows, range(0, len(columns[0]), _ROWS)))


def csv_parts(cells: Sequence[pa.Array], lengths: Sequence[int]) -> list[memoryview]:
    """The rows of these columns of text, cut into parts with these numbers of rows."""
    last = compute.binary_join_element_wise(cells[-1], "", "\n")
    lines = compute.binary_join_element_wise(*cells[:-1], last, ",")
    _, offsets, content = lines.buffers()  # Arrow keeps all texts end to end, as a file does
    edges = np.frombuffer(offsets, np.int32)[np.cumsum([0, *lengths])]
    return [memoryview(content)[start:stop] for start, stop in pairwise(edges)]


def repeated_texts(texts: Sequence[str], positions: NDArray[Any]) -> pa.Array:
    """The one of `texts` at each of the positions. They must be quoted already."""
    return pa.array(texts, pa.string()).take(positions)


def repeated_numbers(values: NDArray[Any]) -> pa.Array:
    """Each distinct number is spelt once, as finding it again is far quicker."""
    numbers = pa.array(values).dictionary_encode()
    return _digits(numbers.dictionary.to_numpy()).take(numbers.indices)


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
    distinct, which = np.unique(values[odd], return_inverse=True)
    spelt = [f"{value:.10g}" if math.isfinite(value) else "" for value in distinct.tolist()]
    return compute.replace_with_mask(texts, pa.array(odd), pa.array(spelt).take(which))

"""The bytes of `as_csv` for tables of many rows, made by Arrow."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from eaprice.common.threads import in_parallel

_ROWS = 100_000  # at a time


def csv_rows(columns: Sequence[NDArray[Any] | Sequence[str]]) -> list[bytes]:
    """Text must be quoted already."""

    def rows(first: int) -> bytes:
        parts = (column[first : first + _ROWS] for column in columns)
        cells = [
            _digits(p) if isinstance(p, np.ndarray) else pa.array(p, pa.string()) for p in parts
        ]
        cells[-1] = compute.binary_join_element_wise(cells[-1], "", "\n")
        lines = compute.binary_join_element_wise(*cells, ",")
        _, _, content = lines.buffers()  # Arrow keeps all texts end to end, as a file does
        return bytes(content[: compute.sum(compute.binary_length(lines)).as_py()])

    return list(in_parallel(rows, range(0, len(columns[0]), _ROWS)))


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
    spelt = [f"{value:.10g}" if np.isfinite(value) else "" for value in distinct.tolist()]
    return compute.replace_with_mask(texts, pa.array(odd), pa.array(spelt).take(which))

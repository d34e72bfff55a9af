"""Numbering a column's distinct cells, so that each is looked at once however often it occurs.

A long file lists the same ids in the same order for every time. Comparing one stretch with the
next shows that far faster than hashing every cell does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from eaprice.common.names import clean
from eaprice.common.threads import in_parallel
from eaprice.model.arrays import Ints
from eaprice.reading.tables.blocks import Block, cell_text

Codes = NDArray[np.int32]


class Coded(NamedTuple):
    """A column in which each distinct cell stands once."""

    codes: Codes  # for each row, its position in `labels`
    labels: list[str]


def coded_cells(cells: pa.Array) -> Coded:
    codes, distinct = encoded(cells)
    labels = labels_of(distinct)
    if len(set(labels)) == len(labels):
        return Coded(codes, labels)
    # Cells that differ only in their padding have one label.
    code_of: dict[str, int] = {}
    merged = np.array([code_of.setdefault(text, len(code_of)) for text in labels], np.int32)
    return Coded(merged[codes], list(code_of))


def coded_column(blocks: Sequence[Block], column: int) -> Coded:
    if len(blocks) == 1:
        return coded_cells(blocks[0].column(column))
    codes, first = np.empty(sum(map(len, blocks)), np.int32), 0
    code_of: dict[str, int] = {}
    # The distinct cells of the block before, and the code of each. Most of them occur again.
    previous, their_codes = None, np.zeros(0, np.int32)
    for within, distinct in in_parallel(lambda block: encoded(block.column(column)), blocks):
        at = np.full(len(distinct), -1) if previous is None else _found_in(previous, distinct)
        new = np.flatnonzero(at < 0)
        labels = labels_of(distinct.take(new))
        their_codes = np.append(their_codes, np.int32(0))[at]  # −1 takes the added placeholder
        their_codes[new] = [code_of.setdefault(text, len(code_of)) for text in labels]
        their_codes.take(within, out=codes[first : first + len(within)], mode="clip")
        previous, first = distinct, first + len(within)
    codes.flags.writeable = False
    return Coded(codes, list(code_of))


def combinations(columns: Sequence[Coded]) -> tuple[Codes, list[Ints]]:
    """Number the distinct combinations of some coded columns' cells.

    Gives each row's number, and for each column the code that it has in each combination.
    """
    codes, labels = columns[0]
    parts = [np.arange(len(labels))]
    for more, labels in columns[1:]:
        if len(labels) == 1:
            parts.append(np.zeros(len(parts[0]), np.int64))
            continue
        pairs = codes.astype(np.int64) * len(labels) + more
        if len(parts[0]) * len(labels) <= 4 * len(codes):  # counting is faster than sorting
            present = np.bincount(pairs) > 0
            seen, pairs = np.flatnonzero(present), (np.cumsum(present) - 1)[pairs]
        else:
            seen, pairs = np.unique(pairs, return_inverse=True)
        before, added = np.divmod(seen, len(labels))
        codes, parts = pairs.astype(np.int32), [*(part[before] for part in parts), added]
    return codes, parts


def _found_in(previous: pa.Array, distinct: pa.Array) -> Ints:
    """Each cell's position in `previous`, or −1."""
    # A block that begins in the middle of the list of ids has the same cells, only rotated.
    turn = max(compute.index(previous, distinct[0]).as_py(), 0)
    if pa.concat_arrays([previous[turn:], previous[:turn]]).equals(distinct):
        return np.roll(np.arange(len(distinct)), -turn)
    return np.asarray(compute.index_in(distinct, previous).fill_null(-1).to_numpy(), np.int64)


def encoded(cells: pa.Array) -> tuple[Codes, pa.Array]:
    """Each cell's position among the distinct ones, and those."""
    if pa.types.is_dictionary(cells.type):
        if not cells.null_count and len(cells.dictionary) <= len(cells):
            return np.asarray(cells.indices.to_numpy(), np.int32), cells.dictionary
        cells = cells.dictionary_decode()
    period = compute.index(cells, cells[0], start=1).as_py() if len(cells) > 1000 else 0
    if period > 1 and cells[period:].equals(cells[:-period]):
        once = cells[:period].dictionary_encode(null_encoding="encode")
        return np.resize(once.indices.to_numpy(), len(cells)), once.dictionary
    cells = cells.dictionary_encode(null_encoding="encode")
    return cells.indices.to_numpy(), cells.dictionary


def labels_of(cells: pa.Array) -> list[str]:
    values = cells.to_pylist()
    if pa.types.is_string(cells.type) and not cells.null_count and "".join(values).isascii():
        return list(map(str.strip, values))
    return [clean(cell_text(value)) for value in values]

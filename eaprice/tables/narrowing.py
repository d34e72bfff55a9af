"""Dropping the rows of a long file that are not needed, as its blocks come in."""

from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np
import pyarrow as pa

from eaprice.model.arrays import Mask
from eaprice.tables.blocks import Block

SHORT_FILE_ROWS = 5000  # up to which all are kept
END_ROWS = 400  # a file's two ends show its span, its step and how it is stamped


class RowFilter(Protocol):
    """Which rows are worth keeping, told from one column."""

    column: int

    def wanted(self, cells: pa.Array, with_extremes: bool) -> Mask:
        """`with_extremes` adds the earliest and the latest day, wherever their rows stand."""

    def wants_between(self, least: str, most: str) -> bool: ...


def narrowed(
    stream: Iterable[Block], filter_for: Callable[[Block], RowFilter | None]
) -> tuple[list[Block], int]:
    """The blocks that remain, and the number of rows that were dropped."""
    blocks = filter(len, stream)
    block, following = next(blocks, None), next(blocks, None)
    if block is None:
        return [], 0
    is_short = following is None and len(block) <= SHORT_FILE_ROWS
    chosen = None if is_short else filter_for(block)
    kept, rows = [], 0
    while block is not None:
        part = block if chosen is None else _wanted(block, chosen, not rows, following is None)
        if part:
            kept.append(part)
        rows += len(block)
        block, following = following, next(blocks, None)
    return kept, rows - sum(map(len, kept))


def _wanted(block: Block, chosen: RowFilter, is_first: bool, is_last: bool) -> Block | None:
    if bounds := block.bounds(chosen.column):
        if not (chosen.wants_between(*bounds) or is_first or is_last):
            return None
        if all(chosen.wants_between(edge, edge) for edge in bounds):
            return block
    wanted = chosen.wanted(block.column(chosen.column), with_extremes=is_first or is_last)
    if is_first:
        wanted[:END_ROWS] = True
    if is_last:
        wanted[-END_ROWS:] = True
    if not wanted.any():
        return None
    return block if wanted.all() else block.select(np.flatnonzero(wanted))

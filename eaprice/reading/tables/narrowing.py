"""Dropping the rows of a long file that are not needed, as its blocks come in."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from eaprice.common.threads import in_parallel
from eaprice.model.arrays import Ints, Mask
from eaprice.reading.tables.blocks import Block
from eaprice.reading.tables.delimited import Lines
from eaprice.reading.tables.siblings import MOST_ROWS, NO_SIBLINGS, Siblings

SHORT_FILE_ROWS = 5000  # up to which all are kept
_ROWS_TO_CHOOSE_BY = 500
END_ROWS = 400  # a file's two ends show its span, its step and how it is stamped


class RowFilter(Protocol):
    """Which rows are worth keeping, told from one column. Equal filters keep the same rows."""

    @property
    def column(self) -> int: ...

    def wanted(self, cells: pa.Array, with_extremes: bool) -> Mask:
        """`with_extremes` adds the earliest and the latest day, wherever their rows stand."""

    def wants_between(self, least: str, most: str) -> bool: ...


class Narrowed(NamedTuple):
    blocks: list[Block]
    rows_left_out: int
    filter: RowFilter | None


def narrowed(
    stream: Iterable[Block | Lines],
    known: RowFilter | None,
    filter_for: Callable[[Block], RowFilter | None],
    siblings: Siblings,
) -> Narrowed:
    """Unless a filter is `known` from a sibling, the first rows show which one fits."""
    blocks = filter(len, stream)
    start = list(islice(blocks, 2))
    chosen = None
    if len(start) > 1 or (start and len(start[0]) > SHORT_FILE_ROWS):
        chosen = known or _filter_by_first_rows(start[0], filter_for)

    if len(start) != 1 or len(start[0]) > MOST_ROWS:
        siblings = NO_SIBLINGS  # several blocks are narrowed in several threads

    def narrow(place: _Place) -> tuple[Block | None, int]:
        rows = _wanted_rows(place, chosen, siblings)
        dropped = len(place.block) - len(rows)
        if not dropped and not isinstance(place.block, Lines):
            return place.block, 0
        return place.block.select(rows) if len(rows) else None, dropped

    results = list(in_parallel(narrow, _placed(chain(start, blocks))))
    kept = [block for block, _ in results if block]
    return Narrowed(kept, sum(dropped for _, dropped in results), chosen)


def _filter_by_first_rows(
    block: Block | Lines, filter_for: Callable[[Block], RowFilter | None]
) -> RowFilter | None:
    first_rows = block.select(np.arange(min(len(block), _ROWS_TO_CHOOSE_BY)))
    return filter_for(first_rows) if len(first_rows) else None


class _Place(NamedTuple):
    """A block, and where in its file it stands."""

    block: Block | Lines
    is_first: bool
    is_last: bool


def _placed(blocks: Iterator[Block | Lines]) -> Iterator[_Place]:
    block, is_first = next(blocks, None), True
    while block is not None:
        following = next(blocks, None)
        yield _Place(block, is_first, is_last=following is None)
        block, is_first = following, False


def _wanted_rows(place: _Place, chosen: RowFilter | None, siblings: Siblings) -> Ints:
    block, is_an_end = place.block, place.is_first or place.is_last
    if chosen is None:
        return np.arange(len(block))
    if bounds := block.bounds(chosen.column):
        if not (chosen.wants_between(*bounds) or is_an_end):
            return np.arange(0)
        if all(chosen.wants_between(edge, edge) for edge in bounds):
            return np.arange(len(block))
    cells = block.column(chosen.column)
    return siblings.reuse(_rows_by_cells, cells, chosen, place.is_first, place.is_last)


def _rows_by_cells(cells: pa.Array, chosen: RowFilter, is_first: bool, is_last: bool) -> Ints:
    wanted = chosen.wanted(cells, with_extremes=is_first or is_last)
    if is_first:
        wanted[:END_ROWS] = True
    if is_last:
        wanted[-END_ROWS:] = True
    return np.flatnonzero(wanted)

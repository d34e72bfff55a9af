"""Putting a file's rows on the slots being priced."""

import numpy as np

from eaprice.model.arrays import Floats
from eaprice.model.slots import Slots
from eaprice.series.series import Allowed, Block, Series, minutes


def on_slots(series: Series, slots: Slots, allowed: Allowed | None = None) -> Floats:
    """Slots × series: coarser rows are held, and finer ones averaged over time."""
    block = series.covering(int(slots.start[0]), int(slots.end[-1]), allowed)
    if np.array_equal(block.start, slots.start) and np.array_equal(block.end, slots.end):
        return block.values
    values, firsts, shares = _pieces(block, slots, series, "averaged")
    return np.add.reduceat(values * shares[:, None], firsts)


def strictest_on_slots(
    series: Series, slots: Slots, allowed: Allowed, floors: list[bool]
) -> Floats:
    """Like `on_slots` for limits, which an average would break: the strictest counts."""
    block = series.covering(int(slots.start[0]), int(slots.end[-1]), allowed)
    values, firsts, _ = _pieces(block, slots, series, "taken at their strictest")
    return np.where(
        floors, np.maximum.reduceat(values, firsts), np.minimum.reduceat(values, firsts)
    )


def _pieces(
    block: Block, slots: Slots, series: Series, merged: str
) -> tuple[Floats, list[int], Floats]:
    """Cut time at every edge of either grid: the values, each slot's first piece, the shares."""
    edges = np.union1d(slots.start, block.start[block.start > slots.start[0]])
    row = np.searchsorted(block.start, edges, "right") - 1
    slot = np.searchsorted(slots.start, edges, "right") - 1
    lengths = np.diff(np.append(edges, slots.end[-1]))
    row_lengths, slot_lengths = (block.end - block.start)[row], (slots.end - slots.start)[slot]
    for cut, how in ((lengths < row_lengths, "held"), (lengths < slot_lengths, merged)):
        if cut.any():
            series.reading.remark(
                f"rows of {minutes(row_lengths[cut])} are {how} over slots of "
                f"{minutes(slot_lengths[cut])}"
            )
    return block.values[row], np.searchsorted(edges, slots.start).tolist(), lengths / slot_lengths

"""Putting a file's rows on the slots being priced."""

import numpy as np

from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import Slots
from eaprice.reading.series.series import ALL, WITHIN_REASON, Allowed, Series, Which, minutes


def on_slots(
    series: Series, slots: Slots, which: Which = ALL, allowed: Allowed = WITHIN_REASON
) -> Floats:
    """Slots × series: coarser rows are held, and finer ones averaged. Nothing may be missing."""
    if problem := series.problem_on(slots, which, allowed):
        raise problem
    entries = series.within(slots)
    return _averaged(series, entries, series.values[entries, which], slots)


def known_on_slots(
    series: Series, slots: Slots, which: Which = ALL, allowed: Allowed = WITHIN_REASON
) -> Floats:
    """The same with NaN in each slot for which something is missing or outside `allowed`."""
    known, _ = known_and_outside(series, slots, which, allowed)
    return known


def known_and_outside(
    series: Series, slots: Slots, which: Which, allowed: Allowed
) -> tuple[Floats, Mask | None]:
    """Those values, and the slots in which one is outside `allowed`, or None if none is."""
    entries = series.within(slots)
    values, times = series.values[entries, which], series.times[entries]
    if not len(values):
        return np.broadcast_to(np.nan, (len(slots), values.shape[1])), None
    low, high = series.limits(allowed, which)
    slots_outside = None
    if ((np.fmin.reduce(values) < low) | (np.fmax.reduce(values) > high)).any():
        outside = (values < low) | (values > high)
        values = np.where(outside, np.nan, values)
        slots_outside = _touched(series, entries, outside, slots)
    if (overlaps := times.start[1:] < times.end[:-1]).any():
        values = values.copy()
        values[1:][overlaps] = values[:-1][overlaps] = np.nan
    return _averaged(series, entries, values, slots), slots_outside


def estimated_on_slots(series: Series, slots: Slots, which: Which) -> Mask | None:
    """The slots with a value that the file calls estimated, or None if there is none."""
    entries = series.within(slots)
    if series.estimated is None or not series.estimated[entries, which].any():
        return None
    return _touched(series, entries, series.estimated[entries, which], slots)


def highest_on_slots(series: Series, by_entry: Floats, slots: Slots) -> Floats:
    """Of a figure for each of the file's entries: the highest that reaches into each slot."""
    entries = series.within(slots)
    if not len(by_entry[entries]):
        return np.full(len(slots), np.nan)
    rows, firsts, shares = _pieces(series, entries, slots, "averaged")
    return np.fmax.reduceat(np.where(np.isnan(shares), np.nan, by_entry[entries][rows]), firsts)


def _touched(series: Series, entries: slice, marked: Mask, slots: Slots) -> Mask:
    """The slots that a marked row reaches into."""
    rows, firsts, shares = _pieces(series, entries, slots, "averaged")
    return np.logical_or.reduceat(marked[rows] & ~np.isnan(shares)[:, None], firsts)


def strictest_on_slots(
    series: Series, slots: Slots, allowed: Allowed, floors: list[bool]
) -> Floats:
    """Like `on_slots` for limits, which an average would break: the strictest counts."""
    if problem := series.problem_on(slots, ALL, allowed):
        raise problem
    entries = series.within(slots)
    rows, firsts, _ = _pieces(series, entries, slots, "taken at their strictest")
    values = series.values[entries][rows]
    return np.where(
        floors, np.maximum.reduceat(values, firsts), np.minimum.reduceat(values, firsts)
    )


def _averaged(series: Series, entries: slice, values: Floats, slots: Slots) -> Floats:
    own = series.times[entries]
    if np.array_equal(own.start, slots.start) and np.array_equal(own.end, slots.end):
        return values
    rows, firsts, shares = _pieces(series, entries, slots, "averaged")
    return np.add.reduceat(values[rows] * shares[:, None], firsts)


def _pieces(series: Series, entries: slice, slots: Slots, merged: str) -> tuple[Ints, Ints, Floats]:
    """Each piece's row, each slot's first piece, and each piece's share of its slot."""
    siblings = series.layout.table.siblings
    rows, firsts, shares, remarks = siblings.reuse(_cut, series.times, entries, slots, merged)
    for remark in remarks:
        series.notes.remark(series.summary, remark)
    return rows, firsts, shares


def _cut(
    times: Slots, entries: slice, slots: Slots, merged: str
) -> tuple[Ints, Ints, Floats, list[str]]:
    """Cut time at every edge of either grid. A piece that no row covers has NaN as its share."""
    own = times[entries]
    edges = np.unique(np.concatenate([slots.start, own.start, own.end]))
    edges = edges[(edges >= slots.start[0]) & (edges < slots.end[-1])]
    row, slot = own.at(edges), slots.at(edges)
    lengths = np.diff(np.append(edges, slots.end[-1]))
    covered = (row >= 0) & (edges < own.end[row])
    row_lengths, slot_lengths = (own.end - own.start)[row], (slots.end - slots.start)[slot]
    remarks = []
    for cut, how in ((lengths < row_lengths, "held"), (lengths < slot_lengths, merged)):
        if (cut := cut & covered).any():
            remarks.append(
                f"rows of {minutes(row_lengths[cut])} are {how} over slots of "
                f"{minutes(slot_lengths[cut])}"
            )
    shares = np.where(covered, lengths / slot_lengths, np.nan)
    return row, np.searchsorted(edges, slots.start), shares, remarks

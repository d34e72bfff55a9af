"""The members' values on some slots, put together from all the files of one key."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from eaprice.errors import InputError, quote
from eaprice.inputs.list_slips import warn_of_twins
from eaprice.inputs.member_files import FilePart, FoundFiles, MemberFiles
from eaprice.inputs.quantities import DEMAND, WIND
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import Slots
from eaprice.reading.series import plausibility
from eaprice.reading.series.align import on_slots

Cell = TypeVar("Cell", bound=np.generic)


def given_values(files: MemberFiles, slots: Slots) -> Floats:
    """What a day is priced with: complete, and zero for wind where there is no turbine."""
    columns = files.with_values(slots)
    theirs = files.only(columns)
    found = theirs.readable()
    values = complete_values(theirs, found, slots)
    for part in found.parts:
        entries = part.series.within(slots)
        for jump in part.series.jumps(entries):
            raise part.series.jump_error(jump)
        plausibility.check_estimates(part.series, entries, files.day)
        if files.quantity is DEMAND:
            plausibility.check_powers(part.series, entries, files.day)
    return side_by_side([(columns, values)], (len(slots), len(files.who)), np.float64(0))


def complete_values(files: MemberFiles, found: FoundFiles, slots: Slots) -> Floats:
    """Slots × members. Whatever is missing or impossible is refused."""
    if found.lacking.any():
        raise files.in_no_file()
    total = added_up(files, found, [_on_slots(files, part, slots) for part in found.parts], slots)
    if (impossible := impossible_sums(files, total)) is not None and impossible.any():
        slot, column = np.argwhere(impossible)[0]
        raise InputError(
            f"the sources of `{files.key}` add up to {total[slot, column]:g} MW for prosumer "
            f"{quote(files.id_of(column))} at {slots.stamps[slot]}, which its "
            "wind_capacity cannot give. Check that the turbine is in only one of them."
        )
    return total


def _on_slots(files: MemberFiles, part: FilePart, slots: Slots) -> Floats:
    if not len(part.columns):
        return np.zeros((len(slots), 0))
    try:
        return on_slots(part.series, slots, part.which, part.allowed)
    except InputError as error:
        if len(files.listed) == 1:
            raise
        raise InputError(
            f"{error}\nA member needs values in each source of `{files.key}` that has it. If a "
            "source holds for some days or members only, give it `from`, `until` or `only`."
        ) from None


def added_up(
    files: MemberFiles, found: FoundFiles, values: Sequence[Floats], slots: Slots
) -> Floats:
    """Slots × members, from the values of each part. NaN for those who lack any."""
    pieces = [(part.columns, each) for part, each in zip(found.parts, values, strict=True)]
    shape = (len(slots), len(files.who))
    if len(files.listed) == 1:
        return side_by_side(pieces, shape, np.float64(np.nan))

    sourced = [(part.series, *piece) for part, piece in zip(found.parts, pieces, strict=True)]
    warn_of_twins(sourced, files.ids(files.who), files.day)
    total = np.zeros(shape)
    for columns, each in pieces:
        total[:, columns] += each
    total[:, found.lacking] = np.nan
    return total


def impossible_sums(files: MemberFiles, total: Floats) -> Mask | None:
    """Each file is checked by itself. But one turbine may be in two of them."""
    if len(files.listed) == 1 or files.quantity is not WIND:
        return None
    low, high = files.quantity.allowed([], files.capacity).with_leeway()
    return np.asarray((total < low) | (total > high))


def side_by_side(
    pieces: Sequence[tuple[Ints, NDArray[Cell]]], shape: tuple[int, int], elsewhere: Cell
) -> NDArray[Cell]:
    """Put each piece in its columns. With no piece, or one that is the whole, nothing is copied.

    Where two pieces have a column, the greater value counts.
    """
    if not pieces:
        return np.broadcast_to(elsewhere, shape)
    _, first = pieces[0]
    if len(pieces) == 1 and first.shape == shape:
        return first
    whole: NDArray[Cell] = np.zeros(shape, elsewhere.dtype)  # it takes no memory until written to
    if elsewhere.any():
        whole[:] = elsewhere
    filled = np.zeros(shape[1], bool)
    for columns, values in pieces:
        whole[:, columns] = np.fmax(whole[:, columns], values) if filled[columns].any() else values
        filled[columns] = True
    return whole

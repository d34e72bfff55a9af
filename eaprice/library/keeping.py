"""Keeping a caller's arrays, so that no later change to them can change a bill."""

import zlib

import numpy as np

from eaprice.common.frozen import frozen_by_identity
from eaprice.errors import InputError
from eaprice.model.arrays import Floats

_MOST_COPIED = 100_000_000  # bytes


@frozen_by_identity
class Borrowed:
    """An array that is too large to copy, with the checksum that it had."""

    argument: str
    values: Floats
    checksum: int

    def require_unchanged(self) -> None:
        if _checksum(self.values) != self.checksum:
            raise InputError(
                f"`{self.argument}` has been changed since `from_arrays`, which does not copy an "
                "array of this size. Call `from_arrays` again, or give it a copy."
            )


def _checksum(values: Floats) -> int:
    return zlib.crc32(values.ravel("K").data)


def kept(argument: str, values: Floats, callers: Floats, borrowed: list[Borrowed]) -> Floats:
    """If `values` stay a view of the `callers` array, they are added to `borrowed`."""
    if values.nbytes <= _MOST_COPIED or not values.flags.forc:
        return np.array(values, order="C")
    if np.may_share_memory(values, callers):
        borrowed.append(Borrowed(argument, values, _checksum(values)))
    return values

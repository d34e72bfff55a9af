"""Array type names, and counting hours."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def hours_where(hours: Floats, chosen: Mask) -> Floats:
    """`chosen` has a row per slot. Gives the hours of the slots that each column marks."""
    return np.asarray(hours @ chosen.astype(float))

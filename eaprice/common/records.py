"""Records that an earlier format stored with fewer fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def with_all_fields(stored: NDArray[Any], unknown: NDArray[Any]) -> NDArray[Any]:
    """`unknown` is one of today's records, with what stands for each field that is lacking."""
    if stored.dtype == unknown.dtype:
        return stored
    records = np.full(stored.shape, unknown.reshape(()))
    for name in stored.dtype.names or ():
        records[name] = stored[name]
    return records

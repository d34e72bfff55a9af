"""A day's readings at the step of their files, which may be finer or coarser than its slots."""

import numpy as np

from eaprice.common.frozen import frozen_by_identity
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import Slots


@frozen_by_identity
class OwnRows:
    """The arrays have a column for each of the readings' `who`."""

    slots: Slots  # the day's, cut so that no file's row ends within one
    values: Floats
    # What one register counted as fed in while another counted it as taken. None if no file has
    # both.
    counterflow: Floats | None
    longest: Ints  # of each one's rows, in seconds

    def on(self, slots: Slots) -> Floats:
        """The values on other slots of the same time, which cut or join these."""
        if len(slots) >= len(self.slots):
            return self.values[np.searchsorted(self.slots.start, slots.start, "right") - 1]
        firsts = np.searchsorted(self.slots.start, slots.start)
        energy = np.add.reduceat(self.values * self.slots.hours[:, None], firsts)
        return np.asarray(energy / slots.hours[:, None])

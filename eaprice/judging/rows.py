"""A day's readings at the step of their files, which may be finer or coarser than its slots."""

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

    def cut_at(self, instants: Ints) -> "OwnRows":
        """With a row beginning at each of these too."""
        slots = self.slots.cut_at(instants)
        if len(slots) == len(self.slots):
            return self
        values = held(self.values, self.slots, slots)
        both_ways = None if self.counterflow is None else held(self.counterflow, self.slots, slots)
        return OwnRows(slots, values, both_ways, self.longest)


def held(values: Floats, slots: Slots, finer: Slots) -> Floats:
    """Each value for as long as its slot lasts."""
    return values[slots.at(finer.start)]

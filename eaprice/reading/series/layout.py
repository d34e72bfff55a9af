"""Where each value of a series stands in its table."""

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import Slots
from eaprice.reading.series.column_choice import ColumnChoice
from eaprice.reading.series.row_choice import RowChoice
from eaprice.reading.series.times.timeline import Timeline
from eaprice.reading.tables.table import Table


@frozen
class Layout:
    """All that is known of a table before its values are read."""

    table: Table
    choice: ColumnChoice
    rows: RowChoice
    timeline: Timeline
    mark: str
    divisors: Floats  # what each column is divided by
    times: Slots
    blank_is_zero: bool

    def entries(self, rows: slice | Ints) -> Ints:
        """Each row's position in the timeline, or −1 if it is not read."""
        entry = self.timeline.entry[self.timeline.codes[rows]]
        if self.rows.keep is not None:
            entry[~self.rows.keep[rows]] = -1
        return entry

    def cells(self, rows: slice | Ints) -> Ints:
        """Each row's position in the flat grid of a long file, or its entry; below 0 if unread."""
        entry, owners = self.entries(rows), self.choice.owners
        if owners:
            entry *= len(self.choice.names)
            entry += owners.series[owners.codes[rows]]
        return entry

    def rows_at(self, entry: int, series: int) -> Ints:
        """The table's rows behind one value."""
        codes = np.flatnonzero(self.timeline.entry == entry).astype(self.timeline.codes.dtype)
        rows = np.flatnonzero(np.isin(self.timeline.codes, codes, kind="sort"))
        cell = entry * len(self.choice.names) + series if self.choice.owners else entry
        return np.compress(self.cells(rows) == cell, rows)

    def rows_near(self, entry: int, series: int) -> Ints:
        """The same, where a coarse row that was shared among several entries stands at one."""
        nearby = (self.rows_at(entry + step, series) for step in (0, -1, 1, -2, 2, -3, 3))
        return next((rows for rows in nearby if len(rows)), np.zeros(1, np.int64))

    def column_of(self, series: int) -> int:
        return self.choice.read[0 if self.choice.summed else series]

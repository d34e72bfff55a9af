"""Finding members' values in the files of one source: a file for all, or one each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from eaprice.config.sources import PerProsumerSource
from eaprice.errors import InputError
from eaprice.inputs.quantities import DEMAND, WIND, Quantity
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import Slots
from eaprice.series import plausibility
from eaprice.series.align import on_slots
from eaprice.series.prosumer_columns import Wanted, choose_own, choose_prosumers, missing_error
from eaprice.series.reading import Chooser
from eaprice.series.series import ALL, Allowed, Series, Which

Cell = TypeVar("Cell", bound=np.generic)


@dataclass(frozen=True)
class FilePart:
    """What one file holds of the members who are asked for."""

    series: Series
    which: Which  # of the file's series
    columns: Ints  # where those stand among the members
    allowed: Allowed


@dataclass(frozen=True)
class UnreadFile:
    member: int | None  # None for a file that all share
    error: InputError | None  # None if there is no such file


@dataclass(frozen=True)
class MemberFiles:
    """The files of one source on one day. It holds none of their content."""

    sources: Sources
    quantity: Quantity
    source: PerProsumerSource
    day: date
    who: Ints  # positions in the roster, rising
    capacity: Floats  # of each one's turbine

    @property
    def key(self) -> str:
        return self.sources.key(self.quantity.key)

    @property
    def one_each(self) -> bool:
        return "{prosumer}" in self.source.file

    def only(self, columns: Ints) -> "MemberFiles":
        return replace(self, who=self.who[columns], capacity=self.capacity[columns])

    def columns_of(self, who: Ints) -> tuple[Ints, Ints]:
        """For those of `who` that are here: their places in `who`, and their columns."""
        if not len(self.who):
            return who[:0], who[:0]
        columns = np.minimum(np.searchsorted(self.who, who), len(self.who) - 1)
        here = np.flatnonzero(self.who[columns] == who)
        return here, columns[here]

    def path(self, member: int | None) -> Path:
        return self.sources.path(self.quantity.key, self.source, self.day, self._id(member))

    def series(self) -> Iterator[Series]:
        """Every file must be readable."""
        return map(self._open, self._owners())

    def readable_series(self) -> tuple[list[Series], list[UnreadFile]]:
        opened, unread = [], []
        for member in self._owners():
            may_be_absent = self.one_each or "{date}" in self.source.file
            if may_be_absent and not self.path(member).exists():
                unread.append(UnreadFile(member, None))
                continue
            try:
                opened.append(self._open(member))
            except InputError as error:
                unread.append(UnreadFile(member, error))
        return opened, unread

    def with_values(self, slots: Slots) -> Ints:
        """The columns of those who should have values, and of any others who do.

        Wind for someone without a turbine is a mistake that must show, but zeros are harmless.
        """
        if not self.quantity.needs_turbine:
            return np.arange(len(self.who))
        found = self.capacity > 0
        if self.quantity.dimension == "power" and not self.one_each and not found.all():
            others = np.flatnonzero(~found)
            for series in self.readable_series()[0]:
                part = self.only(others).part_of(series)
                values = series.values[series.within(slots), part.which]
                found[others[part.columns]] = np.nan_to_num(values).any(axis=0)
        return np.flatnonzero(found)

    def part_of(self, series: Series) -> FilePart:
        positions, capacity = series.choice.positions, np.zeros(len(series.names))
        which: Which = ALL
        if positions is None:  # one series serves everybody
            columns = np.arange(len(self.who))
        else:
            asked, columns = self.columns_of(positions)
            capacity[asked] = self.capacity[columns]
            if len(asked) < len(positions):
                which = asked
        if self.quantity is WIND:
            plausibility.check_capacity(series, capacity)
        return FilePart(series, which, columns, self.quantity.allowed(series.names, capacity))

    def complete(self, slots: Slots) -> Floats:
        """Slots × members. Whatever is missing or impossible is refused."""
        pieces = []
        for part in map(self.part_of, self.series()):
            if not self.one_each and len(part.columns) < len(self.who):
                raise self._not_in_file(part)
            pieces.append((part.columns, on_slots(part.series, slots, part.which, part.allowed)))
        return side_by_side(pieces, (len(slots), len(self.who)), np.float64(np.nan))

    def given(self, slots: Slots) -> Floats:
        """What a day is priced with: complete, and zero for wind where there is no turbine."""
        columns = self.with_values(slots)
        files = self.only(columns)
        values = files.complete(slots)
        for series in files.series():
            plausibility.check_estimates(series, series.within(slots), self.day)
            if self.quantity is DEMAND:
                plausibility.check_powers(series, series.within(slots), self.day)
        return side_by_side([(columns, values)], (len(slots), len(self.who)), np.float64(0))

    def _not_in_file(self, part: FilePart) -> InputError:
        ids, choice = self.sources.site.roster.ids, part.series.choice
        missing = [ids[position] for position in np.delete(self.who, part.columns)]
        what = "rows" if choice.owners else "column"
        return missing_error(part.series.layout.table, missing, choice.strangers, what)

    def _owners(self) -> list[int | None]:
        """Whose files there are to read. None stands for the file that all share."""
        if self.one_each:
            return list(self.who.tolist())
        return [None] if len(self.who) else []

    def _id(self, member: int | None) -> str | None:
        return None if member is None else self.sources.site.roster.ids[member]

    def _open(self, member: int | None) -> Series:
        quantity, roster = self.quantity, self.sources.site.roster
        wanted = Wanted(self.source, roster, quantity.dimension, demand=quantity is DEMAND)
        choose: Chooser = partial(choose_prosumers, wanted=wanted)
        example = "time,<id>,<id>"
        if member is not None:
            choose, example = partial(choose_own, wanted=wanted, position=member), "time,value"
        name = self._id(member)
        return self.sources.open(quantity.key, self.source, self.day, example, choose, name)


def side_by_side(
    pieces: Sequence[tuple[Ints, NDArray[Cell]]], shape: tuple[int, int], elsewhere: Cell
) -> NDArray[Cell]:
    """Put each piece in its columns. With no piece, or one that is the whole, nothing is copied."""
    if not pieces:
        return np.broadcast_to(elsewhere, shape)
    if len(pieces) == 1 and pieces[0][1].shape == shape:
        return pieces[0][1]
    whole: NDArray[Cell] = np.zeros(shape, elsewhere.dtype)  # it takes no memory until written to
    if elsewhere.any():
        whole[:] = elsewhere
    for columns, values in pieces:
        whole[:, columns] = values
    return whole

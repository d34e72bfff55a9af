"""One day's readings of one kind of meter, each with how far it can be trusted."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from eaprice.common.frozen import frozen, frozen_by_identity
from eaprice.common.notices import Notice
from eaprice.errors import InputError
from eaprice.judging.doubts import Reason
from eaprice.judging.rows import OwnRows
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import Slots

Marks = NDArray[np.uint8]
FileId = tuple[str, str]  # a source's key and a file's name, by which the reader knows it again


class Register(NamedTuple):
    """One running count of energy. A member may have several."""

    member: int
    source: str
    number: int  # among the member's in that source


class Extremes(NamedTuple):
    """Of the readings in each quarter of a day, as quarters × members."""

    lowest: Floats
    highest: Floats


class Located(NamedTuple):
    """Where some members stand among others, as far as they do."""

    places: Ints  # among those who were asked for
    columns: Ints  # among the others


def locate(who: Ints, among: Ints) -> Located:
    """Both hold positions in the roster, and `among` is rising."""
    if not len(among):
        return Located(who[:0], who[:0])
    columns = np.minimum(np.searchsorted(among, who), len(among) - 1)
    here = np.flatnonzero(among[columns] == who)
    return Located(here, columns[here])


@frozen
class Unread:
    """A file that should have given readings, and has not."""

    member: int | None  # None for a file that all share
    error: InputError | None  # None if there is no such file
    absence: str = ""  # says that it is not there, unless it may be merely late


class Origin(Protocol):
    """Where readings come from, as far as a message must know."""

    @property
    def key(self) -> str:
        """Such as measured.demand."""

    @property
    def kind(self) -> str:
        """Such as demand."""

    @property
    def name(self) -> str:
        """For a message about all of its files."""

    @property
    def one_each(self) -> bool:
        """Whether members may have files of their own."""

    def name_for(self, member: int) -> str:
        """For a message about all of one member's readings."""

    def place(self, slot: Slots, member: int) -> tuple[str, str]:
        """Where a reading stands, and its cell as typed."""

    def why_lacking(self, slots: Slots, who: Ints) -> InputError | None:
        """The first gap that the files have for these members on these slots."""

    def jump_error(self, slot: Slots, register: Register) -> InputError:
        """For the register's highest rise within the slot."""


@frozen_by_identity
class Readings:
    """The arrays have a row per slot, and a column for each of `who`."""

    day: date
    slots: Slots
    who: Ints  # positions in the roster, rising
    capacity: Floats  # of each one's turbine
    values: Floats  # in MW; NaN where a reading is missing or impossible
    estimated: Mask
    rises: Mapping[Register, Floats]  # the highest within each slot, of registers with large ones
    reasons: Marks  # the `Reason` for each doubt, and 0 where there is none
    origin: Origin
    unread: tuple[Unread, ...]
    files: tuple[FileId, ...]
    notices: tuple[Notice, ...]
    rows: OwnRows | None = None  # only for the days whose fees are worked out

    def columns_of(self, who: Ints) -> Located:
        return locate(who, self.who)

    @cached_property
    def has_values(self) -> Mask:
        """For each of `who`: whether there is any reading."""
        return np.asarray(~np.isnan(np.fmax.reduce(self.values)))

    @cached_property
    def extremes(self) -> Extremes:
        quarters = np.array_split(self.values, min(4, len(self.slots)))
        lowest = np.array([np.fmin.reduce(quarter) for quarter in quarters])
        return Extremes(lowest, np.array([np.fmax.reduce(quarter) for quarter in quarters]))

    def of(self, who: Ints, others: float = np.nan) -> Floats:
        """Slots × `who`. Those who have no such meter get `others`."""
        if np.array_equal(who, self.who):
            return self.values
        here, columns = self.columns_of(who)
        values = np.full((len(self.slots), len(who)), others)
        values[:, here] = self.values[:, columns]
        return values

    def doubted_for(self, reason: Reason, who: Ints) -> Mask:
        """Slots × `who`."""
        here, columns = self.columns_of(who)
        doubted = np.zeros((len(self.slots), len(who)), bool)
        doubted[:, here] = self.reasons[:, columns] == reason
        return doubted

    def blanked(self, cells: Mask) -> "Readings":
        """As if these cells were empty."""
        if not cells.any():
            return self
        return replace(self, values=np.where(cells, np.nan, self.values))

    def trusted(self, despite: Collection[Reason] = ()) -> "Readings":
        """As if the doubtful readings were blank."""
        if not self.reasons.any():
            return self
        doubted = self.reasons > 0
        for reason in despite:
            doubted &= self.reasons != reason
        return self.blanked(doubted)

    def with_doubts_of(self, other: "Readings") -> "Readings":
        """Take over the lasting doubts about the same readings on slots that are longer."""
        slot = other.slots.at(self.slots.start)
        here, columns = other.columns_of(self.who)
        theirs, reasons = other.reasons[np.ix_(slot, columns)], self.reasons.copy()
        reasons[:, here] = np.where(theirs == Reason.IMPOSSIBLE, reasons[:, here], theirs)
        return replace(self, reasons=reasons)

    @cached_property
    def _has_gaps(self) -> Mask:
        return np.asarray(np.isnan(self.values.min(axis=0)))

    def lacking(self, who: Ints) -> Ints:
        """Those of `who` for whom some reading is missing or impossible."""
        here, columns = self.columns_of(who)
        return np.compress(self._has_gaps[columns], who[here])

    def why_lacking(self, who: Ints) -> InputError:
        """The first cause, with its place in the file. `who` is what `lacking` gave."""
        columns = np.sort(self.columns_of(who).columns)
        gaps = np.argwhere(np.isnan(self.values[:, columns]))
        (first, position), last = gaps[0], gaps[-1, 0]
        if problem := self.origin.why_lacking(self.slots[first : last + 1], self.who[columns]):
            return problem
        # The files have every reading, so it is a jump that was not believed.
        member = self.who[columns[position]]
        if own := [register for register in self.rises if register.member == member]:
            highest = max(own, key=lambda register: np.nan_to_num(self.rises[register][first]))
            return self.origin.jump_error(self.slots[first : first + 1], highest)
        stamp = self.slots.stamps[first]
        return InputError(f"`{self.origin.key}` has no usable reading for {stamp}.")

    def place(self, slot: int, column: int) -> tuple[str, str]:
        """Where a reading stands in its file, and its cell as typed."""
        return self.origin.place(self.slots[slot : slot + 1], int(self.who[column]))


def hours_of(days: Sequence[Readings]) -> Floats:
    """The length of every slot, with the days one after the other."""
    return np.concatenate([day.slots.hours for day in days])


def first_slots(days: Sequence[Readings]) -> Ints:
    """Where each day begins among those slots."""
    return np.cumsum([0, *(len(day.slots) for day in days[:-1])])

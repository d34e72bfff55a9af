"""One day's readings of one kind of meter, each with how far it can be trusted."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eaprice.config.source_keys import is_cumulative
from eaprice.errors import InputError
from eaprice.inputs.measured.doubts import Reason
from eaprice.inputs.member_files import MemberFiles, UnreadFile
from eaprice.inputs.member_values import added_up, complete_values, impossible_sums, side_by_side
from eaprice.io.notes import Notes
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import Slots
from eaprice.reading.series.align import estimated_on_slots, known_and_outside
from eaprice.reading.series.plausibility import check_blank_days, check_gaps

Marks = NDArray[np.uint8]


class Quality(IntEnum):
    GOOD = 0
    ESTIMATED = 1
    MISSING = 2
    DOUBTFUL = 3


class Extremes(NamedTuple):
    """Of the readings in each quarter of a day, as quarters × members."""

    lowest: Floats
    highest: Floats


@dataclass(frozen=True, eq=False)
class Readings:
    """The arrays have a row per slot, and a column for each of `who`."""

    files: MemberFiles
    slots: Slots
    values: Floats  # in MW; NaN where a reading is missing or impossible
    estimated: Mask
    reasons: Marks  # the `Reason` for each doubt, and 0 where there is none
    unread: tuple[UnreadFile, ...]

    @property
    def day(self) -> date:
        return self.files.day

    @property
    def who(self) -> Ints:
        return self.files.who

    @property
    def notes(self) -> Notes:
        return self.files.sources.site.notes

    @cached_property
    def quality(self) -> Marks:
        quality = np.full(self.values.shape, Quality.GOOD, np.uint8)
        quality[self.estimated] = Quality.ESTIMATED
        quality[np.isnan(self.values)] = Quality.MISSING
        quality[self.reasons > 0] = Quality.DOUBTFUL
        return quality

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
        here, columns = self.files.columns_of(who)
        values = np.full((len(self.slots), len(who)), others)
        values[:, here] = self.values[:, columns]
        return values

    def doubted_for(self, reason: Reason, who: Ints) -> Mask:
        """Slots × `who`."""
        here, columns = self.files.columns_of(who)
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
        slot = np.searchsorted(other.slots.start, self.slots.start, "right") - 1
        here, columns = other.files.columns_of(self.who)
        theirs, reasons = other.reasons[np.ix_(slot, columns)], self.reasons.copy()
        reasons[:, here] = np.where(theirs == Reason.IMPOSSIBLE, reasons[:, here], theirs)
        return replace(self, reasons=reasons)

    def lacking(self, who: Ints) -> Ints:
        """Those of `who` for whom some reading is missing or impossible."""
        here, columns = self.files.columns_of(who)
        has_gaps = np.isnan(self.values.min(axis=0))
        return np.compress(has_gaps[columns], who[here])

    def why_lacking(self, who: Ints) -> InputError:
        """The first cause, with its place in the file. `who` is what `lacking` gave."""
        columns = np.sort(self.files.columns_of(who).columns)
        gaps = np.flatnonzero(np.isnan(self.values[:, columns]).any(axis=1))
        theirs = self.files.only(columns)
        try:
            complete_values(theirs, theirs.readable(), self.slots[gaps[0] : gaps[-1] + 1])
        except InputError as error:
            return error
        return InputError(
            f"`{self.files.key}` has no usable reading for {self.slots.stamps[gaps[0]]}."
        )

    def place(self, slot: int, column: int) -> tuple[str, str]:
        """Where a reading stands in its file, and its cell as typed."""
        candidates = []
        for part in self.files.only(np.array([column])).found().parts:
            if len(part.columns):
                series = part.series
                i = int(np.arange(len(series.names))[part.which][0])
                entries = series.within(self.slots[slot : slot + 1])
                sizes = np.nan_to_num(np.abs(series.values[entries, i]))
                if len(sizes):
                    candidates.append((sizes.max(), series, entries.start + int(sizes.argmax()), i))
        # Of several rows or files behind one slot, the largest is the one that draws a doubt.
        _, series, entry, i = max(candidates, key=lambda each: each[0])
        place, typed = series.source_of(entry, i)
        if is_cumulative(series.questions.source):  # the cell is a running total
            typed = f"{1000 * series.values[entry, i]:.6g} kW"
        return place, typed


def hours_of(days: Sequence[Readings]) -> Floats:
    """The length of every slot, with the days one after the other."""
    return np.concatenate([day.slots.hours for day in days])


def first_slots(days: Sequence[Readings]) -> Ints:
    """Where each day begins among those slots."""
    return np.cumsum([0, *(len(day.slots) for day in days[:-1])])


def read_readings(files: MemberFiles, slots: Slots) -> Readings:
    """Nothing is refused: a file that cannot be read leaves its readings missing."""
    pieces, impossible, estimated = [], [], []
    found = files.found()
    for part in found.parts:
        series, which, columns = part.series, part.which, part.columns
        values, outside = known_and_outside(series, slots, which, part.allowed)
        pieces.append(values)
        check_gaps(series, series.within(slots), files.day)
        check_blank_days(series, series.within(slots), files.day)
        if outside is not None:
            impossible.append((columns, np.where(outside, Reason.IMPOSSIBLE, 0).astype(np.uint8)))
        if (marked := estimated_on_slots(series, slots, which)) is not None:
            estimated.append((columns, marked))
    shape, total = (len(slots), len(files.who)), added_up(files, found, pieces, slots)
    if (too_much := impossible_sums(files, total)) is not None:
        total[too_much] = np.nan
        reasons = np.where(too_much, Reason.IMPOSSIBLE, 0).astype(np.uint8)
        impossible.append((np.arange(len(files.who)), reasons))
    return Readings(
        files=files,
        slots=slots,
        values=total,
        estimated=side_by_side(estimated, shape, np.False_),
        reasons=side_by_side(impossible, shape, np.uint8(0)),
        unread=tuple(found.unread),
    )


def unreadable(files: MemberFiles, slots: Slots, cause: UnreadFile) -> Readings:
    shape = (len(slots), len(files.who))
    missing, none = np.broadcast_to(np.nan, shape), np.zeros(shape, np.uint8)
    return Readings(files, slots, missing, none.astype(bool), none, unread=(cause,))

"""One source of members' values on one day: whom it is for, and which files it stands for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from pathlib import Path, PurePath

import numpy as np

from eaprice.config.source_keys import ListedSource, PerProsumerSource
from eaprice.errors import InputError, quote, suggestion
from eaprice.inputs.quantities import DEMAND, Quantity
from eaprice.inputs.sources import FileRequest, Sources
from eaprice.model.arrays import Ints, Mask
from eaprice.reading.series.from_table import Chooser
from eaprice.reading.series.prosumer_columns import Wanted, choose_own, choose_prosumers
from eaprice.reading.series.series import Series


@dataclass(frozen=True)
class SourceFiles:
    sources: Sources
    quantity: Quantity
    listed: Sequence[PerProsumerSource]  # all the sources under its key
    number: int
    day: date

    @property
    def source(self) -> PerProsumerSource:
        return self.listed[self.number]

    @property
    def role(self) -> str:
        return self.quantity.key if len(self.listed) == 1 else f"{self.quantity.key}.{self.number}"

    @property
    def one_each(self) -> bool:
        return "{prosumer}" in self.source.file

    @cached_property
    def named(self) -> Ints | None:
        """The positions of those in its `only`."""
        return self._named_by(self.source)

    def _named_by(self, source: PerProsumerSource) -> Ints | None:
        if not isinstance(source, ListedSource) or source.only is None:
            return None
        roster = self.sources.site.roster
        positions = roster.find_all(source.only)
        if (positions < 0).any():
            name = source.only[int(positions.argmin())]
            raise InputError(
                f"`{self.sources.key(self.quantity.key)}`: {quote(name)} in `only` is not among "
                f"the prosumers.{suggestion(name, roster.ids) or ' Correct it.'}"
            )
        return positions

    def named_for_its_file(self) -> Ints | None:
        """Of all the sources with the same `file`. None if one of them is for everybody else."""
        named = list(map(self._named_by, self._with_the_same_file()))
        given = [positions for positions in named if positions is not None]
        return np.concatenate(given) if len(given) == len(named) else None

    def _with_the_same_file(self) -> list[ListedSource]:
        listed = (each for each in self.listed if isinstance(each, ListedSource))
        return [each for each in listed if PurePath(each.file) == PurePath(self.source.file)]

    def is_for(self, who: Ints) -> Mask:
        source = self.source
        if not isinstance(source, ListedSource):
            return np.ones(len(who), bool)
        first, last = source.days
        if not first <= self.day <= last:
            return np.zeros(len(who), bool)
        if self.named is not None:
            return np.isin(who, self.named)
        others = [other for other in self._with_the_same_file() if source.shares_days(other)]
        taken = list(map(self._named_by, others))
        return ~np.isin(who, [i for named in taken if named is not None for i in named])

    def is_owed_by(self, member: int) -> bool:
        """Whether the member's own file is missed if it is not there."""
        if len(self.listed) == 1 or self.named is not None:
            return True
        has_days = "{date}" in self.source.file
        return has_days and self._id(member) in self.sources.members_with_files(self.source)

    def path(self, member: int | None) -> Path:
        return self.sources.path(self.role, self.source, self.day, self._id(member))

    def is_absent(self, member: int | None) -> bool:
        """A single file for all members and days must be there, so it is never merely absent."""
        return (self.one_each or "{date}" in self.source.file) and not self.path(member).exists()

    def open(self, member: int | None, examine: Callable[[Series], None]) -> Series:
        quantity, roster = self.quantity, self.sources.site.roster
        wanted = Wanted(self.source, roster, quantity.dimension, demand=quantity is DEMAND)
        choose: Chooser = partial(choose_prosumers, wanted=wanted)
        example = "time,<id>,<id>"
        if member is not None:
            choose, example = partial(choose_own, wanted=wanted, position=member), "time,value"
        request = FileRequest(
            self.role, self.source, example, choose, self.listed, self._id(member), examine
        )
        return self.sources.open(request, self.day)

    def require(self, member: int | None) -> None:
        """Refuse a file that is absent, in the words that fit its kind of source."""
        self.open(member, examine=lambda series: None)

    def _id(self, member: int | None) -> str | None:
        return None if member is None else self.sources.site.roster.ids[member]

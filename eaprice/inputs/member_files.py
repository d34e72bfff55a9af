"""Finding which files of one key, such as `measured.demand`, hold which members on a day."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eaprice.config.source_keys import ListedSource, PerProsumerSource
from eaprice.errors import InputError, listing, quote
from eaprice.inputs.joint_refusal import joint_refusal
from eaprice.inputs.list_slips import warn_of_unread_feed_in
from eaprice.inputs.quantities import DEMAND, WIND, Quantity
from eaprice.inputs.source_files import SourceFiles
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import Slots
from eaprice.reading.series import plausibility
from eaprice.reading.series.prosumer_columns import missing_error
from eaprice.reading.series.series import ALL, Allowed, Series, Which
from eaprice.reading.tables.questions import COMMAND_LINE, OpenQuestionsError


@dataclass(frozen=True)
class FilePart:
    """What one file holds of the members who are asked for."""

    series: Series
    which: Which  # of the file's series
    columns: Ints  # where those stand among the members
    allowed: Allowed


@dataclass
class UnreadFile:
    member: int | None  # None for a file that all share
    error: InputError | None  # None if there is no such file
    files: SourceFiles | None = None  # None if it is of no source in particular


@dataclass
class FoundFiles:
    """The files of a day, as far as they can be read."""

    lacking: Mask  # for each member: whether it is in no file, or one of its files is missing
    parts: list[FilePart] = field(default_factory=list)
    unread: list[UnreadFile] = field(default_factory=list)


class Located(NamedTuple):
    """Where the members who were asked for stand in a `MemberFiles`, if they are in it."""

    places: Ints  # among those who were asked for
    columns: Ints  # among `MemberFiles.who`


@dataclass(frozen=True)
class MemberFiles:
    """The files of one key on one day. It holds none of their content."""

    sources: Sources
    quantity: Quantity
    listed: Sequence[PerProsumerSource]
    day: date
    who: Ints  # positions in the roster, rising
    capacity: Floats  # of each one's turbine

    @property
    def key(self) -> str:
        return self.sources.key(self.quantity.key)

    @property
    def name(self) -> str:
        """For a message about all of its files."""
        return self.listed[0].file if len(self.listed) == 1 else f"`{self.key}`"

    @cached_property
    def _each_source(self) -> list[SourceFiles]:
        numbers = range(len(self.listed))
        return [SourceFiles(self.sources, self.quantity, self.listed, n, self.day) for n in numbers]

    @property
    def one_each(self) -> bool:
        """Whether members may have files of their own."""
        return any(files.one_each for files in self._each_source)

    def own_file(self, member: int) -> Path | None:
        """None where that is not the only one that it may be in."""
        return self._each_source[0].path(member) if len(self.listed) == 1 else None

    def only(self, columns: Ints) -> "MemberFiles":
        return replace(self, who=self.who[columns], capacity=self.capacity[columns])

    def columns_of(self, who: Ints) -> Located:
        if not len(self.who):
            return Located(who[:0], who[:0])
        columns = np.minimum(np.searchsorted(self.who, who), len(self.who) - 1)
        here = np.flatnonzero(self.who[columns] == who)
        return Located(here, columns[here])

    def found(self) -> FoundFiles:
        """Open the files. Nothing is refused."""
        found = FoundFiles(np.zeros(len(self.who), bool))
        held = np.zeros(len(self.who), bool)
        for files in self._each_source[1:]:  # so that the first has heard of their units
            self._open_all(files, self.who[files.is_for(self.who)])
        for files in self._each_source:
            theirs = np.flatnonzero(files.is_for(self.who))
            series, unread = self._open_all(files, self.who[theirs])
            warn_of_unread_feed_in(files, series)
            parts = [self._part_of(each, theirs) for each in series]
            found.parts += parts
            found.unread += unread
            found.lacking[theirs] |= self._missed(files, theirs, parts, unread)
            # Feed-in without a meter of consumption is a missing file, unless it is meant.
            may_stand_alone = len(self.listed) == 1 or files.named is not None
            for part in parts:
                held[part.columns] |= may_stand_alone or not part.series.is_only_feed_in
        if len(self.listed) > 1 and self.one_each:
            found.unread += [UnreadFile(i, None) for i in self.who[~held & ~found.lacking].tolist()]
        found.lacking |= ~held
        if len(self.listed) > 1:
            self._refuse_double_counting(found)
        self._ask_together(found.unread)
        return found

    def _missed(
        self, files: SourceFiles, columns: Ints, parts: list[FilePart], unread: list[UnreadFile]
    ) -> Mask:
        """For each of these members: whether the source should have its values, and has not."""
        who = self.who[columns]
        owners = [file.member for file in unread]
        if files.named is not None or None in owners:
            owed = np.ones(len(who), bool)
        elif not files.one_each and "{date}" in files.source.file:
            owed = np.isin(who, self.sources.ever_in(files.role))
        else:
            owed = np.isin(who, np.array(owners, np.int64))
        present = np.zeros(len(self.who), bool)
        for part in parts:
            present[part.columns] = True
        return owed & ~present[columns]

    def _refuse_double_counting(self, found: FoundFiles) -> None:
        """Two sources may come to one file by different spellings of its path."""
        counted: dict[Path, Ints] = {}
        for part in found.parts:
            path = Path(os.path.normpath(part.series.path))
            before = counted.get(path, part.columns[:0])
            counted[path] = np.append(before, part.columns)
            for column in np.intersect1d(before, part.columns).tolist():
                error = InputError(
                    f"{path}: two sources of `{self.key}` read this file for "
                    f"{quote(self.id_of(column))}, which would count twice. Write "
                    "`file` alike in both, and name the member in the `only` of one."
                )
                found.lacking[column] = True
                found.unread.append(UnreadFile(int(self.who[column]), error))

    def _ask_together(self, unread: list[UnreadFile]) -> None:
        asking = [file for file in unread if isinstance(file.error, OpenQuestionsError)]
        can_be_listed = isinstance(self.listed[0], ListedSource)
        if asking and can_be_listed and not self.key.startswith(COMMAND_LINE):
            outcomes = [self.sources.outcomes(files.role, self.day) for files in self._each_source]
            refusal = joint_refusal(self.listed, outcomes)
            for file in asking:
                file.error = refusal

    def _open_all(self, files: SourceFiles, who: Ints) -> tuple[list[Series], list[UnreadFile]]:
        if not len(who):
            return [], []
        owners: list[int | None] = list(who.tolist()) if files.one_each else [None]
        opened, unread = dict[int | None, Series](), []
        for member in owners:
            if files.is_absent(member):
                if member is None or files.is_owed_by(member):
                    unread.append(UnreadFile(member, None, files))
                continue
            try:
                opened[member] = files.open(member, self._ask_about_the_unit)
            except InputError as error:
                unread.append(UnreadFile(member, error, files))
        for member, series in list(opened.items()):  # the later files may speak against a unit
            if series.summary.unit_assumed and self.sources.site.units.has_news_for(series):
                try:
                    with series.questions.gathered():
                        self._ask_about_the_unit(series)
                except InputError as error:
                    self.sources.refuse(files.role, series.path, error)
                    unread.append(UnreadFile(member, error, files))
                    del opened[member]
        return list(opened.values()), unread

    def _ask_about_the_unit(self, series: Series) -> None:
        units, positions = self.sources.site.units, series.choice.positions
        if self.quantity is DEMAND:
            units.ask_about_demand(series)
        elif self.quantity is WIND and positions is not None:
            asked, columns = self.columns_of(positions)
            capacity = np.zeros(len(positions))
            capacity[asked] = self.capacity[columns]
            units.ask_about_wind(series, capacity)

    def readable(self) -> FoundFiles:
        """The same as `found`, but a file that is absent or cannot be read is refused."""
        found = self.found()
        for file in found.unread:
            if file.error:
                raise file.error
            if file.files:
                file.files.require(file.member)
        return found

    def with_values(self, slots: Slots) -> Ints:
        """The columns of those who should have values, and of any others who do.

        Wind for someone without a turbine is a mistake that must show, but zeros are harmless.
        """
        if not self.quantity.needs_turbine:
            return np.arange(len(self.who))
        has_values = self.capacity > 0
        if self.quantity.dimension == "power" and not self.one_each and not has_values.all():
            for part in self.found().parts:
                values = part.series.values[part.series.within(slots), part.which]
                has_values[part.columns] |= np.nan_to_num(values).any(axis=0)
        return np.flatnonzero(has_values)

    def _part_of(self, series: Series, among: Ints) -> FilePart:
        """`among` are the columns of those whom its source is for."""
        positions, capacity = series.choice.positions, np.zeros(len(series.names))
        which: Which = ALL
        if positions is None:  # one series serves everybody
            columns = among
        else:
            asked, columns = self.columns_of(positions)
            if len(among) < len(self.who):
                kept = np.isin(columns, among)
                asked, columns = asked[kept], columns[kept]
            capacity[asked] = self.capacity[columns]
            if len(asked) < len(positions):
                which = asked
        if self.quantity is WIND:
            plausibility.check_capacity(series, capacity)
        return FilePart(series, which, columns, self.quantity.allowed(series.names, capacity))

    def in_no_file(self) -> InputError:
        found = self.found()
        missing = self.ids(self.who[found.lacking])
        if len(self.listed) == 1 and len(found.parts) == 1 and self._each_source[0].named is None:
            series = found.parts[0].series
            what = "rows" if series.choice.owners else "column"
            if not self.one_each:
                return missing_error(series.layout.table, missing, series.choice.strangers, what)
        return InputError(
            f"`{self.key}` lacks prosumer {listing(missing)} on {self.day}. A source must have "
            "every member that its `only` names, and every member that it has on other days. "
            "Feed-in alone is not enough. Add the missing data, or correct the id, `only`, `from` "
            "or `until`."
        )

    def id_of(self, column: int) -> str:
        return self.sources.site.roster.ids[int(self.who[column])]

    def ids(self, who: Ints) -> list[str]:
        return [self.sources.site.roster.ids[position] for position in who.tolist()]

"""How fresh each file is."""

from datetime import date, timedelta

import numpy as np

from eaprice.billing.own_runs import runs_of
from eaprice.common.days import day_ranges, days_from
from eaprice.common.formats import counted
from eaprice.config.sources import PerProsumerSource, SeriesSource
from eaprice.errors import InputError, listing
from eaprice.inputs.coverage import Coverage
from eaprice.inputs.look_back import LATE_DAYS, is_history
from eaprice.inputs.orders import without_number
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import QUANTITIES
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import HOUR, regular_slots
from eaprice.status.check import Check, command

_SEARCHED_DAYS = 31  # back from the day that is needed
_ENOUGH_OF_A_DAY = 0.5  # an export may end some hours before midnight
_OPTIONAL_FOR_A_MEMBER = ("inputs.irradiance", "inputs.temperature")


def freshness(project: Project, day: date, key: str, source: SeriesSource) -> Check:
    history = is_history(project.config, without_number(key))
    due = day - timedelta(days=project.config.forecast.lag_days) if history else day
    file = _File(project, key, source, due)
    if file.who is not None and not len(file.who):
        return Check(key, True, f"Nobody needs it for {due}.")
    try:
        file.parts_of(due)
    except InputError as error:
        ok, detail = False, str(error)
    else:
        ok, detail = file.as_history() if history else file.as_input()
    if ok:
        return Check(key, True, detail)
    if any(order.key == key for order in project.orders):
        return Check(key, False, f"{detail} Run {command(project, 'fetch', '--day', str(day))}.")
    check = command(project, "check", "--day", str(day))
    return Check(key, False, f"{detail} Update {source.file}, and confirm with {check}.")


class _File:
    """One source, on the day that is `due` and the weeks before."""

    def __init__(self, project: Project, key: str, source: SeriesSource, due: date) -> None:
        self._project, self._key, self._source, self._due = project, key, source, due
        self._days = days_from(due - timedelta(days=_SEARCHED_DAYS), due)[::-1]
        self._coverage = Coverage(project, key, source, (self._days[-1], due))
        self.who = self._members_on(due)

    def as_input(self) -> tuple[bool, str]:
        """It must have all of its day."""
        parts = self.parts_of(self._due)
        if not parts.any():
            return False, self._about_its_end(self._latest())
        if self._key in _OPTIONAL_FOR_A_MEMBER:
            parts = parts[parts > 0]
        if parts.min() < 1:
            return False, f"It has gaps on {self._due}."
        return True, f"It covers {self._due}."

    def as_history(self) -> tuple[bool, str]:
        latest = self._latest()
        late = (self._due - latest).days if latest else _SEARCHED_DAYS
        if self.who is None and 0 < late <= LATE_DAYS and self._key.startswith("measured."):
            return True, f"It reaches {latest}. Regulation prices may come some days late."
        if late:
            return False, self._about_its_end(latest)
        if self.who is not None:
            if silent := self._silent(self.who):
                days = counted(LATE_DAYS + 1, "day")
                return False, f"It has nothing of {silent} for the last {days}."
            if holes := self._holes(self.who):
                return False, f"It has nothing for {day_ranges(holes)}, which is to be invoiced."
        return True, f"It reaches {self._due}, as needed."

    def parts_of(self, day: date) -> Floats:
        """How much of the day it has, for each of `who` or for the prices."""
        if self._has_no_file(day):
            return self._nothing()
        if self.who is None:
            return np.array([self._coverage.of_prices(day)])
        return self._coverage.of_members(day, self.who)

    def _readable_parts_of(self, day: date) -> Floats:
        try:
            return self.parts_of(day)
        except InputError:
            return self._nothing()

    def _nothing(self) -> Floats:
        return np.zeros(1 if self.who is None else len(self.who))

    def _has_no_file(self, day: date) -> bool:
        """Of a file per day, that means that it has not come yet."""
        file = self._source.file
        if "{date}" not in file or "{prosumer}" in file:
            return False
        return not (self._project.folder / file.replace("{date}", str(day))).exists()

    def _latest(self) -> date | None:
        had = (day for day in self._days if self._readable_parts_of(day).max() >= _ENOUGH_OF_A_DAY)
        return next(had, None)

    def _about_its_end(self, latest: date | None) -> str:
        if latest:
            return f"It ends with {latest}, and {self._due} is needed."
        return f"It has nothing for {self._due}, or for the {_SEARCHED_DAYS} days before."

    def _members_on(self, day: date) -> Ints | None:
        """Whose values the source should have on that day. None for prices."""
        if not isinstance(self._source, PerProsumerSource):
            return None
        project = self._project
        today = project.members.on(day)
        if not QUANTITIES[self._key.split(".")[1]].needs_turbine:
            return today.who
        owners = today.who[today.community.wind_capacity > 0]
        if self._key != "measured.wind":
            return owners
        out_of_service = project.outages.during(regular_slots(day, HOUR, project.zone), owners)
        return np.compress(~out_of_service.all(axis=0), owners)

    def _owing(self, day: date, who: Ints) -> Mask:
        members = self._members_on(day)
        assert members is not None
        return np.isin(who, members)

    def _silent(self, who: Ints) -> str:
        """Those who have owed readings, and given none, for longer than a file may be late."""
        silent = np.ones(len(who), bool)
        for day in self._days[: LATE_DAYS + 1]:
            silent &= (self._readable_parts_of(day) == 0) & self._owing(day, who)
        return listing(self._project.members.names_of(who[silent]))

    def _holes(self, who: Ints) -> list[date]:
        """Priced days that are not invoiced, and have nobody's readings."""
        runs = runs_of(self._project)
        return [
            day
            for day in reversed(self._days)
            if day not in runs.invoiced and runs.shelf.may_cover(day)
            if self._owing(day, who).any() and not self._readable_parts_of(day).any()
        ]

"""How fresh each file is."""

from datetime import date, timedelta

import numpy as np

from eaprice.common.days import day_ranges, days_from
from eaprice.config.schema import DEMAND_WEATHER
from eaprice.config.source_keys import PerProsumerSource, SeriesSource, has_provider
from eaprice.errors import InputError, listing
from eaprice.inputs.coverage import Coverage
from eaprice.inputs.look_back import LATE_DAYS, is_history
from eaprice.inputs.orders import without_number
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import QUANTITIES
from eaprice.inputs.sources import MEASURED
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import HOUR, regular_slots
from eaprice.status.check import SEARCHED, Check, command
from eaprice.status.invoices import days_to_invoice
from eaprice.status.strays import stray_files

_ANY_FETCH = "`eaprice fetch`"
_ENOUGH_OF_A_DAY = 0.5  # an export may end some hours before midnight
_OPTIONAL_FOR_A_MEMBER = [f"inputs.{key}" for key in DEMAND_WEATHER]


def freshness(project: Project, day: date, key: str, sources: list[SeriesSource]) -> Check:
    history = is_history(project.config, without_number(key))
    file = _File(project, key, sources, day, history)
    if file.who is not None and not len(file.who):
        return Check(key, True, f"Nobody needs it for {file.due}.")
    try:
        file.parts_of(file.due)
    except InputError as error:
        return file.unreadable(error)
    return file.as_history() if history else file.as_input()


class _File:
    """One source, on the day that is `due` and the weeks before."""

    def __init__(
        self, project: Project, key: str, sources: list[SeriesSource], day: date, history: bool
    ) -> None:
        self._project, self._key, self._sources = project, key, sources
        source = sources[0]  # all are of one kind
        self.due = day - timedelta(days=project.config.forecast.lag_days) if history else day
        self._days = days_from(self.due - SEARCHED, self.due)[::-1]
        self._coverage = Coverage(project, key, source, (self._days[-1], self.due))
        self._fetch = command(project, "fetch", "--day", str(day))
        self._check = command(project, "check", "--day", str(day))
        # None for prices.
        self.who = self._owing(self.due) if isinstance(source, PerProsumerSource) else None

    def unreadable(self, error: InputError) -> Check:
        cause = str(error).splitlines()[0]  # `check` gives the rest
        if _ANY_FETCH in cause:
            return Check(self._key, False, cause.replace(_ANY_FETCH, self._fetch))
        return Check(self._key, False, f"{cause} Confirm with {self._check}.")

    def as_input(self) -> Check:
        """It must have all of its day."""
        parts = self.parts_of(self.due)
        if not parts.any():
            return self._behind(self._about_its_end(self._latest()))
        if self._key in _OPTIONAL_FOR_A_MEMBER:
            parts = parts[parts > 0]
        if parts.min() < 1:
            return self._behind(f"It has gaps on {self.due}.")
        return Check(self._key, True, f"It covers {self.due}.")

    def as_history(self) -> Check:
        latest = self._latest()
        late = (self.due - latest).days if latest else SEARCHED.days
        if self.who is None and 0 < late <= LATE_DAYS and self._key.startswith(MEASURED):
            return Check(self._key, True, f"It reaches {latest}. The rest may come some days late.")
        if late:
            return self._behind(self._about_its_end(latest))
        if self.who is not None and (trouble := self._silent(self.who) or self._gaps()):
            return trouble
        if strays := [
            path for each in self._sources for path in stray_files(self._project, each.file)
        ]:
            return Check(
                self._key,
                False,
                f"{listing(path.name for path in strays)} in {strays[0].parent} is no member's, so "
                f"nobody pays for it. List its member or move it, and confirm with {self._check}.",
            )
        return Check(self._key, True, f"It reaches {self.due}, as needed.")

    def _behind(self, detail: str) -> Check:
        files = " or ".join(dict.fromkeys(source.file for source in self._sources))
        remedy = f"Update {files}, and confirm with {self._check}."
        if has_provider(self._sources[0]):
            remedy = f"Run {self._fetch}."
        return Check(self._key, False, f"{detail} {remedy}")

    def parts_of(self, day: date, who: Ints | None = None) -> Floats:
        """How much of the day it has: for the prices, for these members, or for those now due."""
        who = self.who if who is None else who
        if self._has_no_file(day):
            return np.zeros(1 if who is None else len(who))
        if who is None:
            return np.array([self._coverage.of_prices(day)])
        return self._coverage.of_members(day, who)

    def _readable_parts_of(self, day: date, who: Ints | None = None) -> Floats:
        try:
            return self.parts_of(day, who)
        except InputError:
            return np.zeros(1 if who is None else len(who))

    def _has_no_file(self, day: date) -> bool:
        """Of a file per day, that means that it has not come yet."""
        source, *others = self._sources
        if others or "{date}" not in source.file or "{prosumer}" in source.file:
            return False
        return not (self._project.folder / source.file_on(day)).exists()

    def _latest(self) -> date | None:
        had = (day for day in self._days if self._readable_parts_of(day).max() >= _ENOUGH_OF_A_DAY)
        return next(had, None)

    def _about_its_end(self, latest: date | None) -> str:
        if latest:
            return f"It ends with {latest}, and {self.due} is needed."
        return f"It has nothing for {self.due}, or for the {SEARCHED.days} days before."

    def _owing(self, day: date) -> Ints:
        """Whose values the source should have for all of that day."""
        project = self._project
        today = project.members.on(day)
        if not QUANTITIES[self._key.split(".")[1]].needs_turbine:
            return today.who
        owners = today.who[today.community.wind_capacity > 0]
        if self._key != "measured.wind":
            return owners
        out_of_service = project.outages.during(regular_slots(day, HOUR, project.zone), owners)
        return np.compress(~out_of_service.any(axis=0), owners)

    def _silent(self, who: Ints) -> Check | None:
        """Those who have owed readings, and given none, for longer than a file may be late."""
        silent = np.ones(len(who), bool)
        for day in self._days[: LATE_DAYS + 1]:
            silent &= (self._readable_parts_of(day, who) == 0) & np.isin(who, self._owing(day))
        if not silent.any():
            return None
        names = listing(self._project.members.names_of(who[silent]))
        return self._behind(f"It has nothing of {names} for the last {LATE_DAYS + 1} days.")

    def _gaps(self) -> Check | None:
        """Those that would stop an invoice, and are too old to be merely late."""
        project, lacking = self._project, dict[date, Ints]()
        for day in days_to_invoice(project, sorted(self._days[LATE_DAYS:])):
            who = self._owing(day)
            if len(who) and len(short := who[self._readable_parts_of(day, who) < 1]):
                lacking[day] = short
        if not lacking:
            return None
        names = listing(project.members.names_of(np.unique(np.hstack(list(lacking.values())))))
        late = "new member or source" if len(self._sources) > 1 else "newcomer"
        draft = command(project, "invoice", "--from", str(min(lacking)), "--to", str(max(lacking)))
        return Check(
            self._key,
            False,
            f"Readings of {names} are missing or impossible on {day_ranges(lacking)}, which stops "
            f"their invoices. Fill them in, or give a {late} its `from`. The draft {draft} shows "
            "where they belong.",
        )

"""The stored runs that a period is invoiced from. Nothing is priced, and nothing guessed."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.billing.gaps import Gap
from eaprice.common.advice import about_a_new_zone
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, quote
from eaprice.jobs.own_runs import runs_of
from eaprice.jobs.project import Project
from eaprice.jobs.promised_prices import about_other_announced_prices
from eaprice.members.terms import Recorded
from eaprice.settling.priced_day import PricedDay
from eaprice.store.runs.counting import StoredRun

UNUSABLE_RUN = "usable run"  # what such a day lacks


@frozen
class FoundDay:
    priced: PricedDay
    recorded: Recorded | None  # None in a run of an older format
    other_announcement: str  # a sentence, if members were told other prices


class InvoicedRuns:
    """Each is opened anew when it is asked for, as a run holds its files open."""

    def __init__(self, project: Project, fingerprints: Mapping[date, str]) -> None:
        """`fingerprints` are those of the days that were invoiced before."""
        self._project = project
        self.fingerprints = dict(fingerprints)  # and of each other day, once it has been found
        self.checksums: dict[Path, str] = {}  # of each run that was found
        self.counting = runs_of(project, fingerprints=self.fingerprints)

    def find(self, day: date) -> FoundDay | Gap:
        project, everybody = self._project, np.arange(len(self._project.members.ids))
        try:
            found = self.counting.for_day(day)
            if found and self.counting.covers_whole(found.run, day):
                return self._priced(day, found)
        except InputError as error:
            cause = str(error)
            return Gap(UNUSABLE_RUN, day, everybody, lambda _: cause, unnamed_from=1)
        advice = "`eaprice solve --from --to --missing` prices the days that have no run."
        if found and (zone := found.run.market.slots.zone) != project.zone:
            advice = f"{found.folder} was priced in {zone}. {about_a_new_zone(str(zone))}"
        elif found:
            advice = f"{found.folder} covers only a part of {day}. Price it with `solve --day`."
        elif foreign := self.counting.about_foreign_runs(day):
            advice = f"{foreign} Look for this community's in the folders named *.replaced."
        who = project.members.on(day).who
        return Gap(f"run in {project.output}", day, who, lambda _: advice, unnamed_from=1)

    def again(self, day: date) -> FoundDay:
        """For a day that has been found."""
        if isinstance(found := self.find(day), Gap):
            raise InputError(
                f"the run of {day} was replaced meanwhile, or cannot be opened again, so nothing "
                "is issued. Run again."
            )
        return found

    def _priced(self, day: date, found: StoredRun) -> FoundDay:
        project, run = self._project, found.run
        if run.currency != project.config.currency:
            raise InputError(
                f"{found.folder} is in {quote(run.currency)}, which is not `currency`. Price the "
                "day again, or invoice it with the config of that time. Fees and adjustments are "
                "not converted."
            )
        if day not in self.fingerprints:
            self.fingerprints[day] = self.counting.fingerprint(run, day) or ""
            if remark := found.about_its_name(day):
                project.notes.warn(remark, day, f"name of {found.folder}")
        self.checksums.setdefault(found.folder, run.checksum)
        priced = PricedDay.of(day, *run.on(day), project.members)
        return FoundDay(priced, run.recorded.get(day), about_other_announced_prices(found, day))

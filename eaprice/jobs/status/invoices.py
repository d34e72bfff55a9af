"""Whether the months that have ended are invoiced, and the recent invoices still right."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from eaprice.common.days import days_from, three_months_back
from eaprice.errors import listing
from eaprice.jobs.commands import command
from eaprice.jobs.invoicing.arrears import (
    about_money_owed,
    about_open_adjustments,
    about_unchecked_days,
    by_member,
    first_day_of_business,
    unbilled_days,
)
from eaprice.jobs.invoicing.open_days import last_due_day
from eaprice.jobs.invoicing.other_ledgers import about_parts_of_days, about_taken_numbers
from eaprice.jobs.invoicing.recheck import (
    Rechecked,
    expect_recheck,
    invoiced_days,
    recheck,
)
from eaprice.jobs.own_runs import ledgers_of, runs_of
from eaprice.jobs.project import Project
from eaprice.jobs.status.check import Check
from eaprice.jobs.stray_rows import about_far_off_dates

_LOOK_BACK = timedelta(days=366)
_NAMED = 20


class Bookkeeping:
    """The ledgers as they stand on the night before `day`."""

    def __init__(self, project: Project, day: date) -> None:
        self._project, self._day, self._ledgers = project, day, ledgers_of(project)
        whole = not self._ledgers.damage
        self._recent = invoiced_days(self._ledgers, three_months_back(day)) if whole else []
        expect_recheck(project, self._recent)

    @cached_property
    def rechecked(self) -> Rechecked:
        return recheck(self._project, self._ledgers, self._recent)

    def check(self) -> Check:
        project, ledgers = self._project, self._ledgers
        if damage := ledgers.damage:
            confirm = command(project, "ledger")
            return Check("invoices", False, f"{damage} Then confirm with {confirm}.")
        if not _is_for_invoicing(project):
            return Check(
                "invoices", True, "The config has no `invoices` and no `measured.selection`."
            )
        last = last_due_day(project, self._day - timedelta(days=1))
        first = max(first_day_of_business(ledgers) or date.max, (last - _LOOK_BACK).replace(day=1))
        everybody = np.ones(len(project.members.ids), bool)
        troubles = [
            *self._about_other_ledgers(),
            *self._about_billed_time(first, last),
            *about_money_owed(project, ledgers, self.rechecked, everybody),
        ]
        if not troubles:  # as these are mostly their consequence
            troubles += about_open_adjustments(
                project, ledgers, last + timedelta(days=1), everybody
            )
        troubles += about_far_off_dates(project, self._day)
        all_well = f"Everything up to {last} is invoiced."
        if first > last:
            all_well = "No month with priced days has ended yet."
        remarks = [about_unchecked_days(self.rechecked.unchecked), *self._about_gone_ledgers()]
        if self._recent and not any(remarks):
            all_well += f" The invoices since {self._recent[0]} agree with the files."
        return Check("invoices", not troubles, " ".join([*(troubles or [all_well]), *remarks]))

    def _about_other_ledgers(self) -> Iterator[str]:
        trials = [other for other in self._ledgers.others if other.is_trial]
        for other in trials:
            who = listing(name for each in other.mark.billed or () for name in each.ids)
            yield (
                f"{other.folder} has invoices{f' of {who}' if who else ''}, which do not count, "
                f"as the config names {self._ledgers.own.folder}. If they are real, name that "
                f"ledger as `invoices.folder`. {other.way_out}"
            )
        if not trials:
            yield from about_taken_numbers(self._ledgers, 1)

    def _about_billed_time(self, first: date, last: date) -> Iterator[str]:
        project, ledgers = self._project, self._ledgers
        days = days_from(first, max([last, *self._recent]))
        times = ledgers.times_billed(project.members.roster, days)
        if text := about_parts_of_days(project, ledgers, days, times):
            yield text
        for who, when in by_member(project, days, times >= 2):
            yield f"Billed twice for {when}: {who}. Cancel one invoice with `eaprice cancel`."
        due = [day for day in days if day <= last]
        unbilled = unbilled_days(project, ledgers, due)
        if unbilled.any():
            months = (f"{due[column]:%Y-%m}" for column in np.flatnonzero(unbilled.any(axis=0)))
            who = listing(project.members.names_of(np.flatnonzero(unbilled.any(axis=1))), _NAMED)
            yield (
                f"Not yet invoiced: {', '.join(dict.fromkeys(months))}, for {who}. Draft it with "
                f"{command(project, 'invoice', '--open')}, and add --issue once it is right."
            )

    def _about_gone_ledgers(self) -> Iterator[str]:
        for other in self._ledgers.gone:
            if other.mark.last_day >= three_months_back(self._day):
                yield f"Those in {other.folder} could not be checked, as it is gone or damaged."


def days_to_invoice(project: Project, days: list[date]) -> list[date]:
    """Those of the days that are priced, and on which some member has no invoice yet."""
    ledgers, index = ledgers_of(project), runs_of(project).index
    if ledgers.damage or not _is_for_invoicing(project):
        return []
    columns = np.flatnonzero(unbilled_days(project, ledgers, days).any(axis=0))
    return list(filter(index.may_cover, (days[column] for column in columns)))


def _is_for_invoicing(project: Project) -> bool:
    config = project.config
    named = config.measured.selection or "invoices" in config.model_fields_set
    return bool(named or ledgers_of(project).known_fingerprints)

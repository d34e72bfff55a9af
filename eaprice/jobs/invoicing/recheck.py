"""Holding issued invoices against the files as they now stand."""

from collections.abc import Iterable, Iterator
from dataclasses import field
from datetime import date

import numpy as np

from eaprice.billing.corrections import Revision
from eaprice.billing.drafting import Due
from eaprice.billing.period import Period
from eaprice.common.days import by_month, day_ranges
from eaprice.common.formats import counted, exact
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, quote
from eaprice.jobs.commands import command
from eaprice.jobs.delivered import expect_delivered
from eaprice.jobs.invoicing.days import settle_period
from eaprice.jobs.invoicing.draft_warnings import about_other_rates
from eaprice.jobs.invoicing.drafts import booked_money, due_in
from eaprice.jobs.invoicing.facts import read_facts
from eaprice.jobs.invoicing.holdups import unaccepted_spot
from eaprice.jobs.project import Project
from eaprice.model.arrays import Mask
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.index import fingerprints_after
from eaprice.store.runs.find import RunIndex

_NAMED = 20


@frozen
class Rechecked:
    corrections: list[Revision] = field(default_factory=list)  # those that are due
    other_rates: list[Revision] = field(default_factory=list)
    other_spot: dict[date, str] = field(default_factory=dict)  # each with an example
    in_question: list[date] = field(default_factory=list)  # the days to settle for those three
    unchecked: dict[date, str] = field(default_factory=dict)  # each with its cause
    results: dict[date, float] = field(default_factory=dict)  # of the days that are in order


def invoiced_days(ledgers: Ledgers, first: date = date.min, last: date = date.max) -> list[date]:
    """In the ledgers that can be read."""
    return sorted(day for day in fingerprints_after(ledgers.batches) if first <= day <= last)


def expect_recheck(project: Project, days: list[date]) -> None:
    """Before anything is read, so that each file is read once."""
    if days:
        expect_delivered(project.reader, project.reader.measured, (days[0], days[-1]))


def recheck(project: Project, ledgers: Ledgers, days: list[date]) -> Rechecked:
    """Month by month. Only one whose facts have changed is settled again."""
    found, project, index = Rechecked(), project.in_silence(), RunIndex(project.output)
    if days and "demand" not in project.reader.measured:
        raise InputError(f"{project.path}: invoices need `measured.demand`. Add that.")
    for month in by_month(days):
        booked = {day: ledgers.booked[day] for day in month if day in ledgers.booked}
        facts = read_facts(project, {day: each.step for day, each in booked.items()})
        same = {day: each for day, each in booked.items() if each.facts == facts[day]}
        found.results.update(
            {day: each.result for day, each in same.items() if each.result is not None}
        )
        priced = [day for day in month if index.may_cover(day)]
        for day in set(month).difference(same, priced):
            found.unchecked[day] = f"The run of {day} is not in {project.output}."
        if not same.keys() >= set(priced):
            _settle_again(project, ledgers, priced, found)
    return found


def _settle_again(project: Project, ledgers: Ledgers, days: list[date], found: Rechecked) -> None:
    everybody = np.ones(len(project.members.ids), bool)
    needed = dict.fromkeys(days, ~everybody)
    period = settle_period(project, needed, everybody, ledgers.known_fingerprints).period
    due = due_in(project, period, ledgers, billable=[])
    spot = {day: period.other_spot[day].example for day in unaccepted_spot(period, ledgers)}
    found.corrections.extend(due.corrected)
    found.other_rates.extend(each for each in due.revisions if each.other_rates)
    found.other_spot.update(spot)
    if due.corrected or spot:
        found.in_question.extend(days)
    found.unchecked.update(_unchecked(project, ledgers, period))
    found.results.update(_results(period, due))


def _unchecked(project: Project, ledgers: Ledgers, period: Period) -> dict[date, str]:
    """Looking for a cause takes time, so all the days get the first one's."""
    billed = ledgers.times_billed(project.members.roster, period.days) > 0
    days = [period.days[column] for column in np.flatnonzero((billed & ~period.known).any(axis=0))]
    if not days:
        return {}
    gap = next(gap for gap in period.gaps if gap.day == days[0])
    return dict.fromkeys(days, f"{days[0]} has no {gap.what}. {gap.cause(gap.who)}")


def _results(period: Period, due: Due) -> Iterator[tuple[date, float]]:
    corrected = {day for each in due.corrected for day in each.latest.days}
    for day in due.up_to_date:
        _, result = booked_money(period.billed[day])
        if result is not None and day not in corrected:
            yield day, result


def about_money_owed(project: Project, found: Rechecked, wanted: Mask) -> Iterator[str]:
    """Sentences on all that the files now say against the invoices of these members."""
    if corrections := [each for each in found.corrections if wanted[each.member]]:
        yield (
            f"The files have changed since they were invoiced: {_amounts(corrections)}. Draft the "
            f"corrections with {command(project, 'invoice', '--open')}, and add --issue once they "
            "are right."
        )
    if other_rates := [each for each in found.other_rates if wanted[each.member]]:
        sentences = about_other_rates(project, other_rates)
        yield sentences[0].upper() + sentences[1:]
    if spot := found.other_spot:
        yield (
            f"{spot[min(spot)]} The invoices of {day_ranges(spot)} go by the run. Correct the "
            f"file, or see what {command(project, 'invoice', '--open')} advises."
        )


def _amounts(corrections: Iterable[Revision]) -> str:
    parts = []
    for each in corrections:
        latest, total = each.latest, (each.after - each.latest.after).total
        owes = "is owed" if total < 0 else "owes"
        money = f"{exact(abs(total))} {latest.currency}"
        parts.append(f"{quote(latest.prosumer)} {owes} {money} on invoice {latest.invoice}")
    if len(parts) > _NAMED:
        parts[_NAMED:] = [f"and {counted(len(parts) - _NAMED, 'more invoice')} are off"]
    return ", ".join(parts)


def about_unchecked_days(unchecked: dict[date, str]) -> str:
    if not unchecked:
        return ""
    return (
        f"The invoices of {day_ranges(unchecked)} could not all be checked. "
        f"{unchecked[min(unchecked)]}"
    )

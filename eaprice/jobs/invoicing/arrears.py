"""What earlier days have left open, and would otherwise be forgotten."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

import numpy as np

from eaprice.billing.corrections import Revision
from eaprice.common.advice import by_their_days
from eaprice.common.days import day_ranges, days_from, three_months_back
from eaprice.common.formats import counted, exact
from eaprice.errors import quote
from eaprice.jobs.commands import command
from eaprice.jobs.invoicing.draft_warnings import about_other_rates
from eaprice.jobs.invoicing.recheck import Rechecked
from eaprice.jobs.project import Project
from eaprice.model.arrays import Mask
from eaprice.store.ledger.community import Ledgers
from eaprice.store.runs.find import RunIndex

_SHOWN, _NAMED = 10, 20
_ROUNDING = 0.005


def first_day_of_business(ledgers: Ledgers) -> date | None:
    """The first that is priced or invoiced. The runs of invoiced days may have been archived."""
    days = [day for batch in ledgers.batches for day in batch.fingerprints]
    days += [other.mark.first_day for other in ledgers.former]
    if first_run := next(RunIndex(ledgers.runs).readable_from(date.min), None):
        days.append(first_run.start.date())
    return min(days, default=None)


def unbilled_days(project: Project, ledgers: Ledgers, days: list[date]) -> Mask:
    """Roster × days: where a member's day is on no invoice."""
    members = project.members
    present = np.array([members.on(day).present for day in days], bool)
    present = present.reshape(len(days), len(members.ids)).T
    return np.asarray(present & (ledgers.times_billed(members.roster, days) == 0))


def by_member(project: Project, days: list[date], chosen: Mask) -> list[tuple[str, str]]:
    """The members who have the same days in roster × `days`, and those days, in words."""
    days_of = {
        project.members.ids[member]: [days[column] for column in np.flatnonzero(chosen[member])]
        for member in np.flatnonzero(chosen.any(axis=1))
    }
    return by_their_days(days_of)[:_SHOWN]


def warn_of_arrears(
    project: Project, ledgers: Ledgers, before: date, wanted: Mask, found: Rechecked
) -> None:
    """Monthly invoices give three reminders. After those it is left to `status` and --open."""
    first_invoiced = min(ledgers.known_fingerprints, default=before)
    days = days_from(max(first_invoiced, three_months_back(before)), before - timedelta(days=1))
    unbilled = unbilled_days(project, ledgers, days) & wanted[:, None]
    for who, days_text in by_member(project, days, unbilled):
        project.notes.warn(
            f"no invoice of {who} covers {days_text}, which is before this period. Invoice those "
            "days too."
        )
    for text in about_money_owed(project, ledgers, found, wanted):
        project.notes.warn(text)
    for text in about_open_adjustments(project, ledgers, before, wanted):
        project.notes.warn(text)


def about_open_adjustments(
    project: Project, ledgers: Ledgers, before: date, wanted: Mask
) -> Iterator[str]:
    """It finds the rows that no invoice will come to, such as one with last year's date."""
    listed: dict[tuple[int, date], float] = defaultdict(float)  # by member and day
    billed: dict[tuple[int, date], float] = defaultdict(float)
    for each in project.adjustments:
        listed[each.member, each.day] += each.amount
    for prosumer, day, amount in (each for batch in ledgers.batches for each in batch.adjustments):
        if (member := project.members.roster.find(prosumer)) >= 0:
            billed[member, day] += amount

    gone = [other.mark for other in ledgers.gone]
    recent = max(three_months_back(before), first_day_of_business(ledgers) or before)
    open_days: dict[int, list[date]] = defaultdict(list)
    for member, day in sorted(listed):
        if day >= before or any(mark.first_day <= day <= mark.last_day for mark in gone):
            continue
        if day >= recent and project.members.on(day).present[member]:
            continue  # its invoice is checked again, or is still to come
        if wanted[member] and abs(listed[member, day] - billed[member, day]) > _ROUNDING:
            open_days[member].append(day)

    for member, days in open_days.items():
        in_file = sum(listed[member, day] for day in days)
        in_ledger = sum(billed[member, day] for day in days)
        if abs(in_file - in_ledger) > _ROUNDING:
            yield (
                f"The adjustments of {quote(project.members.ids[member])} for {day_ranges(days)} "
                f"come to {in_file:z,.2f} in `invoices.adjustments`, but {in_ledger:z,.2f} has "
                "been billed. Invoice those days again, or correct the file."
            )


def about_money_owed(
    project: Project, ledgers: Ledgers, found: Rechecked, wanted: Mask
) -> Iterator[str]:
    """Sentences on all that the files now say against the invoices of these members."""
    if corrections := [each for each in found.corrections if wanted[each.member]]:
        yield (
            f"The files have changed since they were invoiced: {_amounts(corrections)}. Draft the "
            f"corrections with {command(project, 'invoice', '--open')}, which shows any doubt "
            "about them. Add --issue once they are right."
        )
    if text := about_other_rates(project, ledgers, found.other_rates, wanted):
        yield text[0].upper() + text[1:]
    if found.unusable:
        yield about_unchecked_days(found.unusable)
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

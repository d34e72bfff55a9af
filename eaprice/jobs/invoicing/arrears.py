"""What earlier days have left open, and would otherwise be forgotten."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from eaprice.common.advice import by_their_days
from eaprice.common.days import day_ranges, days_from, recent_months
from eaprice.errors import quote
from eaprice.jobs.invoicing.recheck import Rechecked, about_money_owed
from eaprice.jobs.project import Project
from eaprice.model.arrays import Mask
from eaprice.store.ledger.community import Ledgers
from eaprice.store.runs.find import RunIndex

_SHOWN = 10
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
    days = days_from(max(first_invoiced, recent_months(before)), before - timedelta(days=1))
    unbilled = unbilled_days(project, ledgers, days) & wanted[:, None]
    for who, days_text in by_member(project, days, unbilled):
        project.notes.warn(
            f"no invoice of {who} covers {days_text}, which is before this period. Invoice those "
            "days too."
        )
    for text in about_money_owed(project, found, wanted):
        project.notes.warn(text)
    told = np.isin(np.arange(len(wanted)), [each.member for each in found.corrections])
    for text in about_open_adjustments(project, ledgers, before, wanted & ~told):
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

    gone = [other.mark for other in ledgers.former if other.batches is None]
    open_days: dict[int, list[date]] = defaultdict(list)
    for member, day in sorted({*listed, *billed}):
        cleared_out = (member, day) not in listed and day < recent_months(before)
        if day >= before or cleared_out or any(m.first_day <= day <= m.last_day for m in gone):
            continue
        if wanted[member] and abs(listed[member, day] - billed[member, day]) > _ROUNDING:
            open_days[member].append(day)

    for member, days in open_days.items():
        in_file = sum(listed[member, day] for day in days)
        in_ledger = sum(billed[member, day] for day in days)
        if abs(in_file - in_ledger) > _ROUNDING:  # a row that has only moved changes nothing
            yield (
                f"The adjustments of {quote(project.members.ids[member])} for {day_ranges(days)} "
                f"come to {in_file:z,.2f} in `invoices.adjustments`, but {in_ledger:z,.2f} has "
                "been billed. Invoice those days again, or correct the file."
            )

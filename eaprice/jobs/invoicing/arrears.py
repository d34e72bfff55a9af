"""What the days before a period have left open, and would otherwise be forgotten."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np

from eaprice.billing.documents import Document
from eaprice.billing.lines import LineKind
from eaprice.billing.period import Period
from eaprice.common.advice import by_their_days
from eaprice.common.days import day_ranges, days_from
from eaprice.errors import quote
from eaprice.jobs.project import Project
from eaprice.model.arrays import Mask
from eaprice.store.ledger.batches import AdjustmentChange
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.reading import invoiced_spans

# Monthly invoices then give three reminders. What is still open after those is meant to be.
_LOOK_BACK = timedelta(days=92)
_SHOWN = 10
_ROUNDING = 0.005


def warn_of_arrears(project: Project, period: Period, ledger: Ledger) -> None:
    _warn_of_unbilled_days(project, period, ledger)
    _warn_of_open_adjustments(project, period, ledger)


def unbilled_days(project: Project, ledger: Ledger, days: list[date]) -> Mask:
    """Members × `days`, which are in a row: where a member's day is on no invoice."""
    members = project.members
    unbilled = np.array([members.on(day).present for day in days]).T
    for prosumer, first_day, last_day in invoiced_spans(ledger, days):
        if (member := members.roster.find(prosumer)) >= 0:
            start, stop = (first_day - days[0]).days, (last_day - days[0]).days + 1
            unbilled[member, max(start, 0) : max(stop, 0)] = False
    unbilled[:, [_is_another_ledgers(ledger, day) for day in days]] = False
    return unbilled


def _warn_of_unbilled_days(project: Project, period: Period, ledger: Ledger) -> None:
    if not ledger.batches:
        return
    first_invoiced, _ = ledger.span
    first = max(first_invoiced, period.days[0] - _LOOK_BACK)
    if not (days := days_from(first, period.days[0] - timedelta(days=1))):
        return
    members, unbilled = project.members, unbilled_days(project, ledger, days)
    unbilled &= period.wanted[:, None]
    days_of = {
        members.ids[member]: [days[column] for column in np.flatnonzero(unbilled[member])]
        for member in np.flatnonzero(unbilled.any(axis=1))
    }
    for who, days_text in by_their_days(days_of)[:_SHOWN]:
        project.notes.warn(
            f"no invoice of {who} covers {days_text}, which is before this period. Invoice those "
            "days too."
        )


def adjustment_changes(
    superseded: Iterable[Document], documents: Iterable[Document]
) -> list[AdjustmentChange]:
    """What a batch records, so that the file of adjustments can be held against the ledger."""
    changes: dict[tuple[str, date], float] = defaultdict(float)
    for sign, some in ((-1, superseded), (1, documents)):
        for document in some:
            if any(charge.kind is LineKind.ADJUSTMENT for charge in document.account.charges):
                amounts = document.account.amounts(LineKind.ADJUSTMENT)
                for day, amount in zip(document.days, amounts.tolist(), strict=True):
                    changes[document.prosumer, day] += sign * amount
    return [AdjustmentChange(who, day, amount) for (who, day), amount in changes.items() if amount]


def _warn_of_open_adjustments(project: Project, period: Period, ledger: Ledger) -> None:
    listed: dict[tuple[int, date], float] = defaultdict(float)  # by member and day
    billed: dict[tuple[int, date], float] = defaultdict(float)
    for each in project.adjustments:
        listed[each.member, each.day] += each.amount
    for prosumer, day, amount in (each for batch in ledger.batches for each in batch.adjustments):
        if (member := project.members.roster.find(prosumer)) >= 0:
            billed[member, day] += amount

    open_days: dict[int, list[date]] = defaultdict(list)
    for member, day in sorted({*listed, *billed}):
        cleared_out = (member, day) not in listed and day < period.days[0] - _LOOK_BACK
        if day >= period.days[0] or cleared_out or _is_another_ledgers(ledger, day):
            continue
        if period.wanted[member] and abs(listed[member, day] - billed[member, day]) > _ROUNDING:
            open_days[member].append(day)

    for member, days in open_days.items():
        in_file = sum(listed[member, day] for day in days)
        in_ledger = sum(billed[member, day] for day in days)
        if abs(in_file - in_ledger) > _ROUNDING:  # a row that has only moved changes nothing
            project.notes.warn(
                f"the adjustments of {quote(project.members.ids[member])} for {day_ranges(days)} "
                f"come to {in_file:z,.2f} in `invoices.adjustments`, but {in_ledger:z,.2f} has "
                "been billed. That is before this period. Invoice those days again, or correct "
                "the file."
            )


def _is_another_ledgers(ledger: Ledger, day: date) -> bool:
    return any(mark.covers(day) for mark in ledger.other_marks)

"""From a settled period and the documents that stand to those that are due."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from eaprice.billing.books import Books, FeeTotal
from eaprice.billing.corrections import Revision, revise
from eaprice.billing.documents import Document, Terms
from eaprice.billing.lines import FEE_KINDS, Charge
from eaprice.billing.money import digits_of, rounded
from eaprice.billing.parties import meters_in, party_in, rows_during
from eaprice.billing.period import Period
from eaprice.billing.tariff import Tariff
from eaprice.common.days import day_ranges
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, quote
from eaprice.members.members import Members
from eaprice.model.arrays import Mask


class Invoice(NamedTuple):
    member: int
    document: Document


@frozen
class Due:
    """For the wanted members."""

    invoices: list[Invoice]
    revisions: list[Revision]  # of every invoice that reaches into the period, anybody's
    corrected: list[Revision]  # those of them that get a correction
    documents: list[Document]
    books: Books
    up_to_date: list[date]  # the days on which nobody's documents are then still to come


def due_documents(
    period: Period,
    standing: Iterable[Document],
    billable: Sequence[Mask],
    tariff: Tariff,
    terms: Terms,
    members: Members,
    currency: str,
    for_others: Collection[str],
) -> Due:
    """Invoices for the members' unbilled days, and a correction for each invoice that is off.

    `standing` has the latest document of each uncancelled invoice that reaches into the period.
    Each of `billable` is roster × days, and gives a member one invoice at most. `for_others` are
    the names of the fees that are passed on.
    """
    revisions, unbilled = _revisions(period, standing, tariff, members)
    waiting = unbilled | ~period.known
    invoices: list[Invoice] = []
    for part in billable:
        due = unbilled & period.known & period.wanted[:, None] & part
        invoices += _invoices(period, due, tariff, terms, members, currency)
        waiting &= ~due
    corrected = [each for each in revisions if period.wanted[each.member] and each.is_due]
    for each in revisions:
        if each.is_due and not period.wanted[each.member]:
            waiting[each.member, period.columns(each.latest.days)] = True
        waiting[each.member, period.columns(each.unchecked_peaks)] = True
    documents = [each.document for each in invoices]
    left_out = members.names_of(np.flatnonzero(waiting.any(axis=1)))
    books = _books(period, documents, revisions, left_out, currency, for_others)
    documents += [_correction(each, terms) for each in corrected]
    up_to_date = [day for day in period.billed if not waiting[:, period.column_of[day]].any()]
    return Due(invoices, revisions, corrected, documents, books, up_to_date)


def _revisions(
    period: Period, standing: Iterable[Document], tariff: Tariff, members: Members
) -> tuple[list[Revision], Mask]:
    """Of the invoices that reach into the period, and the members' days that none of them has."""
    revisions, unbilled = [], period.usage["is_member"].copy()
    for latest in standing:
        if (member := members.roster.find(latest.prosumer)) >= 0:
            columns = period.columns(latest.days)
            unbilled[member, columns] = False
            if period.known[member, columns].any():
                revisions.append(revise(latest, member, period, tariff))
        elif not period.billed.keys().isdisjoint(latest.days):
            raise InputError(
                f"{quote(latest.prosumer)} has been invoiced for {day_ranges(latest.days)}, "
                "but is not in `prosumers`. Keep former members listed, with `until`."
            )
    return revisions, unbilled


def _invoices(
    period: Period, due: Mask, tariff: Tariff, terms: Terms, members: Members, currency: str
) -> Iterator[Invoice]:
    @cache  # most members have the same days, and then share one tuple of them
    def days_in(mask: bytes) -> tuple[date, ...]:
        return tuple(day for day, is_due in zip(period.days, mask, strict=True) if is_due)

    for member in np.flatnonzero(due.any(axis=1)).tolist():
        days = days_in(due[member].tobytes())
        columns = np.flatnonzero(due[member]) if len(days) < len(period.days) else slice(None)
        usage, rows = period.usage[member, columns], rows_during(members, member, days)
        account = tariff.account(member, days, columns, usage)
        figures = account.figures(digits_of(currency))
        document = Document(
            prosumer=members.ids[member],
            recipient=party_in(members, rows[-1]),
            meter=meters_in(members, rows),
            terms=terms,
            currency=currency,
            account=account,
            after=figures,
            other_package_total=tariff.other_package_total(member, columns, usage, figures),
        )
        yield Invoice(member, document)


def amending(latest: Document, terms: Terms, reasons: tuple[str, ...]) -> Document:
    """A draft that follows `latest`, and goes to the same party."""
    if not terms.issuer.name:
        terms = replace(terms, issuer=latest.terms.issuer)
    terms = replace(terms, exemption=terms.exemption or latest.terms.exemption)
    return replace(
        latest,
        terms=replace(terms, dated_rates=latest.terms.dated_rates),
        before=latest.after,
        reference=None,
        amends=latest.invoice,
        reasons=reasons,
        other_package_total=None,
    )


def _correction(revision: Revision, terms: Terms) -> Document:
    document = replace(amending(revision.latest, terms, ()), causes=revision.causes)
    if revision.renewed.all():
        document = replace(document, terms=replace(document.terms, dated_rates=terms.dated_rates))
    return replace(document, account=revision.account, after=revision.after)


def _books(
    period: Period,
    invoices: list[Document],
    revisions: list[Revision],
    waiting: list[str],
    currency: str,
    for_others: Collection[str],
) -> Books:
    """As they will stand once the documents of the wanted members are issued."""
    digits = digits_of(currency)
    amounts = [(line.charge, line.amount) for each in invoices for line in each.after.lines]
    for revision in revisions:
        if period.wanted[revision.member] or not revision.is_due:
            amounts += _within_the_period(revision)
    by_fee = defaultdict(Decimal, {line.fee.name: rounded(0, digits) for line in period.fees})
    for charge, amount in amounts:
        if charge.kind in FEE_KINDS:
            by_fee[charge.name] += amount
    day_ahead, balancing = (
        None if np.isnan(payment) else rounded(payment, digits) for payment in period.payments
    )
    return Books(
        invoiced=sum((amount for _, amount in amounts), rounded(0, digits)),
        day_ahead_payment=day_ahead,
        balancing_payment=balancing,
        left_out=waiting,
        without_regulation_prices=period.without_regulation_prices,
        fees=[FeeTotal(name, amount, name in for_others) for name, amount in by_fee.items()],
    )


def _within_the_period(revision: Revision) -> list[tuple[Charge, Decimal]]:
    if revision.renewed.all():
        return [(line.charge, line.amount) for line in revision.after.lines]
    return [
        (charge, rounded(daily.amount[revision.renewed].sum(), revision.after.digits))
        for charge, daily in revision.account.charges.items()
    ]

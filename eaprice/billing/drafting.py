"""From a settled period and the documents that stand to those that are due."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache

import numpy as np

from eaprice.billing.books import Books
from eaprice.billing.corrections import Revision, revise
from eaprice.billing.documents import Document, Terms
from eaprice.billing.lines import LineKind
from eaprice.billing.money import digits_of, rounded
from eaprice.billing.parties import meters_in, party_in, rows_during
from eaprice.billing.period import Period
from eaprice.billing.tariff import Tariff
from eaprice.common.days import day_ranges
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, quote
from eaprice.members.members import Members
from eaprice.model.arrays import Mask


@frozen
class Due:
    """For the wanted members."""

    invoices: dict[int, Document]  # by member
    revisions: list[Revision]  # of every invoice that reaches into the period, anybody's
    corrected: list[Revision]  # those of them that get a correction
    documents: list[Document]
    books: Books


def due_documents(
    period: Period,
    standing: Iterable[Document],
    tariff: Tariff,
    terms: Terms,
    members: Members,
    currency: str,
) -> Due:
    """An invoice for each member's unbilled days, and a correction for each invoice that is off.

    `standing` has the latest document of each uncancelled invoice that reaches into the period.
    """
    revisions, unbilled = _revisions(period, standing, tariff, members)
    invoices = _invoices(period, unbilled, tariff, terms, members, currency)
    books = _books(period, invoices, revisions, members, currency)
    invoices = {member: each for member, each in invoices.items() if period.wanted[member]}
    corrected = [each for each in revisions if period.wanted[each.member] and each.is_due]
    documents = [*invoices.values(), *(_correction(each, terms) for each in corrected)]
    return Due(invoices, revisions, corrected, documents, books)


def _revisions(
    period: Period, standing: Iterable[Document], tariff: Tariff, members: Members
) -> tuple[list[Revision], Mask]:
    """Of the invoices that reach into the period, and the members' days that none of them has."""
    column_of = {day: column for column, day in enumerate(period.days)}
    revisions, unbilled = [], period.usage["is_member"].copy()
    for latest in standing:
        if (member := members.roster.find(latest.prosumer)) < 0:
            raise InputError(
                f"{quote(latest.prosumer)} has been invoiced for {day_ranges(latest.days)}, "
                "but is not in `prosumers`. Keep former members listed, with `until`."
            )
        unbilled[member, [column_of[day] for day in latest.days if day in column_of]] = False
        if period.complete[member]:
            revisions.append(revise(latest, member, period, tariff))
    return revisions, unbilled


def _invoices(
    period: Period, unbilled: Mask, tariff: Tariff, terms: Terms, members: Members, currency: str
) -> dict[int, Document]:
    """By member."""

    @cache  # most members have the same days, and then share one tuple of them
    def days_in(mask: bytes) -> tuple[date, ...]:
        return tuple(day for day, is_due in zip(period.days, mask, strict=True) if is_due)

    invoices = {}
    for member in np.flatnonzero(unbilled.any(axis=1) & period.complete).tolist():
        days = days_in(unbilled[member].tobytes())
        usage = period.usage[member]
        if len(days) < len(period.days):
            usage = usage[unbilled[member]]
        account, rows = tariff.account(member, days, usage), rows_during(members, member, days)
        invoices[member] = Document(
            prosumer=members.ids[member],
            recipient=party_in(members, rows[-1]),
            meter=meters_in(members, rows),
            terms=terms,
            currency=currency,
            account=account,
            after=account.figures(digits_of(currency)),
        )
    return invoices


def amending(latest: Document, terms: Terms, reasons: tuple[str, ...]) -> Document:
    """A draft that follows `latest`, and goes to the same party."""
    if not terms.issuer.name:
        terms = replace(terms, issuer=latest.terms.issuer)
    return replace(
        latest,
        terms=terms,
        before=latest.after,
        reference=None,
        amends=latest.invoice,
        reasons=reasons,
    )


def _correction(revision: Revision, terms: Terms) -> Document:
    document = amending(revision.latest, terms, revision.reasons)
    return replace(document, account=revision.account, after=revision.after)


def _books(
    period: Period,
    invoices: dict[int, Document],
    revisions: list[Revision],
    members: Members,
    currency: str,
) -> Books:
    """As they will stand once the documents of the wanted members are issued."""
    digits, waiting = digits_of(currency), ~period.complete
    invoiced = rounded(0, digits)
    for member, invoice in invoices.items():
        if period.wanted[member]:
            invoiced += invoice.after.net
        else:
            waiting[member] = True
    for revision in revisions:
        if period.wanted[revision.member] or not revision.is_due:
            invoiced += _net_within_the_period(revision)
        else:
            waiting[revision.member] = True

    def known(payment: float) -> Decimal | None:
        return None if np.isnan(payment) else rounded(payment, digits)

    return Books(
        invoiced,
        known(period.day_ahead_payment),
        known(period.balancing_payment),
        members.names_of(np.flatnonzero(waiting)),
        period.without_regulation_prices,
    )


def _net_within_the_period(revision: Revision) -> Decimal:
    if revision.renewed.all():
        return revision.after.net
    amounts = revision.account.amounts(*LineKind)
    return rounded(amounts[revision.renewed].sum(), revision.after.digits)

"""From a settled period and the ledger to the documents that are due."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache

import numpy as np

from eaprice.billing.arrears import adjustment_changes, warn_of_arrears
from eaprice.billing.books import Books
from eaprice.billing.corrections import Revision, revise
from eaprice.billing.documents import Document, Terms
from eaprice.billing.draft_warnings import warn_about_the_draft
from eaprice.billing.holdups import Holdup, review_doubts
from eaprice.billing.ledger.batches import Batch
from eaprice.billing.ledger.index import Ledger
from eaprice.billing.ledger.reading import uncancelled_documents
from eaprice.billing.lines import LineKind
from eaprice.billing.money import digits_of, rounded
from eaprice.billing.parties import meters_in, party_in, rows_during, terms_of
from eaprice.billing.period import Period
from eaprice.billing.tariff import Tariff
from eaprice.common.days import day_ranges
from eaprice.errors import InputError, quote
from eaprice.inputs.project import Project
from eaprice.model.arrays import Mask


@dataclass(frozen=True)
class Draft:
    batch: Batch
    books: Books
    holdup: Holdup | None  # what keeps it from being issued


def draft(project: Project, period: Period, ledger: Ledger, accepted: Mask, today: date) -> Draft:
    """An invoice for each member's unbilled days, and a correction for each invoice that is off."""
    project.members.require_legible_names()
    config = project.config
    tariff = Tariff(config.invoices.fees or (), project.adjustments)
    terms = terms_of(config.invoices, today)
    revisions, unbilled = _revisions(project, period, ledger, tariff)
    invoices = _invoices(project, period, unbilled, tariff, terms)
    books = _books(project, period, invoices, revisions)

    invoices = {member: each for member, each in invoices.items() if period.wanted[member]}
    due = [each for each in revisions if period.wanted[each.member] and each.is_due]
    documents = [*invoices.values(), *(_correction(each, terms) for each in due)]
    holdup = review_doubts(project, period, ledger, invoices, revisions, accepted)
    warn_about_the_draft(project, period, ledger, invoices, revisions)
    warn_of_arrears(project, period, ledger)

    distinct_days = {document.days for document in documents}  # most have the same
    days = {day for some_days in distinct_days for day in some_days}
    fingerprints = ledger.fingerprints(days) | period.fingerprints
    batch = Batch(
        documents=documents,
        fingerprints={day: fingerprints[day] for day in days},
        period=(period.days[0], period.days[-1]),
        currency=config.currency,
        books=books,
        accepted_spot={day: other.digest for day, other in period.contradictions.spot.items()},
        adjustments=adjustment_changes((each.latest for each in due), documents),
    )
    return Draft(batch, books, holdup)


def _revisions(
    project: Project, period: Period, ledger: Ledger, tariff: Tariff
) -> tuple[list[Revision], Mask]:
    """Of the invoices that reach into the period, and the members' days that none of them has."""
    column_of = {day: column for column, day in enumerate(period.days)}
    revisions, unbilled = [], period.usage["is_member"].copy()
    for latest in uncancelled_documents(ledger, period.days):
        if (member := project.members.roster.find(latest.prosumer)) < 0:
            raise InputError(
                f"{quote(latest.prosumer)} has been invoiced for {day_ranges(latest.days)}, "
                "but is not in `prosumers`. Keep former members listed, with `until`."
            )
        unbilled[member, [column_of[day] for day in latest.days if day in column_of]] = False
        if period.complete[member]:
            revisions.append(revise(latest, member, period, tariff))
    return revisions, unbilled


def _invoices(
    project: Project, period: Period, unbilled: Mask, tariff: Tariff, terms: Terms
) -> dict[int, Document]:
    """By member."""
    members, currency = project.members, project.config.currency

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
    project: Project, period: Period, invoices: dict[int, Document], revisions: list[Revision]
) -> Books:
    """As they will stand once the documents of the wanted members are issued."""
    digits, waiting = digits_of(project.config.currency), ~period.complete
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
        project.members.names_of(np.flatnonzero(waiting)),
        period.without_regulation_prices,
    )


def _net_within_the_period(revision: Revision) -> Decimal:
    if revision.renewed.all():
        return revision.after.net
    amounts = revision.account.amounts(*LineKind)
    return rounded(amounts[revision.renewed].sum(), revision.after.digits)

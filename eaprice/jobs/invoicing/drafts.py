"""Holding a settled period against the ledger."""

from datetime import date, timedelta

from eaprice.billing.books import Books
from eaprice.billing.documents import Party, Reference, Terms
from eaprice.billing.drafting import due_documents
from eaprice.billing.tariff import Fee, Tariff
from eaprice.common.frozen import frozen
from eaprice.config.invoices import Invoices
from eaprice.jobs.invoicing.arrears import adjustment_changes, warn_of_arrears
from eaprice.jobs.invoicing.days import SettledPeriod
from eaprice.jobs.invoicing.draft_warnings import warn_about_the_draft
from eaprice.jobs.invoicing.holdups import Holdup, review_doubts
from eaprice.jobs.project import Project
from eaprice.model.arrays import Mask
from eaprice.model.names import MarketNames
from eaprice.store.ledger.batches import Batch
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.reading import uncancelled_documents


@frozen
class Draft:
    batch: Batch
    books: Books
    markets: MarketNames
    holdup: Holdup | None  # what keeps it from being issued


def draft(
    project: Project, settled: SettledPeriod, ledger: Ledger, accepted: Mask, today: date
) -> Draft:
    project.members.require_legible_names()
    config, period = project.config, settled.period
    fees = [Fee(fee.name, fee.per, fee.amount, fee.package) for fee in config.invoices.fees or ()]
    due = due_documents(
        period,
        uncancelled_documents(ledger, period.days),
        Tariff(fees, project.adjustments),
        terms_of(config.invoices, today),
        project.members,
        config.currency,
    )
    holdup = review_doubts(project, period, ledger, due.invoices, due.revisions, accepted)
    warn_about_the_draft(project, period, ledger, due.invoices, due.revisions)
    warn_of_arrears(project, period, ledger)

    distinct_days = {document.days for document in due.documents}  # most have the same
    days = {day for some_days in distinct_days for day in some_days}
    fingerprints = ledger.fingerprints(days) | settled.fingerprints
    batch = Batch(
        documents=due.documents,
        fingerprints={day: fingerprints[day] for day in days},
        period=(period.days[0], period.days[-1]),
        currency=config.currency,
        books=due.books,
        accepted_spot={day: other.digest for day, other in period.other_spot.items()},
        adjustments=adjustment_changes((each.latest for each in due.corrected), due.documents),
    )
    return Draft(batch, due.books, settled.markets, holdup)


def first_reference(invoices: Invoices) -> Reference:
    return Reference(invoices.first_number, invoices.prefix)


def terms_of(invoices: Invoices, today: date) -> Terms:
    return Terms(
        issuer=Party((invoices.issuer or "").strip(), vat_id=invoices.vat_id or ""),
        issued=today,
        due=today + timedelta(days=invoices.due_days),
        payment=(invoices.payment or "").strip(),
        footer=(invoices.footer or "").strip(),
    )

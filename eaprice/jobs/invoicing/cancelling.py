"""Taking invoices back, each with its corrections, so that their days can be invoiced again."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import chain
from pathlib import Path

from eaprice.billing.documents import Document, Terms
from eaprice.billing.drafting import amending
from eaprice.billing.lines import Figures
from eaprice.common.names import currency_name
from eaprice.errors import InputError, listing
from eaprice.jobs.invoicing.drafts import adjustment_changes, terms_of
from eaprice.jobs.invoicing.other_ledgers import about_taken_numbers
from eaprice.jobs.own_runs import ledgers_of
from eaprice.jobs.project import Project
from eaprice.store.ledger.batches import Batch, StoredBatch
from eaprice.store.ledger.billed_time import merged, time_of
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.index import Ledger, fingerprints_after
from eaprice.store.ledger.named_invoices import invoices_named
from eaprice.store.ledger.reading import latest_documents
from eaprice.store.ledger.writing import Pages, append, locked_for_writing


def cancel(
    project: Project, typed: Sequence[str], reason: str, today: date, pages: Pages
) -> tuple[Batch, Path]:
    """`typed` are the invoices' numbers, as the operator gave them."""
    if not reason.strip():
        raise InputError("--reason is empty. Say why, as the member will read it.")
    as_they_stand = ledgers_of(project)
    if not as_they_stand.batches:
        raise InputError(f"{project.ledger}: nothing has been issued, so nothing is cancelled.")
    if problem := mark_out_of_reach(project, as_they_stand.own):
        raise InputError(problem)
    terms = replace(terms_of(project.config.invoices, today), due=None)
    with locked_for_writing(as_they_stand, project.notes) as ledgers:
        batch = _cancelling(ledgers, invoices_named(ledgers, typed), terms, reason.strip())
        if problem := next(about_taken_numbers(ledgers, len(batch.documents)), ""):
            raise InputError(problem)
        if nameless := [each.prosumer for each in batch.documents if not each.recipient.name]:
            project.notes.warn(
                f"the credit note of {listing(nameless)} names no recipient, as its invoice named "
                "none, or that page is lost."
            )
        return append(ledgers, batch, pages, project.notes)


def _cancelling(
    ledgers: Ledgers, invoices: list[tuple[StoredBatch, Document]], terms: Terms, reason: str
) -> Batch:
    days = sorted({day for _, invoice in invoices for day in invoice.days})
    latest = {each.invoice_key: each for each in latest_documents(ledgers.batches, days)}
    if any(ledgers.is_outdated(batch) for batch, _ in invoices):
        folders = listing(str(other.folder) for other in ledgers.gone)
        raise InputError(f"{folders} is gone, and may have corrected these invoices. Restore it.")
    taken_back = [latest.pop(invoice.invoice_key) for _, invoice in invoices]
    documents = [_cancellation(last, terms, reason) for last in taken_back]
    still_invoiced = {day for each in latest.values() if not each.cancels for day in each.days}
    batches = {batch.checksum: batch for batch, _ in invoices}
    zones = {checksum: ledgers.zone_of(batch) for checksum, batch in batches.items()}
    unbilled = (
        time_of([(invoice.prosumer, invoice.days)], zones[batch.checksum], times=-1)
        for batch, invoice in invoices
    )
    fingerprints = fingerprints_after(ledgers.batches)
    return Batch(
        documents=documents,
        fingerprints={day: fingerprints[day] for day in days},
        period=(days[0], days[-1]),
        currency=_one_currency(documents),
        zone=ledgers.zone.key,
        billed=merged(chain(*unbilled)),
        released=[day for day in days if day not in still_invoiced],
        adjustments=adjustment_changes(taken_back, ()),
    )


def _cancellation(last: Document, terms: Terms, reason: str) -> Document:
    if last.cancels:
        raise InputError(
            f"invoice {last.invoice} has been cancelled already, by {last.reference}. "
            "Nothing is cancelled now."
        )
    nothing = Figures.nothing(last.after.digits)
    return replace(amending(last, terms, (reason,)), after=nothing, cancels=True)


def mark_out_of_reach(project: Project, ledger: Ledger) -> str:
    """Without `output`, the runs and their mark are looked for in the current folder."""
    if project.config.output is not None or ledger.mark or not ledger.batches:
        return ""
    days = (day for batch in ledger.batches for day in batch.fingerprints)
    if any((ledger.runs / str(day)).is_dir() for day in days):
        return ""
    return (
        f"{ledger.runs.resolve()} does not hold the runs of {ledger.folder}, so it cannot be "
        "checked that this ledger is the latest copy. Set `output` to the folder of runs."
    )


def _one_currency(documents: Sequence[Document]) -> str:
    first, *others = dict.fromkeys(currency_name(document.currency) for document in documents)
    if others:
        raise InputError(f"these invoices are in {first} and in {others[0]}. Cancel them apart.")
    return first

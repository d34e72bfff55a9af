"""Taking invoices back, each with its corrections, so that their days can be invoiced again."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from eaprice.billing.documents import Document, Terms
from eaprice.billing.drafting import amending
from eaprice.billing.lines import Figures
from eaprice.common.days import days_from
from eaprice.errors import InputError, listing
from eaprice.jobs.invoicing.arrears import adjustment_changes
from eaprice.jobs.invoicing.drafts import first_reference, terms_of
from eaprice.jobs.project import Project
from eaprice.store.ledger.batches import Batch
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.named_invoices import invoices_named
from eaprice.store.ledger.reading import latest_documents
from eaprice.store.ledger.writing import Pages, append, ledger_for_writing


def cancel(
    project: Project, typed: Sequence[str], reason: str, today: date, pages: Pages
) -> tuple[Batch, Path]:
    """`typed` are the invoices' numbers, as the operator gave them."""
    if not reason.strip():
        raise InputError("--reason is empty. Say why, as the member will read it.")
    as_it_stands = Ledger(project.ledger, project.output)
    if not as_it_stands.batches:
        raise InputError(f"{project.ledger}: nothing has been issued, so nothing is cancelled.")
    if problem := mark_out_of_reach(project, as_it_stands):
        raise InputError(problem)
    terms = replace(terms_of(project.config.invoices, today), due=None)
    with ledger_for_writing(project.ledger, project.output, project.notes) as ledger:
        invoices = invoices_named(ledger, typed)
        days = sorted({day for invoice in invoices.values() for day in invoice.days})
        latest = latest_documents(ledger, days)
        taken_back = [latest.pop(number) for number in invoices]
        documents = [_cancellation(last, terms, reason.strip()) for last in taken_back]
        still_invoiced = {day for each in latest.values() if not each.cancels for day in each.days}
        batch = Batch(
            documents=documents,
            fingerprints=ledger.fingerprints(days),
            period=(days[0], days[-1]),
            currency=_one_currency(documents),
            released=[day for day in days if day not in still_invoiced],
            adjustments=adjustment_changes(taken_back, ()),
        )
        if nameless := [each.prosumer for each in documents if not each.recipient.name]:
            project.notes.warn(
                f"the credit note of {listing(nameless)} names no recipient, as its invoice named "
                "none, or that page is lost."
            )
        return append(ledger, batch, first_reference(project.config.invoices), pages, project.notes)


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
    if any((ledger.runs / str(day)).is_dir() for day in days_from(*ledger.span)):
        return ""
    return (
        f"{ledger.runs.resolve()} does not hold the runs of {ledger.folder}, so it cannot be "
        "checked that this ledger is the latest copy. Set `output` to the folder of runs."
    )


def _one_currency(documents: Sequence[Document]) -> str:
    first, *others = dict.fromkeys(document.currency for document in documents)
    if others:
        raise InputError(f"these invoices are in {first} and in {others[0]}. Cancel them apart.")
    return first

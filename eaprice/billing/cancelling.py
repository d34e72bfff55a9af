"""Taking invoices back, each with its corrections, so that their days can be invoiced again."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from eaprice.billing.documents import Document
from eaprice.billing.drafting import amending
from eaprice.billing.ledger.batches import Batch
from eaprice.billing.ledger.index import Ledger
from eaprice.billing.ledger.reading import documents_in, latest_documents
from eaprice.billing.ledger.writing import Pages, append, ledger_for_writing
from eaprice.billing.lines import Figures
from eaprice.billing.parties import terms_of
from eaprice.errors import InputError, quote
from eaprice.inputs.project import Project


def cancel(
    project: Project, typed: Sequence[str], reason: str, today: date, pages: Pages
) -> tuple[Batch, Path]:
    """`typed` are the invoices' numbers, as the operator gave them."""
    if not reason.strip():
        raise InputError("--reason is empty. Say why, as the member will read it.")
    if not Ledger(project.ledger, project.output).batches:
        raise InputError(f"{project.ledger}: nothing has been issued, so nothing is cancelled.")
    terms = replace(terms_of(project.config.invoices, today), due=None)
    with ledger_for_writing(project) as ledger:
        invoices = _invoices_named(ledger, typed, project.config.invoices.prefix)
        days = sorted({day for invoice in invoices.values() for day in invoice.days})
        latest = latest_documents(ledger, days)
        documents = []
        for number in invoices:
            last = latest.pop(number)
            if last.cancels:
                raise InputError(
                    f"invoice {last.invoice} has been cancelled already, by {last.reference}. "
                    "Nothing is cancelled now."
                )
            document = amending(last, terms, (reason.strip(),))
            nothing = Figures.nothing(last.after.digits)
            documents.append(replace(document, after=nothing, cancels=True))
        still_invoiced = {day for each in latest.values() if not each.cancels for day in each.days}
        batch = Batch(
            documents=documents,
            pins=ledger.pins(days),
            period=(days[0], days[-1]),
            currency=_one_currency(documents),
            released=[day for day in days if day not in still_invoiced],
        )
        return append(project, ledger, batch, pages)


def _one_currency(documents: Sequence[Document]) -> str:
    first, *others = dict.fromkeys(document.currency for document in documents)
    if others:
        raise InputError(f"these invoices are in {first} and in {others[0]}. Cancel them apart.")
    return first


def _invoices_named(ledger: Ledger, typed: Sequence[str], prefix: str) -> dict[int, Document]:
    """By number, in order."""
    issued = range(ledger.batches[0].numbers.start, ledger.batches[-1].numbers.stop)
    text_of = {number: text for text in typed for number in _numbers_in(text, prefix, issued)}
    invoices = {}
    for batch in ledger.batches:
        if any(number in text_of for number in batch.numbers):
            for number, document in zip(batch.numbers, documents_in(batch), strict=True):
                if number in text_of:
                    _require_the_invoice(document, text_of[number])
                    invoices[number] = document
    return invoices


def _numbers_in(text: str, prefix: str, issued: range) -> range:
    """From 7, E-7 or 1..7."""
    bare = text if re.fullmatch(r"[\d.]+", text) else text.removeprefix(prefix)
    if stretch := re.fullmatch(r"(\d{1,12})\.\.(\d{1,12})", text):
        numbers = range(int(stretch[1]), int(stretch[2]) + 1)
    elif ending := re.search(r"\d{1,12}$", bare):
        numbers = range(int(ending[0]), int(ending[0]) + 1)
    else:
        numbers = range(0)
    if not numbers or numbers[0] not in issued or numbers[-1] not in issued:
        raise InputError(
            f"there is no document {quote(text)}. The numbers run from {issued[0]} to "
            f"{issued[-1]}, and `eaprice ledger` lists them."
        )
    return numbers


def _require_the_invoice(document: Document, text: str) -> None:
    is_bare = re.fullmatch(r"\d+(\.\.\d+)?", text)
    if not is_bare and text != str(document.reference):
        raise InputError(
            f"there is no document {quote(text)}. Give numbers as `eaprice ledger` lists them, "
            "with spaces between them, or a stretch such as 1..10."
        )
    if document.cancels:
        raise InputError(
            f"{document.reference} is the cancellation of invoice {document.amends}, and cannot "
            "be taken back. Run `eaprice invoice` to bill those days again."
        )
    if document.amends:
        raise InputError(
            f"{document.reference} is a correction of invoice {document.amends}. Cancel that "
            "invoice, and its corrections go with it."
        )

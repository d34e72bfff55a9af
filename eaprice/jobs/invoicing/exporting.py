"""Which documents `ledger` lists."""

from collections.abc import Iterator

from eaprice.billing.documents import Document
from eaprice.common.days import Span, days_from
from eaprice.errors import InputError, quote
from eaprice.io.notes import Notes
from eaprice.store.ledger.batches import covering
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.named_invoices import number_named
from eaprice.store.ledger.reading import documents_in


def listed_documents(
    ledger: Ledger, span: Span | None, after: str | None, notes: Notes
) -> Iterator[list[Document]]:
    """Batch by batch: those that cover any day of the span, and follow the document `after`."""
    last_exported = 0 if after is None else _number_in(ledger, after)
    days = set(days_from(*span)) if span else set()
    for batch in covering(ledger.batches, days) if span else ledger.batches:
        if batch.numbers[-1] <= last_exported:
            continue
        numbered = zip(batch.numbers, documents_in(batch), strict=True)
        documents = [document for number, document in numbered if number > last_exported]
        if span:
            documents = [each for each in documents if not days.isdisjoint(each.days)]
            if wider := next((each for each in documents if not days.issuperset(each.days)), None):
                notes.warn(
                    f"document {wider.reference} is listed whole, though it also covers days "
                    "outside --from and --to. To export each document once, use --after.",
                    topic="documents beyond the days",
                )
        yield documents


def _number_in(ledger: Ledger, text: str) -> int:
    last = ledger.last_batch.numbers[-1] if ledger.last_batch else 0
    if text.isdecimal() and len(text) < 20 and int(text) <= last:
        return int(text)
    if last and (number := number_named(ledger, text)):
        return number
    holds = f"ends with {last}" if last else "is empty"
    raise InputError(
        f"--after: there is no document {quote(text)}, and {ledger.folder} {holds}. Give the last "
        "number that you have exported from this ledger, or 0."
    )

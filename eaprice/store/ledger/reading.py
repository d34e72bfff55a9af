"""The documents in a ledger, whichever format holds them, and the check of all its files."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date

from eaprice.billing.documents import Document, InvoiceKey
from eaprice.errors import InputError
from eaprice.store.ledger import current_format, format_1
from eaprice.store.ledger.batches import StoredBatch, covering
from eaprice.store.ledger.index import Ledger

_LISTED_FILES = 20


def documents_in(batch: StoredBatch) -> Iterator[Document]:
    batch.read("documents.csv")  # pages are sent by this list, so its damage must not go unseen
    if batch.version == 1:
        return format_1.read_documents(batch)
    return current_format.read_documents(batch)


def latest_documents(batches: Iterable[StoredBatch], days: Collection[date]) -> list[Document]:
    """The last word on each invoice that covers any of these days, in the order of their issue."""
    latest: dict[InvoiceKey, Document] = {}
    wanted = set(days)
    for batch in covering(batches, wanted):
        for document in documents_in(batch):
            if wanted.isdisjoint(document.days):
                continue
            key = document.invoice_key
            if batch.version == 1 and key in latest:
                # Such a correction went to whoever held the id on the day of its issue.
                document = replace(document, recipient=latest[key].recipient)
            latest[key] = document
    return list(latest.values())


def check_files(ledger: Ledger, batch_done: Callable[[], None]) -> None:
    """Refuses with every file that is missing or has been changed."""
    problems = [str(error) for error in ledger.unreadable]
    if ledger.damage and not problems:
        problems.append(str(ledger.damage))
    for batch in ledger.readable:
        problems += _problems_of(batch)
        batch_done()
    if len(problems) > _LISTED_FILES:
        problems[_LISTED_FILES:] = [f"... and {len(problems) - _LISTED_FILES:,} more files."]
    if problems:
        raise InputError("\n".join(problems))


def _problems_of(batch: StoredBatch) -> list[str]:
    digests: dict[str, str | None] = dict(batch.record["file_sha256"])
    problems = []
    try:
        if batch.version == 1:
            digests |= dict.fromkeys(format_1.page_names(batch))
        else:
            digests |= current_format.read_page_digests(batch)
    except InputError:
        pass  # the list of the pages' digests is itself among the files that are checked below
    for name, digest in digests.items():
        try:
            batch.files.file(name, digest).close()
        except InputError as error:
            problems.append(str(error))
    return problems

"""The documents in a ledger, whichever format holds them, and the check of all its files."""

import csv
import io
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import date

from eaprice.billing.documents import Document
from eaprice.common.names import unguard_formula
from eaprice.errors import InputError
from eaprice.store.ledger import format_1, format_2
from eaprice.store.ledger.batches import StoredBatch
from eaprice.store.ledger.index import Ledger

_LISTED_FILES = 20


def documents_in(batch: StoredBatch) -> Iterator[Document]:
    batch.read("documents.csv")  # pages are sent by this list, so its damage must not go unseen
    if batch.version == 1:
        return format_1.read_documents(batch)
    return format_2.read_documents(batch)


def latest_documents(ledger: Ledger, days: Collection[date]) -> dict[int, Document]:
    """By the number of each invoice that covers any of these days: the last word on it."""
    latest: dict[int, Document] = {}
    wanted = set(days)
    for batch in ledger.covering(wanted):
        for document in documents_in(batch):
            if wanted.isdisjoint(document.days):
                continue
            number = document.invoice.number
            if batch.version == 1 and number in latest:
                # Such a correction went to whoever held the id on the day of its issue.
                document = replace(document, recipient=latest[number].recipient)
            latest[number] = document
    return latest


def uncancelled_documents(ledger: Ledger, days: Collection[date]) -> list[Document]:
    """The same without the invoices that are cancelled."""
    return [each for each in latest_documents(ledger, days).values() if not each.cancels]


def invoiced_spans(ledger: Ledger, days: Collection[date]) -> Iterator[tuple[str, date, date]]:
    """The member, first day and last day of each uncancelled invoice in the batches of these days.

    It reads only the batches' lists, which is far quicker than reading their documents.
    """
    invoices = {}
    for batch in ledger.covering(days):
        for row in csv.DictReader(io.StringIO(batch.read("documents.csv").decode())):
            if row["kind"] == "invoice":
                invoices[row["number"]] = row
            elif row["kind"] == "cancellation":
                invoices.pop(row["corrects"], None)
    for row in invoices.values():
        first, last = date.fromisoformat(row["first_day"]), date.fromisoformat(row["last_day"])
        yield unguard_formula(row["prosumer"]), first, last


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
            digests |= format_2.read_page_digests(batch)
    except InputError:
        pass  # the list of the pages' digests is itself among the files that are checked below
    for name, digest in digests.items():
        try:
            batch.files.file(name, digest).close()
        except InputError as error:
            problems.append(str(error))
    return problems

"""Adding a batch. The ledger only grows: a batch is renamed into place whole, and never touched."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from eaprice.billing.documents import Reference
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.store.ledger.batches import Batch
from eaprice.store.ledger.billed_time import BilledTime, merged
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.current_format import batch_files
from eaprice.store.ledger.mark import Mark, Numbers, write_mark
from eaprice.store.locks import locked
from eaprice.store.publish import (
    Content,
    flush_once_in_place,
    not_written,
    sync,
    write_durably,
    write_with_digests,
)

Pages = Callable[[Batch], Iterable[tuple[str, Content]]]


@contextmanager
def locked_for_writing(ledgers: Ledgers, notes: Notes) -> Iterator[Ledgers]:
    """As they stand once no other job can issue anything. The mark is kept up to date."""
    folder = ledgers.own.folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            current = ledgers.opened_again()
            _keep_mark(current, notes)  # a job may have been killed between its batch and its mark
            yield current
    except OSError as error:
        raise not_written(folder, error) from None


def _keep_mark(ledgers: Ledgers, notes: Notes) -> None:
    if not ledgers.own.batches:
        return
    try:
        if (mark := _mark_of(ledgers)) != ledgers.own.mark:
            write_mark(ledgers.runs, mark)
    except (OSError, InputError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        notes.warn(
            f"the mark of what has been issued cannot be kept in {ledgers.runs} ({cause}). The "
            "documents count all the same, but an older copy of the ledger might go unnoticed "
            "until a later batch can write the mark. Check that folder, and `output`."
        )


def _mark_of(ledgers: Ledgers) -> Mark:
    """It goes on from the mark that is there, so that only the batches since then are read."""
    ledger, old = ledgers.own, ledgers.own.mark
    new, numbers, billed = ledger.batches, list[Numbers](), list[BilledTime]()
    if old and old.billed is not None:
        new = [batch for batch in new if batch.numbers.start > old.last_number]
        numbers, billed = old.numbers, old.billed
    return replace(
        ledger.bare_mark,
        numbers=[*numbers, *(batch.numbering for batch in new)],
        billed=merged([*billed, *(each for batch in new for each in ledgers.billed_in(batch))]),
        config=ledgers.naming.config or (old.config if old else None),
    )


def append(
    ledgers: Ledgers,
    batch: Batch,
    pages: Pages,
    notes: Notes,
    committing: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> tuple[Batch, Path]:
    """Number and store the documents. `committing` surrounds the one step that counts."""
    ledger, target, prefix = ledgers.own, ledgers.own.next_folder, ledgers.naming.prefix
    numbered = enumerate(batch.documents, ledgers.next_numbers(len(batch.documents)).first)
    documents = [replace(each, reference=Reference(n, prefix)) for n, each in numbered]
    batch = replace(batch, documents=documents)
    staging = ledger.folder / ".eaprice-partial"  # only a killed job leaves it behind
    shutil.rmtree(staging, ignore_errors=True)
    try:
        staging.mkdir()
        digests = write_with_digests(staging, pages(batch))
        former = [other.mark.ledger for other in ledgers.former]
        files = batch_files(batch, digests, ledger.last_batch, ledgers.next_sequence, former)
        write_durably(staging, files.items())
        sync(staging)
        with committing():
            staging.rename(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    flush_once_in_place(target, ledger.folder, ledger.folder.resolve().parent)
    _keep_mark(ledgers.opened_again(), notes)
    return batch, target

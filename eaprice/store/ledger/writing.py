"""Adding a batch. The ledger only grows: a batch is renamed into place whole, and never touched."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from eaprice.billing.documents import Reference
from eaprice.io.notes import Notes
from eaprice.store.ledger.batches import Batch
from eaprice.store.ledger.format_2 import batch_files
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.mark import Mark, path_from, write_mark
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
def ledger_for_writing(folder: Path, runs: Path, notes: Notes) -> Iterator[Ledger]:
    """No other job can issue anything meanwhile. The mark is kept up to date."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            ledger = Ledger(folder, runs)
            _keep_mark(ledger, notes)  # a job may have been killed between its batch and its mark
            yield ledger
    except OSError as error:
        raise not_written(folder, error) from None


def _keep_mark(ledger: Ledger, notes: Notes) -> None:
    runs = ledger.runs
    if not (last := ledger.last_batch):
        return
    mark = Mark(path_from(runs, ledger.folder), last.checksum, last.numbers[-1], *ledger.span)
    try:
        if mark != ledger.mark:
            write_mark(runs, mark)
    except OSError as error:
        notes.warn(
            f"the mark of what has been issued cannot be kept in {runs} ({error.strerror}). The "
            "documents count all the same, but an older copy of the ledger might go unnoticed "
            "until a later batch can write the mark. Check that folder, and `output`."
        )


def append(
    ledger: Ledger,
    batch: Batch,
    first: Reference,
    pages: Pages,
    notes: Notes,
    committing: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> tuple[Batch, Path]:
    """Number and store the documents. `committing` surrounds the one step that counts.

    `first` has the prefix, and the number with which an empty ledger begins.
    """
    last, target = ledger.last_batch, ledger.next_folder
    numbered = enumerate(batch.documents, last.numbers.stop if last else first.number)
    documents = [replace(each, reference=Reference(n, first.prefix)) for n, each in numbered]
    batch = replace(batch, documents=documents)
    staging = ledger.folder / ".eaprice-partial"  # only a killed job leaves it behind
    shutil.rmtree(staging, ignore_errors=True)
    try:
        staging.mkdir()
        digests = write_with_digests(staging, pages(batch))
        write_durably(staging, batch_files(batch, digests, last).items())
        sync(staging)
        with committing():
            staging.rename(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    flush_once_in_place(target, ledger.folder, ledger.folder.resolve().parent)
    _keep_mark(Ledger(ledger.folder, ledger.runs), notes)
    return batch, target

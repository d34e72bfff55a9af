"""The files that go to the members: a page for each document, and the table of its slots."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.billing.documents import Document, draft_stem, file_stem
from eaprice.billing.period import Period
from eaprice.errors import InputError
from eaprice.members.members import Members
from eaprice.model.arrays import Floats
from eaprice.report.invoice_page import document_page
from eaprice.report.slot_tables import slot_tables
from eaprice.settling.day import Settled
from eaprice.store.ledger.batches import Batch
from eaprice.store.publish import Content

Progress = Callable[[str, int | None], AbstractContextManager[Callable[..., None]]]
_DRAFT = re.compile(r"draft-\d+\.(html|csv)")


def invoice_files(
    members: Members,
    period: Period,
    settle: Callable[[date], Settled],
    with_tables: bool,
    progress: Progress,
    batch: Batch,
) -> Iterator[tuple[str, Content]]:
    tables = slot_tables(members, period, settle, batch.documents)  # each is made when asked for
    with progress("Writing pages", len(batch.documents)) as advance:
        for position, document in enumerate(batch.documents):
            stem = file_stem(document.number) if document.number else draft_stem(position)
            table_name = f"{stem}.csv" if with_tables else ""
            yield f"{stem}.html", [document_page(document, table_name, _prices(period, document))]
            if with_tables:
                yield table_name, next(tables)
            advance()


def _prices(period: Period, document: Document) -> Floats | None:
    """The lowest and the highest price of each of its days that was worked out in the period."""
    usage = document.account.usage
    days = zip(document.days, usage["is_member"].tolist(), usage["takes_wp"].tolist(), strict=True)
    ranges = [
        period.billed[day].price_range[int(takes_wp)]
        for day, is_member, takes_wp in days
        if is_member and day in period.billed
    ]
    return np.array(ranges) if ranges else None


def cancellation_files(progress: Progress, batch: Batch) -> Iterator[tuple[str, Content]]:
    with progress("Writing pages", len(batch.documents)) as advance:
        for document in batch.documents:
            assert document.number is not None
            yield f"{file_stem(document.number)}.html", [document_page(document)]
            advance()


def write_drafts(folder: Path, files: Iterable[tuple[str, Content]]) -> None:
    """Only earlier drafts are replaced."""
    if folder.exists() and not (
        folder.is_dir() and all(_DRAFT.fullmatch(p.name) for p in folder.iterdir())
    ):
        raise InputError(
            f"{folder}: this holds more than earlier drafts. Give a folder of its own."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        path.unlink()
    for name, content in files:
        (folder / name).write_bytes(b"".join(content))

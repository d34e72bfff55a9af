"""The files that go to the members: a page for each document, and the table of its slots."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

from eaprice.billing.documents import draft_stem, file_stem
from eaprice.billing.period import Period
from eaprice.errors import InputError
from eaprice.members.members import Members
from eaprice.report.invoice_page import document_page
from eaprice.report.page_facts import PageFacts
from eaprice.report.slot_tables import slot_tables
from eaprice.report.words import Words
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
    say: Words,
    progress: Progress,
    batch: Batch,
) -> Iterator[tuple[str, Content]]:
    tables = slot_tables(members, period, settle, batch.documents)  # each is made when asked for
    with progress("Writing pages", len(batch.documents)) as advance:
        for position, document in enumerate(batch.documents):
            stem = file_stem(document.number) if document.number else draft_stem(position)
            table_name = f"{stem}.csv" if with_tables else ""
            member = members.roster.find(document.prosumer)
            facts = PageFacts(document, member, period, ZoneInfo(batch.zone))
            yield f"{stem}.html", [document_page(document, say, facts, table_name)]
            if with_tables:
                yield table_name, next(tables)
            advance()


def cancellation_files(
    say: Words, progress: Progress, batch: Batch
) -> Iterator[tuple[str, Content]]:
    with progress("Writing pages", len(batch.documents)) as advance:
        for document in batch.documents:
            assert document.number is not None
            yield f"{file_stem(document.number)}.html", [document_page(document, say)]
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

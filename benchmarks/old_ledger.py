"""A ledger that has grown for years, made by issuing one month's documents under earlier dates."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from eaprice.billing.documents import Reference
from eaprice.jobs.invoicing.days import settle_period
from eaprice.jobs.invoicing.drafts import draft
from eaprice.jobs.project import Project
from eaprice.members.named import wanted_members
from eaprice.store.ledger.batches import Batch
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.writing import append, ledger_for_writing


def write_old_ledger(config: Path, folder: str, month: tuple[date, date], batches: int) -> None:
    """The batches end on the day before `month`. Their pages are left out."""
    project = Project(config, [f"invoices.folder={folder}"])
    everybody = wanted_members(project.members, (), ())
    settled = settle_period(project, month, {}, everybody, lambda: None)
    empty = Ledger(project.ledger, project.output)
    batch = draft(project, settled, empty, everybody, month[1]).batch
    for back in range(batches, 0, -1):
        with ledger_for_writing(project.ledger, project.output, project.notes) as ledger:
            moved = _moved(batch, timedelta(-back * len(settled.period.days)))
            append(ledger, moved, Reference(1), lambda _: (), project.notes)


def _moved(batch: Batch, shift: timedelta) -> Batch:
    days = tuple(day + shift for day in sorted(batch.fingerprints))
    documents = [
        replace(each, account=replace(each.account, days=days)) for each in batch.documents
    ]
    fingerprints = {day + shift: pin for day, pin in batch.fingerprints.items()}
    return replace(
        batch, documents=documents, fingerprints=fingerprints, period=(days[0], days[-1])
    )

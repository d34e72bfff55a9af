"""A ledger that has grown for years, made by issuing one month's documents under earlier dates."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from eaprice.billing.drafting import draft
from eaprice.billing.ledger.batches import Batch
from eaprice.billing.ledger.index import Ledger
from eaprice.billing.ledger.writing import append, ledger_for_writing
from eaprice.billing.named_members import wanted_members
from eaprice.billing.period import settle_period
from eaprice.inputs.project import Project


def write_old_ledger(config: Path, folder: str, month: tuple[date, date], batches: int) -> None:
    """The batches end on the day before `month`. Their pages are left out."""
    project = Project(config, [f"invoices.folder={folder}"])
    everybody = wanted_members(project.members, (), ())
    period = settle_period(project, month, {}, everybody, lambda: None)
    empty = Ledger(project.ledger, project.output)
    batch = draft(project, period, empty, everybody, month[1]).batch
    for back in range(batches, 0, -1):
        with ledger_for_writing(project) as ledger:
            append(
                project, ledger, _moved(batch, timedelta(-back * len(period.days))), lambda _: ()
            )


def _moved(batch: Batch, shift: timedelta) -> Batch:
    days = tuple(day + shift for day in sorted(batch.fingerprints))
    documents = [
        replace(each, account=replace(each.account, days=days)) for each in batch.documents
    ]
    fingerprints = {day + shift: pin for day, pin in batch.fingerprints.items()}
    return replace(
        batch, documents=documents, fingerprints=fingerprints, period=(days[0], days[-1])
    )

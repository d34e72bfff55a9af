"""A ledger that has grown for years, made by issuing one month's documents under earlier dates."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from eaprice.common.days import days_from
from eaprice.jobs.invoicing.days import settle_period
from eaprice.jobs.invoicing.drafts import draft
from eaprice.jobs.own_runs import ledgers_of
from eaprice.jobs.project import Project
from eaprice.members.named import wanted_members
from eaprice.store.ledger.batches import Batch
from eaprice.store.ledger.billed_time import time_of
from eaprice.store.ledger.writing import append, locked_for_writing


def write_old_ledger(config: Path, folder: str, month: tuple[date, date], batches: int) -> None:
    """The batches end on the day before `month`. Their pages are left out."""
    project = Project(config, [f"invoices.folder={folder}"])
    everybody = wanted_members(project.members, (), ())
    settled = settle_period(project, dict.fromkeys(days_from(*month), everybody), everybody, {})
    batch = draft(project, settled, ledgers_of(project), everybody).batch
    for back in range(batches, 0, -1):
        with locked_for_writing(ledgers_of(project), project.notes) as ledgers:
            moved = _moved(batch, timedelta(-back * len(settled.period.days)))
            append(ledgers, moved, lambda _: (), project.notes)


def _moved(batch: Batch, shift: timedelta) -> Batch:
    days = tuple(day + shift for day in sorted(batch.fingerprints))
    documents = [
        replace(each, account=replace(each.account, days=days)) for each in batch.documents
    ]
    return replace(
        batch,
        documents=documents,
        fingerprints={day + shift: pin for day, pin in batch.fingerprints.items()},
        period=(days[0], days[-1]),
        billed=time_of(((each.prosumer, days) for each in documents), ZoneInfo(batch.zone)),
    )

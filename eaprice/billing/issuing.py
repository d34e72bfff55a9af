"""Issuing a draft."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from pathlib import Path

from eaprice.billing.drafting import Draft, draft
from eaprice.billing.ledger.index import Ledger
from eaprice.billing.ledger.writing import Pages, append, ledger_for_writing
from eaprice.billing.period import Period
from eaprice.errors import InputError
from eaprice.inputs.project import Project
from eaprice.model.arrays import Mask
from eaprice.runs.locks import locked
from eaprice.runs.store import read_manifest


def issue(
    project: Project, period: Period, ledger: Ledger, accepted: Mask, today: date, pages: Pages
) -> tuple[Draft, Path | None]:
    """Number what is due and add it to the ledger, whole or not at all."""

    def certain_draft(ledger: Ledger) -> Draft:
        drafted = draft(project, period, ledger, accepted, today)
        if drafted.holdup:
            raise drafted.holdup.error()
        return drafted

    drafted = certain_draft(ledger)
    with ledger_for_writing(project) as current:
        if current.checksums != ledger.checksums:  # another job came between
            if not current.fingerprints(period.days).items() <= period.fingerprints.items():
                raise InputError(
                    "another job has just invoiced these days from other runs. Run again."
                )
            drafted = certain_draft(current)
        if not drafted.batch.documents:
            return drafted, None
        batch, folder = append(
            project, current, drafted.batch, pages, lambda: _runs_unchanged(project, period)
        )
    return replace(drafted, batch=batch), folder


@contextmanager
def _runs_unchanged(project: Project, period: Period) -> Iterator[None]:
    already_locked = project.ledger.resolve() == project.output.resolve()
    with nullcontext() if already_locked else locked(project.output):
        for run, checksum in period.runs.items():
            if read_manifest(run)["checksum"] != checksum:
                raise InputError(f"{run} was replaced meanwhile, so nothing is issued. Run again.")
        yield

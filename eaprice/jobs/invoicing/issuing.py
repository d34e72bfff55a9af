"""`invoice`: drafting what is due for a period, and issuing it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from eaprice.common.days import Span, days_from
from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.jobs.invoicing.days import SettledPeriod, settle_period
from eaprice.jobs.invoicing.drafts import Draft, draft, first_reference
from eaprice.jobs.project import Project
from eaprice.members.named import members_named, wanted_members
from eaprice.model.arrays import Mask
from eaprice.report.invoice_files import Progress, invoice_files, write_drafts
from eaprice.store.ledger.batches import StoredBatch
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.writing import Pages, append, ledger_for_writing
from eaprice.store.locks import locked
from eaprice.store.runs.store import read_manifest


@frozen
class InvoiceOptions:
    """What the operator has asked of `invoice`."""

    days: Span
    only: Sequence[str] = ()
    excepted: Sequence[str] = ()
    accept: Sequence[str] = ()
    issue: bool = False
    out: Path | None = None  # for the pages of a draft


@frozen
class Invoiced:
    draft: Draft
    folder: Path | None  # with the pages, if any were written
    earlier: list[StoredBatch]  # those that covered any of the days already


def invoice(project: Project, options: InvoiceOptions, progress: Progress) -> Invoiced:
    wanted = wanted_members(project.members, options.only, options.excepted)
    accepted = members_named(project.members, "--accept", options.accept)
    days, today = days_from(*options.days), project.day("today")
    ledger = Ledger(project.ledger, project.output)
    if options.out and ledger.would_hold(options.out):
        raise InputError(
            f"--out {options.out} would pass for issued documents. Give another folder."
        )
    with progress("Settling", len(days)) as advance:
        settled = settle_period(project, options.days, ledger.fingerprints(days), wanted, advance)

    members, with_tables = project.members, project.config.invoices.slot_tables
    pages = partial(
        invoice_files, members, settled.period, settled.settle_again, with_tables, progress
    )
    if options.issue:
        drafted, folder = _issue(project, settled, ledger, accepted, today, pages)
        return Invoiced(drafted, folder, ledger.covering(days))
    drafted = draft(project, settled, ledger, accepted, today)
    if drafted.holdup:
        project.notes.warn(drafted.holdup.warning())
    if options.out:
        write_drafts(options.out, pages(drafted.batch))
    return Invoiced(drafted, options.out, ledger.covering(days))


def _issue(
    project: Project,
    settled: SettledPeriod,
    ledger: Ledger,
    accepted: Mask,
    today: date,
    pages: Pages,
) -> tuple[Draft, Path | None]:
    """Number what is due and add it to the ledger, whole or not at all."""

    def certain_draft(ledger: Ledger) -> Draft:
        drafted = draft(project, settled, ledger, accepted, today)
        if drafted.holdup:
            raise drafted.holdup.error()
        return drafted

    drafted = certain_draft(ledger)
    with ledger_for_writing(project.ledger, project.output, project.notes) as current:
        if current.checksums != ledger.checksums:  # another job came between
            invoiced = current.fingerprints(settled.period.days)
            if not invoiced.items() <= settled.fingerprints.items():
                raise InputError(
                    "another job has just invoiced these days from other runs. Run again."
                )
            drafted = certain_draft(current)
        if not drafted.batch.documents:
            return drafted, None
        first = first_reference(project.config.invoices)
        unchanged = partial(_runs_unchanged, project, settled)
        batch, folder = append(current, drafted.batch, first, pages, project.notes, unchanged)
    return replace(drafted, batch=batch), folder


@contextmanager
def _runs_unchanged(project: Project, settled: SettledPeriod) -> Iterator[None]:
    already_locked = project.ledger.resolve() == project.output.resolve()
    with nullcontext() if already_locked else locked(project.output):
        for run, checksum in settled.runs.items():
            if read_manifest(run)["checksum"] != checksum:
                raise InputError(f"{run} was replaced meanwhile, so nothing is issued. Run again.")
        yield

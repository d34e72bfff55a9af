"""`invoice`: drafting what is due, and issuing it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from eaprice.common.days import Span, day_ranges, days_from, months_back, three_months_back
from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.jobs.invoicing.arrears import warn_of_arrears
from eaprice.jobs.invoicing.days import SettledPeriod, settle_period
from eaprice.jobs.invoicing.drafts import Draft, booked_days, draft
from eaprice.jobs.invoicing.open_days import last_due_day, open_days
from eaprice.jobs.invoicing.recheck import expect_recheck, invoiced_days, recheck
from eaprice.jobs.own_runs import ledgers_of
from eaprice.jobs.project import Project
from eaprice.jobs.stray_rows import about_far_off_dates
from eaprice.members.named import named_in, wanted_members
from eaprice.model.arrays import Mask
from eaprice.report.invoice_files import Progress, invoice_files, write_drafts
from eaprice.store.ledger.batches import StoredBatch, covering
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.writing import Pages, append, locked_for_writing
from eaprice.store.locks import locked
from eaprice.store.runs.store import read_manifest


@frozen
class InvoiceOptions:
    """What the operator has asked of `invoice`."""

    days: Span | None  # None for --open
    only: Sequence[str] = ()
    excepted: Sequence[str] = ()
    accept: Sequence[str] = ()
    issue: bool = False
    out: Path | None = None  # for the pages of a draft


@frozen
class Invoiced:
    draft: Draft | None  # None if --open finds no day to settle
    folder: Path | None = None  # with the pages, if any were written
    earlier: Sequence[StoredBatch] = ()  # those that covered any of the days already


def invoice(project: Project, options: InvoiceOptions, progress: Progress) -> Invoiced:
    wanted = wanted_members(project.members, options.only, options.excepted)
    accepted = named_in(project.members.with_plants, "--accept", options.accept)
    ledgers, words = ledgers_of(project), project.words
    if options.out and ledgers.own.would_hold(options.out):
        raise InputError(
            f"--out {options.out} would pass for issued documents. Give another folder."
        )
    _warn_of_far_off_dates(project, options.days)
    if options.days:
        settled, open_until = _settle_span(project, ledgers, options.days, wanted, progress), None
    else:
        with progress("Looking for open days", None):
            needed = open_days(project, ledgers, wanted)
        if not needed:
            return Invoiced(None)
        settled = _settle_open_days(project, ledgers, needed, wanted, progress)
        open_until = last_due_day(project, project.day("today"))

    members, with_tables = project.members, project.config.invoices.slot_tables
    pages = partial(
        invoice_files, members, settled.period, settled.settle_again, with_tables, words, progress
    )

    def drafting(ledgers: Ledgers) -> Draft:
        return draft(project, settled, ledgers, accepted, open_until)

    earlier = covering(ledgers.batches, settled.period.days)
    if options.issue:
        return Invoiced(*_issue(project, settled, ledgers, drafting, pages), earlier)
    drafted = drafting(ledgers)
    if early := _about_days_to_come(project, drafted):
        project.notes.warn(early)
    if drafted.holdup:
        project.notes.warn(drafted.holdup.warning())
    if options.out:
        write_drafts(options.out, pages(drafted.batch))
    return Invoiced(drafted, options.out, earlier)


def _warn_of_far_off_dates(project: Project, span: Span | None) -> None:
    with suppress(InputError):  # a file that cannot be read is refused where it is needed
        for sentence in about_far_off_dates(project, span[1] if span else None):
            project.notes.warn(sentence)


def _settle_span(
    project: Project, ledgers: Ledgers, span: Span, wanted: Mask, progress: Progress
) -> SettledPeriod:
    """With a reminder of what other months have left open. Later ones may rest on its peaks."""
    (first, last), needed = span, dict.fromkeys(days_from(*span), wanted)
    others = invoiced_days(ledgers, three_months_back(first), first - timedelta(days=1))
    if months := project.peaks.months:
        later = invoiced_days(ledgers, last + timedelta(days=1))
        others += [day for day in later if months_back(day, months - 1) <= last]
    expect_recheck(project, others)
    with progress("Settling", len(needed)) as advance:
        settled = settle_period(project, needed, wanted, ledgers.known_fingerprints, advance)
    try:
        warn_of_arrears(project, ledgers, first, wanted, recheck(project, ledgers, others))
    except InputError as error:
        project.notes.warn(f"the invoices of {day_ranges(others)} cannot be checked: {error}")
    return settled


def _settle_open_days(
    project: Project, ledgers: Ledgers, needed: dict[date, Mask], wanted: Mask, progress: Progress
) -> SettledPeriod:
    with progress("Settling", len(needed)) as advance:
        fingerprints = ledgers.known_fingerprints
        settled = settle_period(project, needed, wanted, fingerprints, advance, needs_runs=False)
    for gap in settled.period.gaps:
        if needed[gap.day][gap.who].any():
            project.notes.warn(f"{gap.in_words()} It is left for later.", gap.day, gap.what)
    return settled


def _about_days_to_come(project: Project, drafted: Draft) -> str:
    """An export may well have rows for them, filled with zeros."""
    today = project.day("today")
    days = {day for _, each in drafted.due.invoices if each.days[-1] >= today for day in each.days}
    if not days:
        return ""
    return (
        f"{day_ranges(day for day in days if day >= today)} has not ended, so its readings cannot "
        "be real, and it cannot be issued. Wait, or give an earlier --to."
    )


def _issue(
    project: Project,
    settled: SettledPeriod,
    ledgers: Ledgers,
    drafting: Callable[[Ledgers], Draft],
    pages: Pages,
) -> tuple[Draft, Path | None]:
    """Number what is due and add it to the ledger, whole or not at all."""

    def certain_draft(ledgers: Ledgers) -> Draft:
        drafted = drafting(ledgers)
        if early := _about_days_to_come(project, drafted):
            raise InputError(early)
        if drafted.holdup:
            raise drafted.holdup.error()
        return drafted

    drafted = certain_draft(ledgers)
    with locked_for_writing(ledgers, project.notes) as current:
        if current.next_sequence != ledgers.next_sequence:  # another job came between
            invoiced = current.known_fingerprints
            if any(invoiced.get(day, own) != own for day, own in settled.fingerprints.items()):
                raise InputError(
                    "another job has just invoiced these days from other runs. Run again."
                )
            drafted = certain_draft(current)
        if not drafted.batch.documents:
            return drafted, None
        batch = replace(drafted.batch, booked=booked_days(project, settled, drafted.due))
        unchanged = partial(_runs_unchanged, project, settled)
        batch, folder = append(current, batch, pages, project.notes, unchanged)
    return replace(drafted, batch=batch), folder


@contextmanager
def _runs_unchanged(project: Project, settled: SettledPeriod) -> Iterator[None]:
    already_locked = project.ledger.resolve() == project.output.resolve()
    with nullcontext() if already_locked else locked(project.output):
        for run, checksum in settled.runs.items():
            if read_manifest(run)["checksum"] != checksum:
                raise InputError(f"{run} was replaced meanwhile, so nothing is issued. Run again.")
        yield

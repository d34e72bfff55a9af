"""The commands that keep the ledger: issuing, cancelling and listing documents."""

from pathlib import Path
from typing import Annotated

import typer

from eaprice.cli.options import (
    ConfigFile,
    FormatOption,
    OutputFormat,
    Settings,
    SomeFirst,
    SomeLast,
    refuse_both,
)
from eaprice.errors import InputError


def invoice(
    config: ConfigFile,
    month: Annotated[
        str | None, typer.Option("--month", metavar="YYYY-MM", help="The month to invoice.")
    ] = None,
    first: SomeFirst = None,
    last: SomeLast = None,
    all_open: Annotated[
        bool,
        typer.Option(
            "--open", help="All that is due: unbilled days of ended months, and corrections."
        ),
    ] = False,
    issue: Annotated[
        bool, typer.Option("--issue", help="Number the documents and store them for good.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write a draft's pages here.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="IDS", help="Invoice just these members, such as 1,3."),
    ] = None,
    excepted: Annotated[
        list[str] | None,
        typer.Option("--except", metavar="IDS", help="Leave these members for later."),
    ] = None,
    accept: Annotated[
        list[str] | None,
        typer.Option("--accept", metavar="IDS", help="Bill these, or all, despite a doubt."),
    ] = None,
    settings: Settings = None,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Make an invoice per member from the meters. It is a draft unless --issue."""
    from eaprice.billing.documents import documents_table
    from eaprice.cli import invoice_views, terminal
    from eaprice.common.days import month_span
    from eaprice.jobs.invoicing import issuing
    from eaprice.jobs.project import Project
    from eaprice.jobs.slots import period_within_the_files

    refuse_both("--month", month, first, last)
    if all_open == bool(month or first or last):
        raise InputError("say what to invoice, with --open, --month YYYY-MM, or --from and --to.")
    if issue and out:
        raise InputError("--out is for drafts. Issued pages go to `invoices.folder`.")
    with terminal.noting() as notes:
        project = Project(config, settings or (), notes)
        days = month_span(month) if month else (first, last)
        span = None if all_open else period_within_the_files(project, *days)
        options = issuing.InvoiceOptions(span, only or (), excepted or (), accept or (), issue, out)
        done = issuing.invoice(project, options, terminal.progress)
        with terminal.after_issuing(done.folder if issue else None):
            if output_format is not OutputFormat.TABLE:
                documents = done.draft.batch.documents if done.draft else []
                terminal.emit(documents_table(documents), output_format)
            elif done.draft:
                invoice_views.show_draft(done.draft, issue, done.folder, done.earlier)
            else:
                terminal.say("There is nothing to invoice for the priced days of ended months.")


def cancel(
    config: ConfigFile,
    numbers: Annotated[
        list[str],
        typer.Argument(metavar="NUMBER...", help="The invoices, such as 3 4, or a stretch: 1..10."),
    ],
    reason: Annotated[
        str, typer.Option("--reason", metavar="TEXT", help="Why. It stands on each credit note.")
    ],
    settings: Settings = None,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Take invoices back with credit notes, so that their days can be invoiced again."""
    from functools import partial

    from eaprice.billing.documents import issued_table
    from eaprice.cli import invoice_views, terminal
    from eaprice.jobs.invoicing import cancelling
    from eaprice.jobs.project import Project
    from eaprice.report.invoice_files import cancellation_files

    with terminal.noting() as notes:
        project = Project(config, settings or (), notes)
        pages = partial(cancellation_files, project.words, terminal.progress)
        batch, folder = cancelling.cancel(project, numbers, reason, project.day("today"), pages)
        with terminal.after_issuing(folder):
            if output_format is OutputFormat.TABLE:
                invoice_views.show_cancellations(batch, folder)
            else:
                terminal.emit(issued_table(batch.documents), output_format)


def ledger(
    config: ConfigFile,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="DAY", help="The first day of delivery to list."),
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DAY", help="The last such day.")
    ] = None,
    after: Annotated[
        str | None,
        typer.Option(
            "--after", metavar="NUMBER", help="List only the documents that follow this one."
        ),
    ] = None,
    lines: Annotated[bool, typer.Option("--lines", help="List each document's lines.")] = False,
    settings: Settings = None,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Check every issued file against its digest, and list the documents."""
    from eaprice.billing.documents import issued_table, lines_table
    from eaprice.cli import invoice_views, terminal
    from eaprice.common.formats import stacked
    from eaprice.jobs.invoicing.cancelling import mark_out_of_reach
    from eaprice.jobs.invoicing.exporting import listed_documents
    from eaprice.jobs.project import Project
    from eaprice.store.ledger.index import Ledger
    from eaprice.store.ledger.mark import damaged_mark
    from eaprice.store.ledger.reading import check_files

    with terminal.noting() as notes:
        project = Project(config, settings or (), notes)
        span = project.period(first, last) if first or last else None
        stored = Ledger(project.ledger, project.output)
        with terminal.progress("Checking", len(stored.readable)) as advance:
            check_files(stored, advance)
        if damage := damaged_mark(project.output):
            raise damage
        if problem := mark_out_of_reach(project, stored):
            notes.warn(problem)
        table_of = lines_table if lines else issued_table
        # Only the table of each batch is kept, as years of documents would not fit in memory.
        listed = listed_documents(stored, span, after, notes)
        table = stacked([table_of([]), *map(table_of, listed)])
        if output_format is OutputFormat.TABLE:
            invoice_views.show_ledger(stored, table, lines)
        else:
            terminal.emit(table, output_format)

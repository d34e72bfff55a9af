"""The commands that say what members pay after delivery."""

from pathlib import Path
from typing import Annotated

import typer

from eaprice.cli.options import (
    RESULTS,
    Config,
    Format,
    Ls,
    MeasuredWind,
    Output,
    SelectionFile,
    Settings,
    SomeFirst,
    SomeLast,
    SomeRunFolder,
    refuse_both,
)
from eaprice.errors import InputError


def settle(
    prices: Annotated[
        list[Path] | None,
        typer.Option(
            "--prices", metavar="FILE", help="Real regulation prices; twice for two files."
        ),
    ] = None,
    wind: MeasuredWind = None,
    demand: Annotated[
        Path | None,
        typer.Option("--demand", metavar="FILE", help="Meter readings. Else the plan is billed."),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", metavar="FILE", help="Take the files from this config's `measured`."
        ),
    ] = None,
    day: Annotated[
        str | None,
        typer.Option("--day", metavar="DAY", help="Settle this day's run. Else the latest."),
    ] = None,
    folder: SomeRunFolder = None,
    ls: Ls = None,
    selection: SelectionFile = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A source key, such as wind.unit=kW or prices.area=SE3.",
        ),
    ] = None,
    layout: Output = Format.TABLE,
) -> None:
    """Work out one run's final amounts from what was measured."""
    from eaprice.billing import settlement, settling
    from eaprice.cli import money_views, opening, run_views, terminal
    from eaprice.config.load import split_settings
    from eaprice.inputs.project import Project

    paths = {
        "prices": prices or [],
        "wind": [wind] if wind else [],
        "demand": [demand] if demand else [],
    }
    with terminal.noting() as notes:
        project, own = None, settings or []
        if config:
            own, others = split_settings(own, *(role for role in paths if paths[role]))
            short, others = split_settings(others, *paths)
            project = Project(config, others + [f"measured.{text}" for text in short], notes)
        runs = folder or (project.output if project else RESULTS)
        found, _ = opening.open_counting_run(runs, day, project)
        run, folder = found.run, found.folder
        chosen = opening.selection_for(
            run, ls, selection, notes, project.members.ids if project else ()
        )
        with terminal.progress("Settling", None):
            settled = settling.settle_run(run, project, paths, own, chosen, notes)
            published = settlement.save_settlement(settled, run, folder, notes)
        if layout is Format.TABLE:
            money_views.show_settlement(run, settled)
            run_views.show_published("Settlement", published)
        else:
            terminal.emit(settled.table(), layout)


def invoice(
    config: Config,
    month: Annotated[
        str | None, typer.Option("--month", metavar="YYYY-MM", help="The month to invoice.")
    ] = None,
    first: SomeFirst = None,
    last: SomeLast = None,
    issue: Annotated[
        bool, typer.Option("--issue", help="Number the documents and store them for good.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write a draft's pages here.")
    ] = None,
    settings: Settings = None,
    layout: Output = Format.TABLE,
) -> None:
    """Make an invoice per member from the meters. It is a draft unless --issue."""
    from functools import partial

    from eaprice.billing import invoicing
    from eaprice.billing.documents import documents_table
    from eaprice.billing.ledger import Ledger
    from eaprice.billing.period import settle_period
    from eaprice.cli import money_views, terminal
    from eaprice.common.days import days_from, month_span
    from eaprice.inputs.project import Project
    from eaprice.report.invoice_page import invoice_files, write_drafts

    refuse_both("--month", month, first, last)
    if not (month or first or last):
        raise InputError("say what to invoice, with --month YYYY-MM or with --from and --to.")
    if issue and out:
        raise InputError("--out is for drafts. Issued pages go to `invoices.folder`.")
    with terminal.noting() as notes:
        project = Project(config, settings or (), notes)
        span = project.period(*(month_span(month) if month else (first, last)))
        days, ledger, today = days_from(*span), Ledger(project.ledger), project.day("today")
        with terminal.progress("Settling", len(days)) as advance:
            period = settle_period(project, *span, ledger.pins(days), advance)
        pages = partial(invoice_files, project, period, today, terminal.progress)
        if issue:
            batch, folder = invoicing.issue(project, period, today, pages)
        else:
            batch, folder = invoicing.draft(project, period, ledger), out
            if out:
                write_drafts(out, pages(batch))
        if layout is Format.TABLE:
            money_views.show_batch(batch, issue, folder)
        else:
            terminal.emit(documents_table(batch.documents), layout)

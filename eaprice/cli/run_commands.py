"""The commands that show a stored run."""

from pathlib import Path
from typing import Annotated

import typer

from eaprice.cli.options import RESULTS, Format, Ls, Output, RunFolder, SelectionFile, SomeProsumer


def bill(
    prosumer: Annotated[str, typer.Option("--prosumer", metavar="ID", help="Whom to bill.")],
    folder: RunFolder = RESULTS,
    ls: Ls = None,
    selection: SelectionFile = None,
    layout: Output = Format.TABLE,
) -> None:
    """Show one prosumer's bill, itemised."""
    from eaprice.billing.bill import itemise
    from eaprice.cli import money_views, opening, terminal

    run, _ = opening.open_run(folder)
    position = opening.prosumer_or_first(run, prosumer)
    items = itemise(run, position, opening.selection_for(run, ls, selection))
    if layout is Format.TABLE:
        money_views.show_bill(items)
    else:
        terminal.emit(items.table(), layout)


def scenarios(
    slot: Annotated[
        int | None, typer.Option("--slot", metavar="K", help="One slot, counted from 1. Else all.")
    ] = None,
    selections: Annotated[
        bool, typer.Option("--selections", help="List all 2^N selections, for up to 12 prosumers.")
    ] = False,
    folder: RunFolder = RESULTS,
    layout: Output = Format.TABLE,
) -> None:
    """Show the cost for each number of WP prosumers."""
    from eaprice.analysis.scenarios import selections_table
    from eaprice.cli import opening, slot_views, terminal
    from eaprice.runs.tables import scenarios_table

    run, _ = opening.open_run(folder)
    part = slice(None) if slot is None else slice(run.slot_index(slot), slot)
    table = selections_table(run, part) if selections else scenarios_table(run, part)
    if layout is Format.TABLE:
        slot_views.show_scenarios(run, part, table)
    else:
        terminal.emit(table, layout)


def explain(
    slot: Annotated[int, typer.Option("--slot", metavar="K", help="The slot, counted from 1.")],
    folder: RunFolder = RESULTS,
    layout: Output = Format.TABLE,
) -> None:
    """Show what binds in a slot, and each sub-space's best point."""
    from eaprice.analysis.explain import subspaces_table
    from eaprice.cli import opening, slot_views, terminal

    run, _ = opening.open_run(folder)
    index = run.slot_index(slot)
    with terminal.progress("Solving every sub-space", None):
        table = subspaces_table(run, index)
    if layout is Format.TABLE:
        slot_views.show_explanation(run, index, table)
    else:
        terminal.emit(table, layout)


def report(
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="The page. Else report-<first day>.html."),
    ] = None,
    prosumer: SomeProsumer = None,
    slot: Annotated[
        int | None,
        typer.Option(
            "--slot", metavar="K", help="The slot to show in detail. Else the most telling."
        ),
    ] = None,
    folder: RunFolder = RESULTS,
) -> None:
    """Write a run as one self-contained HTML page."""
    from eaprice.cli import opening, terminal
    from eaprice.report import require_extra

    require_extra()
    from eaprice.report.page import check_destination, write_page
    from eaprice.report.run_page import run_page

    run, _ = opening.open_run(folder)
    out = out or Path(f"report-{min(run.market.slots.days)}.html")
    check_destination(out)
    index = None if slot is None else run.slot_index(slot)
    with terminal.progress("Drawing", None):
        write_page(out, run_page(run, opening.prosumer_or_first(run, prosumer), index))
    print(f"Report written to {out}")

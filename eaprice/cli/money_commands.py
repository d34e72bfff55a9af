"""The commands that say what prices earn: after delivery, in the worst case, and in the past."""

from pathlib import Path
from typing import Annotated

import typer

from eaprice.cli.options import (
    DAY_HELP,
    RESULTS,
    Config,
    Format,
    Ls,
    Output,
    RunFolder,
    SelectionFile,
    Settings,
    SomeProsumer,
)
from eaprice.errors import InputError

MeasuredWind = Annotated[
    Path | None,
    typer.Option("--wind", metavar="FILE", help="Measured wind, in the shape of the forecast."),
]


def settle(
    prices: Annotated[
        list[Path],
        typer.Option(
            "--prices", metavar="FILE", help="Real regulation prices; twice for two files."
        ),
    ],
    wind: MeasuredWind = None,
    folder: RunFolder = RESULTS,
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
    """Make final invoices from measured wind and real prices."""
    from eaprice.billing import settlement
    from eaprice.cli import money_views, opening, run_views, terminal
    from eaprice.common.notes import Notes
    from eaprice.config.load import given_files
    from eaprice.config.schema import Measurements

    run, folder = opening.open_run(folder)
    chosen = opening.selection_for(run, ls, selection)
    if chosen is None:
        raise InputError(
            "settling needs the selection, and this run has none. Give --ls or --selection."
        )
    files = given_files(
        Measurements, {"wind": [wind] if wind else [], "prices": prices}, settings or ()
    )
    notes = Notes()
    settled = settlement.settle(run, chosen, files.wind, files.prices, notes)
    published = settlement.save_settlement(settled, run, folder, notes)
    if layout is Format.TABLE:
        money_views.show_settlement(run, settled)
        run_views.show_published("Settlement", published)
    else:
        terminal.emit(settled.table(), layout)
    terminal.warn(notes.warnings)


def risk(
    draws: Annotated[
        int | None,
        typer.Option(
            "--draws",
            metavar="K",
            min=2,
            max=10_000_000,
            help="Else 10,000, or fewer for a large run.",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option("--seed", metavar="S", min=0, help="The same seed gives the same draws.")
    ] = 0,
    confidence: Annotated[
        float,
        typer.Option(
            "--confidence", metavar="P", help="The share of draws that the reserve covers."
        ),
    ] = 0.99,
    prosumer: SomeProsumer = None,
    folder: RunFolder = RESULTS,
    layout: Output = Format.TABLE,
) -> None:
    """Show how far cost, profit and payments can stray."""
    from eaprice.analysis.risk import default_draws, simulate
    from eaprice.cli import money_views, opening, terminal

    if not 0 < confidence <= 1:
        raise InputError(f"--confidence {confidence:g} is no share. Give one like 0.99.")
    run, _ = opening.open_run(folder)
    position, draws = opening.prosumer_or_first(run, prosumer), draws or default_draws(run.market)
    with terminal.progress("Drawing", draws) as advance:
        result = simulate(run.market, run.prices, position, draws, seed, confidence, advance)
    if layout is Format.TABLE:
        money_views.show_risk(run, result, position, seed)
    else:
        terminal.emit(result.table(), layout)


def backtest(
    config: Config,
    first: Annotated[
        str, typer.Option("--from", metavar="DAY", help=f"The first day: {DAY_HELP}.")
    ],
    last: Annotated[str, typer.Option("--to", metavar="DAY", help="The last day.")],
    wind: MeasuredWind = None,
    report: Annotated[
        Path | None, typer.Option("--report", metavar="FILE", help="Also write an HTML page.")
    ] = None,
    settings: Settings = None,
    layout: Output = Format.TABLE,
) -> None:
    """Replay the nightly job over past days. Writes no runs."""
    from eaprice.analysis.backtest import backtest as replay
    from eaprice.cli import money_views, terminal
    from eaprice.config.load import given_files, split_settings
    from eaprice.config.schema import MeasuredWindOnly
    from eaprice.inputs.project import Project

    if report:
        from eaprice.report import require_extra

        require_extra()
        from eaprice.report.backtest_page import backtest_page
        from eaprice.report.page import check_destination, write_page

        check_destination(report)
    own, others = split_settings(settings or (), "wind")
    project = Project(config, others)
    measured = given_files(MeasuredWindOnly, {"wind": [wind] if wind else []}, own).wind
    start, end = project.day(first), project.day(last)
    with terminal.progress("Replaying", (end - start).days + 1) as advance:
        result = replay(project, start, end, measured, advance)
    if report:
        write_page(report, backtest_page(result))
    if layout is Format.TABLE:
        money_views.show_backtest(result)
        if report:
            print(f"Report written to {report}")
    else:
        terminal.emit(result.table(), layout)
    terminal.warn(
        [
            *project.notes.warnings,
            *(f"{day} is skipped: {why}" for day, why in result.skipped.items()),
        ]
    )

"""The command that settles one run after delivery."""

from pathlib import Path
from typing import Annotated

import typer

from eaprice.cli.options import (
    RESULTS,
    FormatOption,
    Ls,
    MeasuredWind,
    OutputFormat,
    SelectionFile,
    SomeRunFolder,
)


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
        typer.Option(
            "--demand", metavar="FILE", help="Meter readings. Without them, the plan is billed."
        ),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", metavar="FILE", help="Take the files from this config's `measured`."
        ),
    ] = None,
    day: Annotated[
        str | None,
        typer.Option(
            "--day", metavar="DAY", help="Settle this day's run. The default is the latest."
        ),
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
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Work out one run's final amounts from what was measured."""
    from eaprice.cli import money_views, run_views, stored_runs, terminal
    from eaprice.config.load import split_settings
    from eaprice.jobs import settle as settlement
    from eaprice.jobs.project import Project
    from eaprice.store.settlement import save_settlement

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
        found, _ = stored_runs.open_counting_run(runs, day, project)
        run, folder = found.run, found.folder
        chosen = stored_runs.selection_for(
            run, ls, selection, notes, project.members.ids if project else ()
        )
        with terminal.progress("Settling", None):
            settled = settlement.settle_run(run, project, paths, own, chosen, notes)
            published = save_settlement(settled, run, folder, notes)
        if output_format is OutputFormat.TABLE:
            money_views.show_settlement(run, settled)
            run_views.show_published("Settlement", published)
        else:
            terminal.emit(settled.table(), output_format)

"""The commands that work from history: forecast and fit."""

from typing import Annotated

import typer

from eaprice.cli.options import (
    ConfigFile,
    First,
    FormatOption,
    Last,
    OutputFormat,
    Settings,
    SomeFirst,
    SomeLast,
    Tomorrow,
    refuse_both,
)
from eaprice.errors import InputError


def forecast(
    config: ConfigFile,
    day: Tomorrow = None,
    first: SomeFirst = None,
    last: SomeLast = None,
    total: Annotated[
        bool, typer.Option("--total", help="In CSV or JSON, give each slot's sum, for the bid.")
    ] = False,
    settings: Settings = None,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Show the demand and wind that solve would use."""
    from eaprice.cli import forecast_views, terminal
    from eaprice.common.days import days_from
    from eaprice.jobs.outlook import outlook, outlook_table
    from eaprice.jobs.project import Project

    refuse_both("--day", day, first, last)
    with terminal.noting() as notes:
        project = Project(config, settings or (), notes)
        span = project.day_or_period(day, first, last)
        with terminal.progress("Forecasting", len(days_from(*span))) as advance:
            days = outlook(project, span, advance)
        if output_format is OutputFormat.TABLE:
            forecast_views.show_forecast(project, days)
        elif total:
            terminal.emit(forecast_views.total_table(days), output_format)
        else:
            terminal.emit(outlook_table(project, days), output_format)


def fit(
    config: ConfigFile,
    first: First,
    last: Last,
    margin: Annotated[
        float,
        typer.Option("--margin", metavar="M", help="What to earn per MWh that members take."),
    ] = 0.0,
    settings: Settings = None,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Propose config values from history. Changes no file."""
    from eaprice.cli import forecast_views, terminal
    from eaprice.jobs.project import Project
    from eaprice.jobs.replaying.fit import fit as propose
    from eaprice.jobs.replaying.fit import proposals_table
    from eaprice.jobs.slots import period_within_the_files

    if not 0 <= margin < 1e9:
        raise InputError(f"--margin {margin:g} is no margin. Give money per MWh, 0 or more.")
    with terminal.noting() as notes:
        project = Project(config, settings or (), notes)
        start, end = period_within_the_files(project, first, last)
        passes = 2 if project.config.pricing.reserve else 1  # the second replays it
        with terminal.progress("Comparing", passes * ((end - start).days + 1)) as advance:
            proposals = propose(project, start, end, margin, advance)
        if output_format is OutputFormat.TABLE:
            forecast_views.show_proposals(proposals, start, end)
        else:
            terminal.emit(proposals_table(proposals), output_format)

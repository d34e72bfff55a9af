"""`backtest`: one replay, or several side by side."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from eaprice.cli.options import (
    ConfigFile,
    First,
    FormatOption,
    Last,
    MeasuredWind,
    OutputFormat,
    Settings,
)


def backtest(
    config: ConfigFile,
    first: First,
    last: Last,
    wind: MeasuredWind = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="KEY=[A,B]",
            help="Compare these values of a key. Repeat it to try each combination.",
        ),
    ] = None,
    by: Annotated[
        Literal["month", "prosumer"] | None,
        typer.Option("--by", help="Give totals for each, in place of a row per day."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option("--report", metavar="FILE", help="Also write an HTML page.")
    ] = None,
    settings: Settings = None,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Replay the nightly job over past days. Writes no runs."""
    from eaprice.analysis.variants import grouped_table, variants_table
    from eaprice.cli import backtest_views, terminal
    from eaprice.config.load import split_settings
    from eaprice.config.varying import combinations
    from eaprice.jobs.project import Project
    from eaprice.jobs.replaying.backtest import GivenWind
    from eaprice.jobs.replaying.backtest import backtest as replay
    from eaprice.jobs.replaying.variants import backtest_variants, projects_for
    from eaprice.jobs.slots import period_within_the_files

    if report:
        from eaprice.report import require_extra

        require_extra()
        from eaprice.report.backtest_page import backtest_page, variants_page
        from eaprice.report.page import check_destination, write_page

        check_destination(report)
    own, others = split_settings(settings or (), "wind")
    given_wind = GivenWind([wind] if wind else [], own)
    with terminal.noting() as notes:
        if vary:
            varied = combinations(vary)
            projects = projects_for(config, others, varied)
            nights = period_within_the_files(projects[0], first, last)
            with terminal.progress("Replaying", len(varied)) as advance:
                variants = backtest_variants(projects, varied, nights, given_wind, notes, advance)
            if report:
                write_page(report, "page.html", page=variants_page(variants, others, by))
            if output_format is OutputFormat.TABLE:
                backtest_views.show_variants(variants, by)
            else:
                terminal.emit(variants_table(variants, by), output_format)
        else:
            project = Project(config, others, notes)
            start, end = period_within_the_files(project, first, last)
            with terminal.progress("Replaying", (end - start).days + 1) as advance:
                result = replay(project, (start, end), given_wind, advance)
            if report:
                write_page(report, "page.html", page=backtest_page(result, by))
            if output_format is OutputFormat.TABLE:
                backtest_views.show_backtest(result, by)
            else:
                terminal.emit(grouped_table(result, by) if by else result.table(), output_format)
        if report and output_format is OutputFormat.TABLE:
            print(f"Report written to {report}")

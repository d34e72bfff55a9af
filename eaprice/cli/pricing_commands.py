"""The commands that start from a config."""

from pathlib import Path
from typing import Annotated

import typer

from eaprice.cli.options import RESULTS, Config, Day, Format, Ls, Output, SelectionFile, Settings


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write.")] = Path(),
) -> None:
    """Write a commented config and synthetic inputs for tomorrow."""
    import shlex
    from datetime import UTC, datetime, timedelta

    from eaprice.samples import write_starter

    day = datetime.now(UTC).date() + timedelta(days=1)
    names = write_starter(folder, day)
    print(f"Wrote {', '.join(names)}.\nThe data is synthetic, for {day}. Next:\n")
    print(f"  eaprice solve {shlex.quote(str(folder / names[0]))}\n  eaprice bill --prosumer 1")


def check(
    config: Config, day: Day = None, settings: Settings = None, layout: Output = Format.TABLE
) -> None:
    """Validate a config and its files, and show how each is read."""
    from eaprice.cli import run_views, terminal
    from eaprice.inputs.project import Project
    from eaprice.nightly import ramp_start
    from eaprice.runs.wording import extent

    project = Project(config, settings or ())
    try:
        market = project.load_day(day)
        start = ramp_start(project, market)
    finally:  # how the files were read is most useful when something is wrong with them
        if layout is Format.TABLE:
            run_views.show_readings(project.notes.readings)
        terminal.warn(project.notes.warnings)
    if layout is Format.TABLE:
        terminal.say(f"Ready to price {extent(market)}.", "bold")
        run_views.show_ramp_start(market, start)
    else:
        terminal.emit(run_views.readings_table(project.notes.readings), layout)


def solve(
    config: Config,
    day: Day = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="The run's folder. Else <output>/<first day>."),
    ] = None,
    settings: Settings = None,
    ls: Ls = None,
    selection: SelectionFile = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")] = False,
    layout: Output = Format.TABLE,
) -> None:
    """Find the two prices for each slot, and store them as a run."""
    from eaprice import nightly
    from eaprice.cli import run_views, terminal
    from eaprice.inputs.choices import read_selection
    from eaprice.inputs.project import Project
    from eaprice.runs.find import is_latest
    from eaprice.runs.store import save_run
    from eaprice.runs.tables import prices_table

    with terminal.progress("Reading", None, quiet):
        project = Project(config, settings or ())
        market = project.load_day(day)
        chosen = read_selection(market.community, ls, selection, project.notes)
    with terminal.progress("Pricing", len(market.slots.days), quiet) as advance:
        run = nightly.price(project, market, nightly.ramp_start(project, market), chosen, advance)
    with terminal.progress("Writing", None, quiet):
        published = save_run(run, out or nightly.default_folder(project, market))
    if not quiet and layout is Format.TABLE:
        run_views.show_prices(run)
        run_views.show_published("Run", published)
        if not is_latest(published.folder, RESULTS):
            print(f"Other commands need --run {published.folder} to read it.")
    elif not quiet:
        terminal.emit(prices_table(run), layout)
    terminal.warn(run.warnings)


def evaluate(
    config: Config,
    prices: Annotated[
        Path, typer.Option("--prices", metavar="FILE", help="A table of time,wp_price,ls_price.")
    ],
    day: Day = None,
    settings: Settings = None,
    layout: Output = Format.TABLE,
) -> None:
    """Score prices of your own, naming each breach."""
    from eaprice import nightly
    from eaprice.cli import run_views, terminal
    from eaprice.config.load import given_files, split_settings
    from eaprice.config.schema import Proposal
    from eaprice.inputs.given_prices import read_given_prices
    from eaprice.inputs.project import Project
    from eaprice.runs.tables import prices_table

    own, others = split_settings(settings or (), "prices")
    project = Project(config, others)
    market = project.load_day(day)
    given = read_given_prices(
        project, market, given_files(Proposal, {"prices": [prices]}, own).prices
    )
    run = nightly.evaluate(project, market, nightly.ramp_start(project, market), given)
    if layout is Format.TABLE:
        run_views.show_prices(run, solved=False)
        run_views.show_breaches(run)
    else:
        terminal.emit(prices_table(run), layout)
    terminal.warn(run.warnings)

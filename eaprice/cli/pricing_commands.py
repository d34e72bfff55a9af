"""The commands that start from a config."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eaprice.cli.options import (
    RESULTS,
    ConfigFile,
    Day,
    FormatOption,
    Ls,
    OutputFormat,
    Quiet,
    SelectionFile,
    Settings,
    SomeFirst,
    SomeLast,
    refuse_both,
)
from eaprice.errors import EapriceError, InputError

if TYPE_CHECKING:
    from collections.abc import Callable
    from datetime import date

    from eaprice.jobs.planning import Plan
    from eaprice.jobs.project import Project
    from eaprice.model.arrays import Mask
    from eaprice.store.runs.run import Run


def check(
    config: ConfigFile,
    day: Day = None,
    keys: Annotated[
        bool,
        typer.Option(
            "--keys", help="Print `inputs` and `measured` with every guess written out as a key."
        ),
    ] = False,
    settings: Settings = None,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Validate a config and its files, and show what is read from each."""
    from eaprice.cli import check_views, run_views, terminal
    from eaprice.jobs.check import check as look_over
    from eaprice.jobs.fixed_keys import fixed_keys
    from eaprice.jobs.project import Project
    from eaprice.store.runs.wording import extent, reserve_note

    if keys and output_format is not OutputFormat.TABLE:
        raise InputError("--keys prints YAML for the config. Leave out --format.")
    with terminal.noting() as notes:
        if keys:
            with terminal.progress("Reading", None):
                project = Project(config, settings or (), notes)
                text = fixed_keys(project, project.day(day or "tomorrow"))
            print(text)
            return
        try:
            with terminal.progress("Reading", None):
                project = Project(config, settings or (), notes)
                only = project.day(day) if day else None
                plan, carried = look_over(project, only, terminal.MOST_ROWS)
        finally:  # how the files were read is most useful when something is wrong with them
            if output_format is OutputFormat.TABLE:
                check_views.show_summaries(notes.summaries)
        if output_format is OutputFormat.TABLE:
            run_views.show_forecasts(plan.forecasts)
            terminal.say(f"Ready to price {extent(plan.market)}.", "bold")
            run_views.show_ramp_start(plan.market, carried.ramp)
            if carried.balance:
                terminal.say(reserve_note(carried.balance, project.config.currency))
        else:
            terminal.emit(check_views.summaries_table(notes.summaries), output_format)


def solve(
    config: ConfigFile,
    day: Day = None,
    first: SomeFirst = None,
    last: SomeLast = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="DIR",
            help="The run's folder, or with --from the folder of runs. The default is "
            "<output>/<first day>.",
        ),
    ] = None,
    missing: Annotated[
        bool, typer.Option("--missing", help="Price only the days that have no run.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Change prices that have been announced.")
    ] = False,
    settings: Settings = None,
    ls: Ls = None,
    selection: SelectionFile = None,
    quiet: Quiet = False,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Find the two prices for each slot, and store them as a run."""
    from eaprice.cli import run_views, terminal
    from eaprice.jobs import night
    from eaprice.jobs.planning import days_for
    from eaprice.jobs.project import Project
    from eaprice.jobs.selection import read_selection
    from eaprice.jobs.slots import period_within_the_files
    from eaprice.store.runs.find import is_latest
    from eaprice.store.runs.tables import prices_table

    refuse_both("--day", day, first, last)
    if missing and out and not (first or last):
        raise InputError("--missing looks in a folder of runs. With --out, give --from and --to.")
    with terminal.noting() as notes:
        with terminal.progress("Reading the members", None, quiet):
            project = Project(config, settings or (), notes)

        def select(plan: "Plan") -> "Mask | None":
            community, days = plan.market.community, list(plan.market.slots.days)
            return read_selection(community, days, ls or (), selection, notes, project.members.ids)

        only = project.day(day) if day else None
        if first or last or missing:
            if first or last:
                span = period_within_the_files(project, first, last)
            else:
                span = days_for(project, only)
            runs, shown = out or project.output, None if quiet else output_format
            _solve_nights(project, span, select, runs, missing, replace, shown)
            return
        with terminal.progress("Reading", None, quiet):
            plan, tally = night.prepare(project, only)
            carried = night.carry_over(project, plan, tally=tally)
        project.let_go_of_files()
        with terminal.progress("Pricing", len(plan.market.slots.days), quiet) as advance:
            run = night.price(project, plan, carried, select(plan), advance)
        _note_relaxations(project, run)
        with terminal.progress("Writing", None, quiet):
            published = night.publish(project, run, out, replace_announced=replace)
        if not quiet and output_format is OutputFormat.TABLE:
            run_views.show_prices(run)
            run_views.show_published("Run", published)
            if not is_latest(published.folder, RESULTS):
                print(f"Other commands need --run {published.folder} to read it.")
        elif not quiet:
            terminal.emit(prices_table(run), output_format)


def _note_relaxations(project: "Project", run: "Run") -> None:
    from eaprice.store.runs.relaxations import describe_relaxations, worth_telling

    if worth_telling(run):
        day = min(run.market.slots.days)
        project.notes.warn(describe_relaxations(run, refused=False), day, "relaxed slots")


def _solve_nights(
    project: "Project",
    span: "tuple[date, date]",
    select: "Callable[[Plan], Mask | None]",
    runs: Path,
    only_missing: bool,
    replace: bool,
    output_format: OutputFormat | None,
) -> None:
    from eaprice.cli import run_views, terminal
    from eaprice.common.days import day_ranges, days_from, unbroken_stretches
    from eaprice.common.formats import stacked
    from eaprice.jobs import night
    from eaprice.store.runs.tables import PRICE_COLUMNS, prices_table

    nights, tables, kept = [], [], []
    failed: dict[date, EapriceError] = {}
    with terminal.progress("Pricing", len(days_from(*span)), output_format is None) as advance:
        for day, outcome in night.nights(project, *span, select, runs, only_missing, replace):
            if isinstance(outcome, night.AlreadyPriced):
                kept.append(day)
            elif isinstance(outcome, EapriceError):
                failed[day] = outcome
            else:
                _note_relaxations(project, outcome.run)
                nights.append(run_views.Night.of(outcome.run, outcome.published))
                tables.append(prices_table(outcome.run))
            advance()
    if output_format is OutputFormat.TABLE:
        if nights:
            run_views.show_nights(nights, runs)
        if kept:
            terminal.say(f"Already priced, and left as it is: {day_ranges(kept)}.")
    elif output_format and (nights or not failed):
        terminal.emit(
            stacked(tables) if nights else {name: [] for name in PRICE_COLUMNS}, output_format
        )
    if failed:
        causes = [f"On {day}: {failed[day]}" for day, _ in unbroken_stretches(failed)[:5]]
        others = "The other days are written." if nights else "Nothing is written."
        summary = f"{day_ranges(failed)} could not be priced. {others}"
        raise type(failed[min(failed)])("\n".join([summary, *causes]))


def evaluate(
    config: ConfigFile,
    prices: Annotated[
        Path,
        typer.Option(
            "--prices",
            metavar="FILE",
            help="A table of time,wp_price,ls_price, without the flat markup.",
        ),
    ],
    day: Day = None,
    settings: Settings = None,
    output_format: FormatOption = OutputFormat.TABLE,
) -> None:
    """Score prices of your own, naming each limit that they break."""
    from eaprice.cli import run_views, terminal
    from eaprice.config.load import given_files, split_settings
    from eaprice.config.schema import ProposedPrices
    from eaprice.jobs import night
    from eaprice.jobs.project import Project
    from eaprice.reading.prices import read_package_prices
    from eaprice.reading.sources.keys import keys_in
    from eaprice.reading.tables.questions import COMMAND_LINE
    from eaprice.store.runs.tables import prices_table

    own, others = split_settings(settings or (), "prices")
    with terminal.noting() as notes:
        project = Project(config, others, notes)
        plan, tally = night.prepare(project, project.day(day) if day else None)
        named = given_files(ProposedPrices, {"prices": str(prices)}, own, notes)
        key = keys_in(COMMAND_LINE, named, Path())["prices"]
        given = read_package_prices(project.reader.files, key, plan.market, notes)
        run = night.evaluate(project, plan, night.carry_over(project, plan, tally=tally), given)
        if output_format is OutputFormat.TABLE:
            run_views.show_prices(run, solved=False)
            run_views.show_breaches(run)
        else:
            terminal.emit(prices_table(run), output_format)

"""The `eaprice` program."""

import gc
import io
import sys
from typing import Annotated

import typer

from eaprice._version import __version__
from eaprice.cli import money_commands, pricing_commands, run_commands
from eaprice.errors import EapriceError, SolverError

app = typer.Typer(
    help="Price the wholesale (WP) and lump-sum (LS) packages of a wind prosumer community.",
    epilog=(
        "To try it: eaprice init demo, eaprice solve demo/config.yaml, eaprice bill --prosumer 1"
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    pricing_commands.init,
    pricing_commands.check,
    pricing_commands.solve,
    run_commands.bill,
    run_commands.scenarios,
    run_commands.explain,
    pricing_commands.evaluate,
    money_commands.settle,
    money_commands.risk,
    money_commands.backtest,
    run_commands.report,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"eaprice {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    # Imports make many objects and little garbage. Collecting less shortens a small job.
    gc.set_threshold(200_000)
    try:
        run(sys.argv[1:])
    finally:
        gc.freeze()


def run(arguments: list[str]) -> None:
    """Run a command, and exit with its code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names must not crash an ASCII locale
    try:
        app(arguments, prog_name="eaprice")
    except EapriceError as error:
        advice = ". Nothing is written. Keep the inputs and report this." * isinstance(
            error, SolverError
        )
        print(f"error: {error}{advice}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        print(f"error: {error.filename or 'output'}: {error.strerror}.", file=sys.stderr)
        sys.exit(1)

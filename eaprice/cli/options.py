"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from eaprice.errors import InputError


class OutputFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


RESULTS = Path("results")
DAY_HELP = "YYYY-MM-DD, today or tomorrow"

ConfigFile = Annotated[Path, typer.Argument(help="The YAML config.")]
Day = Annotated[
    str | None,
    typer.Option(
        "--day",
        metavar="DAY",
        help=f"{DAY_HELP}. The default is every slot of `inputs.demand` if the config has that, "
        "and otherwise tomorrow.",
    ),
]
Tomorrow = Annotated[
    str | None, typer.Option("--day", metavar="DAY", help=f"{DAY_HELP}. The default is tomorrow.")
]
LatestDay = Annotated[
    str | None,
    typer.Option("--day", metavar="DAY", help=f"{DAY_HELP}. The default is the latest run."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a config key, such as market.ramp.up=20."
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]
FormatOption = Annotated[
    OutputFormat, typer.Option("--format", help="With csv or json, stdout holds nothing else.")
]
RunFolder = Annotated[
    Path,
    typer.Option("--run", metavar="DIR", help="A run, or a folder of runs whose latest is taken."),
]
SomeRunFolder = Annotated[
    Path | None,
    typer.Option(
        "--run",
        metavar="DIR",
        help="A run, or a folder of runs. The default is `output`, or results/.",
    ),
]
Ls = Annotated[
    list[str] | None,
    typer.Option(
        "--ls",
        metavar="IDS",
        help="Who takes the lump sum: ids like 1,3, none or all. The rest take wholesale.",
    ),
]
SelectionFile = Annotated[
    Path | None, typer.Option("--selection", metavar="FILE", help="A table of prosumer,package.")
]
SomeProsumer = Annotated[
    str | None,
    typer.Option(
        "--prosumer", metavar="ID", help="Whose payment to show. The default is the first's."
    ),
]
MeasuredWind = Annotated[
    Path | None, typer.Option("--wind", metavar="FILE", help="What the turbines produced.")
]
_FROM = typer.Option("--from", metavar="DAY", help=f"The first day: {DAY_HELP}.")
_TO = typer.Option("--to", metavar="DAY", help="The last day.")
First = Annotated[str, _FROM]
Last = Annotated[str, _TO]
SomeFirst = Annotated[str | None, _FROM]
SomeLast = Annotated[str | None, _TO]


def refuse_both(option: str, value: str | None, first: str | None, last: str | None) -> None:
    if value and (first or last):
        raise InputError(f"give either {option}, or --from and --to.")

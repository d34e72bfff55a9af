"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


RESULTS = Path("results")
DAY_HELP = "YYYY-MM-DD, today or tomorrow"

Config = Annotated[Path, typer.Argument(help="The YAML config.")]
Day = Annotated[
    str | None,
    typer.Option("--day", metavar="DAY", help=f"{DAY_HELP}. Else every slot of the demand file."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a config key, such as market.ramp.up=20."
    ),
]
Output = Annotated[
    Format, typer.Option("--format", help="With csv or json, stdout holds nothing else.")
]
RunFolder = Annotated[
    Path,
    typer.Option("--run", metavar="DIR", help="A run, or a folder of runs whose latest is taken."),
]
Ls = Annotated[
    str | None,
    typer.Option(
        "--ls", metavar="IDS", help="Who takes LS: ids like 1,3, none or all. The rest take WP."
    ),
]
SelectionFile = Annotated[
    Path | None, typer.Option("--selection", metavar="FILE", help="A table of prosumer,package.")
]
SomeProsumer = Annotated[
    str | None,
    typer.Option("--prosumer", metavar="ID", help="Whose payment to show. Else the first's."),
]

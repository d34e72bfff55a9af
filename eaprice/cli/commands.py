"""Every command with an example, grouped as `--help` shows them: by when they are used."""

from collections.abc import Callable
from typing import Any, NamedTuple

from typer.core import TyperGroup

from eaprice.cli import (
    backtest_command,
    daily_commands,
    forecast_commands,
    init_command,
    invoice_commands,
    money_commands,
    pricing_commands,
    run_commands,
)


class Command(NamedTuple):
    function: Callable[..., None]
    example_arguments: str

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def summary(self) -> str:
        """The first line of its help."""
        return (self.function.__doc__ or "").partition("\n")[0]

    @property
    def example(self) -> str:
        return f"eaprice {self.name} {self.example_arguments}"


_MAY = "--from 2026-05-01 --to 2026-05-31"
GROUPS = {
    "Set up": [
        Command(init_command.init, "--kind cooperative --day 2026-06-15"),
        Command(pricing_commands.check, "config.yaml --day 2026-06-15"),
        Command(forecast_commands.fit, f"config.yaml {_MAY}"),
    ],
    "Every night": [
        Command(daily_commands.fetch, "config.yaml"),
        Command(pricing_commands.solve, "config.yaml --day 2026-06-15"),
        Command(forecast_commands.forecast, "config.yaml --day 2026-06-15"),
        Command(run_commands.announce, "--out prices.html"),
        Command(daily_commands.status, "config.yaml --day 2026-06-15"),
    ],
    "Month-end": [
        Command(invoice_commands.invoice, "config.yaml --open"),
        Command(invoice_commands.cancel, 'config.yaml 3 --reason "Wrong address"'),
        Command(invoice_commands.ledger, "config.yaml"),
        Command(money_commands.settle, "--config config.yaml --day 2026-05-20"),
    ],
    "Understand": [
        Command(run_commands.bill, "--prosumer 1"),
        Command(run_commands.report, "--out report.html"),
        Command(run_commands.explain, "--slot 18"),
        Command(run_commands.scenarios, "--slot 18"),
        Command(run_commands.risk, "--prosumer 4"),
        Command(backtest_command.backtest, f"config.yaml {_MAY}"),
        Command(pricing_commands.evaluate, "config.yaml --prices my.csv --day 2026-06-15"),
    ],
}
COMMANDS = [command for group in GROUPS.values() for command in group]


class GroupedHelp(TyperGroup):
    """Typer's own list is flat, and cuts each description off at the end of its line."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(len(command.name) for command in COMMANDS)
        for title, commands in GROUPS.items():
            with formatter.section(title):
                for command in commands:
                    formatter.write_dl([(command.name.ljust(width), command.summary)])
                    # An example is never wrapped, so that it can be pasted.
                    indent = " " * (formatter.current_indent + width + 4)
                    formatter.write(f"{indent}{command.example}\n")

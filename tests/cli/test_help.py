"""What `--help` says, and that its examples work."""

import inspect
import shlex
from datetime import date
from pathlib import Path

import pytest
from conftest import evening_of, shorten_wind_history

from eaprice.cli.commands import COMMANDS

each_command = pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)


def on_one_line(text):
    return " ".join(text.split())


def test_the_commands_are_grouped_by_when_they_are_used(cli):
    lines = cli("--help").out.splitlines()
    headings = [line for line in lines if line.endswith(":") and not line.startswith(" ")]
    assert headings == ["Options:", "Set up:", "Every night:", "Month-end:", "Understand:"]
    assert max(map(len, lines)) <= 80


@each_command
def test_a_command_is_listed_whole_and_with_its_example(cli, command):
    entry = f"{command.name} {inspect.getdoc(command.function).splitlines()[0]} {command.example}"
    assert entry in on_one_line(cli("--help").out)
    assert f"Example:\n    {command.example}\n" in cli(command.name, "--help").out


def test_the_examples_work_on_the_sample_cooperative(cli):
    """All but that of `fetch`, as the sample has no provider."""
    examples = {command.name: shlex.split(command.example)[1:] for command in COMMANDS}
    del examples["fetch"]
    cli(*examples.pop("init"))
    shorten_wind_history()
    cli("solve", "config.yaml", "--from=2026-05-01", "--to=2026-06-13", "--quiet")
    cli(*examples["invoice"], "--issue")
    cli("solve", "config.yaml", "--from=2026-06-14", "--to=2026-06-15", "--quiet")
    Path("my.csv").write_text(cli("announce", "--format=csv").out)
    with evening_of(date(2026, 6, 14)):
        for arguments in examples.values():
            assert cli(*arguments).out


def test_forecast_takes_tomorrow_as_its_help_says(cli):
    assert "today or tomorrow. The default is tomorrow." in on_one_line(cli("forecast", "-h").out)
    cli("init")
    by_default = cli("forecast", "config.yaml", "--format=csv").rows
    assert len(by_default) == 4 * 24
    assert by_default == cli("forecast", "config.yaml", "--day=tomorrow", "--format=csv").rows

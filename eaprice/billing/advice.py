"""Options and commands that a message offers, written so that they can be pasted."""

import shlex
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from eaprice.common.days import day_runs

_SPELT_OUT = 20  # numbers in a row


def option_with(option: str, ids: Sequence[str]) -> str:
    """Such as `--except farm,shop`. An id with a comma in it needs the option to itself."""
    plain = ",".join(name for name in ids if "," not in name)
    values = [value for value in (plain, *(name for name in ids if "," in name)) if value]
    return " ".join(f"{option} {shlex.quote(value)}" for value in values)


def cancel_command(config: Path, numbers: Iterable[int]) -> str:
    stretches: list[list[int]] = []
    for number in sorted(set(numbers)):
        if stretches and stretches[-1][-1] == number - 1:
            stretches[-1].append(number)
        else:
            stretches.append([number])
    listed = (
        f"{each[0]}..{each[-1]}" if len(each) > _SPELT_OUT else " ".join(map(str, each))
        for each in stretches
    )
    return f"`eaprice cancel {shlex.quote(str(config))} {' '.join(listed)} --reason TEXT`"


def solve_commands(config: Path, days: Iterable[date]) -> str:
    periods = (
        f"--day {first}" if first == last else f"--from {first} --to {last}"
        for first, last in day_runs(days)
    )
    return " and ".join(f"`eaprice solve {shlex.quote(str(config))} {each}`" for each in periods)

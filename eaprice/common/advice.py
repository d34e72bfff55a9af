"""Parts of messages: whom they are about, and options and commands that can be pasted."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from eaprice.common.days import day_ranges, unbroken_stretches
from eaprice.errors import listing

_SPELT_OUT = 20  # numbers in a row


def by_their_days(days_of: Mapping[str, Sequence[date]]) -> list[tuple[str, str]]:
    """The members who have the same days, and those days, in words."""
    groups: dict[str, list[str]] = {}
    for name, days in days_of.items():
        groups.setdefault(day_ranges(days), []).append(name)
    return [(listing(ids, 20), days_text) for days_text, ids in groups.items()]


def option_with(option: str, ids: Sequence[str]) -> str:
    """Such as `--except farm,shop`. An id with a comma in it needs the option to itself."""
    plain = ",".join(name for name in ids if "," not in name)
    values = [value for value in (plain, *(name for name in ids if "," in name)) if value]
    return " ".join(f"{option} {shlex.quote(value)}" for value in values)


def cancel_command(config: str, invoices: Iterable[tuple[str, int]]) -> str:
    """Each invoice is given as the text before its number, and that number."""
    stretches: list[list[str]] = []
    before = None
    for prefix, number in sorted(set(invoices)):
        if before != (prefix, number - 1):
            stretches.append([])
        stretches[-1].append(f"{prefix}{number}")
        before = prefix, number
    listed: list[str] = []
    for each in stretches:
        listed += [f"{each[0]}..{each[-1]}"] if len(each) > _SPELT_OUT else each
    return f"`{shlex.join(['eaprice', 'cancel', config, *listed])} --reason TEXT`"


def day_options(first: date, last: date) -> list[str]:
    return ["--day", str(first)] if first == last else ["--from", str(first), "--to", str(last)]


def solve_commands(config: str, days: Iterable[date]) -> str:
    periods = (" ".join(day_options(first, last)) for first, last in unbroken_stretches(days))
    return " and ".join(
        f"`eaprice solve {shlex.quote(config)} {each} --replace`" for each in periods
    )


def about_a_new_zone(old: str) -> str:
    return (
        f"Some hours would be billed twice or never. Set `timezone` back to {old}. If nothing is "
        "invoiced yet, you may instead price all days again, from the first. To change the zone "
        "later, begin a new `output` and `invoices.folder`, and even out those hours with "
        "adjustments."
    )

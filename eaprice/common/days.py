"""Days as the user types them, and stretches of days as messages show them."""

import re
from calendar import monthrange
from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo

from eaprice.common.formats import counted
from eaprice.errors import InputError, quote

YEARS = range(1981, 2200)  # any other is a slip of the finger


def days_from(first: date, last: date) -> list[date]:
    """Both included."""
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def parse_day(text: str, zone: tzinfo) -> date:
    """YYYY-MM-DD, or today or tomorrow in the given zone."""
    if text.lower() in ("today", "tomorrow"):
        return datetime.now(zone).date() + timedelta(days=text.lower() == "tomorrow")
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if day.year not in YEARS:
        raise InputError(f"{quote(text)} is not a day. Write YYYY-MM-DD, today or tomorrow.")
    return day


def month_span(text: str) -> tuple[str, str]:
    """The first and last day of YYYY-MM."""
    if not re.fullmatch(r"(19|2[01])\d\d-(0[1-9]|1[0-2])", text, re.ASCII):
        raise InputError(f"{quote(text)} is not a month. Write YYYY-MM.")
    return f"{text}-01", f"{text}-{monthrange(int(text[:4]), int(text[5:]))[1]}"


def day_runs(days: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last day of each unbroken stretch."""
    runs: list[tuple[date, date]] = []
    for day in sorted(set(days)):
        follows = bool(runs) and (day - runs[-1][1]).days == 1
        runs.append((runs.pop()[0] if follows else day, day))
    return runs


def day_ranges(days: Iterable[date], limit: int = 16) -> str:
    """Such as "2026-03-01 to 2026-03-04, 2026-03-09"."""
    runs = day_runs(days)
    shown = ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in runs[:limit])
    rest = sum((b - a).days + 1 for a, b in runs[limit:])
    return f"{shown} and {counted(rest, 'more day')}" if rest else shown

"""Days as the user types them, and stretches of days as messages show them."""

import re
from calendar import monthrange
from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo
from itertools import groupby

from eaprice.common.formats import counted
from eaprice.errors import InputError, quote

Span = tuple[date, date]  # the first and the last day
ALL_DAYS = (date.min, date.max)

YEARS = range(1981, 2200)  # any other is a slip of the finger


def days_from(first: date, last: date) -> list[date]:
    """Both included."""
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def parse_day(text: str, zone: tzinfo) -> date:
    """YYYY-MM-DD, or today or tomorrow in the given zone."""
    today = datetime.now(zone).date()
    if text.lower() == "today":
        return today
    if text.lower() == "tomorrow":
        return today + timedelta(days=1)
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{quote(text)} is not a day. Write YYYY-MM-DD, today or tomorrow."
        ) from None
    if day.year not in YEARS:
        raise InputError(f"the year of {day} is out of range. Give {YEARS[0]} to {YEARS[-1]}.")
    return day


def month_span(text: str) -> tuple[str, str]:
    """The first and last day of YYYY-MM."""
    if not re.fullmatch(r"(19|2[01])\d\d-(0[1-9]|1[0-2])", text, re.ASCII):
        raise InputError(f"{quote(text)} is not a month. Write YYYY-MM.")
    year, month = map(int, text.split("-"))
    return f"{text}-01", f"{text}-{days_in_month(year, month)}"


def days_in_month(year: int, month: int) -> int:
    _, days = monthrange(year, month)
    return days


def three_months_back(day: date) -> date:
    return months_back(day, 3)


def months_back(day: date, months: int) -> date:
    """The first day of so many months before that of `day`."""
    for _ in range(months):
        day = day.replace(day=1) - timedelta(days=1)
    return day.replace(day=1)


def by_month(days: Iterable[date]) -> list[list[date]]:
    """They must be in order."""
    return [list(month) for _, month in groupby(days, lambda day: (day.year, day.month))]


def unbroken_stretches(days: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last day of each unbroken stretch."""
    given = {day.toordinal() for day in days}
    firsts = sorted(date.fromordinal(day) for day in given if day - 1 not in given)
    lasts = sorted(date.fromordinal(day) for day in given if day + 1 not in given)
    return list(zip(firsts, lasts, strict=True))


def day_ranges(days: Iterable[date], limit: int = 16) -> str:
    """Such as "2026-03-01 to 2026-03-04, 2026-03-09"."""
    found = unbroken_stretches(days)
    shown = ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in found[:limit])
    rest = sum((b - a).days + 1 for a, b in found[limit:])
    return f"{shown} and {counted(rest, 'more day')}" if rest else shown

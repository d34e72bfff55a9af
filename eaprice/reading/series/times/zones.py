"""Time zones as headers and cells abbreviate them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from eaprice.common.names import words


class _AbbreviatedZone(NamedTuple):
    key: str
    hours: int  # east of UTC, in winter
    winter: tuple[str, ...]  # its abbreviations
    summer: tuple[str, ...]


_ZONES = (
    _AbbreviatedZone("Europe/Brussels", 1, ("CET", "MEZ"), ("CEST", "MESZ")),
    _AbbreviatedZone("Europe/Helsinki", 2, ("EET",), ("EEST",)),
    _AbbreviatedZone("Europe/London", 0, ("WET",), ("WEST", "BST")),
)
OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0}
OFFSETS |= {name: 3600 * zone.hours for zone in _ZONES for name in zone.winter}
OFFSETS |= {name: 3600 * (zone.hours + 1) for zone in _ZONES for name in zone.summer}
_WINTER = re.compile(r"[wv]inter|normal(?:zeit|tid)|talviaika", re.IGNORECASE)
_SUMMER = re.compile(r"s[uo]mm[ea]r|zomer|kesä", re.IGNORECASE)
_OFFSET = re.compile(
    r"(?:UTC|GMT|^(?=[+-]\d\d:?\d\d$))\s*([+-])\s*(\d\d?)(?::?(\d\d))?", re.IGNORECASE
)


@lru_cache(maxsize=1000)
def zone_in(text: str) -> tzinfo | None:
    """The zone that a header or a cell mentions. CET stands for the zone with its summer time."""
    if seconds := re.search(r"utc_offset_seconds: (-?\d{1,5})\b", text):
        return timezone(timedelta(seconds=int(seconds[1]) if abs(int(seconds[1])) < 86_400 else 0))
    if name := re.search(
        r"\b(?:Europe|America|Asia|Africa|Australia|Atlantic|Pacific|Etc)/[\w/+-]+", text
    ):
        with suppress(LookupError, ValueError, OSError):
            return ZoneInfo(name[0])
    shifts = _shifts_in(text)
    named = {word.upper() for word in words(text)} - {"WEST", "WET"}  # also ordinary words
    for zone, hours, winter, summer in _ZONES:
        has_both_names = named.intersection(winter) and named.intersection(summer)
        has_both_offsets = set(shifts) == {timedelta(hours=hours), timedelta(hours=hours + 1)}
        if has_both_names or has_both_offsets:
            return ZoneInfo(zone)
        if not shifts and named & {*winter, *summer}:
            all_year = _WINTER.search(text) and not _SUMMER.search(text)
            return timezone(timedelta(hours=hours)) if all_year else ZoneInfo(zone)
    if shifts:
        return timezone(shifts[0])
    return UTC if named & {"UTC", "GMT"} else None


def _shifts_in(text: str) -> list[timedelta]:
    return [
        (-1 if sign == "-" else 1) * timedelta(hours=int(hours), minutes=int(minutes or 0))
        for sign, hours, minutes in _OFFSET.findall(text)
        if int(hours) <= 14
    ]


def unknown_zone_in(header: str) -> str | None:
    """An abbreviation such as EST, which stands for different zones in different countries."""
    found = re.search(r"\b(?:[A-Z]{1,2}[SD]T|[ECMP]P?T)\b", header)
    return found[0] if found and found[0] not in ("LAST", "DST") and not zone_in(header) else None


def european_zones() -> list[ZoneInfo]:
    return [ZoneInfo(zone.key) for zone in _ZONES]


def offset_of(name: str, clock: int | None) -> int | None:
    """The offset that an abbreviation gives a clock time, in seconds since 1970.

    None for a winter name in summer: publishers write CET all year for the local time.
    """
    zone = zone_in(name)
    if isinstance(zone, ZoneInfo) and clock is not None:
        moment = datetime.fromtimestamp(clock, UTC).replace(tzinfo=zone, fold=1)
        if (moment.utcoffset() or timedelta()).total_seconds() > OFFSETS[name]:
            return None
    return OFFSETS[name]

"""Time zones as headers and cells abbreviate them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from eaprice.common.names import words

# A zone, its winter offset in hours, and its names in winter and in summer.
_ZONES = (
    ("Europe/Brussels", 1, ("CET", "MEZ"), ("CEST", "MESZ")),
    ("Europe/Helsinki", 2, ("EET",), ("EEST",)),
    ("Europe/London", 0, ("WET",), ("WEST", "BST")),
)
OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0} | {
    name: 3600 * (hours + is_summer)
    for _, hours, *seasons in _ZONES
    for is_summer, names in enumerate(seasons)
    for name in names
}
_OFFSET = re.compile(r"(?:UTC|GMT)\s*([+-])\s*(\d\d?)(?::?(\d\d))?", re.IGNORECASE)


def zone_in(text: str) -> tzinfo | None:
    """The zone that a header or a cell mentions. CET stands for the zone with its summer time."""
    if (offset := _OFFSET.search(text)) and int(offset[2]) <= 14:
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(shift if offset[1] == "+" else -shift)
    named = {word.upper() for word in words(text)} - {"WEST", "WET"}  # also ordinary words
    for zone, _, winter, summer in _ZONES:
        if named.intersection(winter + summer):
            return ZoneInfo(zone)
    return UTC if named & {"UTC", "GMT"} else None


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

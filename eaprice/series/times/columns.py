"""Finding the columns that say when a row is, and the zone that they are in."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from eaprice.common.names import words
from eaprice.config.schema import SeriesSource
from eaprice.errors import listing
from eaprice.series.times.stamps import When, any_reading
from eaprice.series.times.zones import OFFSETS, zone_in
from eaprice.tables.numbers import is_number
from eaprice.tables.table import Kind, Table

HOUR_WORDS = {"hour", "hours", "hr", "tunti", "stunde", "timme", "uur"}
_PERIOD_WORDS = HOUR_WORDS | {
    "period",
    "slot",
    "interval",
    "quarter",
    "isp",
    "ptu",
    "pte",
    "mtu",
    "position",
}
_DATE_WORDS = {"date", "day", "datum", "dato", "dag", "tag", "päivä", "päivämäärä", "pvm"}
_START_WORDS = {"start", "from", "von", "fra", "alkuaika"}
_TIME_WORDS = _PERIOD_WORDS | _DATE_WORDS | _START_WORDS
_TIME_WORDS |= {"time", "timestamp", "datetime", "aika", "zeit", "tid"}
_END_WORDS = {
    "end",
    "ending",
    "to",
    "until",
    "stop",
    "loppuaika",
    "ende",
    "bis",
    "til",
    "till",
    "slut",
}
_RECORD_WORDS = {"created", "updated", "published", "publish", "modified", "exported", "issued"}
_SEARCHED = 40  # a wide file keeps its time among the first columns, or last


@dataclass(frozen=True)
class TimeColumns:
    first: int  # a whole stamp, a date, or (in a file without dates) a clock time or number
    second: int | None  # the clock time, range or period number beside a date
    end: int | None
    marker: int | None  # a column of UTC, CET and the like
    others: list[int]  # the columns that are left for values
    zone: tzinfo
    zone_origin: str


def _searched(width: int) -> list[int]:
    return sorted({*range(min(width, _SEARCHED)), width - 1} - {-1})


def _when(name: str, text: str) -> When | None:
    """Bare digits count as a time only under a name that says so: meter ids look the same."""
    if text.replace(".", "").isdigit() and text.count(".") < 2 and not words(name) & _TIME_WORDS:
        return None
    return any_reading(text)


def _is_period(name: str, text: str) -> bool:
    return bool(words(name) & _PERIOD_WORDS) and re.fullmatch(r"\d{1,3}(\.0*)?", text) is not None


def _above_times(header: list[str], below: list[str]) -> bool:
    pairs = [(header[i], below[i]) for i in _searched(min(len(header), len(below)))]
    if len(header) < 2 or any(_when("", name) for name, _ in pairs if ":" in name):
        return False
    return any(
        (_when(name, text) or _is_period(name, text)) and not _when("", name)
        for name, text in pairs
    )


def _above_data(header: list[str], below: list[str]) -> bool:
    """Title rows may hold a date too, but seldom a number beside it."""
    return _above_times(header, below) and any(map(is_number, below))


def _names_time(header: list[str], below: list[str]) -> bool:
    return len(header) > 1 and any(words(header[i]) & _TIME_WORDS for i in _searched(len(header)))


def series_kind(header: str) -> Kind:
    return Kind((_above_data, _above_times, _names_time), header, may_be_tall=True)


def find_time_columns(table: Table, source: SeriesSource, market_zone: tzinfo) -> TimeColumns:
    found: dict[int, When] = {}
    periods, markers = [], []
    for column in _searched(len(table.header)):
        name, sample = table.header[column], table.sample(column)[:3]
        if times := [when for text in sample if (when := _when(name, text))]:
            found[column] = max(times, key=lambda when: when.clock is not None)
        elif sample and set(sample) <= OFFSETS.keys() - {"Z", "WEST", "WET"}:
            markers.append(column)
        elif sample and _is_period(name, sample[0]):
            periods.append(column)
    ends = {
        column
        for column in found
        if (named := words(table.header[column])) & _END_WORDS and not named & _START_WORDS
    }
    if source.time:
        used = [table.column(name, "time") for name in source.time]
    else:
        starts = {
            column: when
            for column, when in found.items()
            if column not in ends and not words(table.header[column]) & _RECORD_WORDS
        }
        used = _choose(table, starts, periods, ends)
    zone, origin = _zone(
        table, source, used, market_zone, chosen=len(set(found) - ends) > len(used)
    )
    end = used[-1] + 1
    dated = [column for column, when in found.items() if when.day is not None]
    timed = {*dated, *used, *ends, *markers}
    return TimeColumns(
        first=used[0],
        second=used[1] if len(used) > 1 else None,
        end=end if end in ends and zone_in(table.header[end]) in (None, zone) else None,
        marker=markers[0] if markers else None,
        others=[column for column in range(len(table.header)) if column not in timed],
        zone=zone,
        zone_origin=origin,
    )


def _choose(table: Table, starts: dict[int, When], periods: list[int], ends: set[int]) -> list[int]:
    stamps = [i for i, when in starts.items() if when.day is not None and when.clock is not None]
    dates = [i for i, when in starts.items() if when.clock is None]
    within_day = [i for i, when in starts.items() if when.day is None] or periods
    if len(stamps) == 1 and len(within_day) == 1 and _all_midnight(table, stamps[0]):
        dates, stamps = stamps, []
    if stamps:
        # An offset or UTC leaves no doubt at a clock change, so such a column goes first.
        groups = [
            [i for i in stamps if starts[i].offset is not None][:1],
            [i for i in stamps if zone_in(table.header[i]) is UTC],
            [i for i in stamps if zone_in(table.header[i])],
            stamps,
        ]
        parts = [next(filter(None, groups))]
    elif within_day:
        # A date column that cannot be read must not turn the file into one without dates.
        dates = dates or [i for i in _named(table, _DATE_WORDS) if i not in within_day][:1]
        parts = [dates, within_day] if dates else [within_day]
    elif ends:
        raise table.error(
            f"the only time column, {table.name(min(ends))}, gives each row's end, but a slot is "
            f"named by its start. Add the start, or set {table.option('time')} if these are "
            "starts."
        )
    else:
        # Reading this one will name the cell that is no time.
        parts = [(dates or _named(table, _TIME_WORDS) or [0])[:1]]
    for candidates in parts:
        if len(candidates) > 1:
            raise table.error(
                f"the time could be in any of {listing(table.header[i] for i in candidates)}. Set "
                f"{table.option('time')} to the one that starts each row."
            )
    return [candidates[0] for candidates in parts]


def _named(table: Table, any_of: set[str]) -> list[int]:
    return [i for i in _searched(len(table.header)) if words(table.header[i]) & any_of]


def _all_midnight(table: Table, column: int) -> bool:
    return not any(
        when.clock for text in table.cells.coded(column)[1] if (when := any_reading(text))
    )


def _zone(
    table: Table, source: SeriesSource, used: list[int], market_zone: tzinfo, chosen: bool
) -> tuple[tzinfo, str]:
    """`chosen` says that eaprice picked the column among several, so the key may mean another."""
    texts = [text for i in used for text in (table.header[i], *table.sample(i)[:1])]
    in_header = next(filter(None, map(zone_in, texts)), None)
    if in_header and (source.timezone is None or (chosen and not source.time)):
        return in_header, "as the file says"
    if source.timezone is None:
        return market_zone, "from the config"
    if in_header is UTC and source.timezone not in ("UTC", "Etc/UTC", "GMT"):
        table.notes.warn(
            f"{table.place(column=used[0])}: the header says UTC, but {table.option('timezone')} "
            f"says {source.timezone}, which is used. Remove the key if the header is right."
        )
    return ZoneInfo(source.timezone), "from the source key"

"""Telling the rows of some days from a long file's dates alone, before any time is read."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa
from pyarrow import compute

from eaprice.common.frozen import frozen
from eaprice.config.source_keys import SeriesSource
from eaprice.model.arrays import Mask
from eaprice.model.slots import DAY
from eaprice.reading.series.times.columns import dated_column
from eaprice.reading.series.times.stamps import (
    EPOCH,
    Spelling,
    in_either_order,
    parse_when,
    without_weekday,
)
from eaprice.reading.tables.codes import encoded, labels_of
from eaprice.reading.tables.table import Table

_TEN_CHARACTER_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d[./-]\d\d[./-]\d{4})([T ,]|$)")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK_AND_REST = r"[T ,]+\d\d?[:.]\d\d.*"
_UNIX_TIME = r"^(1\d{5})\d{4}(\d{3})?$"


@frozen
class NeededDays:
    """Keeps every row that could lie in these days, in any zone and with day or month first."""

    column: int
    low: int  # days since 1970
    high: int

    @classmethod
    def around(cls, column: int, first: date, last: date) -> "NeededDays":
        return cls(column, first.toordinal() - EPOCH - 1, last.toordinal() - EPOCH + 1)

    def wanted(self, cells: pa.Array, with_extremes: bool) -> Mask:
        if pa.types.is_timestamp(cells.type):
            seconds = cells.cast(pa.timestamp("s", cells.type.tz), safe=False).cast(pa.int64())
            days = seconds.to_numpy(zero_copy_only=False) // DAY
            is_extreme = (days == np.fmin.reduce(days)) | (days == np.fmax.reduce(days))
            is_outside = (days < self.low) | (days > self.high)
            if with_extremes:
                is_outside &= ~is_extreme
            return np.asarray(~is_outside)
        codes, distinct = encoded(_without_clock(cells))
        dates = labels_of(distinct)
        wanted = np.array(list(map(self._wants, dates)))
        if with_extremes:
            days = np.array([min(_days_in(text), default=np.nan) for text in dates])
            wanted |= (days == np.fmin.reduce(days)) | (days == np.fmax.reduce(days))
        rows: Mask = wanted[codes]
        if any(map(in_either_order, dates[:10])):
            telling = [i for i, text in enumerate(dates) if max(in_either_order(text) or [0]) > 12]
            if telling:  # one such row leaves no doubt about the order of day and month
                rows[np.argmax(codes == telling[0])] = True
        return rows

    def _wants(self, text: str) -> bool:
        days = _days_in(text)
        return not days or any(self.low <= day <= self.high for day in days)

    def wants_between(self, least: str, most: str) -> bool:
        if not all(text[:4].isdecimal() and _days_in(text) for text in (least, most)):
            return True  # these do not sort by time
        return min(_days_in(least)) <= self.high and max(_days_in(most)) >= self.low


@frozen
class DaysToKeep:
    """Gives the filter for a table, if one of its columns tells each row's day."""

    source: SeriesSource
    first: date
    last: date

    def __call__(self, table: Table) -> NeededDays | None:
        column = dated_column(table, self.source)
        return None if column is None else NeededDays.around(column, self.first, self.last)


def _without_clock(cells: pa.Array) -> pa.Array:
    """Few distinct texts remain, each of which tells its day."""
    if pa.types.is_integer(cells.type):
        cells = cells.cast(pa.string())
    if not pa.types.is_string(cells.type):
        return cells
    first = cells.drop_null()[:1].to_pylist()
    if first and _TEN_CHARACTER_DATE.match(first[0]):
        dates = cells if len(first[0]) <= 11 else compute.utf8_slice_codeunits(cells, 0, 11)
        starts = dates.dictionary_encode()  # the fastest way
        if all(map(_TEN_CHARACTER_DATE.match, starts.dictionary.to_pylist())):
            return starts
    if first and first[0].isdecimal():
        return compute.replace_substring_regex(cells, _UNIX_TIME, r"\10000")
    return compute.replace_substring_regex(cells, _CLOCK_AND_REST, "")


@lru_cache(maxsize=20_000)
def _days_in(text: str) -> frozenset[int]:
    text = without_weekday(text.removesuffix("T").removesuffix(","))
    if _ISO_DATE.fullmatch(text):
        with suppress(ValueError):
            return frozenset([date.fromisoformat(text).toordinal() - EPOCH])
    spellings = (Spelling(), Spelling(month_first=True))
    times = filter(None, (parse_when(text, spelling) for spelling in spellings))
    return frozenset(when.day for when in times if when.day)

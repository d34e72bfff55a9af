"""The times at which a fee has another amount, or a peak another weight."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import product
from typing import NamedTuple

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.members.terms import Dated, value_on
from eaprice.model.arrays import Floats, Ints, Mask

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MINUTES = np.arange(24 * 60)


class KindOfDay(NamedTuple):
    month: int
    weekday: int  # 0 for Monday
    is_holiday: bool

    @property
    def names(self) -> set[str]:
        is_free = self.is_holiday or self.weekday >= WEEKDAYS.index("sat")
        return {WEEKDAYS[self.weekday], "free" if is_free else "working"}


_KINDS = [KindOfDay(*each) for each in product(range(1, 13), range(7), (False, True))]


@frozen
class Times:
    """What is empty sets no limit."""

    hours: tuple[tuple[int, int], ...]  # each start and end, in minutes on the clock
    months: tuple[int, ...]
    days: tuple[str, ...]  # working, free, or mon to sun

    def has_day(self, day: KindOfDay) -> bool:
        in_season = not self.months or day.month in self.months
        return in_season and (not self.days or not day.names.isdisjoint(self.days))

    def has_minutes(self, clock: Ints) -> Mask:
        found = np.full(len(clock), not self.hours)
        for start, end in self.hours:
            begun, not_ended = start <= clock, clock < end
            found |= begun & not_ended if start < end else begun | not_ended
        return found

    @property
    def clock_ranges(self) -> list[str]:
        return ["–".join(f"{m // 60:02}:{m % 60:02}" for m in edges) for edges in self.hours]

    def __str__(self) -> str:
        months = f"in months {', '.join(map(str, self.months))}" if self.months else ""
        days = f"on {', '.join(self.days)} days" if self.days else ""
        return " ".join(filter(None, [", ".join(self.clock_ranges), days, months])) or "all times"


class Band(NamedTuple):
    times: Times
    value: Dated


def by_minute(
    bands: Sequence[Band], otherwise: float, day: date, is_holiday: bool, clock: Ints
) -> Floats:
    """For each minute that the `clock` shows, the value of the first band that has it."""
    values, kind = np.full(len(clock), otherwise), KindOfDay(day.month, day.weekday(), is_holiday)
    for band in reversed(bands):
        if band.times.has_day(kind) and (value := value_on(band.value, day)) is not None:
            values[band.times.has_minutes(clock)] = value
    return values


def about_overlaps(bands: Sequence[Band]) -> Iterator[tuple[int, str]]:
    """The position of each band that loses time to earlier ones, in a way that looks unmeant.

    It is usual for a narrow band to go before a wide one, and so for a season or a kind of day.
    """
    minutes = [band.times.has_minutes(_MINUTES) for band in bands]
    cells = [
        np.outer([band.times.has_day(kind) for kind in _KINDS], own)
        for band, own in zip(bands, minutes, strict=True)
    ]
    for later, band in enumerate(bands):
        taken, rivals = np.zeros_like(cells[later]), []
        for earlier, other in enumerate(bands[:later]):
            if _first_date(other.value) <= _first_date(band.value):
                if (cells[earlier] & ~taken & cells[later]).any() and other.value != band.value:
                    rivals.append(earlier)
                taken |= cells[earlier]
        straddling = [
            bands[earlier].times
            for earlier in rivals
            if bands[earlier].times.hours and (minutes[earlier] & ~minutes[later]).any()
        ]
        if rivals and not (cells[later] & ~taken).any():
            yield later, f"never applies, as {bands[rivals[0]].times} goes before it"
        elif straddling:
            yield later, f"overlaps {straddling[0]}, which goes before it"


def _first_date(value: Dated) -> date:
    return min(value) if isinstance(value, dict) else date.min

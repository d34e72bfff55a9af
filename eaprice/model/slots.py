"""Slots: stretches of time, held as seconds since 1970 and shown in the market's zone."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import groupby

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Ints

HOUR = 3600
DAY = 24 * HOUR


def midnight(day: date, zone: tzinfo) -> int:
    """The instant at which a local day begins."""
    return int(datetime.combine(day, time(), zone).timestamp())


def day_span(day: date, zone: tzinfo) -> tuple[int, int]:
    """Start and end of a local day, which may be 23 or 25 hours apart."""
    return midnight(day, zone), midnight(day + timedelta(days=1), zone)


def local(instant: int, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(int(instant), zone)


def instant_of(text: str) -> int:
    """From ISO 8601. A time without an offset is in UTC."""
    moment = datetime.fromisoformat(text)
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def stamp(instant: int, zone: tzinfo) -> str:
    """ISO 8601 with offset."""
    return local(instant, zone).isoformat()


def minute(instant: int, zone: tzinfo) -> str:
    """For people: 2026-03-28 14:00."""
    return local(instant, zone).strftime("%Y-%m-%d %H:%M")


def regular_slots(day: date, step: int, zone: tzinfo) -> "Slots":
    """A whole local day in steps of so many seconds."""
    return Slots.in_steps(*day_span(day, zone), step, zone)


@frozen
class Slots:
    """The slots being priced, in order."""

    start: Ints
    end: Ints
    zone: tzinfo

    @classmethod
    def joined(cls, parts: Sequence["Slots"]) -> "Slots":
        start, end = np.concatenate([[part.start, part.end] for part in parts], axis=1)
        return cls(start, end, parts[0].zone)

    @classmethod
    def in_steps(cls, start: int, end: int, step: int, zone: tzinfo) -> "Slots":
        """Of so many seconds each. The last may be shorter."""
        starts = np.arange(start, end, step)
        return cls(starts, np.minimum(starts + step, end), zone)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, part: slice) -> "Slots":
        return Slots(self.start[part], self.end[part], self.zone)

    @cached_property
    def hours(self) -> Floats:
        return (self.end - self.start) / HOUR

    def at(self, instants: Ints) -> Ints:
        """The position of the last slot that has begun at each of them, or -1."""
        return np.searchsorted(self.start, instants, "right") - 1

    def cut_at(self, instants: Ints) -> "Slots":
        """With a slot beginning at each of these too. The slots must have no gaps."""
        starts = np.union1d(self.start, instants[instants >= self.start[0]])
        return Slots(starts, np.append(starts[1:], self.end[-1]), self.zone)

    def overlapping(self, start: int, end: int) -> slice:
        """Those that overlap a stretch of time. The rows of a file may overlap each other."""
        first = int(self._latest_end.searchsorted(start, "right"))
        return slice(first, max(first, int(self.start.searchsorted(end))))

    @cached_property
    def _latest_end(self) -> Ints:
        return np.maximum.accumulate(self.end)

    @cached_property
    def step(self) -> int:
        """The longest step, in seconds, that divides an hour and the edges of all slots."""
        return int(np.gcd.reduce(np.concatenate([[HOUR], self.clock, self.end - self.start])))

    @cached_property
    def times(self) -> list[datetime]:
        return [local(start, self.zone) for start in self.start.tolist()]

    @cached_property
    def stamps(self) -> list[str]:
        return [moment.isoformat() for moment in self.times]

    @cached_property
    def clock(self) -> Ints:
        """The seconds that the local clock shows at each start."""
        first, last = self.start[0], self.start[-1]
        offset = local(first, self.zone).utcoffset()
        # The clock cannot have changed and changed back within a week.
        steady = offset == local(last, self.zone).utcoffset() and last - first < 7 * DAY
        if steady and offset is not None:
            return (self.start + int(offset.total_seconds())) % DAY
        return np.array([HOUR * moment.hour + 60 * moment.minute for moment in self.times])

    @cached_property
    def days(self) -> dict[date, slice]:
        """The slots of each delivery day."""
        days, first = {}, 0
        for day, members in groupby(self.times, key=datetime.date):
            days[day] = slice(first, first + len(list(members)))
            first = days[day].stop
        return days

    @cached_property
    def labels(self) -> list[str]:
        """Short names for people: the clock, plus the date or the offset where one is needed."""
        layout = "%H:%M" if len(self.days) == 1 else "%m-%d %H:%M"
        return [moment.strftime(layout) + _offset_if_repeated(moment) for moment in self.times]

    @property
    def period(self) -> str:
        first, last = min(self.days), max(self.days)
        return str(first) if first == last else f"{first} to {last}"


def _offset_if_repeated(moment: datetime) -> str:
    """Such as "+03", for a time that the clock shows twice when it is put back."""
    if moment.replace(fold=0).utcoffset() == moment.replace(fold=1).utcoffset():
        return ""
    return moment.strftime("%z").removesuffix("00")

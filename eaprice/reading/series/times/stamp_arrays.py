"""Many times at once, as arrays. A column of stamps has few distinct dates and clock times."""

from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo

import numpy as np
import pyarrow as pa
from pyarrow import compute

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.slots import DAY
from eaprice.reading.series.times.stamps import Spelling, When, length_between, parse_when

# A date, and a clock time that means the same on every date. "14:00 CET" does not.
_DATE_AND_CLOCK = (
    r"^(?P<date>[^:]*\d\d)[T ](?P<clock>\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?:Z| ?[+-]\d\d:?\d\d)?)$"
)
_ANY_DATE = "2000-01-01"
_NO_TIME = When(None, None)


@frozen
class Times:
    """The fields of `When`, with NaN for None."""

    day: Floats
    clock: Floats
    offset: Floats
    length: Floats

    @classmethod
    def of(cls, times: Sequence[When | None]) -> "Times":
        day, clock, offset, length = (
            np.array([when or _NO_TIME for when in times], float).reshape(-1, 4).T
        )
        return cls(day, clock, offset, length)

    @classmethod
    def unknown(cls, count: int) -> "Times":
        return cls.of([None])[np.zeros(count, np.int64)]

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, which: Ints | Mask) -> "Times":
        return Times(self.day[which], self.clock[which], self.offset[which], self.length[which])

    def replaced(self, which: Ints | Mask, new: "Times") -> "Times":
        result = self[np.arange(len(self))]
        result.day[which] = new.day
        result.clock[which] = new.clock
        result.offset[which] = new.offset
        result.length[which] = new.length
        return result

    def without(self, which: Ints | Mask) -> "Times":
        return self.replaced(which, Times.unknown(1))

    def when(self, position: int) -> When:
        def whole(values: Floats) -> int | None:
            return None if np.isnan(values[position]) else int(values[position])

        return When(
            whole(self.day), whole(self.clock), whole(self.offset), int(self.length[position])
        )

    @property
    def wall_clock(self) -> Floats:
        return self.day * DAY + self.clock

    @property
    def known(self) -> Mask:
        """Which have both a day and a clock time."""
        return ~np.isnan(self.wall_clock)


def parse_times(texts: Sequence[str], spelling: Spelling) -> Times:
    """What `parse_when` gives for each text."""
    parts = compute.extract_regex(pa.array(texts, pa.string()), _DATE_AND_CLOCK)
    split = np.flatnonzero(parts.is_valid().to_numpy(zero_copy_only=False))
    times = Times.unknown(len(texts))
    if len(split) and not spelling.pattern:
        parts = parts.drop_null()
        dates = _each_once(parts.field("date"), "{} 00:00", spelling)
        clocks = _each_once(parts.field("clock"), _ANY_DATE + " {}", spelling)
        bare_date = (dates.clock == 0) & (dates.length == 0)
        day = np.where(bare_date, dates.day, np.nan)
        times = times.replaced(split, Times(day, clocks.clock, clocks.offset, clocks.length))
    others = np.flatnonzero(~times.known)
    one_by_one = [parse_when(texts[i], spelling) for i in others.tolist()]
    return times.replaced(others, Times.of(one_by_one))


def _each_once(texts: pa.Array, frame: str, spelling: Spelling) -> Times:
    coded = texts.dictionary_encode()
    distinct = [parse_when(frame.format(text), spelling) for text in coded.dictionary.to_pylist()]
    return Times.of(distinct)[coded.indices.to_numpy()]


def lengths_between(start: Times, end: Times) -> Floats:
    """`length_between` for each pair, worked out once for pairs that lie equally far apart."""
    apart = [end.day - start.day, end.clock - start.clock, end.offset - start.offset]
    shapes = np.column_stack([*apart, end.clock == 0])  # midnight may be the day's end
    _, samples, which = np.unique(
        np.nan_to_num(shapes, nan=np.inf), axis=0, return_index=True, return_inverse=True
    )
    lengths = [length_between(start.when(i), end.when(i)) for i in samples.tolist()]
    return np.array(lengths, float)[which.reshape(-1)]


def midnight_offsets(days: Floats, zone: tzinfo) -> Floats:
    """The zone's seconds east of UTC as each day begins."""

    def offset(day: float) -> float:
        midnight = datetime.fromtimestamp(day * DAY, UTC)
        return day * DAY - midnight.replace(tzinfo=zone).timestamp()

    distinct, which = np.unique(days, return_inverse=True)
    return np.array(list(map(offset, distinct.tolist())), float)[which]

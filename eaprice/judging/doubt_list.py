"""From the marks on single readings to a short list of doubts."""

from collections.abc import Callable, Collection, Iterable
from datetime import date
from functools import partial
from itertools import islice, pairwise

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.judging.doubts import Doubt, Reason
from eaprice.judging.history import History
from eaprice.judging.readings import Readings
from eaprice.members.members import Members
from eaprice.model.arrays import Ints, Mask

_SHOWN_CELLS = 3
_DAILY = 3  # days in a row


@frozen
class _Marked:
    """One member's slots of one day that are doubted for one reason."""

    readings: Readings
    column: int
    slots: Ints

    @property
    def start(self) -> int:
        return int(self.readings.slots.start[self.slots[0]])

    @property
    def end(self) -> int:
        return int(self.readings.slots.end[self.slots[-1]])

    @property
    def is_sound(self) -> Mask:
        """For each slot of the day: whether the member has a reading that is not doubted."""
        has_reading = ~np.isnan(self.readings.values[:, self.column])
        return np.asarray(has_reading & (self.readings.reasons[:, self.column] == 0))


def doubts_on(days: Collection[date], judged: History) -> list[Doubt]:
    """About those who were members on the day of the reading."""
    doubts = []
    for kind in (judged.meters, judged.turbines):
        doubts += doubts_in((kind[day] for day in kind if day in days), judged.members)
    return doubts


def doubts_in(days: Iterable[Readings], members: Members, on: date | None = None) -> list[Doubt]:
    """`days` are of one kind of meter. Only those are listed who are members `on` that day,
    or else on the day of the reading.

    A day's readings with one reason make one doubt. It goes on into the next day unless a sound
    reading comes between. A fault that comes back day after day is one doubt too.
    """
    by_meter: dict[tuple[int, Reason], list[_Marked]] = {}
    for day in days:
        doubted = day.reasons.any(axis=0) & members.on(on or day.day).takes_part[day.who]
        for column in np.flatnonzero(doubted).tolist():
            member, reasons = int(day.who[column]), day.reasons[:, column]
            for reason in map(Reason, np.unique(reasons[reasons > 0]).tolist()):
                marked = _Marked(day, column, np.flatnonzero(reasons == reason))
                by_meter.setdefault((member, reason), []).append(marked)
    doubts = []
    for (member, reason), marked_days in by_meter.items():
        for streak in _grouped(marked_days, _is_next_day):
            faults = [streak] if len(streak) >= _DAILY else _grouped(streak, _continues)
            doubts += [_as_doubt(members.name_of(member), reason, parts) for parts in faults]
    return doubts


def _grouped(
    marked: list[_Marked], belong_together: Callable[[_Marked, _Marked], bool]
) -> list[list[_Marked]]:
    groups = [marked[:1]]
    for earlier, later in pairwise(marked):
        if belong_together(earlier, later):
            groups[-1].append(later)
        else:
            groups.append([later])
    return groups


def _is_next_day(earlier: _Marked, later: _Marked) -> bool:
    return (later.readings.day - earlier.readings.day).days == 1


def _continues(earlier: _Marked, later: _Marked) -> bool:
    after, before = earlier.is_sound[earlier.slots[-1] :], later.is_sound[: later.slots[0]]
    return not (after.any() or before.any())


def _as_doubt(prosumer: str, reason: Reason, parts: list[_Marked]) -> Doubt:
    what = parts[0].readings.origin.kind
    shown = _SHOWN_CELLS if reason in (Reason.TOO_LARGE, Reason.IMPOSSIBLE) else 1
    cells = partial(_cells, parts, shown)
    return Doubt(prosumer, what, reason, parts[0].start, parts[-1].end, cells)


def _cells(parts: list[_Marked], count: int) -> tuple[str, list[str]]:
    each = (part.readings.place(int(slot), part.column) for part in parts for slot in part.slots)
    places = list(islice(each, count))
    first_place, _ = places[0]
    return first_place, list(dict.fromkeys(typed for _, typed in places))

"""From the marks on single readings to a short list of doubts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise

import numpy as np

from eaprice.inputs.measured.doubts import Doubt, Reason
from eaprice.inputs.measured.measurements import Measurements
from eaprice.inputs.measured.readings import Quality, Readings
from eaprice.inputs.members import Members
from eaprice.model.arrays import Ints, Mask

_SHOWN_CELLS = 3
_DAILY = 3  # days in a row


@dataclass(frozen=True)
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


def doubts_of_members(days: Sequence[Measurements], members: Members) -> list[Doubt]:
    """About those who were members on the day of the reading."""

    def present(readings: Readings) -> Mask:
        return members.on(readings.day).present

    meters = doubts_in((day.meters for day in days if day.meters), present)
    return meters + doubts_in((day.turbines for day in days if day.turbines), present)


def doubts_in(days: Iterable[Readings], matters: Callable[[Readings], Mask]) -> list[Doubt]:
    """`days` are of one kind of meter. `matters` says who in the roster is to be listed.

    A day's readings with one reason make one doubt. It goes on into the next day unless a sound
    reading comes between. A fault that comes back day after day is one doubt too.
    """
    by_meter: dict[tuple[int, Reason], list[_Marked]] = {}
    for day in days:
        doubted = day.reasons.any(axis=0) & matters(day)[day.who]
        for column in np.flatnonzero(doubted).tolist():
            member, reasons = int(day.who[column]), day.reasons[:, column]
            for reason in map(Reason, np.unique(reasons[reasons > 0]).tolist()):
                marked = _Marked(day, column, np.flatnonzero(reasons == reason))
                by_meter.setdefault((member, reason), []).append(marked)
    doubts = []
    for (member, reason), marked_days in by_meter.items():
        for streak in _grouped(marked_days, _is_next_day):
            faults = [streak] if len(streak) >= _DAILY else _grouped(streak, _continues)
            doubts += [_as_doubt(member, reason, parts) for parts in faults]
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
    after = earlier.readings.quality[earlier.slots[-1] :, earlier.column]
    before = later.readings.quality[: later.slots[0], later.column]
    return bool(np.isin([*after, *before], (Quality.MISSING, Quality.DOUBTFUL)).all())


def _as_doubt(member: int, reason: Reason, parts: list[_Marked]) -> Doubt:
    files = parts[0].readings.files
    prosumer = files.sources.site.roster.ids[member]
    shown = _SHOWN_CELLS if reason in (Reason.TOO_LARGE, Reason.IMPOSSIBLE) else 1
    cells = partial(_cells, parts, shown)
    return Doubt(prosumer, files.quantity.key, reason, parts[0].start, parts[-1].end, cells)


def _cells(parts: list[_Marked], count: int) -> tuple[str, list[str]]:
    each = (part.readings.place(int(slot), part.column) for part in parts for slot in part.slots)
    places = list(islice(each, count))
    first_place, _ = places[0]
    return first_place, list(dict.fromkeys(typed for _, typed in places))

"""From what the rules about levels find on single days to doubts, with their figures."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.judging.doubts import Doubt, Reason
from eaprice.judging.readings import Readings
from eaprice.members.members import Members
from eaprice.model.arrays import Mask
from eaprice.model.slots import HOUR


@frozen
class Finding:
    """Some hours of one day, in which some members' readings are on the wrong level."""

    reason: Reason
    readings: Readings
    who: list[int]  # positions in the roster
    hours: Mask
    evidence: str


def kilowatts(*megawatts: float) -> str:
    """Such as "0.0301 kW" or "27 to 1,330 kW"."""
    figures = (f"{float(f'{1000 * each:.3g}'):z,.9f}".rstrip("0").rstrip(".") for each in megawatts)
    return f"{' to '.join(dict.fromkeys(figures))} kW"


def about_others(findings: list[Finding], told: list[Finding]) -> list[Finding]:
    """One finding a day is enough for a member."""
    in_doubt = {member for each in told for member in each.who}
    return [each for each in findings if not in_doubt.issuperset(each.who)]


def as_doubts(findings: Iterable[Finding], members: Members) -> list[Doubt]:
    """A member's findings for one reason on days in a row make one doubt."""
    doubts = list[Doubt]()
    going_on: dict[tuple[int, str, Reason], tuple[int, date]] = {}  # which doubt, and until when
    for each in sorted(findings, key=lambda each: each.readings.day):
        readings, hours = each.readings, np.flatnonzero(each.hours).tolist()
        what, midnight = readings.origin.kind, int(readings.slots.start[0])
        start = midnight + hours[0] * HOUR
        end = min(midnight + (hours[-1] + 1) * HOUR, int(readings.slots.end[-1]))
        for member in each.who:
            number, last = going_on.get((member, what, each.reason), (0, date.min))
            if (readings.day - last).days <= 1:
                doubts[number] = replace(doubts[number], end=end)
            else:
                number, name = len(doubts), members.name_of(member)
                cells = partial(_first_cell, readings, member, start)
                doubts.append(Doubt(name, what, each.reason, start, end, cells, each.evidence))
            going_on[member, what, each.reason] = number, readings.day
    return doubts


def _first_cell(readings: Readings, member: int, start: int) -> tuple[str, list[str]]:
    (column,) = readings.columns_of(np.array([member])).columns
    has_one = (readings.slots.end > start) & ~np.isnan(readings.values[:, column])
    place, typed = readings.place(int(has_one.argmax()), int(column))
    return place, [typed]

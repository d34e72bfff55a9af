"""The slots of arrays, from the times that come with them."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from numbers import Real
from typing import Any

import numpy as np

from eaprice.common.days import YEARS
from eaprice.errors import InputError, quote
from eaprice.model.arrays import Ints
from eaprice.model.slots import DAY, HOUR, Slots, day_span, stamp

_WITHOUT_TIMES = datetime(2000, 1, 1)  # noqa: DTZ001 (it is in the zone of the settings)


def moments_in(times: Any, argument: str) -> list[datetime]:
    """From one time or many, as any library has them, or as text in ISO 8601."""
    if hasattr(times, "to_pylist"):
        times = times.to_pylist()
    is_one = isinstance(times, str) or not np.iterable(times)
    moments = []
    for slot, given in enumerate([times] if is_one else times, 1):
        try:
            # A datetime's text does not say which of two repeated hours it is.
            moment = given if type(given) is datetime else datetime.fromisoformat(str(given))
        except ValueError:
            moment = None
        if moment is None or moment.year not in YEARS or moment.second:
            raise InputError(
                f"`{argument}`, slot {slot}: {quote(str(given))} is no whole minute between the "
                f"years {YEARS[0]} and {YEARS[-1]}. Give a datetime, or text like 2026-03-28 14:00."
            )
        zone = getattr(given, "tzinfo", None)
        moments.append(moment.astimezone(zone) if zone else moment)
    if not moments:
        raise InputError(f"`{argument}` is empty. Check it.")
    return moments


def zone_of(moments: Sequence[datetime]) -> str | None:
    """The zone that they name, or else their offset. None if that changes, or has minutes."""
    zone = moments[0].tzinfo if moments else None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # the second is pytz's
        return str(name)
    offset, *others = {moment.strftime("%z") for moment in moments} or {""}
    if others or offset[3:] not in ("", "00"):
        return None
    return "UTC" if offset in ("", "+0000") else offset[:3]


def _instants(moments: Sequence[datetime], zone: tzinfo) -> Ints:
    instants: list[int] = []
    for moment in moments:
        placed = moment if moment.tzinfo else moment.replace(tzinfo=zone)
        if instants and placed.timestamp() <= instants[-1] and not moment.tzinfo:
            placed = placed.replace(fold=1)  # the clock may have been put back
        instants.append(int(placed.timestamp()))
    return np.array(instants, np.int64)


def seconds_in(slot_minutes: object) -> int | None:
    if slot_minutes is None:
        return None
    if not isinstance(slot_minutes, Real) or slot_minutes not in range(1, DAY // 60 + 1):
        raise InputError(
            f"`slot_minutes`: {quote(str(slot_minutes))} is no length of a slot. Give a whole "
            "number from 1 to 1440."
        )
    return round(60 * float(slot_minutes))


def slots_from(
    moments: Sequence[datetime], count: int, step: int | None, zone: tzinfo, argument: str
) -> Slots:
    """`moments` has the start of each slot, or of the first, or is empty."""
    if len(moments) not in (0, 1, count):
        raise InputError(
            f"`{argument}` has {len(moments):,} times, but `demand` has {count:,} slots. Give the "
            "start of each slot, or of the first."
        )
    start = _instants(moments or [_WITHOUT_TIMES], zone)
    if len(start) < count:
        start = start[0] + (step or HOUR) * np.arange(count)
    slots = Slots(start, start + (step or _shortest_step(start)), zone)
    _check_order(slots, argument)
    return slots


def _shortest_step(start: Ints) -> int:
    steps = np.diff(start)
    return int(steps[steps > 0].min()) if (steps > 0).any() else HOUR


def _check_order(slots: Slots, argument: str) -> None:
    def refuse(slot: int, problem: str) -> InputError:
        return InputError(f"`{argument}`, slot {slot + 1} ({slots.stamps[slot]}): {problem}")

    pause = slots.start[1:] - slots.end[:-1]
    for slot in (1 + np.flatnonzero(pause)).tolist():
        is_a_new_day = slots.times[slot].date() > slots.times[slot - 1].date()
        if pause[slot - 1] < 0 or not is_a_new_day:
            raise refuse(
                slot,
                f"the slot before it ends at {stamp(slots.end[slot - 1], slots.zone)}. Give each "
                "slot of a day once, in order, and with the same length.",
            )
    for day, part in slots.days.items():
        _, midnight = day_span(day, slots.zone)
        if slots.end[part.stop - 1] > midnight:
            raise refuse(
                part.stop - 1,
                f"it runs across midnight in {slots.zone}. Check its length, and `timezone` in "
                "`settings`.",
            )


def rows_for(slots: Slots, moments: Sequence[datetime], argument: str) -> Ints:
    """For each slot, the row that has its time. There may be other rows, but none within a slot."""
    instants = _instants(moments, slots.zone)
    order = np.argsort(instants, kind="stable")
    in_order = instants[order]
    first, stop = np.searchsorted(in_order, slots.start), np.searchsorted(in_order, slots.end)
    fits = (stop - first == 1) & np.isin(slots.start, instants)
    if not fits.all():
        slot = int(fits.argmin())
        rows = int(stop[slot] - first[slot])
        problem = f"{rows} rows fall within it" if rows > 1 else "no row has this time"
        raise InputError(
            f"`{argument}`, slot {slot + 1} ({slots.stamps[slot]}): {problem}. Give a row for each "
            "slot. Or give the frames to `load`, which takes rows of any length."
        )
    return order[first]

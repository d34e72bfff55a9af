"""The readings of a stretch of days at their own step, and with both registers, for fees."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eaprice.judging.rows import OwnRows
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import Slots
from eaprice.reading.per_member.opening import FilePart, MemberFiles
from eaprice.reading.per_member.values import added_up
from eaprice.reading.series.align import known_on_slots
from eaprice.reading.series.series import Series


def own_rows(found: MemberFiles, days: Sequence[Slots], total: Floats) -> Iterator[OwnRows]:
    """For each of the days. `total` has their values on their slots, one day after the other."""
    slots = Slots.joined(days)
    fine, values, counterflow = _cut_at_every_row(found, slots), total, None
    has_both = _has_both_registers(found)
    if has_both or len(fine) > len(slots):
        pieces = [known_on_slots(p.series, fine, p.which, p.allowed) for p in found.parts]
        values = added_up(found, pieces, len(fine))
        if has_both:
            fed_in = [_fed_in(*each, fine) for each in zip(found.parts, pieces, strict=True)]
            counterflow = (added_up(found, fed_in, len(fine)) + values.clip(max=0)).clip(min=0)
    longest = _longest_rows(found, days)
    for number, day in enumerate(days):
        rows = fine.overlapping(int(day.start[0]), int(day.end[-1]))
        both_ways = None if counterflow is None else counterflow[rows]
        yield OwnRows(fine[rows], values[rows], both_ways, longest[number])


def _cut_at_every_row(found: MemberFiles, slots: Slots) -> Slots:
    shared = {id(part.series.times): part.series for part in found.parts}  # siblings have the same
    starts = [series.times.start[series.within(slots)] for series in shared.values()]
    return slots.cut_at(np.concatenate([slots.start, *starts]))


def _has_both_registers(found: MemberFiles) -> bool:
    files = [part.series for part in found.parts]
    is_apart = len(found.request.key.listed) > 1 and any(map(_has_only_feed_in, files))
    return is_apart or any(each.fed_in is not None for each in files)


def _has_only_feed_in(series: Series) -> bool:
    """By its keys, or as numbers that are never above zero."""
    return series.is_only_feed_in or (series.largest > 0 and not (series.highest > 0).any())


def _fed_in(part: FilePart, net: Floats, slots: Slots) -> Floats:
    if part.series.fed_in is None:
        return np.maximum(-net, 0)
    return known_on_slots(replace(part.series, values=part.series.fed_in), slots, part.which)


def _longest_rows(found: MemberFiles, days: Sequence[Slots]) -> Ints:
    """Days × members, in seconds."""
    longest = np.zeros((len(days), len(found.request.who)), np.int64)
    by_times: dict[int, tuple[list[slice], Ints]] = {}
    for part in found.parts:
        series, times = part.series, part.series.times
        if id(times) not in by_times:
            entries = [series.within(day) for day in days]
            lengths = [(times.end[each] - times.start[each]).max(initial=0) for each in entries]
            by_times[id(times)] = entries, np.array(lengths)[:, None]
        entries, of_the_file = by_times[id(times)]
        if (spread := series.spread_minutes) is not None:
            minutes = [spread[each, part.which].max(axis=0, initial=0) for each in entries]
            of_the_file = np.maximum(of_the_file, 60 * np.array(minutes, np.int64))
        longest[:, part.columns] = np.maximum(longest[:, part.columns], of_the_file)
    return longest

"""Days and their slots, across the clock changes."""

from datetime import UTC, date

import numpy as np
import pytest
from conftest import AUTUMN, DAY, HELSINKI, SPRING

from eaprice.model.slots import Slots, day_span, regular_slots


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), (SPRING, 23), (AUTUMN, 25)])
@pytest.mark.parametrize("step", [900, 3600, 7200])
def test_a_day_is_covered_once_and_knows_its_clock(day, hours, step):
    slots, (start, end) = regular_slots(day, step, HELSINKI), day_span(day, HELSINKI)
    assert (slots.start[0], slots.end[-1], slots.hours.sum()) == (start, end, hours)
    assert (slots.start[1:] == slots.end[:-1]).all()
    assert (slots.days, slots.period) == ({day: slice(0, len(slots))}, str(day))
    for stop in range(1, len(slots) + 1):
        for part in (slots[:stop], slots[stop - 1 :]):
            assert part.clock.tolist() == [3600 * t.hour + 60 * t.minute for t in part.times]


def test_a_year_has_summer_time_in_its_middle():
    days = (date(2026, 1, 1), date(2026, 7, 1), date(2026, 12, 31))
    starts = np.array([day_span(day, HELSINKI)[0] + 900 for day in days])
    slots = Slots(starts, starts + 900, HELSINKI)
    assert slots.clock.tolist() == [900] * 3
    assert list(slots.days.values()) == [slice(0, 1), slice(1, 2), slice(2, 3)]
    assert slots.period == "2026-01-01 to 2026-12-31"
    assert slots[:2].labels == ["01-01 00:15", "07-01 00:15"]


def test_only_a_repeated_hour_is_labelled_with_its_offset():
    labels = regular_slots(AUTUMN, 3600, HELSINKI).labels
    assert labels[2:6] == ["02:00", "03:00+03", "03:00+02", "04:00"]
    assert regular_slots(AUTUMN, 3600, UTC).labels[3] == "03:00"

"""Rows that are numbered within their day: hours, half hours or quarters."""

from datetime import date, tzinfo

from eaprice.common.frozen import frozen
from eaprice.model.slots import DAY, day_span
from eaprice.reading.series.times.stamps import EPOCH, When

_STEPS = (3600, 1800, 900, 300)


@frozen
class _Day:
    start: int
    seconds: int
    periods: int  # up to the highest number that the file has for it

    @property
    def step(self) -> int | None:
        fits = (step for step in _STEPS if self.periods * step in (self.seconds, DAY))
        return next(fits, None)


def periods_as_times(
    numbered: list[tuple[int, int]], zone: tzinfo, step: int | None, default_step: int | None
) -> list[When] | None:
    """Turn (day, number) into times. None if nothing says how long a period is.

    Numbers start at 0 if any is 0, else at 1, and count from local midnight. A day's highest
    number gives the step; an incomplete day takes that of the nearest complete one. Where a day
    with a clock change is numbered like any other day, the numbers are clock times.
    """
    base = min(1, *(number for _, number in numbered))
    highest: dict[int, int] = {}
    for day, number in numbered:
        highest[day] = max(highest.get(day, 0), number)
    days = {}
    for day, number in highest.items():
        start, end = day_span(date.fromordinal(day + EPOCH), zone)
        days[day] = _Day(start, end - start, number - base + 1)
    known = dict.fromkeys(days, step) if step else _steps_of_whole_days(days)
    if not known:
        if default_step is None:
            return None
        known = dict.fromkeys(days, default_step)
    nearest = {day: min(known, key=lambda other: abs(other - day)) for day in days.keys() - known}
    times = []
    for day, number in numbered:
        shape, length = days[day], known[nearest.get(day, day)]
        elapsed = (number - base) * length
        if shape.seconds != DAY and shape.periods * length == DAY:
            times.append(When(day, elapsed, None, length))
        else:
            times.append(When(*divmod(shape.start + elapsed, DAY), 0, length))
    return times


def _steps_of_whole_days(days: dict[int, _Day]) -> dict[int, int]:
    """Quarter-hours 1 to 48 look like a whole day of half-hours, but no file turns coarser."""
    steps, finest = {}, DAY
    for day in sorted(days):
        step = days[day].step
        if step and step <= finest:
            steps[day] = finest = step
    return steps

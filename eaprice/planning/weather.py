"""The sun and the temperature for the demand forecast. A night can do without them."""

from collections.abc import Iterator, Sequence

import numpy as np

from eaprice.common.days import day_ranges
from eaprice.common.formats import counted
from eaprice.common.notices import Notice
from eaprice.judging.readings import Readings
from eaprice.members.members import Members
from eaprice.model.arrays import Ints
from eaprice.planning.arrival import unreadable_files, why_empty
from eaprice.planning.forecast.clock import by_clock
from eaprice.planning.forecast.responses import LEAST_DAYS
from eaprice.planning.forecast.weather import SUN, TEMPERATURE, Weather
from eaprice.planning.night import Night

KINDS = {"irradiance": SUN, "temperature": TEMPERATURE}


def weather_for_demand(past: Sequence[Readings], ahead: Readings) -> Weather:
    """`ahead` is of the day being priced, and `past` of the days that have meter readings."""
    step = ahead.slots.step
    days = {each.day: by_clock(each.values, each.slots, step) for each in [*past, ahead]}
    # One day's file may have a column for all, and the next a column for each.
    shape = max(values.shape for values in days.values())
    return Weather(KINDS[ahead.origin.kind], {d: np.broadcast_to(days[d], shape) for d in days})


def about_the_weather(
    night: Night, past: Sequence[Readings], ahead: Readings, members: Members
) -> Iterator[Notice]:
    key = ahead.origin.key
    problems = list(dict.fromkeys(unreadable_files(night, past, members)))
    known = [day for day in past if day.has_values.any()]
    if len(lacking := ahead.lacking(_expected(past, ahead, members))):
        cause = str(ahead.why_lacking(lacking))
        problems = [problem for problem in problems if problem != cause]
        yield Notice(
            f"{cause}\nIn the gaps that `{key}` has on {night.day}, demand is forecast as for the "
            "usual weather of the last weeks.",
            night.day,
            f"no {key}",
        )
    elif len(known) < LEAST_DAYS <= len(past):
        why = problems[0] if problems else next(filter(None, map(why_empty, past)), None)
        yield Notice(
            f"`{key}` has usable forecasts for {counted(len(known), 'day')} of "
            f"{day_ranges(day.day for day in past)}, and {LEAST_DAYS} are needed to learn how "
            f"demand responds. {why or 'Keep the past forecasts, with their dates.'}",
            night.day,
            f"no past {key}",
        )
        return
    elif known and ahead.has_values.any():
        yield from _if_unlike_the_past(known, ahead)
    if problems:
        more = f" So is {counted(len(problems) - 1, 'more file')}." if len(problems) > 1 else ""
        yield Notice(f"{problems[0]}\nIt is passed over.{more}", night.day, f"unreadable {key}")


def _if_unlike_the_past(past: Sequence[Readings], ahead: Readings) -> Iterator[Notice]:
    means, mean = np.array([np.nanmean(day.values) for day in past]), np.nanmean(ahead.values)
    low, high = KINDS[ahead.origin.kind].likely_means(means)
    if not low <= mean <= high:
        yield Notice(
            f"`{ahead.origin.key}` has a mean of {mean:.3g} on {ahead.day}, where the last weeks "
            f"had {means.min():.3g} to {means.max():.3g}. It is used as it is. Check the file and "
            "its unit.",
            ahead.day,
            f"unlikely {ahead.origin.key}",
        )


def _expected(past: Sequence[Readings], ahead: Readings, members: Members) -> Ints:
    """Whose forecast should be there. A member without panels needs no column of its own."""
    if len(ahead.who) == 1:
        return ahead.who
    has_some = np.zeros(len(members.ids), bool)
    for day in [*past[-LEAST_DAYS:], ahead]:
        has_some |= day.has_values
    today = members.on(ahead.day)
    return np.flatnonzero(has_some & today.present) if has_some.any() else today.who

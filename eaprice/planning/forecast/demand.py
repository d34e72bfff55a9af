"""Each member's demand from its own readings, by time of day, kind of day and weather."""

from collections.abc import Container, Mapping, Sequence
from datetime import date
from enum import IntEnum

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Mask
from eaprice.planning.forecast.clock import filled_from_before
from eaprice.planning.forecast.newcomers import NEW_DAYS, scaled_to_readings, without_readings
from eaprice.planning.forecast.responses import learn_responses
from eaprice.planning.forecast.weather import Weather, WeatherKind

HALF_LIFE_DAYS = 7
PERSISTENCE = 0.4  # how much of the last day's surprise is expected to last


class DayKind(IntEnum):
    WORKING = 0
    SATURDAY = 1
    SUNDAY = 2
    HOLIDAY = 3


_DAYS_OFF = [DayKind.SATURDAY, DayKind.SUNDAY, DayKind.HOLIDAY]
# Whose readings a kind of day is forecast from: the first group that has any. Some members work
# on a holiday, so its readings are only ever a stand-in.
_FORECAST_FROM = {
    DayKind.WORKING: ([DayKind.WORKING], list(DayKind)),
    DayKind.SATURDAY: ([DayKind.SATURDAY], _DAYS_OFF, list(DayKind)),
    DayKind.SUNDAY: ([DayKind.SUNDAY], _DAYS_OFF, list(DayKind)),
    DayKind.HOLIDAY: ([DayKind.SUNDAY], _DAYS_OFF, list(DayKind)),
}


@frozen
class DemandForecast:
    profile: Floats  # times of day × members
    days_known: Floats  # how many days' worth of readings each member has
    new: Mask  # the members who have too few
    responding: dict[WeatherKind, Mask]  # without the kinds to which nobody does


def _kind_of(day: date, holidays: Container[date]) -> DayKind:
    if day in holidays:
        return DayKind.HOLIDAY
    return {5: DayKind.SATURDAY, 6: DayKind.SUNDAY}.get(day.weekday(), DayKind.WORKING)


class _Means:
    """Of the readings, by kind of day and time of day."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sums, self._weights = np.zeros((2, len(DayKind), *shape))

    def add(self, kind: DayKind, values: Floats, weight: float) -> None:
        there = ~np.isnan(values)
        np.add(self._sums[kind], weight * values, out=self._sums[kind], where=there)
        np.add(self._weights[kind], weight, out=self._weights[kind], where=there)

    def usual(self, kind: DayKind) -> Floats:
        profile = np.full(self._sums.shape[1:], np.nan)
        for kinds in _FORECAST_FROM[kind]:
            weight = self._weights[kinds].sum(axis=0)
            unknown = np.isnan(profile) & (weight > 0)
            np.divide(self._sums[kinds].sum(axis=0), weight, out=profile, where=unknown)
            if not np.isnan(profile).any():
                break
        return profile


def forecast_demand(
    history: Mapping[date, Floats],
    day: date,
    weather: Sequence[Weather] = (),
    holidays: Container[date] = (),
    stated_mean: Floats | None = None,
) -> DemandForecast:
    """`history` holds times of day × members for each past day, with NaN for gaps.

    Each kind of `weather` has those days, and `day` too. `stated_mean` is for members who have no
    readings, and is NaN where it is not known.
    """
    kinds = {each: _kind_of(each, holidays) for each in [*history, day]}
    ordinary = [past for past in history if kinds[past] != DayKind.HOLIDAY]
    like_days = [[past for past in ordinary if kinds[past] == kind] for kind in DayKind]
    responses = learn_responses(history, like_days, weather)

    def without_weather(past: date) -> Floats:
        values = history[past]
        for response in responses:
            values = values - response.on(past)
        return values

    last = max(history)
    times, members = history[last].shape
    means, days_known, lowest = _Means((times, members)), np.zeros(members), np.zeros(members)
    for past, values in history.items():
        means.add(kinds[past], without_weather(past), 0.5 ** ((last - past).days / HALF_LIFE_DAYS))
        days_known += np.count_nonzero(~np.isnan(values), axis=0) / times
        lowest = np.fmin(lowest, np.fmin.reduce(values))

    profile = filled_from_before(means.usual(kinds[day]))
    for response in responses:
        profile += response.on(day)
    # Only a meter that has shown an export is forecast to, and never by a surprise alone.
    least = np.where((profile < 0) & (lowest < 0), -np.inf, 0)
    if ordinary:
        latest = max(ordinary)
        surprise = np.nan_to_num(without_weather(latest) - means.usual(kinds[latest]))
        profile += PERSISTENCE * surprise.mean(axis=0)
    profile = np.maximum(profile, least)

    new = days_known < min(NEW_DAYS, len(history) / 2)
    # A profile with export in it is no model for a newcomer, and cannot be scaled to one.
    consumes = (lowest == 0) & (profile.sum(axis=0) > 0)
    scaled, others = np.flatnonzero(new & consumes), np.flatnonzero(~new & consumes)
    if len(scaled) and len(others):
        profile[:, scaled] = scaled_to_readings(history, profile, scaled, others)
    if (unseen := days_known == 0).any() and not unseen.all():
        stated = np.full(members, np.nan) if stated_mean is None else stated_mean
        profile[:, unseen] = without_readings(profile[:, ~unseen], stated[unseen])
    responding = {each.weather.kind: np.asarray(each.factors.any(axis=0)) for each in responses}
    return DemandForecast(profile, days_known, new, responding)

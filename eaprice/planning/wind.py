"""Forecasting the wind from the weather, and from the turbines' readings that can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.common.notices import Notice
from eaprice.errors import listing
from eaprice.judging.doubts import Reason
from eaprice.judging.history import History, latest
from eaprice.judging.judge import NO_EXPECTED_WIND, judge_turbines, shares_in_service
from eaprice.judging.readings import Readings, first_slots
from eaprice.judging.slips import about_ended_outages
from eaprice.members.members import Members
from eaprice.model.arrays import Floats, Ints
from eaprice.planning.arrival import check_turbines
from eaprice.planning.expected_wind import wind_by_weather
from eaprice.planning.forecast.basis import Basis
from eaprice.planning.forecast.curves import LEAST_HOURS
from eaprice.planning.forecast.shutdowns import USUAL_CUT_OUT, Shutdowns
from eaprice.planning.forecast.wind import Conditions, forecast_wind
from eaprice.planning.night import Forecast, Judged, Night


@frozen
class TurbineForecast(Forecast):
    """Its values are the mean output of the members' turbines, and then of the plants."""

    std: Floats  # of each one's error


def judged_turbines(
    night: Night, history: History, conditions: Mapping[date, Conditions], days: int
) -> Judged:
    """The last `days` of them. Without the weather's `conditions`, no stop can be told."""
    members, outages = history.members, history.outages
    raw = list(latest(history.turbines, days).values())
    notices = [
        *check_turbines(night, raw, members, outages),
        *about_ended_outages(raw[-1], outages, members, night.day),
    ]
    expected = NO_EXPECTED_WIND
    if conditions:
        expected = wind_by_weather(conditions, members.turbine_owners)
    return Judged(latest(judge_turbines(history, expected), days), notices)


def wind_forecast(
    night: Night,
    history: History,
    past: Mapping[date, Conditions],
    output: Sequence[Readings],
    ahead: Conditions,
) -> TurbineForecast:
    """`output` has the turbines' judged readings on the `past` days, if there are any at all."""
    members, turbines = history.members, history.members.turbine_owners
    speeds = [history.wind_speed[day] for day in past]
    past_speed = np.concatenate([day.of(turbines) for day in speeds])
    shares, stops = np.full(past_speed.shape, np.nan), np.zeros(past_speed.shape, bool)
    if output:
        shares = shares_in_service([day.trusted() for day in output], turbines, history.outages)
        stops = np.concatenate([day.doubted_for(Reason.STOPPED, turbines) for day in output])
    found = forecast_wind(list(past.values()), shares, stops, ahead)

    today = members.on(night.day)
    capacity = today.wind_capacity[today.who_and_plants]
    has_one, ours = capacity > 0, today.turbines
    columns = np.searchsorted(turbines, ours)
    mean, std = np.zeros((len(ahead.slots), len(capacity))), np.zeros(len(capacity))
    mean[:, has_one] = found.share[:, columns] * capacity[has_one]
    std[has_one] = found.spread[columns] * capacity[has_one]

    rules = dict(zip(members.names_of(ours), (found.shutdowns[i] for i in columns), strict=True))
    notices = [
        *_about_new_turbines(night, ours[found.borrowed[columns]], members),
        *_about_storms(night, rules, ahead.views[columns, 0].T),
    ]
    basis = Basis.of("wind", _method(rules), _days_with_any(speeds, past_speed + shares))
    return TurbineForecast(mean, basis, notices, std)


def _about_new_turbines(night: Night, new: Ints, members: Members) -> Iterator[Notice]:
    if len(new):
        yield Notice(
            f"the turbine of {listing(members.names_of(new))} has less than {LEAST_HOURS} hours "
            "with both a past forecast in `inputs.wind_speed` and a reading in `measured.wind`. It "
            "gets the power curve of the other turbines, scaled to its capacity, or a standard "
            "curve if there are none.",
            night.day,
            f"new turbines {new}",
        )


def _method(rules: Mapping[str, Shutdowns]) -> str:
    parts = ["the forecast speeds, each turbine's power curves, and the time of day"]
    if early := [name for name, own in rules.items() if own.cut_out < USUAL_CUT_OUT]:
        parts.append(f"seen to stop below {USUAL_CUT_OUT:g} m/s: {listing(early)}")
    if curtailed := [name for name, own in rules.items() if own.kept < 1]:
        parts.append(f"held back at negative prices: {listing(curtailed)}")
    return "; ".join(parts)


def _about_storms(night: Night, rules: Mapping[str, Shutdowns], speed: Floats) -> Iterator[Notice]:
    """A wrong unit, or a breakdown that passed for a storm, would cost a whole windy day."""
    fastest = dict(zip(rules, speed.max(axis=0).tolist(), strict=True))
    if stopped := [name for name in rules if fastest[name] >= rules[name].cut_out]:
        cut_out = min(rules[name].cut_out for name in stopped)
        text = (
            f"`inputs.wind_speed` has up to {max(fastest.values()):.3g} m/s on {night.day}, so the "
            f"turbine of {listing(stopped)} is forecast to shut down, from {cut_out:.3g} m/s. If "
            "no storm is coming, check the file's unit."
        )
        if cut_out < USUAL_CUT_OUT:
            text += " If its past stops in such wind were breakdowns, enter them as outages."
        yield Notice(text, night.day, "storm")


def _days_with_any(days: Sequence[Readings], values: Floats) -> list[date]:
    """`values` has a row for each slot of all the days."""
    known = np.logical_or.reduceat(~np.isnan(values).all(axis=1), first_slots(days))
    return [day.day for day, has_any in zip(days, known.tolist(), strict=True) if has_any]

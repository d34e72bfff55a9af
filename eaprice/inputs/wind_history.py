"""Forecasting the wind from the weather, and from the turbines' readings that can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from eaprice.errors import listing
from eaprice.forecast.basis import Basis
from eaprice.forecast.curves import LEAST_HOURS
from eaprice.forecast.shutdowns import USUAL_CUT_OUT, Shutdowns
from eaprice.forecast.wind import Conditions, forecast_wind
from eaprice.inputs import arrival
from eaprice.inputs.look_back import PastDays, PricingNight
from eaprice.inputs.market_prices import any_spot_prices
from eaprice.inputs.measured.doubt_list import doubts_in
from eaprice.inputs.measured.doubts import Doubt, Reason
from eaprice.inputs.measured.expected_wind import FromPlan, FromWeather
from eaprice.inputs.measured.judging import ExpectedWind, judge_turbines, shares_in_service
from eaprice.inputs.measured.measurements import JUDGED_DAYS, MeasuredFiles
from eaprice.inputs.measured.readings import Readings, first_slots
from eaprice.inputs.measured.slips import warn_of_ended_outages
from eaprice.inputs.member_values import given_values
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import WIND_SPEED
from eaprice.inputs.sources import Sources
from eaprice.inputs.weather_files import WeatherFiles
from eaprice.model.arrays import Floats
from eaprice.model.slots import HOUR, Slots


@dataclass(frozen=True)
class PastWeather:
    """Of one day, for everybody who ever has a turbine."""

    speeds: Readings
    conditions: Conditions


class WindHistory:
    def __init__(self, project: Project, inputs: Sources, measured: MeasuredFiles) -> None:
        self._project, self._inputs, self._measured = project, inputs, measured
        self._config, self._members = project.config, project.members
        source = self._config.inputs.wind_speed
        self._speed_files = WeatherFiles(inputs, WIND_SPEED, source) if source else None
        self._turbine_days = PastDays[Readings](project.zone)
        self._weather_days = PastDays[PastWeather](project.zone)
        self._last_judged: dict[date, list[Readings]] = {}

    @property
    def forecasts_wind(self) -> bool:
        return self._config.inputs.wind is None and self._config.inputs.wind_speed is not None

    def forecast(self, day: date, slots: Slots) -> tuple[Floats, Floats, Basis, list[Doubt]]:
        """The members' mean output on the slots, and the standard deviation of its error."""
        night, days = PricingNight(self._project, day), self._config.forecast.wind_days
        today, turbines = self._members.on(day), self._members.turbine_owners
        capacity = today.community.wind_capacity
        ours = today.who[capacity > 0]
        columns = np.searchsorted(turbines, ours)
        assert self._speed_files is not None
        speed = np.full((len(slots), len(turbines)), np.nan)
        speed[:, columns] = given_values(self._speed_files.on(day, ours), slots)
        spot = any_spot_prices(self._inputs, self._config.inputs.spot, day, slots, past=False)

        weather = list(self._weather_before(night).values())[-days:]
        speeds = [past.speeds for past in weather]
        night.pass_over("inputs.wind_speed", arrival.unreadable_files(night, speeds))
        past_speed = np.concatenate([past.of(turbines) for past in speeds])
        shares, doubts = np.full(past_speed.shape, np.nan), []
        stops = np.zeros(shares.shape, bool)
        if self._config.measured.wind:
            output = self.judged_turbines(day)[-days:]
            trusted = [past.trusted() for past in output]
            shares = shares_in_service(self._measured, trusted, turbines)
            stops = np.concatenate([past.doubted_for(Reason.STOPPED, turbines) for past in output])
            doubts = doubts_in(output, lambda _: today.present)
        ahead = Conditions.of_day(slots, speed, spot)
        found = forecast_wind([past.conditions for past in weather], shares, stops, ahead)
        if len(new := ours[found.borrowed[columns]]):
            night.warn(
                f"the turbine of {listing(self._members.names_of(new))} has less than "
                f"{LEAST_HOURS} hours with both a past forecast in `inputs.wind_speed` and a "
                "reading in `measured.wind`. It gets the power curve of the other turbines, scaled "
                "to its capacity, or a standard curve if there are none.",
                f"new turbines {new}",
            )
        mean, std = np.zeros((len(slots), len(capacity))), np.zeros(len(capacity))
        mean[:, capacity > 0] = found.share[:, columns] * capacity[capacity > 0]
        std[capacity > 0] = found.spread[columns] * capacity[capacity > 0]
        rules = dict(
            zip(self._members.names_of(ours), (found.shutdowns[i] for i in columns), strict=True)
        )
        _warn_of_storms(night, rules, speed[:, columns])
        basis = Basis.of("wind", _method(rules), _days_with_any(speeds, past_speed + shares))
        return mean, std, basis, doubts

    def past_weather(self, day: date, slots: Slots) -> PastWeather:
        assert self._speed_files is not None
        turbines = self._members.turbine_owners
        speeds = self._speed_files.past(day, slots, turbines)
        spot = any_spot_prices(self._inputs, self._config.inputs.spot, day, slots, past=True)
        return PastWeather(speeds, Conditions.of_day(slots, speeds.of(turbines), spot))

    def _weather_before(self, night: PricingNight) -> dict[date, PastWeather]:
        window = night.window(max(self._wind_days, JUDGED_DAYS))
        return self._weather_days.each(window, HOUR, self.past_weather)

    @property
    def _wind_days(self) -> int:
        """For how many days the turbines' readings are used."""
        forecast, adds_wind_back = self._config.forecast, self._measured.net_of_wind
        for_curves = forecast.wind_days if self.forecasts_wind else 0
        return max(for_curves, forecast.demand_days if adds_wind_back else 0)

    def _turbines_on(self, day: date, slots: Slots) -> Readings:
        turbines = self._measured.turbines(day, slots, self._members.on(day).wind_capacity)
        assert turbines is not None
        return turbines

    def judged_turbines(self, day: date) -> list[Readings]:
        """Both forecasts need them where the meters sit behind the turbines."""
        if day not in self._last_judged:
            self._last_judged = {day: self._judge_turbines(day)}
        return self._last_judged[day]

    def _judge_turbines(self, day: date) -> list[Readings]:
        night = PricingNight(self._project, day)
        window = night.window(max(self._wind_days, JUDGED_DAYS))
        raw = list(self._turbine_days.each(window, HOUR, self._turbines_on).values())
        arrival.check_turbines(night, raw[-self._wind_days :])
        warn_of_ended_outages(raw[-1], self._measured.outages, self._members, day)
        expected: ExpectedWind = FromPlan(lambda day: None)
        if self.forecasts_wind:
            weather, owners = self._weather_before(night), self._members.turbine_owners
            expected = FromWeather(owners, lambda past: weather[past.day].conditions)
        return judge_turbines(self._measured, raw, expected)


def _method(rules: Mapping[str, Shutdowns]) -> str:
    parts = ["the forecast speeds, each turbine's power curves, and the time of day"]
    if early := [name for name, own in rules.items() if own.cut_out < USUAL_CUT_OUT]:
        parts.append(f"seen to stop below {USUAL_CUT_OUT:g} m/s: {listing(early)}")
    if curtailed := [name for name, own in rules.items() if own.kept < 1]:
        parts.append(f"held back at negative prices: {listing(curtailed)}")
    return "; ".join(parts)


def _warn_of_storms(night: PricingNight, rules: Mapping[str, Shutdowns], speed: Floats) -> None:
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
        night.warn(text, "storm")


def _days_with_any(days: Sequence[Readings], values: Floats) -> list[date]:
    """`values` has a row for each slot of all the days."""
    known = np.logical_or.reduceat(~np.isnan(values).all(axis=1), first_slots(days))
    return [day.day for day, has_any in zip(days, known.tolist(), strict=True) if has_any]

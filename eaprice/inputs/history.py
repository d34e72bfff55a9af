"""Forecasting demand and wind from the readings that a night may see, without the doubtful ones."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.common.days import day_ranges
from eaprice.common.formats import counted
from eaprice.errors import InputError, listing
from eaprice.forecast.basis import Basis
from eaprice.forecast.clock import by_clock, from_clock
from eaprice.forecast.demand import forecast_demand
from eaprice.forecast.wind import LEAST_HOURS, forecast_wind, views_of
from eaprice.inputs import arrival
from eaprice.inputs.look_back import Night, PastDays
from eaprice.inputs.measured.doubts import Doubt
from eaprice.inputs.measured.expected_wind import FromPlan, FromWeather, past_views
from eaprice.inputs.measured.judging import (
    ExpectedWind,
    judge_meters,
    judge_turbines,
    shares_in_service,
)
from eaprice.inputs.measured.listing import doubts_in
from eaprice.inputs.measured.measurements import JUDGED_DAYS, MeasuredFiles, Measurements
from eaprice.inputs.measured.readings import Readings, read_readings, unreadable
from eaprice.inputs.measured.slips import warn_of_ended_outages, warn_of_huge_peaks
from eaprice.inputs.member_files import MemberFiles, UnreadFile
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import DEMAND, WIND_SPEED
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import HOUR, Slots, day_span, regular_slots

_FEW_DAYS = 3  # of a member's readings


class History:
    def __init__(self, project: Project, inputs: Sources, measured: MeasuredFiles) -> None:
        self._project, self._inputs, self._measured = project, inputs, measured
        self._config, self._members = project.config, project.members
        self._meter_days = PastDays[Measurements](project.zone)
        self._turbine_days = PastDays[Readings](project.zone)
        self._weather_days = PastDays[Readings](project.zone)
        self._undated_weather: Path | None = None
        self._last_judged: tuple[date, list[Readings]] | None = None

    @property
    def forecasts_wind(self) -> bool:
        return self._config.inputs.wind is None and self._config.inputs.wind_speed is not None

    def slots(self, day: date) -> Slots:
        """As long as the shortest rows of the latest day of readings, and an hour at most."""
        source, zone = self._config.measured.demand, self._project.zone
        assert source is not None  # the config has this or `inputs.demand`
        night, size = Night(self._project, day), len(self._members.ids)
        window, cause = night.window(self._config.forecast.demand_days), None
        for past in reversed(window):
            sources = self._measured.sources["demand"]
            files = MemberFiles(sources, DEMAND, source, past, np.arange(size), np.zeros(size))
            opened, unread = files.readable_series()
            rows = [series.times[series.overlapping(*day_span(past, zone))] for series in opened]
            if steps := [int((times.end - times.start).min()) for times in rows if len(times)]:
                return regular_slots(day, int(np.gcd(min(steps), HOUR)), zone)
            cause = cause or next((file.error for file in unread if file.error), None)
        raise night.stale("measured.demand", window, cause)

    def demand(self, day: date, slots: Slots) -> tuple[Floats, Basis, list[Doubt]]:
        night, days = Night(self._project, day), self._config.forecast.demand_days
        raw = self._meter_days.each(
            night.window(max(days, JUDGED_DAYS)), slots.step, self._meters_on
        )
        measured = judge_meters(self._measured, list(raw.values()))[-days:]
        meters = [past.meters for past in measured if past.meters]
        arrival.check_meters(night, [past.meters for past in raw.values() if past.meters][-days:])
        warn_of_huge_peaks(meters, self._members, day)
        doubts = self._doubts(day, meters)
        if measured[0].turbines:
            turbines = self._judged_turbines(day)[-days:]
            doubts += self._doubts(day, turbines)
            measured = [
                replace(past, turbines=past.turbines and past.turbines.with_doubts_of(judged))
                for past, judged in zip(measured, turbines, strict=True)
            ]

        everyone, history = np.arange(len(self._members.ids)), {}
        for past in measured:
            consumed = past.trusted().consumed(everyone)
            if not np.isnan(consumed).all():
                history[past.day] = by_clock(consumed, past.slots, slots.step)
        if not history:
            raise night.stale("measured.wind", night.window(days), None)
        found, who = forecast_demand(history, day), self._members.on(day).who
        if len(new := who[found.days_known[who] < min(_FEW_DAYS, len(history) / 2)]):
            night.warn(
                f"`measured.demand` has less than {counted(_FEW_DAYS, 'day')} of readings for "
                f"{listing(self._members.names_of(new))} in {day_ranges(night.window(days))}, "
                "doubtful ones aside. The forecast uses what there is, and gives a member without "
                "any the median of the other members.",
                f"newcomers {new}",
            )
        method = "each member's own readings, by time of day and kind of day"
        basis = Basis.of("demand", method, list(history))
        return from_clock(found.profile[:, who], slots), basis, doubts

    def wind(self, day: date, slots: Slots) -> tuple[Floats, Floats, Basis, list[Doubt]]:
        """The members' mean output on the slots, and the standard deviation of its error."""
        night, days = Night(self._project, day), self._config.forecast.wind_days
        today, turbines = self._members.on(day), self._members.turbine_owners
        capacity = today.community.wind_capacity
        ours = today.who[capacity > 0]
        columns = np.searchsorted(turbines, ours)
        ahead = np.zeros((len(slots), len(turbines)))
        ahead[:, columns] = self._weather_files(day, ours).given(slots)

        weather = list(self._past_weather(night).values())[-days:]
        night.pass_over("inputs.wind_speed", arrival.unreadable_files(night, weather))
        speeds = past_views(weather, turbines)
        hours = np.concatenate([past.slots.hours for past in weather])
        shares, doubts = np.full(speeds.shape[1:], np.nan), []
        if self._config.measured.wind:
            output = self._judged_turbines(day)[-days:]
            shares = shares_in_service(
                self._measured, [past.trusted() for past in output], turbines
            )
            doubts = self._doubts(day, output)
        found = forecast_wind(speeds, shares, hours, views_of(ahead, slots))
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
        used = _days_with_any(weather, speeds[0] + shares)
        basis = Basis.of("wind", "the forecast speed and each turbine's power curve", used)
        return mean, std, basis, doubts

    def weather_on(self, day: date, slots: Slots) -> Readings:
        """Of a past day, for which a file without dates cannot speak."""
        files = self._weather_files(day, self._members.turbine_owners)
        if self._undated_weather is None and "{date}" not in files.source.file:
            opened = files.readable_series()[0]
            self._undated_weather = next((each.path for each in opened if each.undated), None)
        if path := self._undated_weather:
            error = InputError(f"{path}: its rows have no dates, so it holds no past forecasts.")
            return unreadable(files, slots, UnreadFile(path, None, error))
        return read_readings(files, slots)

    def _weather_files(self, day: date, who: Ints) -> MemberFiles:
        source = self._config.inputs.wind_speed
        assert source is not None
        return MemberFiles(self._inputs, WIND_SPEED, source, day, who, np.ones(len(who)))

    def _past_weather(self, night: Night) -> dict[date, Readings]:
        return self._weather_days.each(
            night.window(max(self._wind_days, JUDGED_DAYS)), HOUR, self.weather_on
        )

    @property
    def _wind_days(self) -> int:
        """For how many days the turbines' readings are used."""
        forecast, adds_wind_back = self._config.forecast, self._measured.net_of_wind
        for_curves = forecast.wind_days if self.forecasts_wind else 0
        return max(for_curves, forecast.demand_days if adds_wind_back else 0)

    def _meters_on(self, day: date, slots: Slots) -> Measurements:
        if self._measured.net_of_wind:
            return self._measured.on(day, slots)
        meters = self._measured.meters(day, slots, self._members.on(day).wind_capacity)
        return Measurements(day, slots, meters, turbines=None, net_of_wind=False)

    def _turbines_on(self, day: date, slots: Slots) -> Readings:
        turbines = self._measured.turbines(day, slots, self._members.on(day).wind_capacity)
        assert turbines is not None
        return turbines

    def _judged_turbines(self, day: date) -> list[Readings]:
        """Both forecasts need them where the meters sit behind the turbines."""
        if self._last_judged is None or self._last_judged[0] != day:
            self._last_judged = day, self._judge_turbines(day)
        return self._last_judged[1]

    def _judge_turbines(self, day: date) -> list[Readings]:
        night = Night(self._project, day)
        window = night.window(max(self._wind_days, JUDGED_DAYS))
        raw = list(self._turbine_days.each(window, HOUR, self._turbines_on).values())
        arrival.check_turbines(night, raw[-self._wind_days :])
        warn_of_ended_outages(raw[-1], self._measured.outages, self._members, day)
        expected: ExpectedWind = FromPlan(lambda day: None)
        if self.forecasts_wind:
            weather = self._past_weather(night)
            expected = FromWeather(lambda past: weather[past.day])
        return judge_turbines(self._measured, raw, expected)

    def _doubts(self, day: date, readings: Sequence[Readings]) -> list[Doubt]:
        """About those who are members on the day that is priced."""
        present = self._members.on(day).present
        return doubts_in(readings, lambda _: present)


def _days_with_any(days: Sequence[Readings], values: Floats) -> list[date]:
    """`values` has a row for each slot of all the days."""
    starts = np.cumsum([0, *(len(day.slots) for day in days[:-1])])
    known = np.logical_or.reduceat(~np.isnan(values).all(axis=1), starts)
    return [day.day for day, has_any in zip(days, known.tolist(), strict=True) if has_any]

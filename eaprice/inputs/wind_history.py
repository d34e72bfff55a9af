"""Forecasting the wind from the weather, and from the turbines' readings that can be trusted."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.errors import InputError, listing
from eaprice.forecast.basis import Basis
from eaprice.forecast.wind import LEAST_HOURS, forecast_wind, views_of
from eaprice.inputs import arrival
from eaprice.inputs.look_back import PastDays, PricingNight
from eaprice.inputs.measured.doubts import Doubt
from eaprice.inputs.measured.expected_wind import FromPlan, FromWeather, past_views
from eaprice.inputs.measured.judging import (
    ExpectedWind,
    judge_turbines,
    shares_in_service,
)
from eaprice.inputs.measured.listing import doubts_in
from eaprice.inputs.measured.measurements import JUDGED_DAYS, MeasuredFiles
from eaprice.inputs.measured.readings import (
    Readings,
    first_slots,
    hours_of,
    read_readings,
    unreadable,
)
from eaprice.inputs.measured.slips import warn_of_ended_outages
from eaprice.inputs.member_files import MemberFiles, UnreadFile
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import WIND_SPEED
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import HOUR, Slots


class WindHistory:
    def __init__(self, project: Project, inputs: Sources, measured: MeasuredFiles) -> None:
        self._project, self._inputs, self._measured = project, inputs, measured
        self._config, self._members = project.config, project.members
        self._turbine_days = PastDays[Readings](project.zone)
        self._weather_days = PastDays[Readings](project.zone)
        self._undated_weather: Path | None = None
        self._last_judged: tuple[date, list[Readings]] | None = None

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
        ahead = np.zeros((len(slots), len(turbines)))
        ahead[:, columns] = self._weather_files(day, ours).given(slots)

        weather = list(self._past_weather(night).values())[-days:]
        night.pass_over("inputs.wind_speed", arrival.unreadable_files(night, weather))
        speeds = past_views(weather, turbines)
        shares, doubts = np.full(speeds.shape[1:], np.nan), []
        if self._config.measured.wind:
            output = self.judged_turbines(day)[-days:]
            trusted = [past.trusted() for past in output]
            shares = shares_in_service(self._measured, trusted, turbines)
            doubts = doubts_in(output, lambda _: today.present)
        found = forecast_wind(speeds, shares, hours_of(weather), views_of(ahead, slots))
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
            return unreadable(files, slots, UnreadFile(None, error))
        return read_readings(files, slots)

    def _weather_files(self, day: date, who: Ints) -> MemberFiles:
        source = self._config.inputs.wind_speed
        assert source is not None
        return MemberFiles(self._inputs, WIND_SPEED, source, day, who, np.ones(len(who)))

    def _past_weather(self, night: PricingNight) -> dict[date, Readings]:
        window = night.window(max(self._wind_days, JUDGED_DAYS))
        return self._weather_days.each(window, HOUR, self.weather_on)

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
        if self._last_judged is None or self._last_judged[0] != day:
            self._last_judged = day, self._judge_turbines(day)
        return self._last_judged[1]

    def _judge_turbines(self, day: date) -> list[Readings]:
        night = PricingNight(self._project, day)
        window = night.window(max(self._wind_days, JUDGED_DAYS))
        raw = list(self._turbine_days.each(window, HOUR, self._turbines_on).values())
        arrival.check_turbines(night, raw[-self._wind_days :])
        warn_of_ended_outages(raw[-1], self._measured.outages, self._members, day)
        expected: ExpectedWind = FromPlan(lambda day: None)
        if self.forecasts_wind:
            weather = self._past_weather(night)
            expected = FromWeather(lambda past: weather[past.day])
        return judge_turbines(self._measured, raw, expected)


def _days_with_any(days: Sequence[Readings], values: Floats) -> list[date]:
    """`values` has a row for each slot of all the days."""
    known = np.logical_or.reduceat(~np.isnan(values).all(axis=1), first_slots(days))
    return [day.day for day, has_any in zip(days, known.tolist(), strict=True) if has_any]

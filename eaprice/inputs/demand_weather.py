"""The sun and the temperature for the demand forecast. A night can do without them."""

from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from eaprice.common.days import day_ranges
from eaprice.common.formats import counted
from eaprice.config.sources import PerProsumerSource
from eaprice.forecast.clock import by_clock
from eaprice.forecast.responses import LEAST_DAYS
from eaprice.forecast.weather import SUN, TEMPERATURE, Weather, WeatherKind
from eaprice.inputs import arrival, quantities
from eaprice.inputs.look_back import PastDays, PricingNight
from eaprice.inputs.measured.readings import Readings, read_readings
from eaprice.inputs.project import Project
from eaprice.inputs.sources import Sources
from eaprice.inputs.weather_files import WeatherFiles
from eaprice.model.arrays import Ints
from eaprice.model.slots import Slots

KINDS = {quantities.IRRADIANCE: SUN, quantities.TEMPERATURE: TEMPERATURE}


class DemandWeather:
    """One kind of it."""

    def __init__(self, project: Project, key: str, kind: WeatherKind, files: WeatherFiles) -> None:
        self.key, self._kind, self._files = key, kind, files
        self._members = project.members
        self._past_days = PastDays[Readings](project.zone)

    @classmethod
    def all_of(cls, project: Project, inputs: Sources) -> list["DemandWeather"]:
        named = []
        for quantity, kind in KINDS.items():
            source: PerProsumerSource | None = getattr(project.config.inputs, quantity.key)
            if source:
                files = WeatherFiles(inputs, quantity, source)
                named.append(cls(project, inputs.key(quantity.key), kind, files))
        return named

    def read(self, night: PricingNight, slots: Slots, history: Collection[date]) -> Weather:
        """For the day being priced, and for the days of `history`, which have meter readings."""
        past = list(self._past_days.each(list(history), slots.step, self._read_past).values())
        ahead = read_readings(self._files.on(night.day, self._asked_for(night.day)), slots)
        self._warn(night, past, ahead)
        days = {each.day: by_clock(each.values, each.slots, slots.step) for each in [*past, ahead]}
        # One day's file may have a column for all, and the next a column for each.
        shape = max(values.shape for values in days.values())
        return Weather(self._kind, {day: np.broadcast_to(days[day], shape) for day in days})

    def _read_past(self, day: date, slots: Slots) -> Readings:
        return self._files.past(day, slots, self._asked_for(day))

    def _asked_for(self, day: date) -> Ints:
        """Everybody. But a column that serves all is read for one, and not copied for each."""
        everyone = np.arange(len(self._members.ids))
        files = self._files.on(day, everyone)
        if files.one_each or any(
            s.choice.positions is not None for s in files.readable_series()[0]
        ):
            return everyone
        return everyone[:1]

    def _warn(self, night: PricingNight, past: Sequence[Readings], ahead: Readings) -> None:
        problems = list(arrival.unreadable_files(night, past))
        known = sum(bool(day.has_values.any()) for day in past)
        if len(lacking := ahead.lacking(self._expected(past, ahead))):
            cause = str(ahead.why_lacking(lacking))
            problems = [problem for problem in problems if problem != cause]
            night.warn(
                f"{cause}\nWhere `{self.key}` has nothing for {night.day}, demand is forecast as "
                "for the usual weather of the last weeks.",
                f"no {self.key}",
            )
        elif not problems and known < LEAST_DAYS <= len(past):
            night.warn(
                f"`{self.key}` has forecasts for {counted(known, 'day')} of "
                f"{day_ranges(day.day for day in past)}, and {LEAST_DAYS} are needed to learn how "
                "demand responds. Keep the past forecasts, with their dates.",
                f"no past {self.key}",
            )
        night.pass_over(self.key, problems)

    def _expected(self, past: Sequence[Readings], ahead: Readings) -> Ints:
        """Whose forecast should be there. A member without panels needs no column of its own."""
        if len(ahead.who) == 1:
            return ahead.who
        has_some = np.zeros(len(self._members.ids), bool)
        for day in [*past[-LEAST_DAYS:], ahead]:
            has_some |= day.has_values
        today = self._members.on(ahead.day)
        return np.flatnonzero(has_some & today.present) if has_some.any() else today.who

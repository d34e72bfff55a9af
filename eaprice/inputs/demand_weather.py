"""The sun and the temperature for the demand forecast. A night can do without them."""

from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from eaprice.common.days import day_ranges
from eaprice.common.formats import counted
from eaprice.config.source_keys import PerProsumerSource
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
        self.key, self.kind, self._files = key, kind, files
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
        ahead = read_readings(self._files.on(night.day, self._asked_for(night.day)), slots)
        past = list(self._past_days.each(list(history), slots.step, self._read_past).values())
        self._warn(night, past, ahead)
        days = {each.day: by_clock(each.values, each.slots, slots.step) for each in [*past, ahead]}
        # One day's file may have a column for all, and the next a column for each.
        shape = max(values.shape for values in days.values())
        return Weather(self.kind, {day: np.broadcast_to(days[day], shape) for day in days})

    def _read_past(self, day: date, slots: Slots) -> Readings:
        who = np.arange(1) if self._files.undated_file else self._asked_for(day)
        return self._files.past(day, slots, who)

    def _asked_for(self, day: date) -> Ints:
        """Everybody. But a column that serves all is read for one, and not copied for each."""
        everyone = np.arange(len(self._members.ids))
        files = self._files.on(day, everyone)
        if files.one_each or any(
            part.series.choice.positions is not None for part in files.found().parts
        ):
            return everyone
        return everyone[:1]

    def _warn(self, night: PricingNight, past: Sequence[Readings], ahead: Readings) -> None:
        problems = list(dict.fromkeys(arrival.unreadable_files(night, past)))
        known = [day for day in past if day.has_values.any()]
        if len(lacking := ahead.lacking(self._expected(past, ahead))):
            cause = str(ahead.why_lacking(lacking))
            problems = [problem for problem in problems if problem != cause]
            night.warn(
                f"{cause}\nIn the gaps that `{self.key}` has on {night.day}, demand is forecast as "
                "for the usual weather of the last weeks.",
                f"no {self.key}",
            )
        elif len(known) < LEAST_DAYS <= len(past):
            why = (
                problems[0] if problems else next(filter(None, map(arrival.why_empty, past)), None)
            )
            night.warn(
                f"`{self.key}` has usable forecasts for {counted(len(known), 'day')} of "
                f"{day_ranges(day.day for day in past)}, and {LEAST_DAYS} are needed to learn how "
                f"demand responds. {why or 'Keep the past forecasts, with their dates.'}",
                f"no past {self.key}",
            )
            return
        elif known and ahead.has_values.any():
            self._warn_if_unlike_the_past(night, known, ahead)
        if problems:
            more = f" So is {counted(len(problems) - 1, 'more file')}." if len(problems) > 1 else ""
            night.warn(f"{problems[0]}\nIt is passed over.{more}", f"unreadable {self.key}")

    def _warn_if_unlike_the_past(
        self, night: PricingNight, past: Sequence[Readings], ahead: Readings
    ) -> None:
        means, mean = np.array([np.nanmean(day.values) for day in past]), np.nanmean(ahead.values)
        low, high = self.kind.likely_means(means)
        if not low <= mean <= high:
            night.warn(
                f"`{self.key}` has a mean of {mean:.3g} on {night.day}, where the last weeks had "
                f"{means.min():.3g} to {means.max():.3g}. It is used as it is. Check the file and "
                "its unit.",
                f"unlikely {self.key}",
            )

    def _expected(self, past: Sequence[Readings], ahead: Readings) -> Ints:
        """Whose forecast should be there. A member without panels needs no column of its own."""
        if len(ahead.who) == 1:
            return ahead.who
        has_some = np.zeros(len(self._members.ids), bool)
        for day in [*past[-LEAST_DAYS:], ahead]:
            has_some |= day.has_values
        today = self._members.on(ahead.day)
        return np.flatnonzero(has_some & today.present) if has_some.any() else today.who

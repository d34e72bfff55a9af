"""What `fit` and `backtest` know afterwards: the judged measurements of the replayed days."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from eaprice.common.days import days_from
from eaprice.errors import InputError
from eaprice.inputs.measured.doubt_list import doubts_of_members
from eaprice.inputs.measured.doubts import Doubt, new_doubts, warn_of_doubts
from eaprice.inputs.measured.expected_wind import FromPlan, FromWeather
from eaprice.inputs.measured.judging import ExpectedWind, judge_days, with_weeks_before
from eaprice.inputs.measured.measurements import MeasuredFiles, Measurements
from eaprice.inputs.measured.readings import Readings, read_readings
from eaprice.inputs.member_files import MemberFiles
from eaprice.inputs.planner import Planner
from eaprice.inputs.quantities import WIND
from eaprice.model.arrays import Floats, Ints


def read_days(
    planner: Planner, files: MeasuredFiles, first: date, last: date
) -> list[Measurements]:
    """On the slots of each day's plan. A day without slots has no plan either, and is left out."""
    days = []
    for day in days_from(first, last):
        with suppress(InputError):
            days.append(files.on(day, planner.slots(day)))
    return days


class Hindsight:
    def __init__(self, planner: Planner, files: MeasuredFiles, days: list[Measurements]) -> None:
        self._planner, self._files = planner, files
        judged = judge_days(files, with_weeks_before(files, days), self._expected_wind())
        self.days = {measured.day: measured for measured in judged}  # with those weeks
        self._period = [measured.day for measured in days]
        self._doubts = doubts_of_members([self.days[day] for day in self._period], files.members)

    def on(self, day: date) -> Measurements:
        if day in self._period:
            return self.days[day]
        return self._files.on(day, self._planner.slots(day))  # this raises what `read_days` met

    def add_doubts(self, doubts: Iterable[Doubt]) -> None:
        """Those of a night, whose history reaches further back."""
        self._doubts += new_doubts(doubts, self._doubts)

    def warn(self, consequence: str) -> None:
        project = self._planner.project
        warn_of_doubts(self._doubts, consequence, project.zone, project.notes)

    def _expected_wind(self) -> ExpectedWind:
        history = self._planner.wind_history
        if history.forecasts_wind:
            return FromWeather(
                self._planner.project.members.turbine_owners,
                lambda day: history.past_weather(day.day, day.slots).conditions,
            )
        return FromPlan(self._given_wind)

    def _given_wind(self, day: Readings) -> tuple[Ints, Floats] | None:
        inputs, source = self._planner.inputs, self._planner.project.config.inputs.wind
        if source is None:
            return None
        files = MemberFiles(inputs, WIND, source, day.day, day.who, day.files.capacity)
        return day.who, read_readings(files, day.slots).values

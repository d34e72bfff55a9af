"""What `fit` and `backtest` know afterwards: the judged measurements of the replayed days."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta

from eaprice.common.days import Span, days_from
from eaprice.errors import InputError
from eaprice.jobs.planning import look_back
from eaprice.jobs.project import Project
from eaprice.jobs.slots import slots_on
from eaprice.judging.doubt_list import doubts_on
from eaprice.judging.doubts import Doubt, about_doubts, new_doubts
from eaprice.judging.history import JUDGED_DAYS, History
from eaprice.judging.judge import NO_EXPECTED_WIND, ExpectedWind, judge, planned_wind
from eaprice.planning.expected_wind import past_conditions, wind_by_weather
from eaprice.reading.reader import Calendar
from eaprice.reading.sources.keys import MEASURED, Keys, meters_among


def expect_replay(project: Project, keys: Keys, nights: Span) -> None:
    """Say beforehand which days these nights and their scoring will ask of each file."""
    (first, last), reader = nights, project.reader
    look_back(project, nights)
    earliest = first - timedelta(days=JUDGED_DAYS + project.config.forecast.lag_days)
    reader.expect((earliest, last), [*reader.keys, *keys.values()])


class Hindsight:
    """`judged` has those days on the slots of their plans, and the four weeks before them."""

    def __init__(self, project: Project, keys: Keys, nights: Span) -> None:
        (first, last), reader = nights, project.reader
        self._project, self._first = project, first
        expect_replay(project, keys, nights)

        period = {}
        for day in days_from(first, last):
            with suppress(InputError):  # a day without slots has no plan either
                period[day] = slots_on(project, day)
        calendar, undated = reader.with_weeks_before(period), [first] if first == last else []
        history = reader.history(meters_among(keys), calendar, undated=undated)
        reader.pass_on_meters(history, [*period, *calendar], project.notes)
        if prices := keys.get("prices"):
            may_lack_dates = undated if prices.section == MEASURED else period
            history = history.with_days_of(reader.history([prices], period, undated=may_lack_dates))
        expected = _expected_wind(project, history, calendar)
        self.judged = judge(history, expected)
        self._doubts = doubts_on(period, self.judged)

    def require_the_plan_to_fit(self) -> None:
        """A plan in another unit than the meters cannot be compared with them."""
        if plan := self._project.reader.inputs.get("demand"):
            self._project.reader.files.require_the_plan_to_fit(plan, self._first)

    def add_doubts(self, doubts: Iterable[Doubt]) -> None:
        """Those of a night, whose history reaches further back."""
        self._doubts += new_doubts(doubts, self._doubts)

    def warn(self, consequence: str) -> None:
        self._project.notes.tell(about_doubts(self._doubts, consequence, self._project.zone))


def _expected_wind(project: Project, measured: History, calendar: Calendar) -> ExpectedWind:
    reader, inputs = project.reader, project.reader.inputs
    if measured.turbines and "wind" in inputs:
        given = reader.history([inputs["wind"]], calendar, undated=calendar).turbines
        return planned_wind({day: (plan.who, plan.values) for day, plan in given.items()})
    if measured.turbines and "wind_speed" in inputs:
        keys = [inputs[kind] for kind in ("wind_speed", "spot") if kind in inputs]
        conditions = past_conditions(reader.history(keys, calendar))
        return wind_by_weather(conditions, project.members.turbine_owners)
    return NO_EXPECTED_WIND

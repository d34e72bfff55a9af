"""The realised results of past days, from nothing later than a night may see."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

from eaprice.billing.delivery import Attendance, attendance_on, planned_capacity
from eaprice.common.days import days_from
from eaprice.common.notes import Notes
from eaprice.errors import InputError
from eaprice.inputs.choice_table import Choices
from eaprice.inputs.measured.expected_wind import FromPlan
from eaprice.inputs.measured.judging import judge_days
from eaprice.inputs.measured.measurements import JUDGED_DAYS, KEYS, MeasuredFiles, Measurements
from eaprice.inputs.project import Project
from eaprice.inputs.sources import MEASURED, Sources
from eaprice.model.market import Market
from eaprice.model.slots import regular_slots
from eaprice.reserve.outturn import outturn_of, with_real_prices
from eaprice.runs.run import Run

_NO_EXPECTATION = FromPlan(lambda _: None)  # a standstill counts, so none need be looked for


class PastResults:
    """It warns of nothing: what is odd about a past day is said by its night and its invoices."""

    def __init__(self, project: Project, first: date, last: date) -> None:
        """Results may be asked for from `first` to `last`."""
        self.first, self._project, self._unheard = first, project, Notes()
        site = replace(project.site, notes=self._unheard)
        span = (first - timedelta(days=JUDGED_DAYS), last)

        def sources(prefix: str) -> Sources:
            return Sources(
                site,
                project.folder,
                prefix,
                lambda _: span,
                history=True,
                may_lack_dates=lambda _: False,
                keep_jumps=True,
            )

        measured = dict.fromkeys(KEYS, sources(MEASURED))
        files = MeasuredFiles(project.config.measured, measured, project.members, project.outages)
        self._files = with_real_prices(files, project.config, sources("inputs."))
        self._read: dict[tuple[date, str | None], Measurements] = {}

    def realised(self, runs: Mapping[date, Run], last: date) -> dict[date, float | InputError]:
        """Readings are judged against the four weeks that end on `last`, which hold these days."""
        if self._files.named.prices is None:
            return dict.fromkeys(runs, InputError("`measured.prices` is not set."))
        results: dict[date, float | InputError] = {}
        attendances = {}
        for day, run in runs.items():
            try:
                attendances[day] = attendance_on(
                    self._files.members, run.market, day, self._unheard
                )
            except InputError as error:
                results[day] = error
        try:
            judged = self._judged(runs, attendances, last)
            choices = self._choices
        except InputError as error:
            return dict.fromkeys(runs, error)
        for day, attendance in attendances.items():
            market, prices = runs[day].on(day)
            try:
                outturn = outturn_of(market, prices, attendance, judged[day], self._files, choices)
                results[day] = outturn.profit
            except InputError as error:
                results[day] = error
        return results

    @cached_property
    def _choices(self) -> Choices | None:
        return self._project.read_choices(self._unheard)

    def _judged(
        self, runs: Mapping[date, Run], attendances: Mapping[date, Attendance], last: date
    ) -> dict[date, Measurements]:
        step = runs[max(runs)].market.slots.step
        earlier, self._read = self._read, {}  # the next night needs most of them again
        for day in days_from(last - timedelta(days=JUDGED_DAYS - 1), last):
            key = (day, runs[day].checksum if day in attendances else None)
            if key in earlier:
                self._read[key] = earlier[key]
            elif day in attendances:
                self._read[key] = self._as_priced(runs[day].on(day)[0], day, attendances[day])
            else:
                self._read[key] = self._files.on(day, regular_slots(day, step, self._project.zone))
        judged = judge_days(self._files, list(self._read.values()), _NO_EXPECTATION)
        return {measured.day: measured for measured in judged}

    def _as_priced(self, market: Market, day: date, attendance: Attendance) -> Measurements:
        capacity = planned_capacity(self._files.members, market, attendance)
        return self._files.on(day, market.slots, capacity)

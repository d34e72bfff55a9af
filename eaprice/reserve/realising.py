"""The realised results of past days, from nothing later than a night may see."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from eaprice.billing.delivery import Attendance, attendance_on, measure
from eaprice.common.days import days_from
from eaprice.errors import InputError
from eaprice.inputs.measured.expected_wind import FromPlan
from eaprice.inputs.measured.judging import judge_days
from eaprice.inputs.measured.measurements import JUDGED_DAYS, KEYS, MeasuredFiles, Measurements
from eaprice.inputs.project import Project
from eaprice.inputs.selection_table import SelectionTable
from eaprice.inputs.sources import MEASURED, Sources
from eaprice.io.notes import Notes
from eaprice.model.arrays import Floats
from eaprice.model.slots import regular_slots
from eaprice.reserve.outturn import outturn_of, with_real_prices
from eaprice.runs.run import Run

_NO_EXPECTATION = FromPlan(lambda _: None)  # a standstill counts, so none need be looked for


class PastResults:
    """It warns of nothing: what is odd about a past day is said by its night and its invoices."""

    def __init__(
        self, project: Project, first: date, last: date, given: MeasuredFiles | None
    ) -> None:
        """Results may be asked for from `first` to `last`. The wind of `given` goes first."""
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
            )

        named, measured = project.config.measured, dict.fromkeys(KEYS, sources(MEASURED))
        if given:
            named = named.model_copy(update={"wind": given.named.wind})
            measured["wind"] = given.sources["wind"]
        files = MeasuredFiles(named, measured, project.members, project.outages)
        self._files = with_real_prices(files, project.config, sources("inputs."))
        # By day and the checksum of its run, if it has one. The next night needs most again.
        self._read: dict[tuple[date, str | None], Measurements] = {}

    def realised(self, runs: Mapping[date, Run], last: date) -> dict[date, float | InputError]:
        """Readings are judged against the four weeks that end on `last`, which hold these days."""
        if self._files.named.prices is None:
            return {}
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
            run, measured = runs[day], judged[day]
            try:
                measured.require(attendance.members)
                regulation = self._real_prices(run, day)
                outturn = outturn_of(run, attendance, measured, regulation, self._files, choices)
                results[day] = outturn.profit
            except InputError as error:
                results[day] = error
        return results

    def _real_prices(self, run: Run, day: date) -> Floats:
        market, _ = run.on(day)
        try:
            return self._files.prices(day, market.slots)
        except InputError:
            if self._project.config.measured.prices or run.prices_forecast:
                raise
            # `inputs.prices` may hold only tomorrow, but the run has kept what it said then.
            return np.column_stack([market.up_price, market.down_price])

    @cached_property
    def _choices(self) -> SelectionTable | None:
        return self._project.read_selection_table(self._unheard)

    def _judged(
        self, runs: Mapping[date, Run], attendances: Mapping[date, Attendance], last: date
    ) -> dict[date, Measurements]:
        step = runs[max(runs)].market.slots.step

        def read(day: date) -> Measurements:
            if day not in attendances:
                return self._files.on(day, regular_slots(day, step, self._project.zone))
            market, _ = runs[day].on(day)
            return measure(self._files, market, day, attendances[day])

        window = days_from(last - timedelta(days=JUDGED_DAYS - 1), last)
        keys = {day: (day, runs[day].checksum if day in attendances else None) for day in window}
        days = [self._read.get(keys[day]) or read(day) for day in window]
        self._read = dict(zip(keys.values(), days, strict=True))
        return dict(zip(window, judge_days(self._files, days, _NO_EXPECTATION), strict=True))

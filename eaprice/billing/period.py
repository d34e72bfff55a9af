"""Settling each day of a period against its stored run. Nothing is priced, and nothing guessed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

from eaprice.billing.delivery import (
    Attendance,
    BilledDays,
    attendance_on,
    delivery_of,
    measure,
    turbine_owners,
)
from eaprice.billing.documents import ITEMS
from eaprice.billing.own_runs import runs_of
from eaprice.common.days import day_ranges, days_from
from eaprice.errors import InputError, listing, quote
from eaprice.inputs import market_prices
from eaprice.inputs.measured.measurements import MeasuredFiles, Measurements
from eaprice.inputs.project import Project
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.realised import Outcome
from eaprice.model.slots import HOUR, regular_slots
from eaprice.runs.run import Run

_LISTED = 30


@dataclass(frozen=True)
class SettledDay:
    outcome: Outcome
    attendance: Attendance


@dataclass(frozen=True)
class Period:
    days: list[date]
    items: Floats  # roster × days × ITEMS; NaN where someone is no member
    pins: dict[date, str]
    runs: dict[Path, str]  # the checksum of each run that was used
    payments: tuple[float, float]  # for day-ahead energy, and for balancing
    settled: Callable[[date], SettledDay]  # works a day out again, slot by slot


class _Lacks:
    """All that is missing, so that it can be mended in one go."""

    def __init__(self) -> None:
        self._days: dict[str, list[date]] = {}
        self._members: dict[str, dict[str, list[date]]] = {}
        self._causes: dict[str, str] = {}

    def __bool__(self) -> bool:
        return bool(self._days or self._members)

    def add(self, what: str, day: date, ids: list[str] | None = None, cause: str = "") -> None:
        if ids is None:
            self._days.setdefault(what, []).append(day)
        for name in ids or ():
            self._members.setdefault(what, {}).setdefault(name, []).append(day)
        if cause:
            self._causes.setdefault(what, cause)

    def has_cause(self, what: str) -> bool:
        return what in self._causes

    def error(self) -> InputError:
        lines = ["nothing is invoiced, as an invoice never rests on a guess. Missing or unusable:"]
        for what in {**self._days, **self._members}:
            groups: dict[str, list[str]] = {}
            for name, days in self._members.get(what, {}).items():
                groups.setdefault(day_ranges(days), []).append(name)
            found = [f"  {what}: {day_ranges(self._days[what])}"] if what in self._days else []
            found += [f"  {what} of {listing(ids, 20)}: {days}" for days, ids in groups.items()]
            lines += found[:_LISTED]
            if len(found) > _LISTED:
                lines.append(f"  {what} of {len(found) - _LISTED:,} more groups of members")
            if what in self._causes:
                lines.append("    " + self._causes[what].replace("\n", "\n    "))
        return InputError("\n".join(lines))


def settle_period(
    project: Project, first: date, last: date, pins: Mapping[date, str], advance: Callable[[], None]
) -> Period:
    """`pins` are the fingerprints of the days that were invoiced before."""
    config, days = project.config, days_from(first, last)
    needed = {
        "`measured.prices`": config.measured.prices,
        "`measured.demand`": config.measured.demand,
    }
    if absent := [key for key, source in needed.items() if not source]:
        raise InputError(f"{project.path}: invoices need {' and '.join(absent)}. Add that.")
    settler = _Settler(project, project.measured_between(first, last), pins)
    items = np.full((len(project.members.ids), len(days), len(ITEMS)), np.nan)
    payments = np.zeros(2)
    for column, day in enumerate(days):
        if (settled := settler.day(day)) and not settler.lacks:
            outcome, attendance = settled.outcome, settled.attendance
            totals = [*vars(outcome.totals).values(), outcome.selection]
            items[attendance.members, column] = np.transpose(totals)[attendance.is_member]
            payments += outcome.market_payments
        advance()
    if settler.lacks:
        raise settler.lacks.error()
    settler.billed.warn_of_doubts(project.notes)

    def again(day: date) -> SettledDay:
        if (settled := settler.day(day)) is None:
            raise InputError(
                f"the run of {day} was replaced meanwhile, so nothing is issued. Run again."
            )
        return settled

    paid = (float(payments[0]), float(payments[1]))
    return Period(days, items, settler.pins, settler.runs, paid, cache(again))


class _Settler:
    def __init__(self, project: Project, files: MeasuredFiles, pins: Mapping[date, str]) -> None:
        self._project, self._members, self._files = project, project.members, files
        self.pins, self.runs, self.lacks = dict(pins), dict[Path, str](), _Lacks()
        self._stored = runs_of(project, pins=self.pins)
        self.billed = BilledDays(files)

    def day(self, day: date) -> SettledDay | None:
        run = attendance = None
        try:
            if run := self._run(day):
                attendance = attendance_on(self._members, run.market, day, self._project.notes)
        except InputError as error:
            self.lacks.add("usable run", day, cause=str(error))
        if run is None or attendance is None:
            self._check_without_a_run(day)
            return None
        part = run.market.slots.days[day]
        market = run.market[part]
        owners = turbine_owners(self._members, market, day, attendance)
        if len(owners) and self._files.named.wind is None:
            raise InputError(
                f"{self._project.path}: invoices need `measured.wind`, as "
                f"{listing(self._members.names_of(owners))} had a turbine on {day}. Add that."
            )
        selection = market.selection
        if selection is None:
            selection = self._choices(day, attendance.who[: attendance.planned])
        measured = measure(self._files, market, day, attendance)
        if not self._is_complete(measured, attendance.members) or selection is None:
            return None
        self.billed.add(measured, market, attendance)
        delivery = delivery_of(self._files, market, attendance, [measured])
        choices = self._project.choices if len(attendance.unplanned) else None
        packages = attendance.packages(selection, choices, day)
        return SettledDay(Outcome(delivery, run.prices[part], packages), attendance)

    def _run(self, day: date) -> Run | None:
        found, project = self._stored.for_day(day), self._project
        if found and self._stored.covers_whole(found.run, day):
            if found.run.currency != project.config.currency:
                currency = quote(found.run.currency)
                raise InputError(f"{found.folder} is in {currency}, which is not `currency`.")
            if day not in self.pins and (remark := found.about_its_name(day)):
                project.notes.warn(remark, day, f"name of {found.folder}")
            self.pins[day] = found.run.fingerprint(day) or ""
            self.runs.setdefault(found.folder, found.run.checksum)
            return found.run
        if self._members.on(day).present.any():
            advice = "`eaprice solve --from --to --missing` prices the days that have no run."
            if found:
                advice = f"{found.folder} covers only a part of {day}. Price it with `solve --day`."
            elif foreign := self._stored.about_foreign_runs(day):
                advice = f"{foreign} Look for this community's in the folders named *.replaced."
            self.lacks.add(f"run in {project.output}", day, cause=advice)
        return None

    def _choices(self, day: date, who: Ints) -> Mask | None:
        choices = self._project.choices
        chosen = np.full(len(who), np.nan) if choices is None else choices.known(day)[who]
        if len(missing := who[np.isnan(chosen)]):
            where = choices.path if choices else "a file, and name it as `measured.selection`"
            advice = f"Add it to {where}.{choices.hints if choices else ''}"
            self.lacks.add("choice of package", day, self._members.names_of(missing), advice)
            return None
        return chosen.astype(bool)

    def _check_without_a_run(self, day: date) -> None:
        """So that the first refusal already names the readings and choices that will be needed."""
        if len(who := self._members.on(day).who):
            self._choices(day, who)
            hours = regular_slots(day, HOUR, self._project.zone)
            self._is_complete(self._files.on(day, hours), who)

    def _is_complete(self, measured: Measurements, who: Ints) -> bool:
        """Adds what is missing to the lacks. A file that cannot be read at all is refused."""
        day, complete = measured.day, self._has_prices(measured)
        for what, readings in (("readings", measured.meters), ("wind readings", measured.turbines)):
            if readings is None or not len(lacking := readings.lacking(who)):
                continue
            if any(file.error and file.member is None for file in readings.unread):
                raise readings.why_lacking(lacking)
            ids = None if len(lacking) == len(who) > 1 else self._members.names_of(lacking)
            cause = ""
            if not self.lacks.has_cause(what):  # finding it takes a search
                cause = f"The first: {readings.why_lacking(lacking)}"
                if readings is measured.turbines:
                    cause += " A turbine that is in `measured.outages` needs no readings."
            self.lacks.add(what, day, ids, cause)
            complete = False
        return complete

    def _has_prices(self, measured: Measurements) -> bool:
        try:
            self._files.prices(measured.day, measured.slots)
        except InputError as error:
            sources, files = self._files.sources["prices"], self._files.named.prices or ()
            market_prices.require_readable(sources, files, measured.day)
            self.lacks.add("prices", measured.day, cause=f"The first: {error}")
            return False
        return True

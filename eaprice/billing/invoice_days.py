"""Settling a day against its stored run, for invoices. Nothing is priced, and nothing guessed."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.billing.delivery import (
    Attendance,
    SettledDay,
    attendance_on,
    delivery_of,
    measure,
    packages_move_others,
    turbine_owners,
)
from eaprice.billing.gaps import Gaps
from eaprice.billing.own_runs import runs_of
from eaprice.errors import InputError, listing, quote
from eaprice.inputs.measured.measurements import MeasuredFiles, Measurements
from eaprice.inputs.project import Project
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.realised import Outcome
from eaprice.model.slots import HOUR, Slots, regular_slots
from eaprice.runs.run import Run


class InvoiceDays:
    """It keeps what the days have in common: their runs, and what is missing."""

    def __init__(
        self, project: Project, files: MeasuredFiles, fingerprints: Mapping[date, str], wanted: Mask
    ) -> None:
        """`fingerprints` are those of the days that were invoiced before.

        `wanted` says who is to be invoiced.
        """
        self._project, self._members, self._files = project, project.members, files
        self._wanted = wanted
        self.fingerprints = dict(fingerprints)
        self._stored = runs_of(project, fingerprints=self.fingerprints)
        self.runs: dict[Path, str] = {}  # the checksum of each run that was used
        self.gaps = Gaps()
        self.complete = np.ones(len(wanted), bool)  # false for whom something is missing
        self.without_regulation_prices: dict[date, str] = {}  # with the cause

    def settle(self, day: date) -> SettledDay | None:
        """None if nobody who is wanted was a member, or if it adds to the `gaps`."""
        run = attendance = None
        try:
            if run := self._run(day):
                attendance = attendance_on(self._members, run.market, day, self._project.notes)
        except InputError as error:
            self.gaps.add("usable run", day, str(error))
        if run is None or attendance is None:
            self._check_without_a_run(day)
            return None
        market, prices = run.on(day)
        owners = turbine_owners(self._members, market, day, attendance)
        if len(owners) and self._files.named.wind is None:
            raise InputError(
                f"{self._project.path}: invoices need `measured.wind`, as "
                f"{listing(self._members.names_of(owners))} had a turbine on {day}. Add that."
            )
        packages = self._packages(day, attendance, market.selection, packages_move_others(prices))
        measured = measure(self._files, market, day, attendance)
        self._check_readings(measured, attendance.members, not market.supply.at_spot)
        if self.gaps:
            return None
        regulation = self._regulation_prices(day, market.slots)
        delivery = delivery_of(self._files, market, attendance, measured, regulation)
        return SettledDay(Outcome(delivery, prices, packages), attendance, measured)

    def _run(self, day: date) -> Run | None:
        found, project = self._stored.for_day(day), self._project
        if found and self._stored.covers_whole(found.run, day):
            if found.run.currency != project.config.currency:
                raise InputError(
                    f"{found.folder} is in {quote(found.run.currency)}, which is not `currency`. "
                    "Price the day again, or invoice it with the config of that time. Fees and "
                    "adjustments are not converted."
                )
            if day not in self.fingerprints:
                self.fingerprints[day] = found.run.fingerprint(day) or ""
                if remark := found.about_its_name(day):
                    project.notes.warn(remark, day, f"name of {found.folder}")
            self.runs.setdefault(found.folder, found.run.checksum)
            return found.run
        present = self._members.on(day).present
        self.complete &= ~present
        if (present & self._wanted).any():
            advice = "`eaprice solve --from --to --missing` prices the days that have no run."
            if found:
                advice = f"{found.folder} covers only a part of {day}. Price it with `solve --day`."
            elif foreign := self._stored.about_foreign_runs(day):
                advice = f"{foreign} Look for this community's in the folders named *.replaced."
            self.gaps.add(f"run in {project.output}", day, advice)
        return None

    def _packages(
        self, day: date, attendance: Attendance, of_the_run: Mask | None, moves_others: bool
    ) -> Mask:
        """True for WP. The run's own selection goes before the file of choices."""
        planned, unplanned = attendance.who[: attendance.planned], attendance.unplanned
        if of_the_run is None:
            of_the_run = self._choices(day, planned, moves_others)
        if not len(unplanned):
            return of_the_run
        if any(fee.package for fee in self._project.config.invoices.fees or ()):
            self._choices(day, unplanned, moves_others=False)
        return attendance.packages(of_the_run, self._project.selection_table, day)

    def _choices(self, day: date, who: Ints, moves_others: bool) -> Mask:
        choices = self._project.selection_table
        chosen = np.full(len(who), np.nan) if choices is None else choices.known(day)[who]
        missing = who[np.isnan(chosen)]
        if not moves_others:  # whoever turns out to have left needs no package
            missing = missing[self._members.on(day).present[missing]]
        if len(needed := self._needed(missing, moves_others)):
            where = choices.path if choices else "a file, and name it as `measured.selection`"
            advice = f"Add it to {where}.{choices.hints if choices else ''}"
            ids = self._members.names_of(needed)
            self.gaps.add_for(ids, "choice of package", day, advice, moves_others)
        return np.asarray(chosen != 0)

    def _needed(self, lacking: Ints, moves_others: bool) -> Ints:
        """Of those who lack something, the ones without whom the wanted cannot be invoiced."""
        self.complete[lacking] = False
        return lacking if moves_others else lacking[self._wanted[lacking]]

    def _check_without_a_run(self, day: date) -> None:
        """So that the first refusal already names the readings and choices that will be needed."""
        who, supply = self._members.on(day).who, self._project.supply
        if self._wanted[who].any():
            self._choices(day, who, moves_others=False)
            hours = regular_slots(day, HOUR, self._project.zone)
            self._check_readings(self._files.on(day, hours), who, not supply.at_spot)

    def _check_readings(self, measured: Measurements, who: Ints, moves_others: bool) -> None:
        """Adds what is missing to the gaps. A file that cannot be read at all is refused."""
        for what, readings in (("readings", measured.meters), ("wind readings", measured.turbines)):
            if readings is None:
                continue
            if not len(lacking := self._needed(readings.lacking(who), moves_others)):
                continue
            if any(file.error and file.member is None for file in readings.unread):
                raise readings.why_lacking(lacking)
            cause = ""
            if not self.gaps.has_cause(what):  # finding it takes a search
                cause = f"The first: {readings.why_lacking(lacking)}"
                if readings is measured.turbines:
                    cause += " A turbine that is in `measured.outages` needs no readings."
            if len(lacking) == len(who) > 1:
                self.gaps.add(what, measured.day, cause)
            else:
                ids = self._members.names_of(lacking)
                self.gaps.add_for(ids, what, measured.day, cause, moves_others)

    def _regulation_prices(self, day: date, slots: Slots) -> Floats:
        """No member's amount depends on them, so they may be NaN."""
        cause = "`measured.prices` is not set."
        if self._files.named.prices:
            try:
                return self._files.prices(day, slots)
            except InputError as error:
                cause = str(error)
        self.without_regulation_prices[day] = cause
        return np.full((len(slots), 2), np.nan)

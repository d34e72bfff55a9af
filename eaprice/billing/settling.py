"""Gathering what `settle` needs, from the command line, the run and the config, in that order."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from eaprice.billing.books import Books
from eaprice.billing.delivery import (
    Attendance,
    BilledDays,
    SettledDay,
    attendance_on,
    delivery_of,
    measure,
    turbine_owners,
)
from eaprice.billing.money import digits_of, rounded
from eaprice.billing.option_files import Known, refuse_forgotten_keys, with_given_files
from eaprice.billing.own_runs import run_config
from eaprice.billing.settlement import Settlement
from eaprice.billing.usage import energy_amount, usage_of
from eaprice.common.notes import Notes
from eaprice.config.schema import Measured
from eaprice.errors import InputError
from eaprice.inputs.measured.doubts import warn_of_doubts
from eaprice.inputs.measured.measurements import MeasuredFiles
from eaprice.inputs.measured.outages import Outages
from eaprice.inputs.members import Members
from eaprice.inputs.project import Project
from eaprice.inputs.sources import Site
from eaprice.model.arrays import Mask
from eaprice.model.realised import Outcome
from eaprice.runs.run import Run
from eaprice.runs.tables import package_names


def settle_run(
    run: Run,
    project: Project | None,
    paths: Mapping[str, Sequence[Path]],
    settings: Sequence[str],
    selection: Mask | None,
    notes: Notes,
) -> Settlement:
    market, days = run.market, list(run.market.slots.days)
    if project:
        site, files = project.site, project.measured_between(days[0], days[-1])
        known = Known(run_config(project), {}, days)
    else:
        files = MeasuredFiles(Measured(), {}, Members.of_run(market.community), Outages())
        site = Site(files.members.roster, market.slots.zone, run.currency, notes)
        known = Known(run.config, run.inputs, days)
    attendance = _attendance(files.members, run, notes)
    needs_choices = selection is None or len(attendance.unplanned) > 0
    choices = project.choices if project and needs_choices else None
    if selection is None and choices:
        selection = choices.selection(days, attendance.who[: attendance.planned])

    def lacking(what: str, option: str, key: str) -> InputError:
        other = f"add `measured.{key}`" if project else "give --config"
        return InputError(f"settling needs {what}. Give {option}, or {other}.")

    if selection is None:
        raise lacking("the selection, and this run has none", "--ls or --selection", "selection")
    files = with_given_files(files, site, known, paths, settings)
    if files.named.prices is None:
        raise lacking("the real regulation prices", "--prices FILE", "prices")
    owners = [turbine_owners(files.members, market, day, attendance) for day in days]
    if files.named.wind is None and any(map(len, owners)):
        raise lacking("the measured output of the turbines", "--wind FILE", "wind")
    packages = attendance.packages(selection, choices, days[0])
    try:
        return _settle(run, files, attendance, packages, notes)
    finally:  # a forgotten key is the likelier cause of any other error
        refuse_forgotten_keys(files, known)


def _settle(
    run: Run, files: MeasuredFiles, attendance: Attendance, takes_wp: Mask, notes: Notes
) -> Settlement:
    """Day by day as for invoices, but with no fees or VAT, and one amount for each member."""
    billed, payments = BilledDays(files), np.zeros(2)
    amounts, consumed, produced = np.zeros((3, len(attendance.members)))
    for day in run.market.slots.days:
        market, prices = run.on(day)
        measured = measure(files, market, day, attendance)
        measured.require(attendance.members)
        delivery = delivery_of(files, market, attendance, measured, files.prices(day, market.slots))
        settled = SettledDay(Outcome(delivery, prices, takes_wp), attendance, measured)
        billed.add(settled)
        usage = usage_of(settled)[attendance.is_member]
        amounts += energy_amount(usage)
        consumed += usage["consumed_kwh"]
        produced += usage["produced_kwh"]
        payments += settled.outcome.market_payments
    warn_of_doubts(billed.doubts(), "It is billed as it stands.", run.market.slots.zone, notes)
    digits = digits_of(run.currency)
    due = [rounded(amount, digits) for amount in amounts.tolist()]
    day_ahead, balancing = (rounded(payment, digits) for payment in payments.tolist())
    return Settlement(
        ids=files.members.names_of(attendance.members),
        packages=package_names(takes_wp[attendance.is_member]),
        amounts=due,
        consumed_kwh=consumed,
        produced_kwh=produced,
        demand_measured=bool(files.named.demand),
        books=Books(sum(due, rounded(0, digits)), day_ahead, balancing),
    )


def _attendance(members: Members, run: Run, notes: Notes) -> Attendance:
    first, *later = (
        attendance_on(members, run.market, day, notes) for day in run.market.slots.days
    )
    if not all(np.array_equal(first.members, each.members) for each in later):
        raise InputError(
            f"the members change within this run of {run.market.slots.period}, so it cannot be "
            "settled as one. Use `eaprice invoice`, which bills day by day."
        )
    return first

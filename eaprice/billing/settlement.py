"""`settle`: one run's final amounts, from what was measured."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from eaprice._version import __version__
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
from eaprice.billing.option_files import ConfiguredSources, refuse_forgotten_keys, with_given_files
from eaprice.billing.own_runs import run_config
from eaprice.billing.usage import energy_amount, usage_of
from eaprice.common.formats import Columns
from eaprice.config.schema import Measured
from eaprice.errors import InputError
from eaprice.inputs.measured.doubts import warn_of_doubts
from eaprice.inputs.measured.measurements import MeasuredFiles
from eaprice.inputs.measured.outages import Outages
from eaprice.inputs.members import Members
from eaprice.inputs.project import Project
from eaprice.inputs.sources import Site
from eaprice.io.notes import Notes
from eaprice.io.output import as_csv
from eaprice.model.arrays import Floats, Mask
from eaprice.model.realised import Outcome
from eaprice.runs.locks import locked
from eaprice.runs.publish import Published, publish
from eaprice.runs.run import Run
from eaprice.runs.store import FORMAT_VERSION, SETTLEMENT, read_manifest
from eaprice.runs.tables import package_names


@dataclass(frozen=True)
class Settlement:
    ids: list[str]
    packages: list[str]
    amounts: list[Decimal]
    consumed_kwh: Floats
    produced_kwh: Floats
    demand_measured: bool
    books: Books

    @property
    def demand(self) -> str:
        return "measured" if self.demand_measured else "plan"

    def table(self) -> Columns:
        return {
            "prosumer": self.ids,
            "package": self.packages,
            "amount": self.amounts,
            "consumed_kwh": self.consumed_kwh,
            "produced_kwh": self.produced_kwh,
            "demand": [self.demand] * len(self.ids),
        }


def settle_run(
    run: Run,
    project: Project | None,
    paths: Mapping[str, Sequence[Path]],
    settings: Sequence[str],
    selection: Mask | None,
    notes: Notes,
) -> Settlement:
    """What is needed comes from the command line, the run and the config, in that order."""
    market, days = run.market, list(run.market.slots.days)
    if project:
        site, files = project.site, project.measured_between(days[0], days[-1])
        configured = ConfiguredSources(run_config(project), {}, days)
    else:
        files = MeasuredFiles(Measured(), {}, Members.of_run(market.community), Outages())
        site = Site(files.members.roster, market.slots.zone, run.currency, notes)
        configured = ConfiguredSources(run.config, run.inputs, days)
    attendance = _attendance(files.members, run, notes)
    needs_choices = selection is None or len(attendance.unplanned) > 0
    choices = project.selection_table if project and needs_choices else None
    if selection is None and choices:
        selection = choices.selection(days, attendance.who[: attendance.planned])

    def lacking(what: str, option: str, key: str) -> InputError:
        other = f"add `measured.{key}`" if project else "give --config"
        return InputError(f"settling needs {what}. Give {option}, or {other}.")

    if selection is None:
        raise lacking("the selection, and this run has none", "--ls or --selection", "selection")
    files = with_given_files(files, site, configured, paths, settings)
    if files.named.prices is None:
        raise lacking("the real regulation prices", "--prices FILE", "prices")
    owners = [turbine_owners(files.members, market, day, attendance) for day in days]
    if files.named.wind is None and any(map(len, owners)):
        raise lacking("the measured output of the turbines", "--wind FILE", "wind")
    packages = attendance.packages(selection, choices, days[0])
    try:
        return _settle(run, files, attendance, packages, notes)
    finally:  # a forgotten key is the likelier cause of any other error
        refuse_forgotten_keys(files, configured)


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


def save_settlement(settlement: Settlement, run: Run, folder: Path, notes: Notes) -> Published:
    """Store it within the run's folder, whose own files stay as they are."""
    books = settlement.books
    assert books.day_ahead_payment is not None and books.balancing_payment is not None
    assert books.result is not None  # `settle` refuses whatever is missing
    record = {
        "format_version": FORMAT_VERSION,
        "eaprice_version": __version__,
        "run_checksum": run.checksum,
        "currency": run.currency,
        "demand": settlement.demand,
        "invoices": float(books.invoiced),
        "day_ahead_payment": float(books.day_ahead_payment),
        "balancing_payment": float(books.balancing_payment),
        "aggregator_result": float(books.result),
        "input_sha256": notes.digests,
        "warnings": notes.warnings,
    }
    files = {
        "invoices.csv": [as_csv(settlement.table())],
        "settlement.json": [json.dumps(record, indent=2).encode() + b"\n"],
    }
    with locked(folder.resolve().parent):  # the lock under which `solve` replaces a run
        if read_manifest(folder)["checksum"] != run.checksum:
            raise InputError(
                f"{folder}: the run was replaced while it was being settled, so nothing is stored. "
                "Settle it again."
            )
        return publish(folder / SETTLEMENT, files, telltales=["settlement.json"])

"""Gathering what `settle` needs, from the command line, the run and the config, in that order."""

from collections.abc import Mapping, Sequence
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
from eaprice.billing.option_files import Known, refuse_forgotten_keys, with_given_files
from eaprice.billing.own_runs import run_config
from eaprice.billing.settlement import Settlement, settle
from eaprice.common.notes import Notes
from eaprice.config.schema import Measured
from eaprice.errors import InputError
from eaprice.inputs.measured.measurements import MeasuredFiles
from eaprice.inputs.measured.outages import Outages
from eaprice.inputs.members import Members
from eaprice.inputs.project import Project
from eaprice.inputs.sources import Site
from eaprice.model.arrays import Mask
from eaprice.model.realised import Outcome
from eaprice.runs.run import Run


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
    billed, measured = BilledDays(files), []
    try:
        for day, part in market.slots.days.items():
            measured.append(measure(files, market[part], day, attendance))
            measured[-1].require(attendance.members)
            billed.add(measured[-1], market[part], attendance)
        delivery = delivery_of(files, market, attendance, measured)
    finally:  # a forgotten key is the likelier cause of any other error
        refuse_forgotten_keys(files, known)
    billed.warn_of_doubts(notes)
    outcome = Outcome(delivery, run.prices, attendance.packages(selection, choices, days[0]))
    ids = files.members.names_of(attendance.who)
    return settle(outcome, ids, np.flatnonzero(attendance.is_member), bool(files.named.demand))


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

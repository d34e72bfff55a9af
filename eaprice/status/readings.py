"""Whether the readings and the choices of package will do for an invoice."""

from datetime import date

import numpy as np

from eaprice.billing.own_runs import runs_of
from eaprice.common.days import days_from
from eaprice.errors import InputError, listing
from eaprice.inputs.planner import Planner
from eaprice.inputs.project import Project
from eaprice.status.check import SEARCHED, Check, command
from eaprice.status.invoices import days_to_invoice


def packages(project: Project, day: date) -> Check:
    """The night does without them, so a mistake would else show only at the month's end."""
    name, check = "measured.selection", command(project, "status", "--day", str(day))
    try:
        choices = project.selection_table
        assert choices is not None
        for each in [*days_to_invoice(project, days_from(day - SEARCHED, day)), day]:
            choices.selection([each], np.flatnonzero(project.members.on(each).present))
    except InputError as error:
        return Check(name, False, f"{error} Then confirm with {check}.")
    return Check(name, True, f"Every member has a package on {day}.")


def doubtful_readings(project: Project, day: date) -> Check:
    """Those that the night leaves out. Once their days are invoiced, they have been dealt with."""
    name, invoiced = "doubtful readings", runs_of(project).invoiced
    check = command(project, "check", "--day", str(day))
    if mistakes := project.outages.mistakes:
        return Check(name, False, f"{mistakes[0]} Then confirm with {check}.")
    doubts = [
        doubt
        for doubt in Planner(project, (day, day)).doubts(day)
        if not all(each in invoiced for each in doubt.days(project.zone))
    ]
    if not doubts:
        return Check(name, True, "None on days that are still to be invoiced.")
    first = min(doubts, key=lambda doubt: doubt.start).message(project.zone, "")
    if len(doubts) == 1:
        return Check(name, False, f"{first} Then confirm with {check}.")
    names = listing(dict.fromkeys(doubt.prosumer for doubt in doubts))
    return Check(
        name,
        False,
        f"There are {len(doubts):,}, about {names}. {check} shows each, and what to do.",
    )

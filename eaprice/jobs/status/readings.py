"""Whether the readings and the choices of package will do for an invoice."""

from datetime import date

from eaprice.common.days import days_from
from eaprice.errors import InputError, listing
from eaprice.jobs.commands import command
from eaprice.jobs.forecasting import doubts_before
from eaprice.jobs.invoicing.arrears import unbilled_days
from eaprice.jobs.own_runs import ledgers_of
from eaprice.jobs.project import Project
from eaprice.jobs.status.check import SEARCHED, Check
from eaprice.jobs.status.invoices import days_to_invoice
from eaprice.judging.doubts import Doubt


def packages(project: Project, day: date) -> Check:
    """The night does without them, so a mistake would else show only at the month's end."""
    name, check = "measured.selection", command(project, "status", "--day", str(day))
    try:
        choices = project.choices
        assert choices is not None
        for each in [*days_to_invoice(project, days_from(day - SEARCHED, day)), day]:
            choices.require(each, project.members.on(each).who)
    except InputError as error:
        return Check(name, False, f"{error} Then confirm with {check}.")
    if strangers := choices.about_strangers:
        return Check(name, False, f"{' '.join(strangers)} Then confirm with {check}.")
    return Check(name, True, f"Every member has a package on {day}.")


def doubtful_readings(project: Project, day: date) -> Check:
    """Those that the night leaves out. Once their days are invoiced, they have been dealt with."""
    name, ledgers, members = "doubtful readings", ledgers_of(project), project.members
    check = command(project, "check", "--day", str(day))
    if mistakes := project.outages.mistakes:
        return Check(name, False, f"{mistakes[0]} Then confirm with {check}.")
    doubts = doubts_before(project, day)
    if doubts and not ledgers.damage:
        days = sorted({each for doubt in doubts for each in doubt.days(project.zone)})
        unbilled = dict(zip(days, unbilled_days(project, ledgers, days).T, strict=True))

        def is_open(doubt: Doubt) -> bool:
            position = members.with_plants.find(doubt.prosumer)
            return any(
                unbilled[each][members.on(each).resting_on(position)].any()
                for each in doubt.days(project.zone)
            )

        doubts = list(filter(is_open, doubts))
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

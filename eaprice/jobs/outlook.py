"""`forecast`: the demand and wind that some nights would price with."""

from collections.abc import Callable

from eaprice.common.days import Span, days_from
from eaprice.common.formats import Columns, stacked
from eaprice.jobs.night import warn_of_new_doubts
from eaprice.jobs.own_runs import runs_of
from eaprice.jobs.planning import Powers, look_back, powers_on
from eaprice.jobs.project import Project
from eaprice.judging.doubts import Doubt, new_doubts
from eaprice.store.runs.tables import plan_table


def outlook(project: Project, span: Span, day_done: Callable[[], None]) -> list[Powers]:
    look_back(project, span)
    days, doubts = list[Powers](), list[Doubt]()
    for day in days_from(*span):
        days.append(powers_on(project, day))
        doubts += new_doubts(days[-1].doubts, doubts)
        day_done()
    warn_of_new_doubts(project, doubts, span[0], runs_of(project))
    return days


def outlook_table(project: Project, days: list[Powers]) -> Columns:
    names_of = project.members.names_of
    return stacked([plan_table(day.slots, names_of(day.who), day.demand, day.wind) for day in days])

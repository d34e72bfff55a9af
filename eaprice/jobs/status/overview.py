"""All the checks, in the order in which they are shown."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

from eaprice.errors import InputError
from eaprice.jobs.commands import command
from eaprice.jobs.planning import look_back
from eaprice.jobs.project import Project
from eaprice.jobs.status import invoices, nights, readings
from eaprice.jobs.status.check import SEARCHED, Check
from eaprice.jobs.status.freshness import freshness
from eaprice.jobs.status.reserve import reserve_check
from eaprice.reading.inspection import read_together
from eaprice.reading.spans import is_history


def overview(project: Project, day: date) -> list[Check]:
    """On the night before `day`. One that cannot be made needs attention, and stops no other."""
    look_back(project, (day, day))
    lag = timedelta(days=project.config.forecast.lag_days)
    for key in project.reader.keys:
        due = day - lag if is_history(project.config, key.name) else day
        project.reader.expect((due - SEARCHED, due), [key])
    books = invoices.Bookkeeping(project, day)
    # The reserve goes first, as it may need earlier days of the files than any other check.
    reserve = _checked("reserve", partial(reserve_check, books=books), project, day)
    checks: dict[str, Callable[[Project, date], Check]] = {
        "priced": nights.priced,
        "missed nights": nights.missed_nights,
        **{
            key: partial(freshness, key=key, sources=sources)
            for key, sources in read_together(project.reader.keys).items()
        },
        "measured.selection": readings.packages,
        "doubtful readings": readings.doubtful_readings,
        "invoices": lambda *_: books.check(),
    }
    if project.config.measured.selection is None:
        del checks["measured.selection"]
    return [*(_checked(name, check, project, day) for name, check in checks.items()), reserve]


def _checked(
    name: str, check: Callable[[Project, date], Check], project: Project, day: date
) -> Check:
    try:
        return check(project, day)
    except InputError as error:
        confirm = command(project, "check", "--day", str(day))
        return Check(name, False, f"This cannot be told: {error} Confirm with {confirm}.")

"""One line of the status, and the commands that such lines offer."""

from datetime import date, timedelta

from eaprice.common.advice import day_options
from eaprice.common.frozen import frozen
from eaprice.jobs.commands import command
from eaprice.jobs.project import Project

SEARCHED = timedelta(days=31)  # how far back the files are looked at


@frozen
class Check:
    name: str
    ok: bool
    detail: str  # where it is not ok, this has the command that mends it


def after_fetching(project: Project, first: date, last: date, then: str) -> str:
    """A command that needs those days' downloads, with the one that gets them."""
    if not project.orders:
        return then
    return f"{command(project, 'fetch', *day_options(first, last))} and {then}"

"""All the checks, in the order in which they are shown."""

from collections.abc import Callable
from datetime import date
from functools import partial

from eaprice.errors import InputError
from eaprice.inputs.orders import read_together
from eaprice.inputs.project import Project
from eaprice.status import invoices, nights, readings
from eaprice.status.check import Check, command
from eaprice.status.freshness import freshness


def overview(project: Project, day: date) -> list[Check]:
    """On the night before `day`. One that cannot be made needs attention, and stops no other."""
    checks: dict[str, Callable[[Project, date], Check]] = {
        "priced": nights.priced,
        "missed nights": nights.missed_nights,
        **{
            key: partial(freshness, key=key, sources=sources)
            for key, sources in read_together(project.config).items()
        },
        "measured.selection": readings.packages,
        "doubtful readings": readings.doubtful_readings,
        "invoices": invoices.open_months,
        "reserve": nights.reserve,
    }
    if project.config.measured.selection is None:
        del checks["measured.selection"]
    found = []
    for name, check in checks.items():
        try:
            found.append(check(project, day))
        except InputError as error:
            confirm = command(project, "check", "--day", str(day))
            found.append(
                Check(name, False, f"This cannot be told: {error} Confirm with {confirm}.")
            )
    return found

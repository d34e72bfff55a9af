"""`invoice --open`: which days have anything due, however old they are."""

from datetime import date, timedelta

import numpy as np

from eaprice.common.days import day_ranges, days_from, three_months_back
from eaprice.jobs.commands import command
from eaprice.jobs.invoicing.arrears import (
    about_open_adjustments,
    about_unchecked_days,
    first_day_of_business,
    unbilled_days,
)
from eaprice.jobs.invoicing.draft_warnings import about_other_rates
from eaprice.jobs.invoicing.recheck import (
    expect_recheck,
    invoiced_days,
    recheck,
)
from eaprice.jobs.project import Project
from eaprice.model.arrays import Mask
from eaprice.store.ledger.community import Ledgers
from eaprice.store.runs.find import RunIndex


def last_due_day(project: Project, today: date) -> date:
    """A month is due once it has ended, and `forecast.lag_days` expects its last readings."""
    without_readings = today - timedelta(days=max(project.config.forecast.lag_days - 2, 0))
    return without_readings.replace(day=1) - timedelta(days=1)


def open_days(project: Project, ledgers: Ledgers, wanted: Mask) -> dict[date, Mask]:
    """The days to settle, in order, each with the members who are still to be billed for it."""
    project.outages.checked()
    today, notes, index = project.day("today"), project.notes, RunIndex(project.output)
    days = days_from(first_day_of_business(ledgers) or today, last_due_day(project, today))
    unbilled = unbilled_days(project, ledgers, days) & wanted[:, None]
    owed = {
        day: unbilled[:, column] for column, day in enumerate(days) if unbilled[:, column].any()
    }
    needed = {day: who for day, who in owed.items() if index.may_cover(day)}
    if unpriced := sorted(owed.keys() - needed.keys()):
        solve = command(
            project, "solve", f"--from={unpriced[0]}", f"--to={unpriced[-1]}", "--missing"
        )
        notes.warn(
            f"there is no run for {day_ranges(unpriced)}, so that time is left for later. Price "
            f"it with {solve}, and invoice again."
        )

    invoiced = invoiced_days(ledgers)
    expect_recheck(project, sorted([*invoiced, *needed]))
    found = recheck(project, ledgers, invoiced)
    if text := about_other_rates(project, ledgers, found.other_rates, wanted):
        notes.warn(text, topic="other rates")
    # The runs and readings of older months may well be archived.
    recent = three_months_back(min(today, max(invoiced, default=today)))
    unchecked = (found.unchecked | found.unusable).items()
    if text := about_unchecked_days({day: why for day, why in unchecked if day >= recent}):
        notes.warn(text)
    if days:
        for text in about_open_adjustments(project, ledgers, days[0], wanted):
            notes.warn(text)
    nobody = np.zeros_like(wanted)
    return {day: needed.get(day, nobody) for day in sorted({*needed, *found.in_question})}

"""Whether the days are priced."""

import shlex
from datetime import date, timedelta
from pathlib import Path

from eaprice.common.advice import day_options
from eaprice.common.days import day_ranges, days_from
from eaprice.errors import InputError
from eaprice.jobs.commands import command
from eaprice.jobs.delivered import changed_spot
from eaprice.jobs.own_runs import runs_of
from eaprice.jobs.project import Project
from eaprice.jobs.promised_prices import about_other_announced_prices, is_still_to_be_told
from eaprice.jobs.protection import about_another_zone
from eaprice.jobs.status.check import Check, after_fetching
from eaprice.settling.reserve.timing import AWAITED_DAYS
from eaprice.store.runs.counting import CountingRuns
from eaprice.store.runs.store import is_run, load_run


def first_priced_day(runs: CountingRuns) -> date | None:
    first = next(runs.index.readable_from(date.min), None)
    return first.start.date() if first else None


def priced(project: Project, day: date) -> Check:
    runs, solve = runs_of(project), command(project, "solve", "--day", str(day))
    if not project.members.on(day).present.any():
        return Check("priced", True, f"Nobody is a member on {day}.")
    if other_zone := about_another_zone(project, runs, day):
        return Check("priced", False, f"{other_zone} Then run {solve}.")
    try:
        found = runs.for_day(day)
    except InputError as error:
        return Check("priced", False, f"{error} The command that prices it is {solve}.")
    if found is None:
        cause = runs.about_foreign_runs(day) or f"{day} has no run in {project.output}."
        return Check("priced", False, f"{cause} Run {after_fetching(project, day, day, solve)}.")
    if not runs.covers_whole(found.run, day):
        return Check("priced", False, f"{found.folder} covers only a part of {day}. Run {solve}.")
    if trial := found.about_its_name(day):
        return Check("priced", False, f"{trial} The command that prices it is {solve}.")
    announce = f"`eaprice announce --config {shlex.quote(str(project.path))} --day {day}`"
    if other_prices := about_other_announced_prices(found, day):
        return Check("priced", False, f"{other_prices} The command for that is {announce}.")
    if is_still_to_be_told(found, day):
        return Check("priced", False, f"The prices of {day} were replaced. Run {announce}.")
    market = found.run.market
    is_open = day not in runs.invoiced and len(market.slots.days) == 1
    if is_open and (other := changed_spot(project, market, day)):
        return Check("priced", False, f"{other.example} If the file is right, run {solve}.")
    return Check("priced", True, f"{day} is priced in {found.folder}.")


def missed_nights(project: Project, day: date) -> Check:
    """Since the first run. An invoiced day's run may have been archived."""
    runs = runs_of(project)
    if (since := first_priced_day(runs)) is None or since >= day:
        return Check("missed nights", True, f"No day before {day} has been priced.")
    since = max(since, day - timedelta(days=AWAITED_DAYS))
    missed, damaged = [], []
    for past in days_from(since, day - timedelta(days=1)):
        if past in runs.invoiced or not project.members.on(past).present.any():
            continue
        if not runs.index.may_cover(past):
            missed.append(past)
        elif _is_damaged(project.output / str(past)):
            damaged.append(past)
    sentences = []
    if missed:
        first, last = missed[0], missed[-1]
        solve = command(project, "solve", *day_options(first, last), "--missing")
        sentences.append(
            f"There is no run for {day_ranges(missed)}. Run "
            f"{after_fetching(project, first, last, solve)}."
        )
    if damaged:
        solve = command(project, "solve", "--day", str(damaged[0]))
        sentences.append(
            f"The run of {day_ranges(damaged)} is damaged. Restore it, or run {solve}."
        )
    return Check("missed nights", not sentences, " ".join(sentences) or f"None since {since}.")


def _is_damaged(folder: Path) -> bool:
    try:
        if is_run(folder):
            load_run(folder)
    except InputError:
        return True
    return False

"""How fresh each file is, and whether its readings can be trusted."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from eaprice.billing.own_runs import runs_of
from eaprice.common.days import days_from
from eaprice.common.formats import counted
from eaprice.config.sources import PerProsumerSource, SeriesSource
from eaprice.errors import InputError, listing
from eaprice.inputs.coverage import Coverage
from eaprice.inputs.look_back import LATE_DAYS, is_history
from eaprice.inputs.orders import without_number
from eaprice.inputs.planner import Planner
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import QUANTITIES
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import HOUR, regular_slots
from eaprice.status.check import Check, command

_SEARCHED_DAYS = 31  # back from the day that is needed
_OPTIONAL_FOR_A_MEMBER = ("inputs.irradiance", "inputs.temperature")


def freshness(project: Project, day: date, key: str, source: SeriesSource) -> Check:
    """A history must have something of its last day. Any other file must have all of `day`."""
    config = project.config
    history = is_history(config, without_number(key))
    due = day - timedelta(days=config.forecast.lag_days) if history else day
    searched = days_from(due - timedelta(days=_SEARCHED_DAYS), due)[::-1]
    coverage = Coverage(project, key, source, (searched[-1], due))
    remedy = (
        f"Update {source.file}, and confirm with {command(project, 'check', '--day', str(day))}."
    )
    if any(order.key == key for order in project.orders):
        remedy = f"Run {command(project, 'fetch', '--day', str(day))}."

    who = _members_in(project, key, source, due)
    if who is not None and not len(who):
        return Check(key, True, f"Nobody needs it for {due}.")

    def parts_of(each: date) -> Floats:
        if _has_no_file(project, source, each):
            return np.zeros(1 if who is None else len(who))
        return (
            np.array([coverage.of_prices(each)]) if who is None else coverage.of_members(each, who)
        )

    try:
        parts = parts_of(due)
    except InputError as error:
        return Check(key, False, f"{error} {remedy}")
    if not parts.any():
        latest = next((each for each in searched if _or_nothing(parts_of, each).any()), None)
        ends = f"It ends with {latest}" if latest else f"It has nothing since {searched[-1]}"
        return Check(key, False, f"{ends}, and {due} is needed. {remedy}")
    if history:
        if who is not None and (silent := _silent(project, who, parts_of, searched)):
            days = counted(LATE_DAYS + 1, "day")
            return Check(key, False, f"It has nothing of {silent} for the last {days}. {remedy}")
        return Check(key, True, f"It reaches {due}, as needed.")
    if key in _OPTIONAL_FOR_A_MEMBER:
        parts = parts[parts > 0]
    if parts.min() < 1:
        return Check(key, False, f"It has gaps on {due}. {remedy}")
    return Check(key, True, f"It covers {due}.")


def _has_no_file(project: Project, source: SeriesSource, day: date) -> bool:
    """Of a file per day, that means that it has not come yet."""
    if "{date}" not in source.file or "{prosumer}" in source.file:
        return False
    return not (project.folder / source.file.replace("{date}", str(day))).exists()


def _members_in(project: Project, key: str, source: SeriesSource, day: date) -> Ints | None:
    """Whose values the source should have on that day. None for prices."""
    if not isinstance(source, PerProsumerSource):
        return None
    today = project.members.on(day)
    if not QUANTITIES[key.split(".")[1]].needs_turbine:
        return today.who
    owners = today.who[today.community.wind_capacity > 0]
    if key != "measured.wind":
        return owners
    out_of_service = project.outages.during(regular_slots(day, HOUR, project.zone), owners)
    return np.compress(~out_of_service.all(axis=0), owners)


def _or_nothing(parts_of: Callable[[date], Floats], day: date) -> Floats:
    try:
        return parts_of(day)
    except InputError:
        return np.zeros(1)


def _silent(
    project: Project, who: Ints, parts_of: Callable[[date], Floats], days: list[date]
) -> str:
    """Those who have been members, and without a reading, for longer than a file may be late."""
    silent = np.ones(len(who), bool)
    for day in days[: LATE_DAYS + 1]:
        silent &= (_or_nothing(parts_of, day) == 0) & project.members.on(day).present[who]
    return listing(project.members.names_of(who[silent]))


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

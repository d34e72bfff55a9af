"""Whether the members' readings have arrived, and the real cause where they have not."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from eaprice.errors import InputError, quote
from eaprice.inputs.look_back import LATE_DAYS, Night, days_behind
from eaprice.inputs.measured.doubts import Reason
from eaprice.inputs.measured.readings import Readings
from eaprice.model.arrays import Ints


def check_meters(night: Night, days: Sequence[Readings]) -> None:
    """Refuses a history that is stale as a whole, and warns of anything less."""
    known = [day.day for day in days if day.has_values.any()]
    behind = days_behind([day.day for day in days], known)
    if not known or len(behind) > LATE_DAYS:
        raise night.stale(days[-1].files.key, behind, why_empty(days[-1]))
    _warn(night, days, behind, night.project.members.on(night.day).who)


def check_turbines(night: Night, days: Sequence[Readings]) -> None:
    """The same. But nothing is due before the first turbine, and one turbine stops no night."""
    today = night.project.members.on(night.day)
    owners = today.who[today.community.wind_capacity > 0]
    due = {day.day: _due(night, day, owners) for day in days}
    known = [day.day for day in days if day.has_values.any()]
    behind = days_behind([day for day in due if len(due[day])], known)
    if len(behind) > LATE_DAYS and len(due[behind[-LATE_DAYS - 1]]) > 1:
        raise night.stale(days[-1].files.key, behind, why_empty(days[-1]))
    _warn(night, days, behind, owners)


def why_empty(day: Readings) -> InputError | None:
    """Why a day has no readings, unless they just have not come yet."""
    if day.has_values.any():
        return None
    if len(impossible := day.who[(day.reasons == Reason.IMPOSSIBLE).any(axis=0)]):
        return day.why_lacking(impossible)
    return next((file.error for file in day.unread if file.error), None)


def _due(night: Night, day: Readings, who: Ints) -> Ints:
    """Those of `who` who were members on that day, and had such a meter."""
    here = who[day.columns_of(who)[0]]
    return np.compress(night.project.members.on(day.day).present[here], here)


def _warn(night: Night, days: Sequence[Readings], behind: list[date], who: Ints) -> None:
    key = days[-1].files.key
    night.warn_of_lateness(key, behind, why_empty(days[-1]))
    night.pass_over(key, unreadable_files(night, days))
    if days[-1].files.one_each and len(behind) <= LATE_DAYS:
        night.pass_over(key, _late_files(night, days, who))


def unreadable_files(night: Night, days: Sequence[Readings]) -> Iterator[str]:
    """The problem with each, but for the files of those who have left."""
    present = night.project.members.on(night.day).present
    for day in days:
        for file in day.unread:
            if file.error and (file.member is None or present[file.member]):
                yield str(file.error)


def _late_files(night: Night, days: Sequence[Readings], who: Ints) -> Iterator[str]:
    """Where each member has a file: those that are absent, or have ended some days ago."""
    last, recent = days[-1], days[-LATE_DAYS - 1 :]
    unread = {file.member: file for file in last.unread}
    owes = _due(night, last, who)
    silent = owes
    for day in recent:
        silent = _due(night, day, silent)
        silent = silent[~day.has_values[day.columns_of(silent)[1]]]
    late = set(silent.tolist()) if len(recent) > LATE_DAYS else set()
    for member in owes.tolist():
        name, file = quote(night.project.members.ids[member]), unread.get(member)
        if file and file.error:
            continue
        if file and (member in late or "{date}" not in last.files.source.file):
            yield f"{file.path}: no such file, so the latest readings of {name} are missing."
        elif member in late:
            yield f"{last.files.path(member)}: the last {len(recent)} days of {name} are missing."

"""Whether the members' readings have arrived, and the real cause where they have not."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from eaprice.errors import InputError, quote
from eaprice.inputs.look_back import LATE_DAYS, PricingNight, days_behind
from eaprice.inputs.measured.doubts import Reason
from eaprice.inputs.measured.readings import Readings
from eaprice.model.arrays import Ints


def check_meters(night: PricingNight, days: Sequence[Readings]) -> None:
    """Refuses a history that is stale as a whole, and warns of anything less."""
    known = [day.day for day in days if day.has_values.any()]
    behind = days_behind([day.day for day in days], known)
    if not known or len(behind) > LATE_DAYS:
        raise night.stale(days[-1].files.key, behind, why_empty(days[-1]))
    _warn(night, days, behind, night.project.members.on(night.day).who)


def check_turbines(night: PricingNight, days: Sequence[Readings]) -> None:
    """The same. But a turbine owes nothing before it exists or while it is out of service."""
    today = night.project.members.on(night.day)
    owners = today.who[today.community.wind_capacity > 0]
    owing = {day.day: len(_due(night, day, owners)) for day in days}
    known = [day.day for day in days if day.has_values.any()]
    behind = days_behind([day for day in owing if owing[day]], known)
    # A single turbine is one member's file, and stops no night.
    if sum(owing[day] > 1 for day in behind) > LATE_DAYS:
        raise night.stale(days[-1].files.key, behind, why_empty(days[-1]))
    _warn(night, days, behind, owners)


def why_empty(day: Readings) -> InputError | None:
    """Why a day has no readings, unless they just have not come yet."""
    if day.has_values.any():
        return None
    if len(impossible := day.who[(day.reasons == Reason.IMPOSSIBLE).any(axis=0)]):
        return day.why_lacking(impossible)
    return next((file.error for file in day.unread if file.error), None)


def _due(night: PricingNight, day: Readings, who: Ints) -> Ints:
    """Those of `who` from whom readings of that day are to be expected."""
    here = who[day.files.columns_of(who).places]
    expected = night.project.members.on(day.day).present[here]
    if day.files.quantity.needs_turbine:
        expected &= ~night.project.outages.during(day.slots, here).all(axis=0)
    return np.compress(expected, here)


def _warn(night: PricingNight, days: Sequence[Readings], behind: list[date], who: Ints) -> None:
    key = days[-1].files.key
    night.warn_of_lateness(key, behind, why_empty(days[-1]))
    night.pass_over(key, unreadable_files(night, days))
    if days[-1].files.one_each and len(behind) <= LATE_DAYS:
        night.pass_over(key, _late_files(night, days, who))


def unreadable_files(night: PricingNight, days: Sequence[Readings]) -> Iterator[str]:
    """The problem with each, but for the files of those who have left."""
    present = night.project.members.on(night.day).present
    for day in days:
        for file in day.unread:
            if file.error and (file.member is None or present[file.member]):
                yield str(file.error)


def _late_files(night: PricingNight, days: Sequence[Readings], who: Ints) -> Iterator[str]:
    """Where each member has a file: those that are absent, or have ended some days ago."""
    last, ids = days[-1], night.project.members.ids
    damaged = {file.member for file in last.unread if file.error}
    absent = {file.member: file for file in last.unread if not file.error}
    silent = _silent_on_all(night, days[-LATE_DAYS - 1 :], who) if len(days) > LATE_DAYS else set()
    for member in _due(night, last, who).tolist():
        name, file = quote(ids[member]), absent.get(member)
        if file and file.files is None:
            yield f"`{last.files.key}`: none of its sources has the readings of {name}."
        elif file and file.files and "{date}" not in file.files.source.file:
            yield f"{file.files.path(member)}: no such file for {name}."
        elif member in silent and member not in damaged:
            place = last.files.own_file(member) or f"`{last.files.key}`"
            yield f"{place}: the last {LATE_DAYS + 1} days of {name} are missing."


def _silent_on_all(night: PricingNight, days: Sequence[Readings], who: Ints) -> set[int]:
    for day in days:
        who = _due(night, day, who)
        who = who[~day.has_values[day.files.columns_of(who).columns]]
    return set(who.tolist())

"""Whether the members' readings have arrived, and the real cause where they have not."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np

from eaprice.common.notices import Notice
from eaprice.errors import InputError, quote
from eaprice.judging.doubts import Reason
from eaprice.judging.readings import Readings
from eaprice.members.members import Members
from eaprice.members.outages import Outages
from eaprice.model.arrays import Ints
from eaprice.planning.night import LATE_DAYS, Night, days_behind


def check_meters(night: Night, days: Sequence[Readings], members: Members) -> list[Notice]:
    """Refuses a history that is stale as a whole, and tells of anything less."""
    known = [day.day for day in days if day.has_values.any()]
    behind = days_behind([day.day for day in days], known)
    if not known or len(behind) > LATE_DAYS:
        raise night.stale(days[-1].origin.key, behind, why_empty(days[-1]))
    who = members.on(night.day).who
    owing = [_owing(day, who, members, Outages()) for day in days[-LATE_DAYS - 1 :]]
    return list(_about_gaps(night, days, behind, owing, members))


def check_turbines(
    night: Night, days: Sequence[Readings], members: Members, outages: Outages
) -> list[Notice]:
    """The same. But a turbine owes nothing before it exists or while it is out of service."""
    owners = members.on(night.day).turbines
    known = [day.day for day in days if day.has_values.any()]
    empty = days_behind([day.day for day in days], known)
    owed = {day.day: len(_owing(day, owners, members, outages)) for day in days if day.day in empty}
    behind = [day for day in owed if owed[day]]
    # A single turbine is one member's file, and stops no night.
    if sum(owed[day] > 1 for day in behind) > LATE_DAYS:
        raise night.stale(days[-1].origin.key, behind, why_empty(days[-1]))
    owing = [_owing(day, owners, members, outages) for day in days[-LATE_DAYS - 1 :]]
    return list(_about_gaps(night, days, behind, owing, members))


def why_empty(day: Readings) -> InputError | None:
    """Why a day has no readings, unless they just have not come yet."""
    if day.has_values.any():
        return None
    if len(impossible := day.who[(day.reasons == Reason.IMPOSSIBLE).any(axis=0)]):
        return day.why_lacking(impossible)
    return next((file.error for file in day.unread if file.error), None)


def unreadable_files(night: Night, days: Iterable[Readings], members: Members) -> Iterator[str]:
    """The problem with each, but for the files of those who have left."""
    present = members.on(night.day).takes_part
    for day in days:
        for file in day.unread:
            if file.error and (file.member is None or present[file.member]):
                yield str(file.error)


def _owing(day: Readings, who: Ints, members: Members, outages: Outages) -> Ints:
    """Those of `who` from whom readings of that day are to be expected."""
    here = who[day.columns_of(who).places]
    in_service = ~outages.during(day.slots, here).all(axis=0)
    return np.compress(members.on(day.day).takes_part[here] & in_service, here)


def _about_gaps(
    night: Night, days: Sequence[Readings], behind: list[date], owing: list[Ints], members: Members
) -> Iterator[Notice]:
    """`owing` has an entry for each of the last few days."""
    origin = days[-1].origin
    yield from night.about_lateness(origin.key, behind, why_empty(days[-1]))
    yield from night.about_unusable(origin.key, unreadable_files(night, days, members))
    if origin.one_each and len(behind) <= LATE_DAYS:
        late = _late_files(days[-len(owing) :], owing, members)
        yield from night.about_unusable(origin.key, late)


def _late_files(days: Sequence[Readings], owing: list[Ints], members: Members) -> Iterator[str]:
    """Where each member has a file: those that are absent, or have ended some days ago."""
    last = days[-1]
    damaged = {file.member for file in last.unread if file.error}
    absences = {file.member: file.absence for file in last.unread if not file.error}
    silent = set(owing[-1].tolist()) if len(days) > LATE_DAYS else set()
    for day, who in zip(days, owing, strict=True):
        silent &= set(who[~day.has_values[day.columns_of(who).columns]].tolist())
    for member in owing[-1].tolist():
        if absence := absences.get(member):
            yield absence
        elif member in silent and member not in damaged:
            place, name = last.origin.name_for(member), quote(members.name_of(member))
            yield f"{place}: the last {LATE_DAYS + 1} days of {name} are missing."

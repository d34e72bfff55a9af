"""Whom a document is to, by the members' rows."""

from datetime import date

import numpy as np

from eaprice.billing.documents import Party
from eaprice.common.names import unguard_formula
from eaprice.members.members import Members
from eaprice.model.arrays import Mask


def party_in(members: Members, row: int) -> Party:
    rows = members.rows
    return Party(rows.names.get(row, ""), rows.addresses.get(row, ""), rows.vat_ids.get(row, ""))


def party_on(members: Members, member: int, day: date) -> Party:
    return party_in(members, int(members.on(day).row[member]))


def rows_during(members: Members, member: int, days: tuple[date, ...]) -> list[int]:
    """The member's rows on these days, in order of time."""
    first, last = (int(members.on(day).row[member]) for day in (days[0], days[-1]))
    if first == last:
        return [first]
    return list(dict.fromkeys(int(members.on(day).row[member]) for day in days))


def meters_in(members: Members, rows: list[int]) -> str:
    meters = (unguard_formula(members.rows.meters.get(row, "")) for row in rows)
    return ", ".join(dict.fromkeys(meter for meter in meters if meter))


def by_party(members: Members, days: list[date], chosen: Mask) -> list[Mask]:
    """Roster × `days` in parts, so that no member has two names within one."""
    names = members.detail_digests.get("name")
    if names is None:
        return [chosen]
    name_on = np.array([names[members.on(day).row] for day in days]).T
    parts = []
    while chosen.any():
        first_name = np.take_along_axis(name_on, chosen.argmax(axis=1, keepdims=True), axis=1)
        parts.append(chosen & (name_on == first_name))
        chosen = chosen & ~parts[-1]
    return parts

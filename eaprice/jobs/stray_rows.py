"""Entries that match no day that will come soon, and would be passed over in silence."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

import numpy as np

from eaprice.errors import quote
from eaprice.jobs.fees import dated_entries
from eaprice.jobs.project import Project
from eaprice.members.outages import NEVER
from eaprice.model.arrays import Ints
from eaprice.model.slots import local
from eaprice.store.runs.find import RunIndex

_A_WRONG_YEAR = timedelta(days=300)
_BEYOND_ANY_TARIFF = timedelta(days=5 * 365)  # rates are announced some years ahead
_SHOWN = 10

Entry = tuple[date, str]  # and the words that say which it is


def about_far_off_dates(project: Project, at_hand: date | None) -> list[str]:
    """The latest run says how far business has got, unless a later day is `at_hand`."""
    latest = RunIndex(project.output).last_before(date.max)
    days = [at_hand, latest.end.date() if latest else None]
    day = max(filter(None, days), default=project.day("today"))
    found = [
        *(each for rows in _lists(project, day) for each in _far(rows, day, _A_WRONG_YEAR)),
        *(each for rates in _rates(project) for each in _far(rates, day, _BEYOND_ANY_TARIFF)),
    ]
    return [
        f"{words} is dated {far}, which is far ahead of {day}. Check the year."
        for far, words in found[:_SHOWN]
    ]


def _far(entries: Iterable[Entry], day: date, gap: timedelta) -> list[Entry]:
    """Instalments reach far too, but each follows the one before."""
    ahead = sorted(entry for entry in entries if entry[0] > day)
    for position, (each, _) in enumerate(ahead):
        if each - day > gap:
            return ahead[position:]
        day = each
    return []


def _lists(project: Project, day: date) -> Iterator[list[Entry]]:
    ids, rows = project.members.ids, project.members.rows

    def ahead(where: str, who: Ints, ordinals: Ints) -> list[Entry]:
        return [
            (date.fromordinal(int(ordinals[row])), f"{where}: a row of {quote(ids[who[row]])}")
            for row in np.flatnonzero(ordinals > day.toordinal())
        ]

    yield ahead("`prosumers`", rows.member, rows.first_day)
    for plant in project.members.plants:
        yield ahead(f"The shares of {quote(plant.id)}", plant.member, plant.first_day)
    if choices := project.choices:
        yield ahead(choices.name, choices.who, choices.since.astype(np.int64))
    yield [
        (each.day, f"{each.place}: an adjustment of {quote(ids[each.member])}")
        for each in project.adjustments
    ]
    yield [
        (
            local(edge, project.zone).date(),
            f"`measured.outages`: a row of {quote(project.members.name_of(each.member))}",
        )
        for each in project.outages.entries
        for edge in ([each.start] if each.end == NEVER else [each.start, each.end - 1])
    ]


def _rates(project: Project) -> Iterator[list[Entry]]:
    for kind, name, days in dated_entries(project.config.invoices, project.fees.listed):
        words = f"the fee {quote(name)}" if name else f"`invoices.{kind}`"
        yield [(first_day, f"An entry of {words}") for first_day in days]

"""Settling each day of a period against its stored run. Nothing is priced, and nothing guessed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from eaprice.billing.documents import ITEMS
from eaprice.billing.measurements import Measurements, configured
from eaprice.common.days import day_ranges, days_from
from eaprice.errors import InputError, listing, quote
from eaprice.inputs.project import Project
from eaprice.inputs.sources import MEASURED, Sources
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.market import SLOT_ARRAYS, Market
from eaprice.model.realised import Outcome
from eaprice.model.slots import HOUR, day_span, regular_slots
from eaprice.runs.find import Shelf
from eaprice.runs.run import Run
from eaprice.runs.store import load_run

_LISTED = 30


@dataclass(frozen=True)
class SettledDay:
    outcome: Outcome
    who: Ints  # the run's prosumers, by position in the roster
    active: Ints  # those of them who are members that day, by position in the run


@dataclass(frozen=True)
class Period:
    days: list[date]
    items: Floats  # roster × days × ITEMS; NaN where someone is no member
    pins: dict[date, str]
    runs: dict[Path, str]  # the checksum of each run that was used
    payments: tuple[float, float]  # for day-ahead energy, and for balancing
    settled: Callable[[date], SettledDay]  # works a day out again, slot by slot


class _Lacks:
    """All that is missing, so that it can be mended in one go."""

    def __init__(self) -> None:
        self._days: dict[str, list[date]] = {}
        self._members: dict[str, dict[str, list[date]]] = {}
        self._causes: dict[str, str] = {}

    def __bool__(self) -> bool:
        return bool(self._days or self._members)

    def add(self, what: str, day: date, ids: list[str] | None = None, cause: str = "") -> None:
        if ids is None:
            self._days.setdefault(what, []).append(day)
        for name in ids or ():
            self._members.setdefault(what, {}).setdefault(name, []).append(day)
        if cause:
            self._causes.setdefault(what, cause)

    def error(self) -> InputError:
        lines = ["nothing is invoiced, as an invoice never rests on a guess. Missing or unusable:"]
        for what in {**self._days, **self._members}:
            groups: dict[str, list[str]] = {}
            for name, days in self._members.get(what, {}).items():
                groups.setdefault(day_ranges(days), []).append(name)
            found = [f"  {what}: {day_ranges(self._days[what])}"] if what in self._days else []
            found += [f"  {what} of {listing(ids, 20)}: {days}" for days, ids in groups.items()]
            lines += found[:_LISTED]
            if len(found) > _LISTED:
                lines.append(f"  {what} of {len(found) - _LISTED:,} more groups of members")
            if what in self._causes:
                lines.append("    " + self._causes[what].replace("\n", "\n    "))
        return InputError("\n".join(lines))


def active_in(project: Project, who: Ints, day: date) -> Ints:
    """Someone whose `until` was set after the day was priced gets no bill for it."""
    present, ids = project.members.present(day), project.members.ids
    if len(gone := who[~present[who]]):
        project.notes.warn(
            f"{listing(ids[i] for i in gone)} was priced as a member on {day}, but is none by "
            "`from` and `until`. It gets no bill, and the energy that was bought for it counts as "
            "unused.",
            day,
            f"priced but gone {gone}",
        )
    return np.flatnonzero(present[who])


def positions_in(project: Project, run: Run) -> Ints:
    ids = run.market.community.ids
    who = project.members.roster.find_all(ids)
    if (who < 0).any():
        unknown = listing(name for name, at in zip(ids, who, strict=True) if at < 0)
        raise InputError(
            f"the run has {unknown}, who is not in `prosumers`. Keep former members listed, with "
            "`until`, and give each config an `output` of its own."
        )
    return who


def settle_period(
    project: Project, first: date, last: date, pins: Mapping[date, str], advance: Callable[[], None]
) -> Period:
    """`pins` are the fingerprints of the days that were invoiced before."""
    config, days = project.config, days_from(first, last)
    needed = ["prices", "demand", *["wind"] * bool(project.members.wind_capacity.any())]
    if absent := [f"`measured.{role}`" for role in needed if not getattr(config.measured, role)]:
        raise InputError(f"{project.path}: invoices need {' and '.join(absent)}. Add that.")
    sources = Sources(project.site, project.folder, MEASURED, lambda _: (first, last), history=True)
    settler = _Settler(project, configured(config, sources), pins)
    items = np.full((len(project.members.ids), len(days), len(ITEMS)), np.nan)
    payments = np.zeros(2)
    for column, day in enumerate(days):
        if (settled := settler.day(day)) and not settler.lacks:
            outcome, active = settled.outcome, settled.active
            totals = [*vars(outcome.totals).values(), outcome.selection]
            items[settled.who[active], column] = np.transpose(totals)[active]
            payments += outcome.market_payments
        advance()
    if settler.lacks:
        raise settler.lacks.error()

    def again(day: date) -> SettledDay:
        if (settled := settler.day(day)) is None:
            raise InputError(
                f"the run of {day} was replaced meanwhile, so nothing is issued. Run again."
            )
        return settled

    paid = (float(payments[0]), float(payments[1]))
    return Period(days, items, settler.pins, settler.runs, paid, cache(again))


class _Settler:
    def __init__(self, project: Project, measured: Measurements, pins: Mapping[date, str]) -> None:
        self._project, self._measured, self._shelf = project, measured, Shelf(project.output)
        self._load = lru_cache(maxsize=1)(load_run)
        self.pins, self.runs, self.lacks = dict(pins), dict[Path, str](), _Lacks()

    def day(self, day: date) -> SettledDay | None:
        project, present = self._project, self._project.members.present(day)
        try:
            run = self._run(day)
            who = None if run is None else positions_in(project, run)
        except InputError as error:
            self.lacks.add("usable run", day, cause=str(error))
            run = who = None
        else:
            if run is None and present.any():
                advice = "`eaprice solve --from --to` prices missed days."
                self.lacks.add(f"run in {project.output}", day, cause=advice)
        if run is None or who is None:
            self._check_without_a_run(day, np.flatnonzero(present))
            return None
        if len(late := np.setdiff1d(np.flatnonzero(present), who, assume_unique=True)):
            advice = "That day was priced without this member. Price it again, or correct `from`."
            self.lacks.add("plan", day, self._names(late), advice)
        part = run.market.slots.days[day]
        market, active = run.market[part], active_in(project, who, day)
        selection = market.selection if market.selection is not None else self._choices(day, who)
        try:
            delivery = self._measured.delivery(market, who, active)
        except InputError:
            if not self._list_gaps(market, day, who, active):
                raise
            return None
        if selection is None:
            return None
        return SettledDay(Outcome(delivery, run.prices[part], selection), who, active)

    def _names(self, positions: Ints) -> list[str]:
        return [self._project.members.ids[position] for position in positions.tolist()]

    def _run(self, day: date) -> Run | None:
        """The run that was invoiced before; else the official one; else the only other one."""
        span, found = day_span(day, self._project.zone), []
        for entry in self._shelf.covering(day, *span):
            run = self._load(entry.folder)
            part, pin = run.market.slots.days.get(day), run.fingerprint(day)
            if part is None or pin is None or pin != self.pins.get(day, pin):
                continue
            if (run.market.slots.start[part.start], run.market.slots.end[part.stop - 1]) == span:
                found.append((entry.folder, run, pin))
                if entry.official or day in self.pins:
                    break
        if len({pin for _, _, pin in found}) > 1:
            names = listing(folder.name for folder, _, _ in found)
            raise InputError(f"{names} cover {day}, and none is named for a day. Keep one.")
        if not found and day in self.pins:
            raise InputError(f"the run that {day} was invoiced from is gone. Restore it.")
        if not found:
            return None
        folder, run, self.pins[day] = found[0]
        if run.currency != self._project.config.currency:
            raise InputError(f"{folder} is in {quote(run.currency)}, which is not `currency`.")
        self.runs.setdefault(folder, run.checksum)
        return run

    def _choices(self, day: date, who: Ints) -> Mask | None:
        choices = self._project.choices
        chosen = np.full(len(who), np.nan) if choices is None else choices.known(day)[who]
        if len(missing := who[np.isnan(chosen)]):
            where = choices.path if choices else "a file, and name it as `measured.selection`"
            advice = f"Add it to {where}.{choices.hints if choices else ''}"
            self.lacks.add("choice of package", day, self._names(missing), advice)
            return None
        return chosen.astype(bool)

    def _check_without_a_run(self, day: date, who: Ints) -> None:
        """So that the first refusal already names the readings and choices that will be needed."""
        if len(who):
            self._choices(day, who)
            self._list_gaps(_outline(self._project, day), day, who, np.arange(len(who)))

    def _list_gaps(self, market: Market, day: date, who: Ints, active: Ints) -> bool:
        measured, found = self._measured, False
        for role, what in (("prices", "prices"), ("demand", "readings"), ("wind", "wind readings")):

            def read(gaps: bool, role: str = role) -> Floats:
                if role == "prices":
                    return measured.prices(market, day, gaps)
                return measured.power(role, market, day, who, active, gaps)

            try:
                read(gaps=False)
            except InputError as error:
                bad, found = np.isnan(read(gaps=True)).any(axis=0), True
                ids = self._names(who[bad]) if role != "prices" and bad.any() else None
                everyone = ids is not None and len(ids) == len(who) > 1
                self.lacks.add(what, day, None if everyone else ids, f"The first: {error}")
        return found


def _outline(project: Project, day: date) -> Market:
    """A day's members and hours, with nothing planned."""
    community, slots = project.members.community(day), regular_slots(day, HOUR, project.zone)
    nothing: dict[str, Any] = dict.fromkeys(SLOT_ARRAYS, np.zeros((len(slots), len(community))))
    return Market(project.supply, community, slots, project.rules, **nothing)

"""A digest of all that a day's invoices rest on, by which an unchanged day is known at a glance."""

from collections.abc import Iterator, Mapping
from datetime import date
from hashlib import sha256
from typing import Any

import numpy as np

from eaprice.common.days import days_from
from eaprice.common.threads import in_parallel
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.jobs.day_terms import choices_if_readable, rates_on
from eaprice.jobs.fees import minutes_in
from eaprice.jobs.own_runs import runs_of
from eaprice.jobs.project import Project
from eaprice.judging.history import History
from eaprice.model.slots import regular_slots
from eaprice.store.runs.counting import CountingRuns


def digests_of_facts(project: Project, history: History, days: list[date]) -> dict[date, str]:
    """Only the day's members count, so nothing that is entered for later days changes it."""
    runs = runs_of(project) if project.peaks.months else None
    facts = (
        [*_facts_on(project, history, day), *_facts_of_peaks(project, history, day, runs)]
        for day in days
    )
    return dict(zip(days, in_parallel(_digest, facts), strict=True))


def read_facts(project: Project, steps: Mapping[date, int]) -> dict[date, str]:
    """The same from the files alone, for days with slots of so many seconds. No run is opened."""
    reader = project.reader
    if "demand" not in reader.measured:
        return dict.fromkeys(steps, "no meters")
    calendar = {day: regular_slots(day, step, project.zone) for day, step in steps.items()}
    keys = [
        reader.measured[kind] for kind in ("wind", "demand", "prices") if kind in reader.measured
    ]
    return digests_of_facts(
        project, reader.history(keys, calendar, with_rows=calendar), list(steps)
    )


def _facts_on(project: Project, history: History, day: date) -> Iterator[Any]:
    """Whatever is added to an invoice must be added here."""
    members, reader, meters = project.members, project.reader, history.meters[day]
    today, slots = members.on(day), meters.slots
    who, choices = today.who, choices_if_readable(project)
    yield "\n".join(today.community.ids)
    yield repr([project.config.currency, history.net_of_wind, slots.stamps[0]])
    yield repr([rate._replace(since=0) for rate in rates_on(project, day)])
    adjustments = (each for each in project.adjustments if each.day == day)
    yield repr([(members.ids[each.member], each.text, each.amount) for each in adjustments])
    yield today.community.wind_capacity
    yield members.rows.sales_vat[today.row[who]]
    # The package of one who turns out to have left still moves the others' prices.
    yield choices.known(day)[members.first_days <= day.toordinal()] if choices else ""
    yield meters.of(who)
    yield from _facts_of_fees(project, history, day)
    if len(plants := today.plants):
        yield "\n".join(members.names_of(plants))
        yield today.wind_capacity[plants]
        yield today.shares_of(plants)[:, who]
    if turbines := history.turbines.get(day):
        # A turbine that the run has, and the member's row no longer, is billed all the same.
        turning = turbines.who[
            np.nan_to_num(turbines.values).any(axis=0) | turbines.reasons.any(axis=0)
        ]
        yield turbines.of(np.union1d(today.turbines, turning))
    yield np.flatnonzero(history.outages.during(slots, today.who_and_plants))
    if regulation := history.regulation.get(day):
        yield regulation.values
    if spot := reader.inputs.get("spot"):
        yield reader.prices_on(spot, day, slots).values


def _facts_of_fees(project: Project, history: History, day: date) -> Iterator[Any]:
    members, meters, fees = project.members, history.meters[day], project.fees
    today, minutes = members.on(day), minutes_in(meters.slots)
    yield members.group_digests[today.row[today.who]]
    for readings in history.on(day).readings:
        assert readings.rows is not None
        rows, columns = readings.rows, readings.columns_of(today.who).columns
        yield rows.longest[columns]
        if len(rows.slots) > len(readings.slots):
            yield rows.values[:, columns]
        if rows.counterflow is not None:
            yield rows.counterflow[:, columns]
    for fee in fees.due_on(day, "kWh"):
        prices = fees.prices(fee, day, minutes, Notes())
        yield "" if isinstance(prices, InputError) else prices


def _facts_of_peaks(
    project: Project, history: History, day: date, runs: CountingRuns | None
) -> Iterator[Any]:
    """Through these, a day comes to rest on the readings and the terms of earlier ones."""
    if runs is None:
        return
    members, choices = project.members, choices_if_readable(project)
    for power in project.peaks.powers_on(day, history.meters[day].slots.step, runs.was_priced):
        yield "\n".join(members.names_of(power.who))
        yield power.kw
        for earlier in days_from(day.replace(day=1), day):
            then, rate = members.on(earlier), power.fee.rate_on(earlier)
            yield repr(rate and rate._replace(since=0))
            yield then.present[power.who]
            yield members.group_digests[then.row[power.who]]
            yield choices.known(earlier)[power.who] if choices and power.fee.package else ""


def _digest(facts: list[Any]) -> str:
    digest = sha256()
    for fact in facts:
        is_text = isinstance(fact, str)
        digest.update(fact.encode(errors="replace") if is_text else np.ascontiguousarray(fact).data)
        digest.update(b"\0")
    return digest.hexdigest()

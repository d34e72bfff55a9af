"""The guards that keep an hour from being billed twice or never, and a number from a second use."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from eaprice.common.advice import about_a_new_zone
from eaprice.common.days import day_ranges
from eaprice.errors import InputError, listing
from eaprice.jobs.project import Project
from eaprice.model.arrays import Floats, Mask
from eaprice.store.ledger.community import Ledgers


def refuse_another_zone(project: Project, ledgers: Ledgers, days: list[date], billed: Mask) -> None:
    """`billed` is roster × days, with what is about to be invoiced."""
    who = billed.any(axis=1, keepdims=True)
    near = {
        days[column] + timedelta(days=shift)
        for column in np.flatnonzero(billed.any(axis=0))
        for shift in (-1, 0, 1)
    }
    times = ledgers.times_billed(project.members.roster, sorted(near)) * who
    if text := about_parts_of_days(project, ledgers, sorted(near), times):
        raise InputError(f"nothing is invoiced. {text}")


def about_parts_of_days(project: Project, ledgers: Ledgers, days: list[date], times: Floats) -> str:
    """`times` is from `times_billed`. Only a change of zone leaves a day partly billed."""
    partly = times % 1 != 0
    if not partly.any():
        return ""
    who = listing(project.members.names_of(np.flatnonzero(partly.any(axis=1))))
    when = day_ranges(days[column] for column in np.flatnonzero(partly.any(axis=0)))
    zones = (ledgers.zone_of(batch) for batch in reversed(ledgers.batches))
    old = next((str(zone) for zone in zones if zone != project.zone), "what it was")
    return (
        f"The invoices of {who} begin or end in the middle of {when}, as `timezone` is now "
        f"{project.zone}. {about_a_new_zone(old)}"
    )


def billed_in_trials(
    project: Project, ledgers: Ledgers, days: list[date], billed: Mask
) -> Iterator[tuple[str, Mask]]:
    """A doubt and its members, for each ledger that does not count and has billed the same days."""
    for other in ledgers.apart:
        twice = billed & (ledgers.times_billed(project.members.roster, days, only=other) > 0)
        if twice.any():
            when = day_ranges(days[column] for column in np.flatnonzero(twice.any(axis=0)))
            text = (
                f"{when} has been invoiced from these runs in {other.folder}, and would be billed "
                f"again in {ledgers.own.folder}. Check `invoices.folder`, or invoice other days. "
                f"{other.way_out}"
            )
            yield text, np.asarray(twice.any(axis=1))


def about_taken_numbers(ledgers: Ledgers, count: int) -> Iterator[str]:
    """For the next `count` documents."""
    for other in ledgers.others if count else ():
        if used := ledgers.taken(other, count):
            remedies = [] if used.prefix is None else ["give a new `invoices.prefix`"]
            if not ledgers.own.readable:
                remedies.append(f"set `invoices.first_number` to {used.last + 1}")
            yield (
                f"{other.folder} has had numbers up to {used.last}, and {ledgers.own.folder} would "
                f"use them again. To use none twice, {', or '.join(remedies)}. {other.way_out}"
            )

"""Holding issued invoices against the files as they now stand."""

from collections.abc import Iterator
from dataclasses import field
from datetime import date

import numpy as np

from eaprice.billing.corrections import Revision
from eaprice.billing.drafting import Due
from eaprice.billing.period import Period
from eaprice.common.days import by_month
from eaprice.common.frozen import frozen
from eaprice.jobs.invoicing.days import settle_period
from eaprice.jobs.invoicing.draft_warnings import about_unchecked_peaks
from eaprice.jobs.invoicing.drafts import booked_money, due_in, last_words
from eaprice.jobs.invoicing.facts import read_facts
from eaprice.jobs.invoicing.holdups import unaccepted_spot
from eaprice.jobs.invoicing.runs import UNUSABLE_RUN
from eaprice.jobs.project import Project
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.index import fingerprints_after
from eaprice.store.runs.find import RunIndex


@frozen
class Rechecked:
    corrections: list[Revision] = field(default_factory=list)  # those that are due
    other_rates: list[Revision] = field(default_factory=list)
    other_spot: dict[date, str] = field(default_factory=dict)  # each with an example
    in_question: list[date] = field(default_factory=list)  # the days to settle for those three
    unchecked: dict[date, str] = field(default_factory=dict)  # each with its cause
    unusable: dict[date, str] = field(default_factory=dict)  # the same, where a run is at fault
    results: dict[date, float] = field(default_factory=dict)  # of the days that are in order


def invoiced_days(ledgers: Ledgers, first: date = date.min, last: date = date.max) -> list[date]:
    """In the ledgers that can be read."""
    return sorted(day for day in fingerprints_after(ledgers.batches) if first <= day <= last)


def expect_recheck(project: Project, days: list[date]) -> None:
    """Before anything is read. The weeks before are needed only if the first month has changed."""
    if days:
        project.reader.expect((days[0], days[-1]))
        project.peaks.expect((days[0], days[-1]))


def recheck(project: Project, ledgers: Ledgers, days: list[date]) -> Rechecked:
    """Month by month. Only one whose facts have changed is settled again."""
    found, project, index = Rechecked(), project.in_silence(), RunIndex(project.output)
    for month in by_month(days):
        priced = [day for day in month if index.may_cover(day)]
        for day in set(month).difference(priced):
            found.unchecked[day] = f"The run of {day} is not in {project.output}."
        booked = {day: ledgers.booked[day] for day in priced if day in ledgers.booked}
        facts = read_facts(project, {day: each.step for day, each in booked.items()})
        if all(day in booked and booked[day].facts == facts[day] for day in priced):
            found.results.update(
                {day: each.result for day, each in booked.items() if each.result is not None}
            )
        else:
            _add_findings(project, ledgers, *_settled_again(project, ledgers, priced), found)
    if len({each.latest.invoice_key for each in found.corrections}) < len(found.corrections):
        # An invoice is off in several months, and gets one correction for them all, or none.
        _, due = _settled_again(project, ledgers, found.in_question)
        found.corrections[:] = due.corrected
    return found


def _settled_again(project: Project, ledgers: Ledgers, days: list[date]) -> tuple[Period, Due]:
    everybody = np.ones(len(project.members.ids), bool)
    needed = dict.fromkeys(days, ~everybody)
    period = settle_period(project, needed, everybody, ledgers.known_fingerprints).period
    return period, due_in(project, period, last_words(ledgers, days), billable=[])


def _add_findings(
    project: Project, ledgers: Ledgers, period: Period, due: Due, found: Rechecked
) -> None:
    spot = {day: period.other_spot[day].example for day in unaccepted_spot(period, ledgers)}
    found.corrections.extend(due.corrected)
    found.other_rates.extend(each for each in due.revisions if each.other_rates)
    found.other_spot.update(spot)
    found.results.update(_results(period, due))
    if due.corrected or spot:
        found.in_question.extend(period.days)

    text = about_unchecked_peaks(due.revisions)
    found.unchecked.update({day: text for each in due.revisions for day in each.unchecked_peaks})

    unknown = (ledgers.times_billed(project.members.roster, period.days) > 0) & ~period.known
    gaps = [gap for gap in period.gaps if unknown[:, period.column_of[gap.day]].any()]
    unusable = [gap for gap in gaps if gap.what == UNUSABLE_RUN]
    missing = [gap for gap in gaps if gap.what != UNUSABLE_RUN]
    for days, some in ((found.unusable, unusable), (found.unchecked, missing)):
        if some:  # looking for a cause takes time, so all get the first one's
            days.update(dict.fromkeys((gap.day for gap in some), some[0].in_words()))


def _results(period: Period, due: Due) -> Iterator[tuple[date, float]]:
    corrected = {day for each in due.corrected for day in each.latest.days}
    for day in due.up_to_date:
        _, result = booked_money(period.billed[day])
        if result is not None and day not in corrected:
            yield day, result

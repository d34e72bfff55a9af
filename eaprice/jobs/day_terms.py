"""A day's terms as the files give them now, and as a night takes them down."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from eaprice.errors import EapriceError, InputError
from eaprice.io.notes import Notes
from eaprice.jobs.own_runs import runs_of
from eaprice.jobs.project import Project
from eaprice.members.choices import Choices
from eaprice.members.roster import Roster
from eaprice.members.terms import (
    DayTerms,
    Rate,
    Recorded,
    details_by_digest,
    entry_on,
    member_terms,
    moved_to,
    unknown_terms,
)
from eaprice.settling.priced_day import PricedDay
from eaprice.store.runs.announcements import announced
from eaprice.store.runs.run import Run
from eaprice.store.runs.terms_record import keep_details


def choices_if_readable(project: Project) -> Choices | None:
    """It warns of nothing. A command that needs them asks `project.choices`, which does."""
    with suppress(InputError):
        return project.reader.lists.choices(Notes())
    return None


def terms_on(project: Project, day: date) -> DayTerms:
    """For everybody in the roster."""
    invoices, choices = project.config.invoices, choices_if_readable(project)
    knows_fees = bool({"vat", "fees"} & invoices.model_fields_set)
    members = member_terms(project.members, choices, day)
    return DayTerms(members, tuple(rates_on(project, day)), knows_fees)


def rates_on(project: Project, day: date) -> Iterator[Rate]:
    invoices = project.config.invoices
    if "vat" in invoices.model_fields_set and (entry := entry_on(invoices.vat, day)):
        yield Rate("vat", "", None, *entry)
    if invoices.sales_vat is not None and (entry := entry_on(invoices.sales_vat, day)):
        yield Rate("sales_vat", "", None, *entry)
    yield from filter(None, (fee.rate_on(day) for fee in project.fees.listed))


def then_and_now(
    project: Project, priced: PricedDay, then: DayTerms | None
) -> tuple[DayTerms, DayTerms]:
    """The terms `then` and now, each with a record for everybody in the roster."""
    size, now = len(project.members.ids), terms_on(project, priced.day)
    then = then or DayTerms(None, (), knows_fees=False)
    had_fees = any(rate.name for rate in then.rates)
    if project.is_set("invoices.fees") and not had_fees:
        then = replace(then, knows_fees=False)  # only the command line has them, and no night did
    return (
        replace(then, members=moved_to(then.members, priced.attendance.in_the_run, size)),
        now if now.members is not None else replace(now, members=unknown_terms(size)),
    )


def with_terms(project: Project, run: Run, runs: Path) -> Run:
    """As it is to be stored in that folder of runs."""
    today, days, stored = project.day("today"), {}, runs_of(project, runs)
    for day in run.market.slots.days:
        terms = terms_on(project, day)
        if terms.members is not None:
            terms = replace(terms, members=terms.members[project.members.on(day).who])
        days[day] = Recorded(terms, priced_late=day < today, noted_late=day < today)
        with suppress(InputError):  # a damaged run has nothing to hand on
            is_promised = day <= today or announced(runs, day)
            if is_promised and (earlier := stored.for_day(day)):
                days[day] = _remembering(earlier.run, run, day, days[day])
    return replace(run, recorded=days)


def _remembering(old: Run, new: Run, day: date, fresh: Recorded) -> Recorded:
    """Pricing a day again must not make the books forget what its own night knew."""
    before = old.recorded.get(day)
    if old.fingerprint(day) == new.fingerprint(day):
        fresh = replace(fresh, priced_late=before is not None and before.priced_late)
    if before is None or before.noted_late:
        return fresh
    terms, ids = before.terms, new.market.community.ids
    if terms.members is not None:
        positions = Roster(ids).find_all(old.market.community.ids)
        terms = replace(terms, members=moved_to(terms.members, positions, len(ids)))
    return replace(fresh, terms=terms, noted_late=False)


def keep_members_details(project: Project) -> None:
    """A run has only their digests."""
    if details := details_by_digest(project.members):
        try:
            keep_details(project.output, details)
        except EapriceError as error:
            project.notes.warn(f"{error}\nThe run is stored all the same.")

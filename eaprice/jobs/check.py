"""`check`: all that a night would read and warn of, and the files that it would not need."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

from eaprice.errors import InputError, quote
from eaprice.jobs.fees import minutes_in
from eaprice.jobs.forecasting import doubts_before
from eaprice.jobs.night import LEFT_OUT, CarriedOver, carry_over, prepare
from eaprice.jobs.planning import Plan, day_to_plan
from eaprice.jobs.project import Project
from eaprice.jobs.stray_rows import about_far_off_dates
from eaprice.judging.doubts import about_doubts, new_doubts
from eaprice.model.slots import Slots
from eaprice.reading.inspection import LOOK_BACK, inspect
from eaprice.reading.sources.orders import without_number
from eaprice.reading.spans import read_by_a_night
from eaprice.report.words import words_in


def check(project: Project, day: date | None, most_doubts: int) -> tuple[Plan, CarriedOver]:
    notes, reader = project.notes, project.reader
    reader.files.shows_values = True
    if day := day_to_plan(project, day):
        unneeded = [key for key in reader.keys if not read_by_a_night(project.config, key.name)]
        reader.expect((day - LOOK_BACK, day), unneeded)
    plan, tally = prepare(project, day)
    # Every doubt is shown here, also those that earlier nights have warned of.
    notes.tell(about_doubts(plan.doubts, LEFT_OUT, project.zone, most=most_doubts))
    if day:
        _tell_other_doubts(project, day, plan, most_doubts)
    carried = carry_over(project, replace(plan, doubts=()), tally=tally)

    # What only invoices need shows its faults now, and not at the month's end.
    for sentence in about_far_off_dates(project, min(plan.market.slots.days)):
        notes.warn(sentence)
    project.members.require_legible_names()
    _check_the_tariff(project, plan.market.slots)
    read = {name for key, _ in notes.decided for name in (key, without_number(key))}
    for problem in inspect(reader, min(plan.market.slots.days), notes, without=read):
        if not any(problem in warning for warning in notes.warnings):
            notes.warn(problem)
    return plan, carried


def _check_the_tariff(project: Project, slots: Slots) -> None:
    fees, notes = project.fees, project.notes
    fees.check(list(slots.days), notes)
    words_in(project.config.invoices.language, project.folder, notes)
    day, part = next(iter(slots.days.items()))
    for fee in fees.due_on(day, "kWh"):
        if isinstance(prices := fees.prices(fee, day, minutes_in(slots[part]), notes), InputError):
            notes.warn(f"{prices}\nThe fee {quote(fee.name)} needs it when {day} is invoiced.")


def _tell_other_doubts(project: Project, day: date, plan: Plan, most: int) -> None:
    """`status` sends the operator here for all that it has counted."""
    with suppress(InputError):  # a file that the night does not need is inspected later
        others = new_doubts(doubts_before(project.in_silence(), day), plan.doubts)
        project.notes.tell(
            about_doubts(others, "An invoice will stop at it.", project.zone, most=most)
        )

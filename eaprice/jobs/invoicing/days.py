"""Settling every day of a period against its stored run, for invoices."""

from collections.abc import Callable, Container, Iterator, Mapping
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from eaprice.billing.changed_terms import compared, note_terms
from eaprice.billing.fee_terms import note_prices
from eaprice.billing.flows import Flows
from eaprice.billing.gaps import (
    Gap,
    in_the_way,
    missing_choice,
    missing_choices,
    missing_readings,
    refusal,
)
from eaprice.billing.period import BilledDay, BilledFees, Contradictions, Period
from eaprice.billing.tariff import Adjustment, vat_rates
from eaprice.billing.usage import USAGE, usage_of_the_roster
from eaprice.common.days import Span, day_ranges
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, listing
from eaprice.jobs.day_terms import then_and_now
from eaprice.jobs.delivered import changed_spot, expect_delivered, read_and_judge
from eaprice.jobs.invoicing.day_fees import DayFees
from eaprice.jobs.invoicing.runs import FoundDay, InvoicedRuns
from eaprice.jobs.project import Project
from eaprice.judging.doubt_list import doubts_on
from eaprice.judging.history import History
from eaprice.judging.levels import Levels
from eaprice.members.members import Members
from eaprice.model.arrays import Ints, Mask
from eaprice.model.names import MarketNames, common_names, names_in
from eaprice.model.slots import HOUR
from eaprice.reading.sources.keys import meters_among
from eaprice.settling.contradictions import other_choices
from eaprice.settling.day import Settled, settle_day
from eaprice.settling.priced_day import PricedDay


@frozen
class SettledPeriod:
    period: Period
    fingerprints: dict[date, str]  # of each day's run
    runs: dict[Path, str]  # the checksum of each run that was used
    priced_late: list[date]
    judged: History
    settle_again: Callable[[date], Settled]  # slot by slot, as the period keeps only sums
    markets: MarketNames  # as the runs had them, whatever the config says today


def settle_period(
    project: Project,
    needed: Mapping[date, Mask],
    wanted: Mask,
    fingerprints: Mapping[date, str],
    day_done: Callable[[], None] = lambda: None,
    needs_runs: bool = True,
) -> SettledPeriod:
    """`needed` has the days in order, and for each the members whose gaps are refused.

    `fingerprints` are those of the days that were invoiced before.
    """
    reader, members, days = project.reader, project.members, list(needed)
    if "demand" not in reader.measured:
        raise InputError(f"{project.path}: invoices need `measured.demand`. Add that.")
    project.outages.checked()
    project.fees.check(days, project.notes)
    span = days[0], days[-1]
    expect_delivered(reader, reader.measured, span)
    project.peaks.expect(span)
    runs, outlines, no_run = InvoicedRuns(project, fingerprints), {}, {}
    for day in days:
        if isinstance(found := runs.find(day), Gap):
            no_run[day] = found
        else:
            outlines[day] = found.priced.outline
    if not needs_runs:
        needed = {**needed, **dict.fromkeys(no_run, np.zeros_like(wanted))}
    judged = read_and_judge(reader, reader.measured, outlines, span, with_rows=outlines)
    unpriced = _unpriced_history(project, {day: needed[day] for day in no_run}, span)

    def settle(found: FoundDay) -> Settled:
        priced = found.priced
        _require_measured_wind(project, priced)
        return settle_day(priced, judged, project.choices if priced.needs_choices else None)

    levels = Levels(judged, invoiced=fingerprints)
    billed, late, names = list[BilledDay](), list[date](), set[MarketNames]()
    gaps, stopping = list[Gap](), list[Gap]()
    usage = np.zeros((len(wanted), len(days)), USAGE)
    for column, day in enumerate(days):
        if day in no_run:
            own = [no_run[day], *_lacking_besides_a_run(project, day, unpriced, needed[day])]
        else:
            found = runs.again(day)
            settled = settle(found)
            plan, planned = settled.priced.outline, settled.priced.attendance.in_the_run
            levels.check(day, planned, settled.priced.market.demand, plan.turbines, plan.wind)
            names.add(names_in(settled.priced.market.supply))
            project.notes.tell(settled.priced.notices)
            reader.pass_on_meters(judged, [day], project.notes)
            project.notes.tell(settled.notices)
            own = _lacking(project, settled, needed[day])
            if not any(gap.moves_others and len(gap.who) for gap in own):
                flows = Flows.of(settled.measured)
                fees = DayFees(project, settled, flows, judged, runs.counting)
                own += fees.gaps
                summed = _billed(project, found, settled, flows, fees.billed(), days[0])
                billed.append(summed.kept_in(usage[:, column]))
            if found.recorded and found.recorded.priced_late:
                late.append(day)
        gaps += own
        stopping += in_the_way(own, needed[day])
        day_done()
    to_bill = [day for day in days if needed[day].any()]
    stopping += in_the_way(_stray_adjustments(project, to_bill), wanted)
    if stopping:
        present = np.any([members.on(day).present & needed[day] for day in days], axis=0)
        raise refusal(stopping, members, np.flatnonzero(present))

    _warn_of_regulation_prices(project, judged)
    reader.pass_on_meters(judged, judged.meters, project.notes)
    doubts = doubts_on(outlines, judged) + levels.doubts()
    return SettledPeriod(
        period=Period.of(days, usage, billed, gaps, wanted, doubts),
        fingerprints=runs.fingerprints,
        runs=runs.checksums,
        priced_late=late,
        judged=judged,
        settle_again=lambda day: settle(runs.again(day)),
        markets=common_names(names),
    )


def _require_measured_wind(project: Project, priced: PricedDay) -> None:
    if "wind" not in project.reader.measured and len(owners := priced.turbine_owners):
        raise InputError(
            f"{project.path}: invoices need `measured.wind`, as "
            f"{listing(project.members.names_of(owners))} had a turbine on {priced.day}. Add that."
        )


def _lacking(project: Project, settled: Settled, wanted: Mask) -> list[Gap]:
    priced = settled.priced
    choices = project.choices if priced.needs_choices else None
    for_fees = any(fee.package for fee in project.fees.listed)
    return [
        *missing_choices(settled, choices, for_fees),
        *missing_readings(settled.measured, project.members, priced.readings_move_others, wanted),
    ]


def _unpriced_history(project: Project, days: Mapping[date, Mask], span: Span) -> History:
    """Of those of the days on which a needed member is one."""
    reader, (first, last) = project.reader, span
    needed = [day for day, who in days.items() if who[project.members.on(day).who].any()]
    keys, undated = meters_among(reader.measured), [first] if first == last else []
    return reader.history(keys, reader.regular(needed, HOUR), undated=undated)


def _lacking_besides_a_run(
    project: Project, day: date, history: History, wanted: Mask
) -> list[Gap]:
    """So that the first refusal already names the readings and choices that will be needed."""
    if day not in history.meters:
        return []
    who, choices = project.members.on(day).who, project.choices
    without_choice = who[np.isnan(choices.known(day)[who])] if choices else who
    project.reader.pass_on_meters(history, [day], project.notes)
    return [
        missing_choice(day, without_choice, choices),
        *missing_readings(history.on(day), project.members, not project.supply.at_spot, wanted),
    ]


def _billed(
    project: Project,
    found: FoundDay,
    settled: Settled,
    flows: Flows,
    fees: BilledFees,
    first_day: date,
) -> BilledDay:
    priced, invoices, members = settled.priced, project.config.invoices, project.members
    project.reader.pass_on([settled.regulation], project.notes)
    rates = vat_rates(invoices.vat, invoices.sales_vat, members, priced.day)
    usage = usage_of_the_roster(settled, flows, *rates)
    then, now = then_and_now(project, priced, found.recorded.terms if found.recorded else None)
    note_terms(usage, now)
    fees.note_days_behind(usage)
    prices = note_prices(usage, now.rates)
    contradictions = Contradictions(
        spot=changed_spot(project, priced.market, priced.day),
        choices=_other_choices(project, settled),
        terms=compared(settled, first_day, then, now, members, usage),
        announcement=found.other_announcement,
    )
    return BilledDay.of(settled, usage, fees, prices, contradictions, members)


def _other_choices(project: Project, settled: Settled) -> Ints:
    try:
        choices = None if settled.priced.market.selection is None else project.choices
    except InputError as error:
        project.notes.warn(f"{error}\nThe runs' own packages cannot be held against it.")
        choices = None
    return other_choices(settled, choices) if choices else np.zeros(0, np.int64)


def _stray_adjustments(project: Project, days: Container[date]) -> Iterator[Gap]:
    """An adjustment on a day that no document covers would never be billed."""
    members = project.members
    for each in project.adjustments:
        if each.day in days and not members.on(each.day).present[each.member]:
            yield Gap(
                "adjustment", each.day, np.array([each.member]), partial(_no_member, each, members)
            )


def _no_member(adjustment: Adjustment, members: Members, who: Ints) -> str:
    name = listing(members.names_of(who))
    return f"{adjustment.place}: {name} is no member on that day. Give a day on which it is."


def _warn_of_regulation_prices(project: Project, judged: History) -> None:
    if causes := {
        day: prices.problem for day, prices in judged.regulation.items() if prices.problem
    }:
        project.notes.warn(
            f"regulation prices are missing for {day_ranges(causes)}. No invoice depends on them, "
            f"but your books are incomplete until they come. The first: {causes[min(causes)]}"
        )

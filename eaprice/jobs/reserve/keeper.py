"""The reserve's tally for a night, from the priced days and the config's measured files."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from math import isclose
from pathlib import Path

import numpy as np

from eaprice.common.threads import in_parallel
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.jobs.own_runs import ledgers_of, runs_of
from eaprice.jobs.project import Project
from eaprice.jobs.reserve.priced_days import StoredDays
from eaprice.judging.history import JUDGED_DAYS, History
from eaprice.judging.judge import NO_EXPECTED_WIND, judge
from eaprice.model.slots import regular_slots
from eaprice.reading.past import Window
from eaprice.reading.reader import Reader
from eaprice.reading.sources.keys import MEASURED, Key
from eaprice.settling.day import Settled, priced_regulation, settle_day
from eaprice.settling.outturn import outturn_of
from eaprice.settling.priced_day import PricedDay
from eaprice.settling.reserve.balance import Balance, Booked
from eaprice.settling.reserve.tally import DayRun, PricedDays, Tally
from eaprice.settling.reserve.timing import Timing


def open_tally(
    project: Project, night: date, priced: PricedDays, booked: Mapping[date, Booked]
) -> Tally | None:
    """It is still to be counted. Open it before the night reads its files, to read them once."""
    config = project.config
    if (terms := config.pricing.reserve) is None:
        return None
    opening = Balance(
        day=night,
        stated=terms.balance,
        first_day=terms.first_day,
        target=terms.wanted,
        days=terms.days,
        steers=project.reserve_steers,
        results=(),
        markup_bounds=project.markup_bounds,
        last_batch=max((day.sequence for day in booked.values()), default=0),
    )
    tally = Tally(opening, timing_of(project), priced, booked)
    if (ends := tally.fortnights) and project.can_score_days:
        days = min(ends) - timedelta(days=JUDGED_DAYS - 1), max(ends)
        keys = [*project.reader.measured.values(), project.real_prices]
        project.reader.expect(days, filter(None, keys))
    return tally


def open_stored_tally(project: Project, night: date, runs: Path | None = None) -> Tally | None:
    """The same for the runs in a folder, which is `output` unless another is given."""
    if project.config.pricing.reserve is None:
        return None
    ledgers = ledgers_of(project)
    stored = runs_of(project, runs, ledgers.known_fingerprints)
    booked = ledgers.booked if stored.invoiced else {}
    return open_tally(project, night, StoredDays(stored, project.config.currency), booked)


def timing_of(project: Project) -> Timing:
    return Timing(timedelta(days=project.config.forecast.lag_days), project.can_score_days)


def count(project: Project, tally: Tally, wind: Key | None = None) -> Balance:
    """A `wind` from the command line takes the place of the config's."""
    measured = project.reader.measured
    meters = [key for key in (measured.get("demand"), wind or measured.get("wind")) if key]
    tally.count(partial(_realised, project, meters, tally.booked))
    return tally.balance


def _realised(
    project: Project,
    meters: list[Key],
    booked: Mapping[date, Booked],
    runs: Mapping[date, DayRun],
    last: date,
) -> dict[date, float | InputError]:
    """It warns of nothing: what is odd about a past day is said by its night and its invoices."""
    if not project.can_score_days:
        return {}
    results: dict[date, float | InputError] = {}
    days = []
    for day, run in runs.items():
        try:
            days.append(PricedDay.of(day, run.market, run.prices, project.members))
        except InputError as error:
            results[day] = error
    try:
        history = _history(project, meters, runs, days, last)
        choices = project.reader.lists.choices(Notes())
    except InputError as error:
        return dict.fromkeys(runs, error)
    judged = judge(history, NO_EXPECTED_WIND)  # a standstill counts

    def complete_days() -> Iterator[Settled]:
        """This runs in the main thread, as a refusal may open files."""
        for priced in days:
            try:
                # A doubtful reading that was invoiced has been accepted.
                settled = settle_day(
                    priced, judged, choices, plan_for_doubts=priced.day not in booked
                )
                settled.require_measurements()
            except InputError as error:
                results[priced.day] = error
            else:
                yield settled

    def profit(settled: Settled) -> tuple[date, float | InputError]:
        day = settled.priced.day
        try:
            money = outturn_of(settled, choices).profit
        except InputError as error:
            return day, error
        if day in booked and not _agrees(settled, money, booked[day]):
            return day, InputError("its files have changed since it was invoiced.")
        return day, money

    profits = dict(in_parallel(profit, complete_days()))
    return results | profits


def _agrees(settled: Settled, profit: float, booked: Booked) -> bool:
    energy = profit + sum(settled.outcome.market_payments)
    return isclose(energy, booked.energy, rel_tol=1e-9, abs_tol=1e-6)


def _history(
    project: Project,
    meters: list[Key],
    runs: Mapping[date, DayRun],
    days: list[PricedDay],
    last: date,
) -> History:
    """The four weeks that end on `last`. Most are as the night's forecasts have them already."""
    reader, step = project.reader, runs[max(runs)].market.slots.step
    windows = [Window(key, JUDGED_DAYS) for key in meters]
    if prices := project.real_prices:
        windows.append(Window(prices, (last - min(runs)).days + 1))
    history = project.past.until(last, step, windows)

    unusual = {each.day: each.outline for each in days if not _is_usual(each, step, reader)}
    calendar = {day: outline.slots for day, outline in unusual.items()}
    capacity = {day: outline.capacity for day, outline in unusual.items()}
    keys = [window.key for window in windows]
    history = history.with_days_of(reader.history(keys, calendar, capacity))
    if prices is None or prices.section == MEASURED:
        return history
    # `inputs.prices` may hold only tomorrow, but a run has kept what it said then.
    kept = {
        day: priced_regulation(run.market)
        for day, run in runs.items()
        if history.regulation[day].problem and not run.prices_forecast
    }
    return replace(history, regulation={**history.regulation, **kept})


def _is_usual(priced: PricedDay, step: int, reader: Reader) -> bool:
    """Whether it was priced on a whole day of such slots, and with no turbine that is gone."""
    slots, usual = priced.outline.slots, regular_slots(priced.day, step, reader.zone)
    return (
        np.array_equal(slots.start, usual.start)
        and np.array_equal(slots.end, usual.end)
        and np.array_equal(priced.outline.capacity, reader.members.on(priced.day).wind_capacity)
    )

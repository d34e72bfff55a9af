"""The nightly job replayed over past days, and scored at what really happened."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.analysis.backtest import Backtest, ScoredDay
from eaprice.analysis.forecast_errors import ForecastErrors
from eaprice.common.days import day_ranges, days_from
from eaprice.common.formats import amount
from eaprice.errors import InfeasibleError, InputError
from eaprice.jobs.planning import plan_day
from eaprice.jobs.project import Project
from eaprice.jobs.replaying.hindsight import Hindsight
from eaprice.jobs.replaying.replay import Replay
from eaprice.judging.history import History
from eaprice.model.score import without_noise
from eaprice.reading.option_files import ConfiguredSources, given_keys, refuse_forgotten_keys
from eaprice.reading.sources.keys import Keys
from eaprice.settling.day import Settled, settle_day
from eaprice.settling.outturn import Outturn, expected_result, outturn_of
from eaprice.settling.priced_day import PricedDay
from eaprice.store.runs.run import Run
from eaprice.store.runs.wording import method


def backtest(
    project: Project,
    first: date,
    last: date,
    wind: Sequence[Path] = (),
    wind_settings: Sequence[str] = (),
    day_done: Callable[[], None] = lambda: None,
) -> Backtest:
    config, reader = project.config, project.reader
    project.outages.checked()
    if not project.can_score_days:
        raise InputError(f"{project.path}: a backtest needs `measured.prices` to score at. Add it.")
    configured = ConfiguredSources(config, project.path.resolve(), {}, [first, last])
    given = given_keys(reader, configured, {"wind": wind}, wind_settings, project.notes)
    keys = {**reader.measured, **given}
    if project.real_prices:
        keys["prices"] = project.real_prices
    hindsight = Hindsight(project, keys, (first, last))
    refuse_forgotten_keys(reader, given, configured)
    replay = Replay(project, first, last, given.get("wind"))
    errors = ForecastErrors(hindsight.judged, config.forecast.lag_days)

    days, skipped, scored = [], {}, None
    for day in days_from(first, last):
        try:
            plan = plan_day(project, day)
            hindsight.require_the_plan_to_fit()
            run = replay.price(day, plan)
        except (InputError, InfeasibleError) as error:
            skipped[day] = str(error)
        else:
            # The job ran that night, whether or not the day can be scored.
            hindsight.add_doubts(plan.doubts)
            try:
                settled = _settled(project, run, day, hindsight.judged)
                outturn = outturn_of(settled, project.choices)
            except InputError as error:
                skipped[day] = str(error)
                replay.book(day, expected_result(run.market, run.prices))
            else:
                replay.book(day, outturn.profit)
                days.append(_scored(day, run, outturn, replay.realised_balance))
                errors.add_day(day, settled.delivered)
                scored = run
        day_done()
    hindsight.warn(
        "Forecasts leave it out. In the score a standstill counts, and the plan stands in for any "
        "other doubtful reading."
    )
    if scored is None:
        raise InputError(
            f"no day from {first} to {last} can be scored. On {first}:\n{skipped[first]}"
        )
    _warn_of_the_reserve(project, first, days)
    supply, terms = project.supply, config.pricing.reserve
    return Backtest(
        days=days,
        skipped=skipped,
        currency=config.currency,
        method=_method(scored, keys, first),
        at_spot=supply.at_spot,
        balances=supply.limits != (0, 0),
        demand=errors.demand,
        wind=errors.wind,
        reserve_target=terms.wanted if terms else None,
    )


def _warn_of_the_reserve(project: Project, first: date, days: list[ScoredDay]) -> None:
    if (terms := project.config.pricing.reserve) is None:
        return
    if first < terms.first_day:
        project.notes.warn(
            f"the days before `pricing.reserve.from` ({terms.first_day}) are priced against the "
            "stated balance, and are not added to it. To count them, give --set "
            f"pricing.reserve.from={first}."
        )
    if in_debt := [day.day for day in days if round(day.reserve, 2) < 0]:
        project.notes.warn(
            f"the reserve is below zero after {day_ranges(in_debt)}. `eaprice fit` proposes a size "
            "that would have lasted."
        )


def _method(run: Run, keys: Keys, first: date) -> str:
    sentences = [method(run)]
    if not run.prices_forecast and not run.market.supply.grid:
        sentences.append("Regulation prices were known in advance.")
    if planned := [role for role in ("demand", "wind") if role not in keys]:
        sentences.append(f"The plan stands in for measured {' and '.join(planned)}.")
    if run.market.supply.limits == (0, 0):
        sentences.append("Nothing is gained by balancing, so any profit is paid by the members.")
    if balance := run.balance:
        sentences.append(
            f"The reserve starts from {amount(balance.stated)} {run.currency} on "
            f"{max(first, balance.first_day)}."
        )
    return " ".join(sentences)


def _settled(project: Project, run: Run, day: date, judged: History) -> Settled:
    """Refuses a day that lacks readings."""
    priced = PricedDay.of(day, run.market, run.prices, project.members)
    project.notes.tell(priced.notices)
    judged.on(day).require(priced.attendance.members)
    settled = settle_day(priced, judged, project.choices, plan_for_doubts=True)
    project.notes.tell(settled.notices)
    project.reader.pass_on([settled.regulation], project.notes)
    return settled


def _scored(day: date, run: Run, outturn: Outturn, reserve: float) -> ScoredDay:
    totals, scale = run.totals, run.score.money_scale.sum()
    members_gain = outturn.no_balancing_cost - outturn.social_cost - outturn.profit
    return ScoredDay(
        day=day,
        expected_social_cost=totals.expected_social_cost,
        expected_profit=totals.expected_profit,
        baseline_cost=totals.baseline_cost,
        budget_shortfall=totals.budget_shortfall,
        relaxed_slots=totals.relaxed_slots,
        realised_social_cost=outturn.social_cost,
        realised_profit=float(without_noise(np.array(outturn.profit), scale)),
        realised_baseline_cost=outturn.baseline_cost,
        no_balancing_cost=totals.no_balancing_cost,
        realised_no_balancing_cost=outturn.no_balancing_cost,
        realised_members_gain=float(without_noise(np.array(members_gain), scale)),
        reserve=reserve,
    )

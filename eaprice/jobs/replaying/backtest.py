"""The nightly job replayed over past days, and scored at what really happened."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eaprice.analysis.backtest import Backtest, MemberSums, ScoredDay, describe_skipped
from eaprice.analysis.forecast_errors import ForecastErrors
from eaprice.common.days import Span, day_ranges, days_from
from eaprice.common.formats import amount
from eaprice.errors import InfeasibleError, InputError
from eaprice.jobs.planning import plan_day
from eaprice.jobs.project import Project
from eaprice.jobs.replaying.hindsight import Hindsight
from eaprice.jobs.replaying.replay import Replay
from eaprice.judging.history import History
from eaprice.model.realised import Delivery
from eaprice.model.score import without_noise
from eaprice.model.yardsticks import exchange_cost, merit_order_cost
from eaprice.reading.option_files import ConfiguredSources, given_keys, refuse_forgotten_keys
from eaprice.reading.prices import columns_used
from eaprice.reading.sources.keys import Keys
from eaprice.settling.day import Settled, settle_day
from eaprice.settling.outturn import Outturn, expected_result, members_payments, outturn_of
from eaprice.settling.priced_day import PricedDay
from eaprice.store.runs.run import Run
from eaprice.store.runs.wording import markup_in_words, method, scale_of


class GivenWind(NamedTuple):
    """The measured wind, where the command line names it."""

    paths: Sequence[Path] = ()
    settings: Sequence[str] = ()


def scoring_keys(project: Project, nights: Span, wind: GivenWind) -> Keys:
    """Those of the files that say what really happened."""
    reader = project.reader
    project.outages.checked()
    if not project.can_score_days:
        raise InputError(f"{project.path}: a backtest needs `measured.prices` to score at. Add it.")
    configured = _configured(project, nights)
    given = given_keys(reader, configured, {"wind": wind.paths}, wind.settings, project.notes)
    keys = {**reader.measured, **given}
    if project.real_prices:
        keys["prices"] = project.real_prices
    return keys


def _configured(project: Project, nights: Span) -> ConfiguredSources:
    return ConfiguredSources(project.config, project.path.resolve(), {}, list(nights))


def backtest(
    project: Project, nights: Span, wind: GivenWind, day_done: Callable[[], None] = lambda: None
) -> Backtest:
    config, (first, last), keys = project.config, nights, scoring_keys(project, nights, wind)
    hindsight = Hindsight(project, keys, nights)
    if wind.paths:
        refuse_forgotten_keys(project.reader, {"wind": keys["wind"]}, _configured(project, nights))
    replay = Replay(project, first, last, keys.get("wind"))
    errors = ForecastErrors(hindsight.judged, config.forecast.lag_days)

    days, skipped, scored, members = [], {}, None, MemberSums(project.members.ids)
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
                delivery = settled.outcome.delivery
                paid = members_payments(settled, project.choices)
                days.append(_scored(day, run, delivery, outturn, replay.realised_balance))
                members.add_day(settled.priced.attendance.who, delivery, paid)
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
    for line in describe_skipped(skipped):
        project.notes.warn(line)
    terms = config.pricing.reserve
    return Backtest(
        days=days,
        skipped=skipped,
        currency=config.currency,
        scale=scale_of(scored),
        method=_method(project, scored, keys, first),
        supply=project.supply,
        has_budget=config.pricing.budget != "none",
        is_measured="demand" in keys or "wind" in keys,
        members=members,
        demand=errors.demand,
        wind=errors.wind,
        reserve_target=terms.wanted if terms else None,
        markup_bounds=project.markup_bounds,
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


def _method(project: Project, run: Run, keys: Keys, first: date) -> str:
    sentences, files = [method(run)], project.reader.files
    if run.market.has_markup and not project.markup_bounds:
        sentences.append(markup_in_words(run))
    if spot := project.reader.inputs.get("spot"):
        sentences.append(f"The spot price is {columns_used(files, spot)}.")
    if regulation := keys.get("prices"):
        sentences.append(f"Imbalances are settled at {columns_used(files, regulation)}.")
    if not run.prices_forecast and not run.market.supply.grid:
        sentences.append("Regulation prices were known in advance.")
    if planned := [role for role in ("demand", "wind") if role not in keys]:
        sentences.append(f"The plan stands in for measured {' and '.join(planned)}.")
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
    judged.on(day).require(priced.metered)
    settled = settle_day(priced, judged, project.choices, plan_for_doubts=True)
    project.notes.tell(settled.notices)
    project.reader.pass_on([settled.regulation], project.notes)
    return settled


def _scored(day: date, run: Run, delivery: Delivery, outturn: Outturn, reserve: float) -> ScoredDay:
    totals, scale = run.totals, run.score.money_scale.sum()
    market, hours = run.market, run.market.slots.hours
    imbalance = 0.0 if market.supply.grid else hours @ np.abs(run.score.expected_balancing)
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
        markup_buy=market.markup.buy,
        planned_imbalance_mwh=float(imbalance),
        realised_exchange_cost=float(hours @ exchange_cost(market, delivery.net_demand)),
        realised_merit_order_cost=float(hours @ merit_order_cost(market, delivery.net_demand)),
        realised_lost_margin=outturn.lost_margin,
        wind_risk_cost=outturn.wind_risk,
        taken_mwh=float(hours @ (delivery.demand - delivery.all_wind()).clip(min=0).sum(axis=1)),
        generator_overrun_mwh=outturn.overrun,
    )

"""How a settled day turned out for the aggregator. The reserve and `backtest` both count this."""

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.members.choices import Choices
from eaprice.model import costs
from eaprice.model.arrays import Floats
from eaprice.model.equilibrium import equilibrium
from eaprice.model.market import Market, Prices
from eaprice.model.realised import expected_amounts, expected_outcome
from eaprice.settling.day import Settled


@frozen
class Outturn:
    social_cost: float
    profit: float  # the markup included
    no_balancing_cost: float
    baseline_cost: float
    wind_risk: float  # a part of those three costs, where no wind was measured
    lost_margin: float
    overrun: float  # in MWh


def expected_result(market: Market, prices: Prices) -> float:
    """The markup included."""
    per_hour = costs.expected_profit(market, prices)
    if market.supply.at_spot:
        per_hour = per_hour + costs.expected_markup(market, prices)
    return float(market.slots.hours @ per_hour)


def outturn_of(settled: Settled, choices: Choices | None) -> Outturn:
    """Refuses a day that lacks something. With no packages at all, it expects over them."""
    settled.require_measurements()
    priced, outcome, delivery = settled.priced, settled.outcome, settled.outcome.delivery
    market, attendance, hours = priced.market, priced.attendance, priced.market.slots.hours
    if _has_packages(settled, choices):
        if market.selection is None and choices:
            is_billed = attendance.is_member[: attendance.planned]
            choices.require(priced.day, attendance.in_the_run[is_billed])
        cost = sum(outcome.market_payments)
        profit = float(outcome.amounts[attendance.is_member].sum()) - cost
        wp_counts, chance = outcome.selection[: attendance.planned].sum(keepdims=True), np.ones(1)
    else:
        cost, profit = (float(hours @ part) for part in expected_outcome(delivery, priced.prices))
        wp_counts = market.community.counts.relevant
        chance = market.community.counts.probability[wp_counts]
    day_ahead = equilibrium(market, priced.prices, wp_counts).day_ahead
    deviation, risk = delivery.deviation, _wind_risk(settled)
    return Outturn(
        social_cost=cost + float(risk.sum()),
        profit=profit - float(risk @ (1 - _chance_of_wp(settled, choices))),
        no_balancing_cost=float(hours @ delivery.no_balancing_cost() + risk.sum()),
        baseline_cost=float(hours @ delivery.baseline_cost() + risk.sum()),
        wind_risk=float(risk.sum()),
        lost_margin=float(hours @ costs.lost_margin(market, day_ahead, deviation) @ chance),
        overrun=float(hours @ costs.overrun(market, day_ahead, deviation) @ chance),
    )


def members_payments(settled: Settled, choices: Choices | None) -> Floats:
    """What each member of the run pays for the day, before fees and VAT."""
    outcome = settled.outcome
    if _has_packages(settled, choices):
        amounts = outcome.amounts[: settled.priced.attendance.planned]
    else:
        amounts = expected_amounts(outcome.delivery, outcome.prices)
    return amounts + _wind_risk(settled) * _chance_of_wp(settled, choices)


def _has_packages(settled: Settled, choices: Choices | None) -> bool:
    return settled.priced.market.selection is not None or choices is not None


def _chance_of_wp(settled: Settled, choices: Choices | None) -> Floats:
    if _has_packages(settled, choices):
        return settled.outcome.selection[: settled.priced.attendance.planned].astype(float)
    return settled.priced.market.community.wp_probability


def _wind_risk(settled: Settled) -> Floats:
    """Without measured wind the money is expected over it, which adds what its variance costs."""
    market = settled.priced.market
    if settled.measured.turbines is not None:
        return np.zeros(len(market.community))
    variance = settled.delivered.priced_variance(slice(len(market.community)))
    return market.supply.a * (market.slots.hours @ variance)

"""How a settled day turned out for the aggregator. The reserve and `backtest` both count this."""

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.members.choices import Choices
from eaprice.model import costs
from eaprice.model.market import Market, Prices
from eaprice.model.realised import expected_outcome
from eaprice.settling.day import Settled


@frozen
class Outturn:
    social_cost: float
    profit: float  # the markup included
    no_balancing_cost: float
    baseline_cost: float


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
    if market.selection is None and choices is None:
        cost, profit = (float(hours @ part) for part in expected_outcome(delivery, priced.prices))
        on_ls = 1 - market.community.wp_probability
    else:
        if market.selection is None and choices:
            is_billed = attendance.is_member[: attendance.planned]
            choices.require(priced.day, attendance.in_the_run[is_billed])
        cost = sum(outcome.market_payments)
        profit = float(outcome.amounts[attendance.is_member].sum()) - cost
        on_ls = np.where(outcome.selection[: attendance.planned], 0.0, 1.0)
    # Without measured wind the money is expected over it, which adds what its variance costs.
    risk = np.zeros(attendance.planned)
    if settled.measured.turbines is None:
        risk = market.supply.a * (hours @ market.priced_variance)
    return Outturn(
        social_cost=cost + float(risk.sum()),
        profit=profit - float(risk @ on_ls),
        no_balancing_cost=float(hours @ delivery.no_balancing_cost() + risk.sum()),
        baseline_cost=float(hours @ delivery.baseline_cost() + risk.sum()),
    )

"""Money after delivery, (6) and (7): each x_i stays as planned, and the day-ahead purchase takes
up whatever the wind did."""

from dataclasses import dataclass

import numpy as np

from eaprice.model import costs
from eaprice.model.arrays import Floats, Mask
from eaprice.model.bills import selected_bills
from eaprice.model.equilibrium import equilibrium
from eaprice.model.market import Market, Prices


@dataclass(frozen=True)
class Outcome:
    """Money over all slots."""

    payments: Floats  # by each prosumer
    day_ahead_payment: float
    balancing_payment: float


def outcome(market: Market, prices: Prices, selection: Mask, wind: Floats) -> Outcome:
    """`market` holds the real regulation prices, and `wind` is what was measured."""
    state, hours = equilibrium(market, prices, int(selection.sum())), market.slots.hours
    purchases = state.wp_purchase - (wind - market.wind)
    day_ahead = state.day_ahead[:, 0] - (wind - market.wind).sum(axis=1)
    price = market.supply.a * day_ahead + market.supply.b
    balancing = market.demand - market.wind - state.wp_purchase
    wholesale = (hours * prices.wp) @ balancing + (hours * price) @ purchases
    return Outcome(
        payments=np.where(selection, wholesale, selected_bills(market, prices, selection)),
        day_ahead_payment=float(hours @ (price * day_ahead)),
        balancing_payment=float(hours @ costs.balancing_payment(market, state.balancing)[:, 0]),
    )


def wind_surprise(market: Market, prices: Prices, wind: Floats) -> tuple[Floats, Floats]:
    """What measured wind adds to the expected social cost and to the expected profit, per hour.

    Both are expected over the selections. WP prosumers bear their own deviation, so the profit
    moves only by what LS prosumers' energy cost beyond their agreed bills.
    """
    a, q, mean = market.supply.a, market.community.wp_probability, market.community.counts.mean
    extra = wind - market.wind
    total = extra.sum(axis=1)
    cost = a * (total**2 - market.total_variance)
    cost -= total * (2 * a * equilibrium(market, prices, mean).day_ahead[:, 0] + market.supply.b)
    on_ls = equilibrium(market, prices, mean - q)  # a column per prosumer, given that it takes LS
    saved = on_ls.day_ahead_price * extra + a * total[:, None] * (on_ls.ls_purchase - extra)
    return cost, (saved + a * market.wind_variance) @ (1 - q)

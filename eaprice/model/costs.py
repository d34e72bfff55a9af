"""Social cost and the aggregator's profit, in money per hour, straight from their definitions."""

import numpy as np

from eaprice.model.arrays import Floats, Ints
from eaprice.model.equilibrium import Equilibrium, equilibrium
from eaprice.model.market import Market, Prices, Supply


def generation_cost(supply: Supply, day_ahead: Floats) -> Floats:
    """G(d) of (1)."""
    return supply.a / 2 * day_ahead**2 + supply.b * day_ahead + supply.c


def day_ahead_payment(supply: Supply, day_ahead: Floats) -> Floats:
    """P·d, at the price (2) that the purchase itself sets."""
    return (supply.a * day_ahead + supply.b) * day_ahead


def balancing_payment(market: Market, balancing: Floats) -> Floats:
    """g(x) of (3), for slots × scenarios."""
    up, down = market.up_price[:, None], market.down_price[:, None]
    return np.where(balancing >= 0, up, down) * balancing


def social_cost(market: Market, state: Equilibrium) -> Floats:
    """W_n of (21), expected over the wind."""
    return (
        balancing_payment(market, state.balancing)
        + day_ahead_payment(market.supply, state.day_ahead)
        + market.supply.a * market.total_variance[:, None]
    )


def profit(market: Market, prices: Prices, wp_counts: Ints, wp_net_demand: Floats) -> Floats:
    """Z of (48), given the net demand of those who take WP, as slots × scenarios."""
    state = equilibrium(market, prices, wp_counts)
    ls_counts = len(market.community) - wp_counts
    wp_balancing = wp_net_demand - wp_counts * state.wp_purchase
    ls_balancing = market.net_demand[:, None] - wp_net_demand - ls_counts * state.ls_purchase
    income = prices.wp[:, None] * wp_balancing + prices.ls[:, None] * ls_balancing
    return income - balancing_payment(market, state.balancing)


def expected_social_cost(market: Market, prices: Prices) -> Floats:
    """E[W] of (25)."""
    counts = market.community.counts
    by_count = social_cost(market, equilibrium(market, prices, counts.weighty))
    return by_count @ counts.probability[counts.weighty]


def expected_profit(market: Market, prices: Prices) -> Floats:
    """E[Z]. Z is linear in the WP net demand, so that enters through its mean."""
    counts = market.community.counts
    by_count = profit(market, prices, counts.weighty, market.wp_net_demand[:, None])
    return by_count @ counts.probability[counts.weighty]


def profit_bound(market: Market, prices: Prices) -> Floats:
    """I of (51): E[Z] with every net demand in the income replaced by the smallest."""
    counts, smallest = market.community.counts, market.smallest_net_demand
    wp_ignored = market.wp_net_demand - counts.mean * smallest
    ls_ignored = market.net_demand - counts.size * smallest - wp_ignored
    return expected_profit(market, prices) - prices.wp * wp_ignored - prices.ls * ls_ignored


def baseline_prices(market: Market) -> Prices:
    """In the uncoordinated market (62) everyone faces C_up, or b where constraint (14) binds."""
    price = np.maximum(market.up_price, market.supply.b)
    return Prices(price, price)


def baseline_cost(market: Market) -> Floats:
    """W of the uncoordinated market, which knows no floor and no ramp limit."""
    return social_cost(market, equilibrium(market, baseline_prices(market), 0))[:, 0]

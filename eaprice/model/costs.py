"""Social cost and the aggregator's profit, in money per hour, straight from their definitions."""

import numpy as np

from eaprice.model.arrays import Floats, Ints
from eaprice.model.equilibrium import Equilibrium, equilibrium
from eaprice.model.market import Market, Prices


def generation_cost(market: Market, day_ahead: Floats) -> Floats:
    """G(d) of (1), for slots × scenarios."""
    supply = market.supply
    return supply.slope / 2 * day_ahead**2 + market.base_price[:, None] * day_ahead + supply.c


def day_ahead_payment(market: Market, day_ahead: Floats) -> Floats:
    """P·d, at the price (2) that the purchase itself sets, for slots × scenarios."""
    return (market.supply.a * day_ahead + market.base_price[:, None]) * day_ahead


def balancing_payment(market: Market, balancing: Floats) -> Floats:
    """g(x) of (3), for slots × scenarios."""
    up, down = market.up_price[:, None], market.down_price[:, None]
    return np.where(balancing >= 0, up, down) * balancing


def social_cost(market: Market, state: Equilibrium) -> Floats:
    """W_n of (21), expected over the wind."""
    return _cost_of(market, state.day_ahead, state.balancing)


def _cost_of(market: Market, day_ahead: Floats, balancing: Floats) -> Floats:
    return (
        balancing_payment(market, balancing)
        + day_ahead_payment(market, day_ahead)
        + market.supply.a * market.total_variance[:, None]
    )


def profit(market: Market, prices: Prices, wp_counts: Ints, wp_net_demand: Floats) -> Floats:
    """Z of (48) plus the flat markup, as slots × scenarios, given the net demand on WP."""
    state = equilibrium(market, prices, wp_counts)
    ls_counts = len(market.community) - wp_counts
    wp_balancing = wp_net_demand - wp_counts * state.wp_purchase
    ls_balancing = market.net_demand[:, None] - wp_net_demand - ls_counts * state.ls_purchase
    income = prices.wp[:, None] * wp_balancing + prices.ls[:, None] * ls_balancing
    income = income + market.markup_income[:, None]
    if not market.supply.rebate:  # the members' prices then pay for the day-ahead purchase
        return income - day_ahead_payment(market, state.day_ahead)
    return income - balancing_payment(market, state.balancing)


def expected_social_cost(market: Market, prices: Prices) -> Floats:
    """E[W] of (25)."""
    counts = market.community.counts
    by_count = social_cost(market, equilibrium(market, prices, counts.relevant))
    return by_count @ counts.probability[counts.relevant]


def expected_profit(market: Market, prices: Prices) -> Floats:
    """E[Z]. Z is linear in the WP net demand, so that enters through its mean."""
    counts = market.community.counts
    by_count = profit(market, prices, counts.relevant, market.wp_net_demand[:, None])
    return by_count @ counts.probability[counts.relevant]


def profit_bound(market: Market, prices: Prices) -> Floats:
    """I of (51): E[Z] with every net demand in the income replaced by the smallest."""
    if not market.supply.rebate:  # there is no income from balancing to put a bound on
        return expected_profit(market, prices)
    counts, smallest = market.community.counts, market.smallest_net_demand
    wp_ignored = market.wp_net_demand - counts.mean * smallest
    ls_ignored = market.net_demand - counts.size * smallest - wp_ignored
    return expected_profit(market, prices) - prices.wp * wp_ignored - prices.ls * ls_ignored


def baseline_prices(market: Market) -> Prices:
    """In the uncoordinated market (62) everyone faces C_up, or b where constraint (14) binds."""
    b = market.supply.b
    price = market.up_price if b is None else np.maximum(market.up_price, b)
    return Prices(price, price)


def baseline_cost(market: Market) -> Floats:
    """W of the uncoordinated market, which knows no floor and no ramp limit."""
    return social_cost(market, equilibrium(market, baseline_prices(market), 0))[:, 0]


def no_balancing_purchase(market: Market) -> Floats:
    """As slots × 1. The exchange takes any net demand, and a generator as much as it can give."""
    net_demand, supply = market.net_demand[:, None], market.supply
    return net_demand if supply.at_spot else net_demand.clip(0, supply.capacity)


def no_balancing_cost(market: Market) -> Floats:
    """W when the community buys its net demand a day ahead, which needs no forecast of prices."""
    purchase = no_balancing_purchase(market)
    return _cost_of(market, purchase, market.net_demand[:, None] - purchase)[:, 0]


def lost_margin(market: Market, day_ahead: Floats, deviation: Floats | float = 0.0) -> Floats:
    """The part of the gain that is only taken from the generator, for slots × scenarios.

    At d it is paid a·d²/2 above its running cost. It also takes up any deviation from the plan.
    """
    if not market.supply.buys_from_a_stranger:
        return np.zeros(day_ahead.shape)
    without_balancing = no_balancing_purchase(market) + deviation
    return market.supply.a / 2 * (without_balancing**2 - (day_ahead + deviation) ** 2)


def overrun(market: Market, day_ahead: Floats, deviation: Floats) -> Floats:
    """By how much a generator that takes up the deviation would have to leave its range."""
    if market.supply.at_spot:
        return np.zeros(day_ahead.shape)
    needed = day_ahead + deviation
    return np.asarray(np.abs(needed - needed.clip(0, market.supply.capacity)))


def expected_lost_margin(market: Market, prices: Prices) -> Floats:
    counts = market.community.counts
    purchase = equilibrium(market, prices, counts.relevant).day_ahead
    return lost_margin(market, purchase) @ counts.probability[counts.relevant]


def expected_markup(market: Market, prices: Prices) -> Floats:
    """a·d². At the spot price the aggregator keeps it, to pay for forecast errors."""
    counts = market.community.counts
    purchase = equilibrium(market, prices, counts.relevant).day_ahead
    return market.supply.a * purchase**2 @ counts.probability[counts.relevant]

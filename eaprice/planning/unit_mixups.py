"""Warnings for money that is out of scale with the community, as after a mix-up of units."""

from collections.abc import Iterator

import numpy as np

from eaprice.common.notices import Notice
from eaprice.model.equilibrium import equilibrium
from eaprice.model.market import Market, Prices

_MANY_TIMES = 10
_ORDINARY_PRICE = 20  # per MWh, so that a day of prices near zero makes no markup look huge
_TOPIC = "money out of scale"


def _peak_demand(market: Market) -> float:
    return float(np.maximum(market.demand.max(axis=0), -market.demand.min(axis=0)).sum())


def _size(market: Market) -> float:
    return max(_peak_demand(market), float(market.turbines.capacity.sum()))


def _advice(demand_key: str) -> str:
    return (
        f"Check `market.a`, which is per MW, and the units of `{demand_key}` and of the prices. If "
        "you buy at the spot price, use `b: spot`, and let `eaprice fit` propose `a`."
    )


def about_mixed_units(market: Market, demand_key: str) -> Iterator[Notice]:
    """What can be told before pricing, on the median slot, so that a spike raises no alarm."""
    a, b, day = market.supply.a, market.supply.b, min(market.slots.days)
    demand = float(np.median(market.total_demand))
    levels = np.abs([market.up_price, market.down_price, market.base_price])
    purchase = 0.0
    if b is not None:
        # What is bought a day ahead at the floors, or at the cheapest split between the markets.
        middle = np.median(market.up_price + market.down_price) / 2
        floor = np.median(np.minimum(market.wp_floor, market.ls_floor))
        most = min(demand + market.supply.sell_limit, market.supply.capacity)
        cheapest = min((middle - b) / (2 * a), most)
        purchase = max(market.response * (floor - b), cheapest)
    large = purchase > max(_MANY_TIMES * demand, market.turbines.capacity.sum())
    if large and purchase > _MANY_TIMES * (peak := _peak_demand(market)) > 0:
        problem = (
            f"day-ahead purchases would be about {purchase:,.4g} MW, {purchase / peak:,.0f} times "
            f"the demand, which peaks at {peak:,.4g} MW."
        )
    elif a * demand > 5 * _MANY_TIMES * max(levels.max(), _ORDINARY_PRICE):
        problem = (
            f"buying the demand of {demand:,.4g} MW a day ahead would add {a * demand:,.0f} per "
            f"MWh to the price, but no market price is above {levels.max():,.4g}."
        )
    else:
        return
    yield Notice(f"{problem} That looks like a unit mix-up. {_advice(demand_key)}", day, _TOPIC)


def about_huge_trades(market: Market, prices: Prices, demand_key: str) -> Iterator[Notice]:
    state = equilibrium(market, prices, market.community.counts.mean)
    traded = np.maximum(np.abs(state.day_ahead), np.abs(state.balancing))[:, 0]
    if traded.max() <= _MANY_TIMES * np.abs(market.net_demand).max():
        return
    size = _size(market)
    if huge := np.count_nonzero(traded > _MANY_TIMES * size):
        yield Notice(
            f"in {huge} of {len(traded)} slots the plan trades more than {_MANY_TIMES} times the "
            f"demand or the turbines of the whole community ({size:,.4g} MW), and up to "
            f"{traded.max():,.4g} MW. Do not trust the profit. {_advice(demand_key)}",
            min(market.slots.days),
            _TOPIC,
        )

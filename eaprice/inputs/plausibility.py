"""Warnings for inputs that are valid, but look like a mistake."""

import numpy as np

from eaprice.model.market import Market

_MANY_TIMES = 10


def doubts(market: Market) -> list[str]:
    """Judged on the median slot, so that a price spike raises no alarm."""
    a, b, found = market.supply.a, market.supply.b, []
    demand = float(np.median(market.demand.sum(axis=1)))
    middle = np.median(market.up_price + market.down_price) / 2
    floor = np.median(np.minimum(market.wp_floor, market.ls_floor))
    # What is bought a day ahead at the floors, or at the cheapest split between the two markets.
    purchase = max(market.response * (floor - b), (middle - b) / (2 * a))
    dearest = float(np.abs([market.up_price, market.down_price]).max())
    if purchase > _MANY_TIMES * demand > 0:
        found.append(
            f"day-ahead purchases would be about {purchase:,.4g} MW, {purchase / demand:,.0f} "
            f"times the demand of {demand:,.4g} MW. That looks like a unit mix-up: check "
            "`inputs.demand.unit`, `inputs.prices.unit` and `market.a`, which is per MW."
        )
    elif a * demand > 5 * _MANY_TIMES * dearest > 0:
        found.append(
            f"buying the demand of {demand:,.4g} MW a day ahead would cost {a * demand + b:,.0f} "
            f"per MWh, but no regulation price is above {dearest:,.4g}. That looks like a unit "
            "mix-up: check `inputs.demand.unit`, `inputs.prices.unit` and `market.a`, which is "
            "per MW."
        )
    elif 0 < dearest < 1 <= floor:
        found.append(
            f"no regulation price is above {dearest:.4g} per MWh. That looks like a unit mix-up: "
            "if they are per kWh, set `inputs.prices.unit`."
        )
    if len(market.slots) >= 12 and np.mean(market.up_price < market.down_price) > 0.75:
        found.append(
            "the up price is below the down price in most slots, which is rare. Check that "
            "`inputs.prices.up` and `inputs.prices.down` are not swapped."
        )
    if market.demand.min() < 0:
        found.append(
            "some demand is negative. If `inputs.demand` is net of wind, the wind is counted "
            "twice: give consumption alone."
        )
    return found

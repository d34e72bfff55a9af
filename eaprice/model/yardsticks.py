"""What a net demand costs per hour in the two simple ways that a spot price allows.

Both are NaN where there is no spot price.
"""

import numpy as np

from eaprice.model import costs
from eaprice.model.arrays import Floats
from eaprice.model.market import NO_CHARGES, Market


def exchange_cost(market: Market, net_demand: Floats) -> Floats:
    """All of it is traded at the spot price, with the charges of any grid contract."""
    charges = market.supply.grid or NO_CHARGES
    return market.spot_price * net_demand + charges.on(net_demand)


def merit_order_cost(market: Market, net_demand: Floats) -> Floats:
    """The generator gives as much as makes the cost least, and the rest is traded."""
    supply, charges = market.supply, market.supply.grid or NO_CHARGES
    if supply.at_spot:
        return exchange_cost(market, net_demand)

    def output_at(price: Floats) -> Floats:
        """Where one more MW from the generator costs that price."""
        return (price - market.base_price) / (2 * supply.a)

    worth_selling = output_at(market.spot_price - charges.sell)
    worth_using = output_at(market.spot_price + charges.buy)
    generated = np.clip(net_demand, worth_selling, worth_using).clip(0, supply.capacity)
    for_the_generator = costs.day_ahead_payment(market, generated[:, None])[:, 0]
    return for_the_generator + exchange_cost(market, net_demand - generated)

"""Money after delivery, (6) and (7).

Each x_i stays as planned. Under a constant b the day-ahead purchase takes up every deviation, and
its price moves. At the spot price it stands as announced, and deviations go to balancing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eaprice.model import costs
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.equilibrium import Equilibrium, equilibrium
from eaprice.model.market import Market, Prices

_CHUNK = 20_000  # prosumers at a time, which bounds the memory


@dataclass(frozen=True)
class Delivery:
    """A priced market with its real regulation prices, and what was measured, in MW."""

    market: Market
    demand: Floats
    wind: Floats

    @cached_property
    def deviation(self) -> Floats:
        """ε: the measured net demand less the planned one, as slots × 1."""
        measured = self.demand.sum(axis=1) - self.wind.sum(axis=1)
        return np.asarray(measured - self.market.net_demand)[:, None]

    def market_payments(self, day_ahead: Floats, balancing: Floats) -> tuple[Floats, Floats]:
        """What planned purchases (slots × scenarios) cost per hour in the two markets."""
        market = self.market
        if market.supply.at_spot:
            return (
                market.spot_price[:, None] * day_ahead,
                costs.balancing_payment(market, balancing + self.deviation),
            )
        return (
            costs.day_ahead_payment(market, day_ahead + self.deviation),
            costs.balancing_payment(market, balancing),
        )

    def deviation_price(self, state: Equilibrium) -> Floats:
        """P′."""
        supply = self.market.supply
        return state.day_ahead_price + (0 if supply.at_spot else supply.a * self.deviation)

    def no_balancing_cost(self) -> Floats:
        purchase = costs.no_balancing_purchase(self.market)
        paid = self.market_payments(purchase, self.market.net_demand[:, None] - purchase)
        return (paid[0] + paid[1])[:, 0]

    def baseline_cost(self) -> Floats:
        state = equilibrium(self.market, costs.baseline_prices(self.market), 0)
        paid = self.market_payments(state.day_ahead, state.balancing)
        return (paid[0] + paid[1])[:, 0]


@dataclass(frozen=True)
class Items:
    """What some prosumers used and pay, as slots × prosumers, in MWh and money per slot."""

    consumed: Floats
    produced: Floats
    planned: Floats  # net of wind
    deviated: Floats  # the part of the difference that the package does not insure
    energy: Floats  # R_i·m_i
    rebate: Floats  # −a·d_i²
    deviation: Floats
    wind_risk: Floats

    @property
    def amount(self) -> Floats:
        return self.energy + self.rebate + self.deviation + self.wind_risk


@dataclass(frozen=True)
class Outcome:
    """A delivery under known choices of package."""

    delivery: Delivery
    prices: Prices
    selection: Mask  # true for WP

    @cached_property
    def _state(self) -> Equilibrium:
        return equilibrium(self.delivery.market, self.prices, int(self.selection.sum()))

    @cached_property
    def deviation_price(self) -> Floats:
        return self.delivery.deviation_price(self._state)

    def items(self, who: slice | Ints) -> Items:
        market, state, on_wp = self.delivery.market, self._state, self.selection[who]
        hours, a = market.slots.hours[:, None], market.supply.a
        consumed, produced = self.delivery.demand[:, who], self.delivery.wind[:, who]
        demand, wind = market.demand[:, who], market.wind[:, who]
        planned = (demand - wind) * hours
        # The lump sum insures the wind, and a move of the price. It does not insure the demand.
        deviated = (consumed - demand - on_wp * (produced - wind)) * hours
        price_move = (self.deviation_price - state.day_ahead_price) * state.wp_purchase * hours
        return Items(
            consumed=consumed * hours,
            produced=produced * hours,
            planned=planned,
            deviated=deviated,
            energy=np.where(on_wp, self.prices.wp[:, None], self.prices.ls[:, None]) * planned,
            rebate=np.where(
                on_wp, -a * state.wp_purchase**2 * hours, -a * state.ls_purchase**2 * hours
            ),
            deviation=self.deviation_price * deviated + on_wp * price_move,
            wind_risk=~on_wp * market.priced_variance[:, who] * (a * hours),
        )

    @cached_property
    def totals(self) -> Items:
        """The items summed over the slots, with an entry per prosumer."""
        chunks = (self.items(slice(i, i + _CHUNK)) for i in range(0, len(self.selection), _CHUNK))
        sums = [[part.sum(axis=0) for part in vars(items).values()] for items in chunks]
        return Items(*np.concatenate(sums, axis=1))

    @property
    def market_payments(self) -> tuple[float, float]:
        """Paid for day-ahead energy, and for balancing."""
        paid = self.delivery.market_payments(self._state.day_ahead, self._state.balancing)
        hours = self.delivery.market.slots.hours
        return float(hours @ paid[0][:, 0]), float(hours @ paid[1][:, 0])


def expected_outcome(delivery: Delivery, prices: Prices) -> tuple[Floats, Floats]:
    """What the markets are paid and what the aggregator keeps, per hour, over all selections."""
    market = delivery.market
    counts, q, a = market.community.counts, market.community.wp_probability, market.supply.a
    state, chance = equilibrium(market, prices, counts.weighty), counts.probability[counts.weighty]
    cost = np.add(*delivery.market_payments(state.day_ahead, state.balancing)) @ chance
    # First as if everybody bore their own deviation, and then what the lump sum changes.
    bought = delivery.deviation_price(state) * (state.day_ahead + delivery.deviation)
    income = costs.expected_profit(market, prices)
    income += (costs.balancing_payment(market, state.balancing) + bought) @ chance
    on_ls = equilibrium(market, prices, counts.mean - q)  # a column per prosumer, given LS
    price = delivery.deviation_price(on_ls)
    insured = price * (delivery.wind - market.wind) + a * market.priced_variance
    insured -= (price - on_ls.day_ahead_price) * on_ls.ls_purchase
    return cost, income + insured @ (1 - q) - cost

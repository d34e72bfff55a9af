"""What a set of prices costs, earns and breaks, by the plain formulas alone."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model import costs
from eaprice.model.arrays import Floats, Mask
from eaprice.model.equilibrium import equilibrium
from eaprice.model.market import Market, Prices, Range

# A constraint counts as met within this share of the slot's own power or money. Prices that
# were rounded to ten digits still pass.
TOLERANCE = 1e-9
_BINDING = 1e-7  # a constraint with no more room than this share is said to bind
# The constraints that together make the window within which balancing must stay.
WINDOW = ("ramp_up", "ramp_down", "buy_limit", "sell_limit", "capacity")


@frozen
class Slack:
    """The room that a constraint leaves in each slot; negative where it is broken."""

    room: Floats
    scale: Floats

    @property
    def breach(self) -> Floats:
        return np.where(self.room < -TOLERANCE * self.scale, -self.room, 0.0)

    @property
    def binds(self) -> Mask:
        return self.room <= _BINDING * self.scale


@frozen
class Score:
    """Per slot: powers in MW, and money for the slot's length."""

    expected_balancing: Floats
    min_balancing: Floats
    max_balancing: Floats
    before: tuple[Floats, Floats]  # the range at which the previous slot may have ended
    window_low: Floats
    window_high: Floats
    social_cost: Floats
    profit: Floats
    baseline_cost: Floats
    no_balancing_cost: Floats
    budget: Floats  # the profit, or its bound, as the budget rule counts it
    allowance: Floats  # the slot's share of what its day may lose
    slack: dict[str, Slack]
    power_scale: Floats
    money_scale: Floats
    ramp_end: Range  # where balancing may stand after the last slot

    @cached_property
    def ramp_excess(self) -> Floats:
        """By how much balancing leaves its window, whichever limit has set that."""
        return np.asarray(np.max([self.slack[name].breach for name in WINDOW], axis=0))

    @cached_property
    def shortfall(self) -> Floats:
        return self.slack["budget"].breach

    @cached_property
    def relaxed(self) -> Mask:
        return np.asarray(np.any([slack.breach > 0 for slack in self.slack.values()], axis=0))

    @property
    def binding(self) -> list[str]:
        return _names({name: slack.binds for name, slack in self.slack.items()})

    @property
    def breaches(self) -> list[str]:
        return _names({name: slack.breach > 0 for name, slack in self.slack.items()})

    @property
    def residual(self) -> float:
        """The largest violation that passed as rounding, as a share of its slot's scale."""
        return max(
            float(np.max(np.where(slack.breach > 0, 0, -slack.room / slack.scale), initial=0))
            for slack in self.slack.values()
        )


def without_noise(values: Floats, scale: Floats) -> Floats:
    """Zero in place of what is only rounding, such as the profit of a slot that breaks even."""
    return np.where(np.abs(values) < 1e-12 * scale, 0.0, values)


def _names(flags: dict[str, Mask]) -> list[str]:
    return [
        "+".join(name for name, flag in zip(flags, row, strict=True) if flag) or "none"
        for row in zip(*flags.values(), strict=True)
    ]


def ending_range(market: Market, prices: Prices) -> tuple[Floats, Floats]:
    """The lowest and highest balancing at which each slot may end."""
    balancing = equilibrium(market, prices, market.extreme_counts).balancing
    return balancing.min(axis=1), balancing.max(axis=1)


class _Scales(NamedTuple):
    """Typical sizes in each slot, of which the tolerances are shares."""

    price: Floats
    power: Floats
    money: Floats
    budget: Floats


def _scales(market: Market, prices: Prices, day_ahead: Floats) -> _Scales:
    hours = market.slots.hours
    traded = np.abs(market.net_demand) + np.abs(day_ahead).max(axis=1)
    levels = [prices.wp, prices.ls, market.up_price, market.down_price, market.base_price]
    price = np.abs(levels).max(axis=0)
    if market.supply.rebate:
        price = np.maximum(price, np.abs(market.net_demand) / market.response + 1e-6)
        power = np.maximum(traded, 1e-3 * market.response * price)
    else:  # no purchase responds to the prices. A scale must only be kept above zero.
        price, power = price + 1e-6, traded + 1e-6
    money = power * price * hours
    # Where `a` is tiny, `power` is far above what is traded. A loss of half a cent still counts.
    budget = np.minimum(money, np.maximum(traded * price * hours, 0.005 / TOLERANCE))
    return _Scales(price, power, money, budget)


def score(market: Market, prices: Prices) -> Score:
    """Evaluate prices against the objective and every constraint of (P2)."""
    counts, hours = market.community.counts, market.slots.hours
    state = equilibrium(market, prices, [counts.lowest, counts.highest, counts.mean])
    price, power, money, budget_scale = _scales(market, prices, state.day_ahead)
    at_lowest_count, at_highest_count, expected = without_noise(state.balancing, power[:, None]).T
    lowest = np.minimum(at_lowest_count, at_highest_count)
    highest = np.maximum(at_lowest_count, at_highest_count)
    most_generated = state.day_ahead.max(axis=1)

    ending_low, ending_high = ending_range(market, prices)
    after_gap = np.append(False, market.slots.start[1:] != market.slots.end[:-1])
    start_low, start_high = market.ramp_start
    before_low = np.where(after_gap, 0, np.append(start_low, ending_low[:-1]))
    before_high = np.where(after_gap, 0, np.append(start_high, ending_high[:-1]))
    window_low = before_high - market.ramp_down * hours
    window_high = before_low + market.ramp_up * hours
    least = np.maximum(-market.supply.sell_limit, market.beyond_capacity)

    profit = without_noise(costs.expected_profit(market, prices) * hours, money)
    budget = profit
    if market.rules.budget == "lower_bound":
        budget = costs.profit_bound(market, prices) * hours
    allowance = np.concatenate(
        [
            market.rules.allowance * hours[day] / hours[day].sum()
            for day in market.slots.days.values()
        ]
    )
    return Score(
        expected_balancing=expected,
        min_balancing=lowest,
        max_balancing=highest,
        before=(before_low, before_high),
        window_low=np.maximum(window_low, least),
        window_high=np.minimum(window_high, market.supply.buy_limit),
        social_cost=costs.expected_social_cost(market, prices) * hours,
        profit=profit,
        baseline_cost=costs.baseline_cost(market) * hours,
        no_balancing_cost=costs.no_balancing_cost(market) * hours,
        budget=budget,
        allowance=allowance,
        slack={
            "wp_floor": Slack(prices.wp - market.wp_floor, price),
            "ls_floor": Slack(prices.ls - market.ls_floor, price),
            "ramp_up": Slack(window_high - highest, power + np.abs(before_low)),
            "ramp_down": Slack(lowest - window_low, power + np.abs(before_high)),
            "budget": _budget_slack(market, budget + allowance, budget_scale),
            "buy_limit": Slack(market.supply.buy_limit - highest, power),
            "sell_limit": Slack(lowest + market.supply.sell_limit, power),
            "capacity": Slack(market.supply.capacity - most_generated, power),
        },
        power_scale=power,
        money_scale=money,
        ramp_end=(float(ending_low[-1]), float(ending_high[-1])),
    )


def _budget_slack(market: Market, budget: Floats, money: Floats) -> Slack:
    if market.rules.budget == "none":
        return Slack(np.full(len(budget), np.inf), money)
    if market.rules.budget_period == "slot":
        return Slack(budget, money)
    room, scale = np.empty(len(budget)), np.empty(len(budget))
    for day in market.slots.days.values():
        total, losses = budget[day].sum(), np.maximum(-budget[day], 0)
        room[day], scale[day] = total, money[day].sum()
        if total < -TOLERANCE * money[day].sum():
            # The slots that fall short share the day's shortfall, so that the column sums to it.
            share = losses / losses.sum()
            room[day] = total * share
            scale[day] *= np.where(share > 0, share, 1)
    return Slack(room, scale)


def day_of(market: Market, checked: Score, slot: int) -> tuple[Market, slice]:
    """The delivery day around a slot, starting from where the day before left the ramp."""
    part = next(part for part in market.slots.days.values() if slot < part.stop)
    low, high = (float(side[part.start]) for side in checked.before)
    return replace(market[part], ramp_start=(low, high)), part

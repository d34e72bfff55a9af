"""Price a market, day after day, and check the answer before anyone sees it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.errors import SolverError
from eaprice.model.arrays import Mask
from eaprice.model.market import Market, Prices
from eaprice.model.score import TOLERANCE, WINDOW, Score, ending_range, score
from eaprice.pricing.chain import Chain, SlotAnswer, prices_of
from eaprice.pricing.search import Search


@frozen
class Solution:
    prices: Prices
    proven: Mask  # whether each slot's optimum is proven
    score: Score


def solve_market(market: Market, day_done: Callable[[], None] = lambda: None) -> Solution:
    """Solve each delivery day in turn, with the ramp carried over."""
    if not market.supply.rebate:  # there is nothing to choose
        prices = Prices(market.price_without_rebate, market.price_without_rebate)
        return Solution(prices, np.ones(len(market.slots), bool), score(market, prices))
    search = Search(market.community.counts)
    answers: list[SlotAnswer] = []
    proven: list[bool] = []
    start = market.ramp_start
    for part in market.slots.days.values():
        after_a_gap = answers and market.slots.start[part.start] != market.slots.end[part.start - 1]
        if after_a_gap:
            start = (0.0, 0.0)
        one_day = len(market.slots.days) == 1  # then the market keeps the sums that it has cached
        chain = Chain(market if one_day else replace(market[part], ramp_start=start), search)
        found, is_optimum = chain.slot_by_slot(), True
        if market.rules.horizon == "day":
            from eaprice.pricing.day import whole_day  # keeps Clarabel out of the slot horizon

            found, is_optimum = whole_day(chain, found)
        answers += found
        proven += [is_optimum] * len(found)
        if not one_day:
            low, high = ending_range(chain.market, prices_of(found))
            start = (float(low[-1]), float(high[-1]))
        day_done()
    prices = prices_of(answers)
    checked = score(market, prices)
    _audit(market, answers, checked)
    return Solution(prices, np.array(proven), checked)


def _audit(market: Market, answers: list[SlotAnswer], checked: Score) -> None:
    """Compare the solver's claims with the plain formulas, which share no code with it."""
    hours, slack = market.slots.hours, checked.slack
    cost, loss, excess = np.transpose(
        [(answer.cost, answer.loss, answer.excess) for answer in answers]
    )
    overshoot = -np.min([slack[name].room for name in WINDOW], axis=0)
    errors = {
        "a price floor": slack["wp_floor"].breach + slack["ls_floor"].breach,
        "the limits on balancing": (overshoot - excess)
        / (slack["ramp_up"].scale + slack["ramp_down"].scale),
        "the social cost": np.abs(cost * hours - checked.social_cost)
        / (checked.money_scale + np.abs(checked.social_cost)),
    }
    if market.rules.budget != "none":
        room = checked.budget + checked.allowance
        errors["the budget"] = np.abs(loss * hours + room) / (checked.money_scale + np.abs(room))
    for name, error in errors.items():
        wrong = np.flatnonzero((error > TOLERANCE) | np.isnan(error))
        if len(wrong):
            raise SolverError(
                f"slot {market.slots.stamps[wrong[0]]}: the solver's answer fails the check of "
                f"{name} (error {error[wrong[0]]:.1e})"
            )

"""A day's budget with a right-hand side, against a program that shares no code with the solver."""

from dataclasses import replace

import numpy as np
import pytest
from markets import PAPER_Q, exchange_market, market, random_market, with_rules
from reference import descend, games, remembering

from eaprice.errors import SolverError
from eaprice.pricing import slot
from eaprice.pricing.solve import solve_market

BY_DAY = {"horizon": "day", "budget_period": "day"}


class DayByHand:
    """The day's problem over the prices themselves, with every selection played out.

    Each slot's balancing, cost and income are quadratic in its two prices, so six plays give them.
    """

    def __init__(self, day):
        self.day, self.size = day, len(day.slots)
        probes = np.array([[0, 0], [50, 0], [0, 50], [-50, 0], [0, -50], [50, 50]], float)
        played = [[self._play(i, *prices) for prices in probes] for i in range(self.size)]
        self.terms = np.einsum("tp,sp...->st...", np.linalg.inv(self._powers(*probes.T)), played)
        every = games(day, 0, 0, 0)
        self.chance = np.array([game.probability for game in every])
        known = day.selection
        self.settling = [known is None or (game.takes_wp == known).all() for game in every]

    def _play(self, i, wp, ls):
        free = replace(self.day, up_price=0 * self.day.up_price, down_price=0 * self.day.up_price)
        net = free.demand[i] - free.wind[i]
        ignored = net - net.min() if free.rules.budget == "lower_bound" else 0 * net
        return [
            (
                game.balancing.sum(),
                game.social_cost,
                game.profit - np.where(game.takes_wp, wp, ls) @ ignored,
            )
            for game in games(free, i, wp, ls)
        ]

    @staticmethod
    def _powers(wp, ls):
        return np.column_stack([np.ones(len(wp)), wp, ls, wp**2, ls**2, wp * ls])

    def figures(self, prices):
        """The day's cost and budget, and the room under each limit on balancing."""
        day, hours = self.day, self.day.slots.hours
        powers = self._powers(*prices.reshape(2, -1))
        balancing, cost, income = np.einsum("st,stgf->fsg", powers, self.terms)
        paid = balancing * np.where(balancing > 0, day.up_price[:, None], day.down_price[:, None])
        room = [day.supply.buy_limit - balancing, balancing + day.supply.sell_limit]
        for i, before in enumerate([day.ramp_start, *balancing[:-1, self.settling]]):
            change = np.subtract.outer(balancing[i], before)
            room += [day.ramp_up[i] * hours[i] - change, change + day.ramp_down[i] * hours[i]]
        room = np.concatenate([part.ravel() for part in room])
        totals = np.stack([cost + paid, income - paid]) @ self.chance @ hours
        return totals[0], totals[1], np.minimum(room, 1e4)

    def best_from(self, start, least_budget):
        """The least cost within the budget. With None for that, the largest budget instead."""
        figures = remembering(self.figures)
        limits = [lambda prices: figures(prices)[2]]
        if least_budget is not None:
            limits.append(lambda prices: (figures(prices)[1] - least_budget) / 100)

        def goal(prices):
            cost, budget, _ = figures(prices)
            return (-budget if least_budget is None else cost) / 100

        floors = np.concatenate([self.day.wp_floor, self.day.ls_floor])
        found = descend(goal, start, floors, limits, steps=60)
        within_limits = min(np.min(limit(found)) for limit in limits) > -1e-7
        return self.figures(found)[:2] if within_limits else None


def drawn_day(seed, inverted=0):
    rules = BY_DAY | {"budget": ("exact", "exact", "lower_bound")[seed % 3], "inverted": inverted}
    if seed % 2:
        day = exchange_market(seed // 2, 3, **rules)
    else:
        day = random_market(seed, 2 + seed % 3, 3, **rules)
    if seed % 5 == 0:
        day = replace(day, selection=day.community.wp_probability > 0.5)
    return replace(day, ramp_start=(0.0, 0.0))


def prices_and_score(day, **rules):
    found = solve_market(with_rules(day, **rules))
    return np.concatenate([found.prices.wp, found.prices.ls]), found.score


def test_no_other_program_finds_a_better_day():
    """Budgets are drawn from what the cheapest day earns to beyond the most that any can."""
    matched = {"may lose": 0, "must earn": 0, "out of reach": 0}
    for seed in range(36):
        day = drawn_day(seed)
        cheapest = prices_and_score(day, budget="none")
        by_hand = DayByHand(day)
        if cheapest[1].ramp_excess.any():
            continue
        least = by_hand.figures(cheapest[0])[1]
        most = by_hand.figures(prices_and_score(day, allowance=-1e7)[0])[1]
        for share in (0.15, 0.8, 1.3):
            asked = least + share * (most - least)
            prices, checked = prices_and_score(day, allowance=-asked)
            cost, budget, room = by_hand.figures(prices)
            noise = 1e-6 * (1 + abs(cost) + abs(budget))
            assert room.min() > -1e-6
            assert checked.shortfall.sum() == pytest.approx(max(asked - budget, 0), abs=noise)
            if share < 1:
                assert budget > asked - noise
            if most - least < 1:
                continue  # the limits leave nothing to choose
            start = np.repeat(prices.mean(), len(prices)) + 1
            if share < 1 and (rival := by_hand.best_from(start, asked)):
                assert cost <= rival[0] + 100 * noise, (seed, share)
                matched["must earn" if asked > 0 else "may lose"] += cost > rival[0] - 100 * noise
            elif share > 1 and (rival := by_hand.best_from(start, None)):
                assert budget >= rival[1] - 100 * noise, seed
                matched["out of reach"] += budget < rival[1] + 100 * noise
    assert min(matched.values()) >= 10, matched


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("allowance", [-150, 150])
def test_an_inverted_day_keeps_its_budget_or_says_what_it_lacks(seed, allowance):
    day = drawn_day(seed, inverted=0.6)
    prices, checked = prices_and_score(day, allowance=allowance)
    cost, budget, _ = DayByHand(day).figures(prices)
    assert checked.social_cost.sum() == pytest.approx(cost)
    assert checked.shortfall.sum() == pytest.approx(max(-allowance - budget, 0), abs=1e-4)
    by_slot = prices_and_score(day, allowance=allowance, horizon="slot")[1]
    if not by_slot.ramp_excess.any():
        assert checked.shortfall.sum() <= by_slot.shortfall.sum() + 1e-6


@pytest.mark.parametrize("seed", [11, 13, 14, 17, 23, 79])
def test_a_huge_allowance_costs_no_digits(seed):
    day = random_market(seed, slots=8, inverted=0, budget="exact", **BY_DAY)
    cost = {
        allowance: prices_and_score(day, allowance=allowance)[1].social_cost.sum()
        for allowance in (-1e9, -1e5, 1e9)
    }
    assert cost[-1e9] == pytest.approx(cost[-1e5], rel=1e-6)
    assert cost[1e9] == pytest.approx(prices_and_score(day, budget="none")[1].social_cost.sum())


def cheap_balancing(**rules):
    return market(PAPER_Q, [[25] * 4] * 4, 40, 30, ramp=(30, 30), **BY_DAY, **rules)


@pytest.mark.parametrize("allowance", [40, -25])
def test_the_day_earns_just_what_is_asked(allowance):
    checked = solve_market(cheap_balancing(allowance=allowance)).score
    assert checked.profit.sum() == pytest.approx(-allowance)
    assert not checked.relaxed.any()


def test_the_audit_notices_a_solver_that_has_another_allowance(monkeypatch):
    honest = slot._allowance_per_hour
    monkeypatch.setattr(slot, "_allowance_per_hour", lambda day: 1.01 * honest(day))
    with pytest.raises(SolverError, match="check of the budget"):
        solve_market(cheap_balancing(allowance=40))

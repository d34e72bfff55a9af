"""A generator's owner and capacity, a flat markup and a grid contract, against the brute force."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from markets import PAPER_Q, market, random_market, with_rules, with_terms
from scipy.optimize import minimize, minimize_scalar

from eaprice.errors import SolverError
from eaprice.model import costs
from eaprice.model.market import NO_CHARGES, Charges, Prices
from eaprice.model.realised import Delivery, Outcome
from eaprice.model.score import score
from eaprice.model.yardsticks import exchange_cost, merit_order_cost
from eaprice.pricing.chain import Chain
from eaprice.pricing.solve import solve_market

HORIZONS = pytest.mark.parametrize("horizon", ["slot", "day"])


def with_supply(base, **terms):
    return replace(base, supply=replace(base.supply, **terms))


def figures(m, prices):
    """For each slot: the cost, the budget, and the most that the generator has to give."""
    cost, budget, lowest, _ = np.transpose(
        [reference.expectations(m, i, *pair) for i, pair in enumerate(np.transpose(prices))]
    )
    return cost, budget, (m.demand - m.wind).sum(axis=1) - lowest


@pytest.mark.parametrize(("own", "generated"), [(False, 20), (True, 40)])
def test_an_owner_takes_more_from_its_generator(own, generated):
    m = with_supply(market([0.5, 0.5], [20, 20], 50, 0, a=1, b=10, budget="none"), own=own)
    found = solve_market(m).score
    assert 40 - found.expected_balancing[0] == pytest.approx(generated)
    paid = generated**2 / (1 + own) + 10 * generated + 50 * (40 - generated)
    assert found.social_cost[0] == pytest.approx(paid)


def test_the_markups_worked_example():
    m = market([1, 1], [0.27, -0.1], 50, 50, a=0, spot=50, limits=(0, 0))
    m = replace(with_supply(m, rebate=False), markup=Charges(buy=15, sell=5))
    outcome = Outcome(Delivery(m, m.demand, m.wind), solve_market(m).prices, np.ones(2, bool))
    assert outcome.amounts == pytest.approx([17.55, -4.50])


def test_without_balancing_what_the_generator_cannot_give_is_bought():
    m = with_supply(market([0.5, 0.5], [20, 20], 50, 0, a=1, b=10), capacity=30)
    assert costs.no_balancing_cost(m) == pytest.approx(30**2 + 10 * 30 + 50 * 10)


@pytest.mark.parametrize("seed", range(30))
def test_a_second_solver_finds_no_better_slot(seed):
    m = with_terms(random_market(seed, 1 + seed % 4, inverted=0.4), seed)
    found = solve_market(m)
    ours, excess = np.array([found.prices.wp, found.prices.ls]), found.score.ramp_excess[0]
    (cost,), (budget,), (generated,) = figures(m, ours)
    assert found.score.social_cost[0] == pytest.approx(cost, rel=1e-9, abs=1e-7)
    assert found.score.shortfall[0] == pytest.approx(max(-budget, 0), abs=1e-7)
    assert generated <= m.supply.capacity + excess + 1e-8

    low = max(m.ramp_start[1] - m.ramp_down[0], m.demand.sum() - m.supply.capacity)
    window = low - excess, m.ramp_start[0] + m.ramp_up[0] + excess
    starts = [ours[:, 0] + move for move in ((0, 0), (4, -3), (-3, 4))]
    rivals = reference.local_optima(m, window, starts)
    assert rivals or excess  # then the window may be one point
    for their_shortfall, their_cost in rivals:
        assert their_shortfall >= found.score.shortfall[0] - 1e-5
        if their_shortfall < 1e-9:
            assert their_cost >= cost - 1e-6 * abs(cost) - 1e-3


@pytest.mark.parametrize("period", ["slot", "day"])
@pytest.mark.parametrize("seed", range(8))
def test_a_second_solver_reaches_the_same_day(seed, period):
    rng = np.random.default_rng(seed)
    own = seed % 2 == 0
    net, up = rng.uniform(23, 27, (3, 3)), np.array([14, 20, 38]) + rng.uniform(-1, 1, 3)
    m = market(
        PAPER_Q[:3], net, up, up - 6, a=0.2 * (1 + own), floors=(1, 1), horizon="day",
        budget_period=period,
    )  # fmt: skip
    m = replace(with_supply(m, own=own, capacity=72), markup=Charges(rng.uniform(1.2, 1.5)))
    at = reference.remembering(lambda prices: figures(m, prices.reshape(2, 3)))

    def room(prices):
        _, budget, generated = at(prices)
        budgets = [budget.sum()] if period == "day" else budget
        return np.concatenate([np.divide(budgets, 100), m.supply.capacity - generated, prices - 1])

    found = solve_market(m)
    ours = np.append(found.prices.wp, found.prices.ls)
    rival = minimize(
        lambda prices: at(prices)[0].sum() / 100,
        ours + 1,
        method="SLSQP",
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-11, "maxiter": 100},
    )
    assert found.score.slack["budget"].binds.any()
    assert found.score.slack["capacity"].binds.any()
    assert min(room(ours).min(), room(rival.x).min()) > -1e-5
    assert at(ours)[0].sum() == pytest.approx(100 * rival.fun, rel=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_a_day_keeps_the_capacity_and_is_no_worse_than_its_slots(seed):
    m = random_market(seed, 1 + seed % 4, 5, inverted=0, budget_period=("slot", "day")[seed % 2])
    m = with_terms(m, seed)
    by_slot, found = solve_market(m).score, solve_market(with_rules(m, horizon="day"))
    cost, _, generated = figures(m, [found.prices.wp, found.prices.ls])
    assert found.score.social_cost == pytest.approx(cost, rel=1e-9, abs=1e-7)
    assert (generated <= m.supply.capacity + found.score.ramp_excess + 1e-6).all()
    for name in ("ramp_excess", "shortfall", "social_cost"):
        theirs, ours = getattr(by_slot, name).sum(), getattr(found.score, name).sum()
        assert ours <= theirs + 1e-7 * (1 + abs(theirs))
        if ours < theirs - 1e-7 * (1 + abs(theirs)):
            break


@HORIZONS
def test_without_a_budget_the_markup_moves_no_price(horizon):
    m = with_terms(random_market(5, 4, 4, inverted=0, budget="none", horizon=horizon), 5)
    with_it, without = solve_market(m), solve_market(replace(m, markup=NO_CHARGES))
    assert with_it.prices.wp == pytest.approx(without.prices.wp)
    assert with_it.score.profit - without.score.profit == pytest.approx(
        reference.flat_markup(m, m.demand).sum(axis=1)
    )


@HORIZONS
@pytest.mark.parametrize(
    ("term", "check"),
    [
        (lambda m: with_supply(m, capacity=90), "the limits on balancing"),
        (lambda m: with_supply(m, own=True), "the social cost"),
        (lambda m: replace(m, markup=Charges(3)), "the budget"),
    ],
)
def test_the_audit_catches_a_solver_that_forgets_a_term(monkeypatch, horizon, term, check):
    without = market(PAPER_Q, [[25] * 4] * 2, 51, 45, floors=(1, 1), horizon=horizon)
    m = term(without)
    solve_market(m)
    monkeypatch.setattr("eaprice.pricing.solve.Chain", lambda _, search: Chain(without, search))
    with pytest.raises(SolverError, match=f"fails the check of {check}"):
        solve_market(m)


def test_given_prices_that_overload_the_generator_are_named():
    m = with_supply(market([0.5, 0.5], [20, 20], 50, 0, a=1, b=10), capacity=30)
    checked = score(m, Prices(np.array([70.0]), np.array([70.0])))  # the members buy 40 there
    assert checked.slack["capacity"].breach == pytest.approx([10])


@HORIZONS
@pytest.mark.parametrize("seed", range(12))
def test_a_grid_contract_leads_to_the_merit_order(seed, horizon):
    rng = np.random.default_rng(seed)
    spot, net = rng.normal(30, 25, 6), rng.normal(15, 15, (6, 4))
    grid = Charges(*rng.uniform(0, 8, 2))
    up, down = spot + grid.buy, spot - grid.sell
    m = market(PAPER_Q, net, up, down, a=0.5, b=5, floors=(5, 5), budget="none", horizon=horizon)
    m = replace(with_supply(m, grid=grid, own=seed % 2 == 0, capacity=50), spot_price=spot)

    def cost(generated, i):
        traded = net[i].sum() - generated
        running = (reference.price_slope(m) * generated + 5) * generated
        return running + traded * (up[i] if traded > 0 else down[i])

    options = {"bounds": (0, 50), "options": {"xatol": 1e-9}}
    least = [minimize_scalar(cost, args=(i,), **options).fun for i in range(6)]
    assert merit_order_cost(m, m.net_demand) == pytest.approx(least, abs=1e-3)
    assert solve_market(m).score.social_cost == pytest.approx(least, abs=1e-3)
    assert exchange_cost(m, m.net_demand) == pytest.approx([cost(0, i) for i in range(6)])

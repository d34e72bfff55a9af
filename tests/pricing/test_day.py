from dataclasses import replace

import numpy as np
import pytest
from markets import PAPER_Q, exchange_market, market, random_market, with_rules
from reference import remembering
from scipy.optimize import minimize

from eaprice.model.market import Prices
from eaprice.model.score import score
from eaprice.pricing import conic, day
from eaprice.pricing.solve import solve_market


def turning_market(**rules):
    """Balancing is cheap for three hours, then dear: the ramp cannot get back in time."""
    return market(
        PAPER_Q,
        [[20, 25, 30, 45]] * 6,
        [10, 10, 10, 60, 60, 60],
        [8, 8, 8, 25, 25, 25],
        ramp=(10, 10),
        **rules,
    )


def test_looking_ahead_avoids_the_shortfall():
    assert solve_market(turning_market()).score.shortfall.sum() > 100
    by_day = solve_market(turning_market(horizon="day"))
    assert not by_day.score.relaxed.any()
    assert by_day.proven.all()


def test_good_hours_pay_for_bad_ones():
    m = market(
        PAPER_Q, [[25] * 4] * 4, [5, 30, 30, 30], [4, 20, 20, 20], ramp=(10, 10), horizon="day"
    )
    per_slot, per_day = (
        solve_market(m).score,
        solve_market(with_rules(m, budget_period="day")).score,
    )
    assert per_day.profit.min() < -1
    assert per_day.profit.sum() == pytest.approx(0, abs=1e-6)
    assert not per_day.relaxed.any()
    assert per_day.social_cost.sum() < per_slot.social_cost.sum() - 1


def test_a_days_shortfall_is_shared_by_its_losing_slots():
    m = market(
        PAPER_Q,
        [[25] * 4] * 3,
        60,
        50,
        ramp=(5, 5),
        start=(30, 30),
        horizon="day",
        budget_period="day",
    )
    checked = solve_market(m).score
    assert checked.shortfall.sum() == pytest.approx(-checked.profit.sum())
    assert checked.relaxed.all()


@pytest.mark.parametrize("seed", range(70))
def test_never_worse_than_slot_by_slot(seed):
    m = random_market(
        seed,
        300 if seed > 63 else None,
        slots=8,
        inverted=0.2 * (seed % 3 == 0),
        budget_period=("slot", "day")[seed % 2],
    )
    if seed % 5 == 0:
        m = replace(m, selection=m.community.wp_probability > 0.5)
    by_slot, found = solve_market(m).score, solve_market(with_rules(m, horizon="day"))
    for name in ("ramp_excess", "shortfall", "social_cost"):
        theirs, ours = getattr(by_slot, name).sum(), getattr(found.score, name).sum()
        assert ours <= theirs + 1e-7 * (1 + abs(theirs))
        if ours < theirs - 1e-7 * (1 + abs(theirs)):
            break
    if (m.up_price >= m.down_price).all():
        assert found.proven.all()


@pytest.mark.parametrize("period", ["slot", "day"])
@pytest.mark.parametrize("selection", [None, np.array([True, False, False, True])])
def test_a_second_solver_reaches_the_same_cost(period, selection):
    m = market(
        PAPER_Q,
        [[10, 20, 30, 60]] * 3,
        [12, 33, 34],
        [10, 20, 22],
        ramp=(9, 4),
        selection=selection,
        horizon="day",
        budget_period=period,
    )

    @remembering
    def scored(prices):
        return score(m, Prices(prices[:3], prices[3:]))

    def room(prices):
        checked = scored(prices)
        ramp = [checked.slack[name].room for name in ("ramp_up", "ramp_down")]
        return np.concatenate(
            [*ramp, prices - 10, [checked.budget.sum()] if period == "day" else checked.budget]
        )

    rival = minimize(
        lambda prices: scored(prices).social_cost.sum() / 100,
        np.repeat([31.0, 29.5], 3),
        method="SLSQP",
        jac="3-point",
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-11, "maxiter": 200},
    )
    assert room(rival.x).min() > -1e-4
    assert solve_market(m).score.social_cost.sum() == pytest.approx(100 * rival.fun, rel=1e-5)


def test_an_inverted_slot_leaves_the_optimum_unproven():
    m = turning_market(horizon="day")
    found = solve_market(replace(m, down_price=np.array([8, 12, 8, 25, 25, 25.0])))
    assert not found.proven.any()
    assert not found.score.relaxed.any()


def test_days_are_solved_in_turn_with_the_ramp_carried_over():
    m = random_market(3, 4, slots=48, inverted=0, budget="exact", horizon="day")
    m = replace(m, ramp_up=np.full(48, 4.0), ramp_down=np.full(48, 4.0))
    first = solve_market(m[:24])
    second = solve_market(replace(m[24:], ramp_start=first.score.ramp_end))
    np.testing.assert_array_equal(
        solve_market(m).prices.wp, np.append(first.prices.wp, second.prices.wp)
    )


def test_the_program_does_not_grow_with_the_community(monkeypatch):
    sizes, honest = [], conic._clarabel

    def counting(quadratic, linear, equalities, limits, *rest):
        sizes.append(len(linear) + len(limits))
        return honest(quadratic, linear, equalities, limits, *rest)

    monkeypatch.setattr(conic, "_clarabel", counting)
    m = random_market(1, 10_000, slots=24, inverted=0, budget="exact", horizon="day")
    solve_market(replace(m, ramp_up=np.full(24, 2e4), ramp_down=np.full(24, 2e4)))
    assert 0 < max(sizes) < 24 * 100


@pytest.mark.parametrize("seed", range(40))
def test_the_day_at_the_spot_price_and_within_limits(seed):
    m = exchange_market(seed, slots=6, inverted=0, budget_period=("slot", "day")[seed % 2])
    by_slot, found = solve_market(m).score, solve_market(with_rules(m, horizon="day")).score
    assert (found.max_balancing <= m.supply.buy_limit + found.ramp_excess + 1e-6).all()
    assert (found.min_balancing >= -m.supply.sell_limit - found.ramp_excess - 1e-6).all()
    for name in ("ramp_excess", "shortfall", "social_cost"):
        theirs, ours = getattr(by_slot, name).sum(), getattr(found, name).sum()
        assert ours <= theirs + 1e-7 * (1 + abs(theirs))
        if ours < theirs - 1e-7 * (1 + abs(theirs)):
            break


@pytest.mark.parametrize("period", ["slot", "day"])
def test_slots_count_by_their_length(period):
    """The same day with its second hour in quarters. Only the budget links the slots."""
    net, up, down = np.array([[25.0] * 4] * 3), np.array([5.0, 30, 28]), np.array([4.0, 20, 27])
    rules = {"horizon": "day", "budget_period": period, "ramp": (1e3, 1e3)}
    hours, rows = market(PAPER_Q, net, up, down, **rules), [0, 1, 1, 1, 1, 2]
    mixed = market(PAPER_Q, net[rows], up[rows], down[rows], **rules)
    edges = hours.slots.start[0] + 60 * np.array([0, 60, 75, 90, 105, 120, 180])
    mixed = replace(mixed, slots=replace(mixed.slots, start=edges[:-1], end=edges[1:]))
    costs = [solve_market(m).score.social_cost.sum() for m in (mixed, hours)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-9)


def test_a_convex_day_is_not_proven_if_the_solver_falls_short(monkeypatch):
    monkeypatch.setattr(conic, "_OPTIMAL", 0.0)
    assert not solve_market(turning_market(horizon="day")).proven.any()


def test_an_answer_that_loses_to_slot_by_slot_proves_nothing(monkeypatch):
    honest = day._least_shortfall_then_cost

    def dearer(*arguments):
        plan, converged = honest(*arguments)
        return plan._replace(shortfall=1e9), converged

    monkeypatch.setattr(day, "_least_shortfall_then_cost", dearer)
    assert not solve_market(turning_market(horizon="day")).proven.any()


@pytest.mark.parametrize("horizon", ["slot", "day"])
def test_the_ramp_starts_from_zero_after_a_gap(horizon):
    m = market(PAPER_Q, [[25] * 4] * 26, 10, 8, ramp=(1, 1), horizon=horizon)
    later = np.where(np.arange(26) < 24, 0, 86_400)
    m = replace(m, slots=replace(m.slots, start=m.slots.start + later, end=m.slots.end + later))
    found = solve_market(m).score
    assert found.expected_balancing[[23, 24, 25]] == pytest.approx([24, 1, 2])
    assert not found.relaxed.any()

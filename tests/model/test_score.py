"""The audit of prices, against the brute force. Every published answer passes through it."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from markets import exchange_market, market, with_rules

from eaprice.model import costs
from eaprice.model.market import Prices
from eaprice.model.score import Slack, day_of, score, without_noise
from eaprice.model.slots import Slots


def with_a_gap(base):
    """Quarter-hours, of which the third does not follow the second."""
    starts = base.slots.start[0] + 900 * np.array([0, 1, 5, 6, 7])
    return replace(base, slots=Slots(starts, starts + 900, base.slots.zone))


@pytest.mark.parametrize("seed", range(40))
def test_every_figure_and_limit_matches_the_brute_force(seed):
    rng, m = np.random.default_rng(seed), with_a_gap(exchange_market(seed, 5))
    if seed % 3 == 0:
        m = m.starting(m.ramp_start, rng.random(len(m.community)) < m.community.wp_probability, 0.0)
    prices = Prices(*rng.uniform(0, 50, (2, 5)))
    found, before = score(m, prices), m.ramp_start
    for slot, pair in enumerate(zip(prices.wp, prices.ls, strict=True)):
        cost, budget, low, high = reference.expectations(m, slot, *pair)
        games, before = reference.games(m, slot, *pair), (0, 0) if slot == 2 else before
        window = before[1] - m.ramp_down[slot] / 4, before[0] + m.ramp_up[slot] / 4
        room = {
            "wp_floor": pair[0] - m.wp_floor[slot],
            "ls_floor": pair[1] - m.ls_floor[slot],
            "ramp_up": window[1] - high,
            "ramp_down": low - window[0],
            "budget": budget / 4,
            "buy_limit": m.supply.buy_limit - high,
            "sell_limit": low + m.supply.sell_limit,
        }
        expected = {
            "social_cost": cost / 4,
            "profit": sum(game.probability * game.profit for game in games) / 4,
            "expected_balancing": sum(game.probability * game.balancing.sum() for game in games),
            "min_balancing": low,
            "max_balancing": high,
            "window_low": max(window[0], -m.supply.sell_limit),
            "window_high": min(window[1], m.supply.buy_limit),
            "ramp_excess": max(0, *(-v for k, v in room.items() if "ramp" in k or "limit" in k)),
            "shortfall": max(0, -budget / 4),
            "baseline_cost": costs.baseline_cost(m)[slot] / 4,
            "no_balancing_cost": costs.no_balancing_cost(m)[slot] / 4,
        }
        assert {name: getattr(found, name)[slot] for name in expected} == pytest.approx(expected)
        assert {name: found.slack[name].room[slot] for name in room} == pytest.approx(room)
        broken = "+".join(name for name, value in room.items() if value < 0) or "none"
        assert (found.breaches[slot], found.relaxed[slot]) == (broken, broken != "none")
        settled = [game.balancing.sum() for game in games if (game.takes_wp == m.selection).all()]
        before = (settled[0], settled[0]) if settled else (low, high)
    assert found.ramp_end == pytest.approx(before)
    assert m.supply.limits == (-m.supply.sell_limit, m.supply.buy_limit)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_rounding_is_judged_against_the_size_of_what_is_compared(scale):
    slack = Slack(scale * np.array([-2e-9, -5e-10, 5e-10, 5e-8, 2e-7]), np.full(5, scale))
    assert slack.breach.tolist() == [2e-9 * scale, 0, 0, 0, 0]
    assert slack.binds.tolist() == [True, True, True, True, False]
    values = scale * np.array([-2e-12, 5e-13])
    assert without_noise(values, np.array(scale)).tolist() == [values[0], 0]


def test_the_sizes_that_tolerances_are_taken_of():
    # Prices of 20 buy 30 MW of the 40 day-ahead, and the dearest price is the up price of 100.
    m = market([0.5], [[40]], 100, 1, a=0.25, b=5, start=(-3, 7), minutes=15)
    found = score(m, Prices(np.array([20.0]), np.array([20.0])))
    assert {name: slack.scale[0] for name, slack in found.slack.items()} == pytest.approx(
        {"wp_floor": 100, "ls_floor": 100, "ramp_up": 73, "ramp_down": 77}
        | {"budget": 70 * 100 / 4, "buy_limit": 70, "sell_limit": 70, "capacity": 70}
    )
    free = Prices(np.zeros(1), np.zeros(1))
    unpriced = score(market([0.5], [[40]], 0, 0, a=0.25, b=0), free)
    assert unpriced.slack["wp_floor"].scale == pytest.approx([20.000001], abs=1e-9)
    idle = score(market([0.5], [[0]], 100, 0, a=0.25, b=0), free)
    assert idle.power_scale == pytest.approx([0.2])


@pytest.mark.parametrize(("demand", "scale"), [(1, 5e6), (1e6, 2.5e7)])
def test_a_tiny_slope_does_not_let_a_real_loss_pass_as_rounding(demand, scale):
    m = market([0.5], [[demand]], 100, 1, a=1e-12, b=5, minutes=15)
    found = score(m, Prices(np.array([5.0]), np.array([5.0])))
    assert found.slack["budget"].scale == pytest.approx([scale])


def test_the_residual_is_the_largest_breach_that_passed():
    m = market([0.5], [[40]] * 2, 100, 1, floors=(20, 20), budget="none")
    found = score(m, Prices(np.array([20 - 3e-8, 19.5]), np.array([21.0, 21])))
    assert found.residual == pytest.approx(3e-10, rel=1e-4)
    assert (found.binding, found.relaxed.tolist()) == (["wp_floor"] * 2, [False, True])
    assert score(m, Prices(np.full(2, 21.0), np.full(2, 21.0))).residual == 0


@pytest.mark.parametrize("unit", [1, 1e-7])
@pytest.mark.parametrize(
    ("profits", "short"),
    [([3, -1, -2], [0, 0, 0]), ([3, -2, -4], [0, 1, 2]), ([5, -1, 0], [0, 0, 0])],
)
def test_a_days_shortfall_is_shared_among_its_losing_slots(profits, short, unit):
    # Each slot balances `unit` MW at a price of 20. The fourth belongs to the next day.
    up = 20 - np.array([*profits, -1.0])
    m = market([0.5], [[31 * unit]] * 4, up, 1, a=0.25 / unit, b=5, budget_period="day")
    starts = m.slots.start + 21 * 3600
    m = replace(m, slots=Slots(starts, starts + 3600, m.slots.zone), ramp_start=(7, 8))
    prices = Prices(np.full(4, 20.0), np.full(4, 20.0))
    found = score(m, prices)
    assert found.shortfall / unit == pytest.approx([*short, 1])
    shares = [part / 3 or 1 for part in short]
    assert found.slack["budget"].scale[:3] == pytest.approx(
        found.money_scale[:3].sum() * np.array(shares)
    )
    by_slot = score(with_rules(m, budget_period="slot"), prices)
    assert by_slot.shortfall / unit == pytest.approx(np.maximum(up - 20, 0))
    (first, part), (second, rest) = day_of(m, found, 2), day_of(m, found, 3)
    assert (first.ramp_start, part, rest) == ((7, 8), slice(0, 3), slice(3, 4))
    assert (second.ramp_start, second.up_price.tolist()) == (pytest.approx((unit, unit)), [21])

import json
from dataclasses import replace

import numpy as np
import osqp
import pytest
import reference
from conftest import DATA
from markets import PAPER_Q, exchange_market, market, random_market
from scipy.optimize import linprog

from eaprice.errors import SolverError
from eaprice.model.market import Prices, Supply
from eaprice.model.score import score
from eaprice.pricing import budget
from eaprice.pricing.chain import Chain
from eaprice.pricing.search import Search
from eaprice.pricing.slot import SlotProblem
from eaprice.pricing.solve import solve_market
from eaprice.pricing.subspaces import Subspaces

CASES = [json.loads(line) for line in (DATA / "slot_cases.jsonl").read_text().splitlines()]


def pair(solution):
    return np.array([solution.prices.wp, solution.prices.ls])


@pytest.mark.parametrize("case", CASES)
def test_exact_cases(case):
    window, expected = case["window"], case["expected"]
    ramp = {"ramp": (1, 1), "start": (window[1] - 1, window[0] + 1)} if window else {}
    options = {key: case[key] for key in ("a", "b", "floors", "budget")}
    found = solve_market(
        market(
            case["q"],
            case["net_demand"],
            case["up"],
            case["down"],
            variance=case["wind_variance"],
            **options,
            **ramp,
        )
    )
    assert pair(found)[:, 0] == pytest.approx(
        [expected["wp_price"], expected["ls_price"]], abs=1e-4
    )
    assert found.score.social_cost[0] == pytest.approx(expected["social_cost"], rel=1e-6)
    assert found.score.ramp_excess[0] == pytest.approx(expected["ramp_excess_mw"], abs=1e-5)
    assert found.score.shortfall[0] == pytest.approx(expected["budget_shortfall"], abs=1e-5)


@pytest.mark.parametrize("at_exchange", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_a_second_solver_finds_nothing_better(seed, at_exchange):
    m = exchange_market(seed) if at_exchange else random_market(seed, 1 + seed % 4, inverted=0.4)
    found = solve_market(m)
    ours, checked = pair(found)[:, 0], found.score
    cost, budget, lowest, highest = reference.expectations(m, 0, *ours)
    window = (
        checked.window_low[0] - checked.ramp_excess[0],
        checked.window_high[0] + checked.ramp_excess[0],
    )
    assert checked.social_cost[0] == pytest.approx(cost, rel=1e-9, abs=1e-7)
    assert checked.window_high[0] <= m.supply.buy_limit
    assert checked.window_low[0] >= -m.supply.sell_limit
    assert window[0] - 1e-8 <= lowest <= highest <= window[1] + 1e-8
    assert max(-budget, 0) == pytest.approx(checked.shortfall[0], abs=1e-7)
    rivals = reference.local_optima(
        m, window, [ours, np.add(ours, (4, -3)), np.add(ours, (-3, 4)), (20, 20)]
    )
    assert rivals or checked.ramp_excess[0] or window[0] == window[1]  # then it may be one point
    for their_shortfall, their_cost in rivals:
        assert their_shortfall >= checked.shortfall[0] - 1e-5
        if their_shortfall < 1e-9:
            assert their_cost >= cost - 1e-6 * abs(cost) - 1e-3


@pytest.mark.parametrize("seed", range(60))
def test_ramp_excess_is_the_linear_programs_least(seed):
    rng = np.random.default_rng(seed)
    q, start = rng.choice([0, 1, 0.4], 5), rng.uniform(-20, 90)
    m = market(
        q,
        [20] * 5,
        30,
        20,
        floors=rng.uniform(1, 40, 2),
        ramp=(5, 5),
        start=(start, start + rng.choice([0, 14])),
    )
    checked, counts, k = solve_market(m).score, m.community.counts, 1 / (0.2 * 6)
    rows, limits = [], []
    for n in (counts.lowest, counts.highest):
        free = 100 + k * 5 * 0.5
        rows += [[-k * n, -k * (5 - n), -1], [k * n, k * (5 - n), -1]]
        limits += [checked.window_high[0] - free, free - checked.window_low[0]]
    bounds = [(m.wp_floor[0], None), (m.ls_floor[0], None), (0, None)]
    assert checked.ramp_excess[0] == pytest.approx(
        linprog([0, 0, 1], rows, limits, bounds=bounds).fun, abs=1e-7
    )


def assert_pruning_changes_nothing(m):
    counts = m.community.counts
    chain = Chain(m, Search(counts))
    steps, everything = chain.slot_by_slot(), Subspaces(counts, np.arange(counts.size + 1))
    assert len(everything) == 2 * counts.size + 4
    for i, (slot, step) in enumerate(zip(chain.slots, steps, strict=True)):
        low, high = chain.window(i, steps[i - 1].point if i else None)
        best = None
        for found in chain.search.every(
            everything, slot, slot.ramp((low - step.excess, high + step.excess))
        ):
            best = found if found and found.beats(best, slot.money_tolerance) else best
        assert step.prices == pytest.approx(slot.prices(best.optimum.point), abs=1e-7)


@pytest.mark.parametrize(
    ("seed", "size"), [*((s, None) for s in range(80)), *((s, 90) for s in range(8))]
)
def test_pruning_never_changes_an_answer(seed, size):
    assert_pruning_changes_nothing(random_market(seed, size, slots=5, inverted=0.4))


@pytest.mark.parametrize("size", [1, 4, 200])
def test_the_tie_at_the_origin_takes_few_solves(size):
    m = market(
        np.linspace(0.2, 0.7, size),
        [25] * size,
        40,
        15,
        a=1 / (size + 1),
        ramp=(2 * size, 2 * size),
    )
    search = Search(m.community.counts)
    assert Chain(m, search).slot_by_slot()[0].prices == pytest.approx((25.5, 25.5), abs=1e-10)
    assert 1 <= search.solver.calls <= 6
    assert_pruning_changes_nothing(m)


@pytest.mark.parametrize("seed", range(30))
def test_a_village_in_kilowatts_has_the_same_prices(seed):
    m = random_market(seed, slots=6)
    village = replace(
        m,
        supply=Supply(m.supply.a * 1e4, m.supply.b),
        wind_variance=m.wind_variance * 1e-8,
        ramp_start=tuple(side * 1e-4 for side in m.ramp_start),
        **{name: getattr(m, name) * 1e-4 for name in ("demand", "ramp_up", "ramp_down")},
    )
    np.testing.assert_allclose(pair(solve_market(village)), pair(solve_market(m)), atol=1e-7)


def test_four_equal_quarters_are_an_hour():
    hour = solve_market(market(PAPER_Q, [10, 20, 30, 60], 31, 25, variance=1))
    quarters = solve_market(market(PAPER_Q, [[10, 20, 30, 60]] * 4, 31, 25, variance=1, minutes=15))
    np.testing.assert_allclose(pair(quarters), np.tile(pair(hour), 4))
    assert quarters.score.social_cost.sum() == pytest.approx(hour.score.social_cost[0])


def test_a_selection_frees_the_ramp_from_the_other_counts():
    m = market(PAPER_Q, [[10, 20, 30, 60], [60, 60, 60, 60]], [31, 5], [25, 2], ramp=(10, 10))
    unknown = solve_market(m).score
    known = solve_market(replace(m, selection=np.zeros(4, bool))).score
    assert unknown.max_balancing[0] - unknown.min_balancing[0] > 1
    assert unknown.max_balancing[1] == pytest.approx(unknown.min_balancing[0] + 10)
    assert known.max_balancing[1] == pytest.approx(unknown.max_balancing[0] + 10)


@pytest.mark.parametrize(("q", "expected"), [(1, (20.25, 25)), (0, (30, 25))])
def test_a_package_nobody_takes_keeps_its_floor(q, expected):
    floors = (10, 25) if q else (30, 25)
    found = solve_market(market([q] * 3, [30] * 3, 30.125, 30.125, floors=floors, budget="none"))
    assert pair(found)[:, 0] == pytest.approx(expected)


def test_zero_prices_and_floors_pass_the_audit():
    found = solve_market(market(PAPER_Q, [7.3, 9.1, 0.36, 60.65], 0, 0, b=0, floors=(0, 0)))
    assert pair(found)[:, 0] == pytest.approx([0, 0], abs=1e-10)


def test_accuracy_at_100_000_prosumers():
    """With up = down the budget is an ellipse, whose cheapest point has a closed form."""
    size = 100_000
    q = np.linspace(0.05, 0.95, size)
    net, a, b, regulation = 5 + 40 * q, 1 / (size + 1), 0.5, 20.0
    m = market(q, net, regulation, regulation, a=a, floors=(0.5, 0.5))
    k, p, variance = 1 / (a * (size + 1)), q.mean(), q @ (1 - q)
    spread_cost = k * (size * (size + 1) * p * (1 - p) - variance)
    spread = (q - p) @ net / (2 * spread_cost)  # its effect on the cost is below 1e-12
    gain = b + net.sum() / (k * size) - regulation
    x = k * size / 2 * (gain + np.sqrt(gain**2 + 4 * spread_cost * spread**2 / (k * size)))
    mean = b + (net.sum() - x) / (k * size)
    found = solve_market(m)
    assert pair(found)[:, 0] == pytest.approx(
        [mean + (1 - p) * spread, mean - p * spread], abs=1e-9
    )
    assert found.prices.wp[0] - found.prices.ls[0] == pytest.approx(spread, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_no_nearby_prices_are_better_at_100_000_prosumers(seed):
    m = random_market(seed, 100_000, inverted=seed % 2, budget="exact")
    found, rng = solve_market(m), np.random.default_rng(seed)
    ours = found.score
    for step in rng.normal(0, 1, (60, 2, 1)) * np.logspace(-5, 0, 60)[:, None, None]:
        rival = score(m, Prices(*np.maximum(pair(found) + step, [m.wp_floor, m.ls_floor])))
        if rival.ramp_excess[0] <= ours.ramp_excess[0]:
            assert rival.shortfall[0] >= ours.shortfall[0] * (1 - 1e-9)
            assert rival.budget[0] < 0 or rival.social_cost[0] >= ours.social_cost[0] - 1e-3


def test_a_wide_spread_among_certain_choices_passes_the_audit():
    m = market([1, 0], [1, 1], 5, 5, spot=5, floors=(-np.inf, 60), limits=(0, 0))
    found = solve_market(m)
    assert found.prices.ls == pytest.approx([60])
    assert found.score.social_cost == pytest.approx([(0.2 * 2 + 5) * 2])


@pytest.mark.parametrize("guess", [0.0, 0.7, np.inf])
def test_the_first_guess_of_the_multiplier_only_saves_time(monkeypatch, guess):
    markets = [random_market(seed, slots=3) for seed in range(60)]
    expected = [pair(solve_market(m)) for m in markets]
    monkeypatch.setattr(budget, "_first_guess", lambda *_: guess)
    np.testing.assert_allclose([pair(solve_market(m)) for m in markets], expected, atol=1e-7)


def test_a_slot_takes_little_more_than_one_qp():
    calls = 0
    for seed in range(100):
        m = random_market(seed, 4, slots=5, inverted=0)
        search = Search(m.community.counts)
        Chain(m, search).slot_by_slot()
        calls += search.solver.calls
    assert 400 < calls < 650


def test_a_wrong_answer_from_osqp_is_a_failure(monkeypatch):
    honest = osqp.OSQP.solve

    def astray(self, **options):
        result = honest(self, **options)
        result.x = result.x + 0.7
        return result

    monkeypatch.setattr(osqp.OSQP, "solve", astray)
    with pytest.raises(SolverError, match=r"slot 2017-07-15T00:00:00.*OSQP"):
        solve_market(market(PAPER_Q, [10, 20, 30, 60], 31, 25))


def test_prices_that_the_plain_formulas_reject_are_a_failure(monkeypatch):
    honest = SlotProblem.prices
    monkeypatch.setattr(
        SlotProblem, "prices", lambda *args: (honest(*args)[0] + 1e-4, honest(*args)[1])
    )
    with pytest.raises(SolverError, match="fails the check"):
        solve_market(market(PAPER_Q, [10, 20, 30, 60], 31, 25))


@pytest.mark.parametrize("seed", range(60))
def test_pruning_changes_nothing_without_floors(seed):
    assert_pruning_changes_nothing(exchange_market(seed, slots=4))


@pytest.mark.parametrize("horizon", ["slot", "day"])
def test_without_balancing_both_prices_are_spot_plus_the_markup(horizon):
    spot, net = np.array([50, -30, 0.0]), [[0.2, 0.1, 0.1], [0.1, -0.5, 0.1], [0, 0, 0]]
    m = market(
        [0.3, 0.5, 0.9], net, spot + 9, spot - 4, a=20, spot=spot, limits=(0, 0),
        floors=(-np.inf, -np.inf), ramp=(1, 1), horizon=horizon,
    )  # fmt: skip
    found = solve_market(m)
    np.testing.assert_allclose(pair(found), [spot + 20 * np.sum(net, 1) * 4 / 3] * 2, atol=1e-10)
    np.testing.assert_allclose(found.score.social_cost, found.score.no_balancing_cost, atol=1e-10)
    assert found.proven.all()
    assert not found.score.relaxed.any()


def test_a_claimed_budget_that_the_plain_formulas_reject_is_a_failure(monkeypatch):
    honest = Chain.answer
    monkeypatch.setattr(Chain, "answer", lambda *args: honest(*args)._replace(loss=-1.0))
    with pytest.raises(SolverError, match="check of the budget"):
        solve_market(market(PAPER_Q, [10, 20, 30, 60], 31, 25))


def test_an_interrupt_that_osqp_catches_is_passed_on(monkeypatch):
    honest = osqp.OSQP.solve

    def interrupted(self, **options):
        result = honest(self, **options)
        result.info.status_val = osqp.SolverStatus.OSQP_SIGINT
        return result

    monkeypatch.setattr(osqp.OSQP, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve_market(market(PAPER_Q, [10, 20, 30, 60], 31, 25))


def test_a_real_loss_counts_however_tiny_a_is():
    m = market([0.5, 0.5], [0.02, 0.03], 40, 40, a=1e-9, b=52, floors=(52, 52))
    assert score(m, Prices(np.array([52.0]), np.array([52.0]))).shortfall[0] == 0
    selling = replace(m, demand=-m.demand)
    assert solve_market(selling).score.shortfall[0] == pytest.approx(0.05 * 12, rel=1e-3)

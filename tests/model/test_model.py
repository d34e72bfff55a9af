from dataclasses import replace

import numpy as np
import pytest
import reference
from markets import PAPER_Q, market, random_market, with_terms
from scipy import stats

from eaprice.model import bills, costs
from eaprice.model.counts import count_distribution, wp_total_given_count
from eaprice.model.equilibrium import equilibrium
from eaprice.model.market import Prices
from eaprice.model.wind import WindDistribution, capped_variance


def random_prices(seed):
    return Prices(*np.random.default_rng(seed).uniform(5, 60, (2, 1)))


def test_count_distribution_is_the_papers():
    expected = [0.034125, 0.1955, 0.38625, 0.3045, 0.079625]
    assert count_distribution(np.array(PAPER_Q)).probability == pytest.approx(expected, rel=1e-13)


def test_large_distribution_keeps_its_tails_digits():
    counts = count_distribution(np.full(100_000, 0.3))
    exact = stats.binom.pmf(counts.relevant, 100_000, 0.3)
    np.testing.assert_allclose(counts.probability[counts.relevant], exact, rtol=1e-9)
    assert counts.listed[[0, -1]].tolist() == [0, 100_000]
    assert counts.probability[counts.listed[1:-1]].min() >= 1e-12


def test_certain_choosers_narrow_the_possible_counts():
    counts = count_distribution(np.array([1, 1, 0, 0.5, 1e-200]))
    assert (counts.lowest, counts.highest) == (2, 4)
    assert counts.listed.tolist() == [2, 3, 4]


@pytest.mark.parametrize("size", [60, 400, 3000])
def test_wp_total_given_count_matches_leaving_one_out(size):
    q = np.random.default_rng(size).uniform(0, 1, size)
    q[:5] = [0, 1, 1e-6, 0.5, 0.9999]
    counts, chosen = count_distribution(q), [0, 1, 2, 3, 4, 17]
    n = counts.listed[1:-1]
    found = wp_total_given_count(np.eye(size)[chosen], q, counts)[:, 1:-1]
    for row, i in zip(found, chosen, strict=True):
        others = count_distribution(np.delete(q, i)).probability
        np.testing.assert_allclose(row, q[i] * others[n - 1] / counts.probability[n], atol=1e-11)


@pytest.mark.parametrize("seed", range(40))
def test_formulas_match_the_brute_force(seed):
    m, prices = random_market(seed, budget="lower_bound"), random_prices(seed)
    m = with_terms(m, seed) if seed % 2 else m
    games = reference.games(m, 0, prices.wp[0], prices.ls[0])
    cost, bound, _, _ = reference.expectations(m, 0, prices.wp[0], prices.ls[0])
    assert costs.expected_social_cost(m, prices)[0] == pytest.approx(cost, rel=1e-10)
    assert costs.profit_bound(m, prices)[0] == pytest.approx(bound, rel=1e-9)
    assert costs.expected_profit(m, prices)[0] == pytest.approx(
        sum(g.probability * g.profit for g in games), rel=1e-9
    )

    counts = m.community.counts
    wp_net = wp_total_given_count(m.demand, m.community.wp_probability, counts)
    for n, profit in zip(
        counts.listed, costs.profit(m, prices, counts.listed, wp_net)[0], strict=True
    ):
        alike = [g for g in games if g.takes_wp.sum() == n]
        mean = np.average([g.profit for g in alike], weights=[g.probability for g in alike])
        assert profit == pytest.approx(mean, rel=1e-8)

    for takes_wp in (True, False):
        for i, found in enumerate(bills.expected_bills(m, prices, takes_wp)):
            q = m.community.wp_probability.copy()
            q[i] = takes_wp
            given = reference.games(
                replace(m, community=replace(m.community, wp_probability=q)),
                0,
                prices.wp[0],
                prices.ls[0],
            )
            assert found == pytest.approx(sum(g.probability * g.bills[i] for g in given), rel=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_nobody_gains_by_deviating_and_the_books_balance(seed):
    m, prices = random_market(seed), random_prices(seed)
    m = with_terms(m, seed) if seed % 2 else m
    for game in reference.games(m, 0, prices.wp[0], prices.ls[0]):
        n = np.array([game.takes_wp.sum()])
        ours = bills.bill_parts(m, prices, slice(None), game.takes_wp, n)
        rates = np.where(game.takes_wp, prices.wp, prices.ls)
        np.testing.assert_allclose(ours.balancing[0], game.balancing, atol=1e-9)
        for i, step in np.ndindex(len(rates), 2):
            moved = ours.balancing[0] + np.eye(len(rates))[i] * (-0.01, 0.01)[step]
            assert reference.player_cost(m, 0, rates, moved)[i] > ours.amount[0, i]
        profit = costs.profit(m, prices, n, m.demand @ game.takes_wp[:, None])
        paid = bills.selected_bills(m, prices, game.takes_wp).sum()
        social = costs.social_cost(m, equilibrium(m, prices, n))
        assert paid - profit.item() == pytest.approx(social.item(), rel=1e-9)
        assert paid == pytest.approx(ours.amount.sum(), rel=1e-10)


@pytest.mark.parametrize(("up", "faced"), [(40, 40), (-5, 0.5)])
def test_baseline_faces_the_up_price_but_never_less_than_b(up, faced):
    m = market(PAPER_Q, [10, 20, 30, 40], up, up - 3, variance=1)
    assert costs.baseline_cost(m)[0] == pytest.approx(
        reference.games(m, 0, faced, faced)[0].social_cost
    )


def test_wind_has_the_asked_mean_and_the_capped_variance():
    mean, capacity = np.array([[0, 0.05, 4, 9.9, 10, 5]]), np.full(6, 10.0)
    variance = capped_variance(mean, np.array([1.2] * 5 + [0]), capacity)
    np.testing.assert_allclose(variance, [[0, 0.4975, 1.44, 0.99, 0, 0]])
    draws = WindDistribution.fit(mean, variance, capacity).draw(np.random.default_rng(1), 400_000)
    assert (draws.min(), draws.max()) == (0, 10)
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.01)
    np.testing.assert_allclose(draws.var(axis=0), variance, atol=0.03)


@pytest.mark.parametrize("q", [0.01, 0.99])
def test_a_likely_extreme_count_keeps_its_probability(q):
    found = count_distribution(np.full(300, q)).probability
    np.testing.assert_allclose(found, stats.binom.pmf(np.arange(301), 300, q), 1e-10, 1e-140)


def test_a_large_community_of_similar_probabilities():
    q = np.random.default_rng(0).uniform(0.6, 0.9, 4000)
    counts = count_distribution(q)
    n = counts.listed[1:-1]
    found = wp_total_given_count(np.eye(2, 4000), q, counts)[0, 1:-1]
    others = count_distribution(q[1:]).probability
    np.testing.assert_allclose(found, q[0] * others[n - 1] / counts.probability[n], atol=1e-11)


def test_the_generators_cost():
    m = market([0.5], [[1]], 30, 20, a=0.2, b=0.5)
    m = replace(m, supply=replace(m.supply, c=7))
    assert costs.generation_cost(m, np.array([[30.0]])).tolist() == [[90 + 15 + 7]]


@pytest.mark.parametrize("wind", [0, 3])
def test_the_sums_of_a_market_with_and_without_wind(wind):
    m = replace(market([0.25, 0.5], [[8, 6]], 30, 20), wind=np.array([[wind, 0.0]]))
    assert (m.net_demand, m.wp_net_demand) == (14 - wind, 5 - wind / 4)
    assert (m.net_demands().tolist(), m.smallest_net_demand) == ([[8 - wind, 6]], min(8 - wind, 6))
    assert m.response == pytest.approx(2 / 0.6)
    chosen = np.array([True, False])
    assert (m.starting((1, 2), None, 0.0).ramp_start, m.known_count) == ((1, 2), None)
    assert m.starting(m.ramp_start, chosen, 0.0).known_count == 1


def test_a_wide_spread_below_the_cap_is_still_a_beta_distribution():
    fitted = WindDistribution.fit(np.array([5.0]), np.array([20.0]), np.array([10.0]))
    assert (fitted.alpha.tolist(), fitted.beta.tolist()) == ([0.125], [0.125])

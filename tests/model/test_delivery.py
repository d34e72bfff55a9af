"""Money after delivery, against the worked example and an independent calculation."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from markets import exchange_market, market, with_terms

from eaprice.analysis.risk import simulate
from eaprice.model import costs
from eaprice.model.bills import expected_bills, selected_bills
from eaprice.model.market import Charges, Prices
from eaprice.model.realised import Delivery, Outcome, expected_amounts, expected_outcome


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("spot", "row"), [(None, [14.574, -4.798, 14.352, 0]), (50, [14.19, -4.83, 5.00, 11.20])]
)
def test_the_worked_example(minutes, spot, row):
    def each_slot(*values):
        return np.array([values] * (60 // minutes))

    m = market([0.5, 0.5], each_slot(0.3, 0.1), 70, 40, a=20, b=50, spot=spot, minutes=minutes)
    delivery = Delivery(
        replace(m, wind=each_slot(0.1, 0.2)), each_slot(0.32, 0.11), each_slot(0.05, 0.12)
    )
    outcome = Outcome(delivery, Prices(*each_slot(53.0, 53.0).T), np.array([True, False]))
    assert [*outcome.amounts, *outcome.market_payments] == pytest.approx(row, abs=1e-12)
    items = outcome.items(slice(None))
    assert items.rebate.sum(axis=0) == pytest.approx([-0.05, -0.05])
    assert items.energy.sum(axis=0) == pytest.approx([10.6, -5.3])
    assert items.deviated.sum(axis=0) == pytest.approx([0.07, 0.01])


def delivered(seed, terms=False):
    m, rng = exchange_market(seed, slots=3), np.random.default_rng(seed)
    m = with_terms(m, seed) if terms else m
    edges = m.slots.start[0] + np.array([0, 900, 2700, 6300])
    wind = rng.uniform(0, 9, m.demand.shape)
    m = replace(m, wind=wind, slots=replace(m.slots, start=edges[:-1], end=edges[1:]))
    demand, wind = (part + rng.normal(0, 3, part.shape) for part in (m.demand, m.wind))
    return Delivery(m, demand, wind), Prices(*rng.uniform(5, 40, (2, 3)))


def by_hand(delivery, prices, takes_wp):
    m = delivery.market
    slots = [
        reference.after_delivery(
            m, i, (prices.wp[i], prices.ls[i]), takes_wp, delivery.demand[i], delivery.wind[i],
            m.up_price[i], m.down_price[i],
        )
        for i in range(3)
    ]  # fmt: skip
    return [np.array([0.25, 0.5, 1]) @ np.array(part) for part in zip(*slots, strict=True)]


@pytest.mark.parametrize("terms", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_every_selection_and_their_mean(seed, terms):
    delivery, prices = delivered(seed, terms)
    m, hours, cost, profit, paid = delivery.market, delivery.market.slots.hours, 0, 0, 0
    for game in reference.games(m, 0, 20, 20):
        payments, *markets = by_hand(delivery, prices, game.takes_wp)
        outcome = Outcome(delivery, prices, game.takes_wp)
        assert outcome.amounts == pytest.approx(payments)
        assert outcome.market_payments == pytest.approx(markets)
        items = outcome.items(slice(None))
        assert items.amount.sum(axis=0) == pytest.approx(payments)
        assert items.consumed.sum(axis=0) == pytest.approx(hours @ delivery.demand)
        assert items.produced.sum(axis=0) == pytest.approx(hours @ delivery.wind)
        assert items.planned.sum(axis=0) == pytest.approx(hours @ (m.demand - m.wind))
        assert items.billed == pytest.approx(items.planned + items.deviated)
        cost += game.probability * sum(markets)
        profit += game.probability * (payments.sum() - sum(markets))
        paid += game.probability * payments
    assert hours @ np.transpose(expected_outcome(delivery, prices)) == pytest.approx([cost, profit])
    assert expected_amounts(delivery, prices) == pytest.approx(paid)


@pytest.mark.parametrize("seed", range(12))
def test_uninsured_wind_is_a_deviation_on_the_lump_sum_too(seed):
    insured, prices = delivered(seed)
    m, profit = insured.market, 0
    delivery = replace(insured, uninsured=np.random.default_rng(seed).random(m.wind.shape) < 0.5)
    lost_mwh = (m.wind - delivery.wind) * delivery.uninsured * m.slots.hours[:, None]
    for game in reference.games(m, 0, 20, 20):
        payments, *markets = by_hand(insured, prices, game.takes_wp)
        outcome = Outcome(delivery, prices, game.takes_wp)
        payments += np.where(game.takes_wp, 0, (outcome.deviation_price * lost_mwh).sum(axis=0))
        assert outcome.amounts == pytest.approx(payments)
        assert outcome.items(slice(None)).amount.sum(axis=0) == pytest.approx(payments)
        profit += game.probability * (payments.sum() - sum(markets))
    assert m.slots.hours @ expected_outcome(delivery, prices)[1] == pytest.approx(profit)


@pytest.mark.parametrize(
    ("spot", "row"),
    [(None, [14.646, -4.792, 1.674, 16.182, 0]), (50, [14.19, -4.83, 1.56, 5, 13.3])],
)
@pytest.mark.parametrize("newcomer_on_wp", [True, False])
def test_a_member_whom_the_plan_lacks(spot, row, newcomer_on_wp):
    """The worked example, and a third who takes 0.05 and makes 0.02. That moves P′ to 55.8."""
    m = market([0.5, 0.5], np.array([[0.3, 0.1]]), 70, 40, a=20, b=50, spot=spot)
    delivery = Delivery(
        replace(m, wind=np.array([[0.1, 0.2]])),
        np.array([[0.32, 0.11, 0.05]]),
        np.array([[0.05, 0.12, 0.02]]),
        uninsured=np.array([[False, False, True]]),
    )
    selection = np.array([True, False, newcomer_on_wp])
    outcome = Outcome(delivery, Prices(np.array([53.0]), np.array([53.0])), selection)
    assert [*outcome.amounts, *outcome.market_payments] == pytest.approx(row, abs=1e-12)
    assert outcome.items(slice(None)).amount[0] == pytest.approx(row[:3], abs=1e-12)


@pytest.mark.parametrize("seed", range(24))
def test_the_two_yardsticks_before_and_after_delivery(seed):
    delivery, _ = delivered(seed)
    m, size = delivery.market, len(delivery.market.community)
    b = np.array([reference.base_price(m, slot) for slot in range(3)])
    lowest = -np.inf if m.supply.at_spot else b
    neutral = b + m.supply.a * (m.demand - m.wind).sum(axis=1) * (size + 1) / size
    for price, planned, realised in (
        (np.maximum(neutral, lowest), costs.no_balancing_cost(m), delivery.no_balancing_cost()),
        (np.maximum(m.up_price, lowest), costs.baseline_cost(m), delivery.baseline_cost()),
    ):
        assert planned == pytest.approx(
            [reference.games(m, i, p, p)[0].social_cost for i, p in enumerate(price)]
        )
        paid = by_hand(delivery, Prices(price, price), np.ones(size, bool))[1:]
        assert m.slots.hours @ realised == pytest.approx(sum(paid))


@pytest.mark.parametrize("seed", range(16))
def test_bills_and_markup_with_correlation_and_spot_prices(seed):
    delivery, prices = delivered(seed, terms=seed % 3 == 0)
    m, hours = delivery.market, delivery.market.slots.hours
    games = [reference.games(m, i, prices.wp[i], prices.ls[i]) for i in range(3)]
    for same in zip(*games, strict=True):
        assert selected_bills(m, prices, same[0].takes_wp) == pytest.approx(
            hours @ [g.bills for g in same]
        )
    bought = [
        [(g.probability, m.net_demand[i] - g.balancing.sum()) for g in games[i]] for i in range(3)
    ]
    markup = [sum(p * m.supply.a * d**2 for p, d in slot) for slot in bought]
    assert costs.expected_markup(m, prices) == pytest.approx(markup)


@pytest.mark.parametrize("spot", [None, -20])
def test_risk_draws_correlated_wind(spot):
    m = market(
        [0.3, 0.6, 0.5],
        [[20, 30, 9]] * 2,
        30,
        10,
        variance=4,
        spot=spot,
        correlation=0.6,
        minutes=30,
    )
    m = replace(
        m, wind=np.full((2, 3), 5.0), community=replace(m.community, wind_capacity=np.full(3, 10.0))
    )
    prices = Prices(np.full(2, 12.0), np.full(2, 11.0))
    risk = simulate(m, prices, 0, 60_000, 0, 0.99)
    table = risk.table()
    known = ~np.isnan(risk.expected)
    assert known.tolist() == [spot is None] * 2 + [True] * 2
    assert (abs(table["mean"] - risk.expected) < 4 * table["standard_error"])[known].all()
    if spot is not None:  # the members' bills pay the two markets and the profit
        q = m.community.wp_probability
        bills = q @ expected_bills(m, prices, True) + (1 - q) @ expected_bills(m, prices, False)
        paid = risk.samples[0] + risk.samples[1]
        assert abs(paid.mean() - bills) < 4 * paid.std() / len(paid) ** 0.5
        # Nearly always a net seller, so the cost follows the summed error at the down price.
        assert np.std(risk.samples[0]) > 10 * (0.5 * 4 * (3 + 6 * 0.6)) ** 0.5


def test_risk_charges_the_markup_on_the_wind_that_it_draws():
    """The member's plan is to take nothing, so only the wind's error brings a markup."""
    m = market([1.0, 0.0], [5, 20], 30, 10, variance=[4, 0], spot=20, limits=(0, 0))
    community = replace(m.community, wind_capacity=np.array([10.0, 0]))
    m = replace(m, wind=np.array([[5.0, 0]]), community=community)
    prices = Prices(np.full(1, 25.0), np.full(1, 25.0))
    bare, marked_up = (
        simulate(replace(m, markup=markup), prices, 0, 500, 0, 0.99).samples
        for markup in (Charges(), Charges(buy=3, sell=3))
    )
    cost, profit, ls_payment, wp_payment = marked_up - bare
    assert not cost.any() and not ls_payment.any()
    assert wp_payment.mean() == pytest.approx(3 * 1.65, rel=0.1)  # the mean absolute error
    assert profit == pytest.approx(wp_payment + 3 * 20)

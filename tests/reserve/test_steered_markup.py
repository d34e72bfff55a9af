"""A reserve that steers the markup in place of the prices."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from conftest import column, read_rows, warnings_in
from markets import market
from town import Town, day

from eaprice.jobs.replaying.replay import Replay
from eaprice.model.market import Charges
from eaprice.pricing.solve import solve_market
from eaprice.settling.outturn import expected_result
from eaprice.settling.reserve.balance import Balance
from eaprice.settling.reserve.steering import with_steered_markup


@pytest.fixture
def town(cli):
    town = Town(cli)
    town.reserve["markup"] = {"min": -30, "max": 30}
    return town


def steered(net_demand, money, bounds=(-30, 30), sell=0):
    """One hour at a spot price of 50, with prices that lose 4,000 on 3,000 MWh."""
    m = market([0.5, 0.5], net_demand, 50, 50, a=0, spot=50, limits=(0, 0))
    m = replace(m, supply=replace(m.supply, rebate=False), markup=Charges(sell=sell))
    prices = solve_market(m).prices
    prices = replace(prices, wp=prices.wp - 4 / 3, ls=prices.ls - 4 / 3)
    today = date(2026, 1, 1)
    balance = Balance(today, money, today, 100_000, 7, True, (), bounds)
    return with_steered_markup(m, prices, balance), prices


@pytest.mark.parametrize(
    ("money", "bounds", "buy"),
    [(86_000, (-30, 30), 2), (86_000, (-1, 1), 1), (149_000, (-30, 30), -1), (149_000, (0, 9), 0)],
)
def test_the_worked_example(money, bounds, buy):
    m, _ = steered([1000, 2000], money, bounds)
    assert m.markup.buy == pytest.approx(buy)


def test_what_sell_earns_is_not_asked_of_buy():
    m, prices = steered([4000, -1000], 86_000, sell=2)
    assert (m.markup.buy, m.markup.sell) == pytest.approx((1, 2))
    assert expected_result(m, prices) == pytest.approx(2000)


@pytest.mark.parametrize(("bounds", "buy"), [((-30, 30), 0), ((5, 30), 5), ((-30, -5), -5)])
def test_if_nobody_takes_anything_the_markup_is_nearest_to_zero(bounds, buy):
    m, _ = steered([-10, 0], 86_000, bounds)
    assert m.markup.buy == buy


@pytest.mark.parametrize("horizon", ["slot", "day"])
def test_the_prices_are_the_cheapest_and_the_day_earns_what_is_asked(town, horizon):
    town.config["pricing"]["horizon"] = horizon
    town.reserve |= {"balance": 5000, "target": 5140}
    assert town.night(0).err == ""
    assert town.expected(0) == pytest.approx(20)
    town.night(0, "--set=pricing.reserve=null", "--set=pricing.budget=none", "--out=free")
    ours, free = (read_rows(Path(run, "prices.csv")) for run in (town.folder(0), "free"))
    assert column(ours, "wp_price") == pytest.approx(column(free, "wp_price"))
    assert column(ours, "markup_buy").all()


def test_a_surplus_is_handed_back_where_the_prices_could_not_spend_it(town):
    town.reserve |= {"balance": 50_000, "target": 5000}
    town.night(0)
    assert town.record(0)["markup"]["buy"] < 0
    assert town.expected(0) == pytest.approx(-45_000 / 7)


def test_a_markup_at_its_bound_is_said_and_is_no_warning(town):
    town.reserve |= {"target": 1e6, "markup": {"min": 0, "max": 10}}
    result = town.run("solve", f"--day={day(0)}")
    assert result.err == ""
    for shown in (result.out, town.cli("explain", "--slot=2").out):
        assert "The markup is at its bound" in " ".join(shown.split())


def test_a_loss_at_the_highest_markup_warns_unless_a_surplus_covers_it(town):
    town.reserve["markup"] = {"min": -30, "max": -5}
    (warning,) = warnings_in(town.night(0))
    assert "`pricing.reserve.markup.max`" in warning
    assert town.expected(0) < 0
    town.reserve["target"] = 4990
    assert town.night(0).err == ""


@pytest.mark.parametrize("horizon", ["slot", "day"])
def test_thirty_nights_give_the_backtests_prices_and_markups(town, horizon, monkeypatch):
    town.days, town.config["pricing"]["horizon"] = 30, horizon
    town.config["market"] |= {"markup": {"sell": 1}, "generator": {"own": True, "capacity": 55}}
    for number in range(30):
        town.night(number)
    replayed, price = [], Replay.price

    def noting_the_run(*arguments):
        replayed.append(price(*arguments))
        return replayed[-1]

    monkeypatch.setattr(Replay, "price", noting_the_run)
    rows = town.run("backtest", f"--from={day(0)}", f"--to={day(29)}", "--format=csv").rows

    nights = [read_rows(town.folder(number) / "prices.csv") for number in range(30)]
    markups = [float(slots[0]["markup_buy"]) for slots in nights]
    assert column(rows, "markup_buy") == pytest.approx(markups, abs=1e-7)
    assert len(set(markups)) == 30
    for slots, run in zip(nights, replayed, strict=True):
        announced = [column(slots, "wp_price"), column(slots, "ls_price")]
        np.testing.assert_allclose(announced, [run.prices.wp, run.prices.ls], atol=1e-6)
    realised = [town.realised(number) for number in range(30)]
    assert column(rows, "realised_profit") == pytest.approx(realised)
    assert list(town.counted(29).values())[:28] == pytest.approx(realised[:28])


def test_at_the_spot_price_a_steered_markup_pays_for_the_errors(village):
    reserve = "{balance: 20, target: 27, from: 2026-05-20, markup: {min: 0, max: 50}}"
    options = ["--set=market.markup=null", f"--set=pricing.reserve={reserve}", "--format=csv"]
    rows = village("solve", "config.yaml", "--day=2026-05-20", *options).rows
    assert column(rows, "wp_price") == pytest.approx(column(rows, "spot_price"))
    assert column(rows, "expected_profit").sum() == pytest.approx(1)


def test_a_changed_markup_of_a_day_that_has_begun_is_said(town):
    town.night(0)
    town.reserve["target"] = 9000
    assert "prices" in town.night(0).err

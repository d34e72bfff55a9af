"""`market.rebate: false`: every member pays the announced price for its own energy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import column, read_rows
from markets import market

import eaprice
from eaprice.model.realised import Delivery, Outcome
from eaprice.pricing.solve import solve_market

DAY = ["config.yaml", "--day=2026-06-15"]

pytestmark = pytest.mark.usefixtures("village_with_a_slope")


def test_the_worked_example():
    planned = market([0.5, 0.5], np.array([[0.3, 0.1]]), 70, 40, a=20, spot=50)
    planned = replace(
        planned, supply=replace(planned.supply, rebate=False), wind=np.array([[0.1, 0.2]])
    )
    prices = solve_market(planned).prices
    delivery = Delivery(planned, np.array([[0.32, 0.11]]), np.array([[0.05, 0.12]]))
    outcome = Outcome(delivery, prices, np.array([True, False]))
    assert [*prices.wp, *prices.ls] == pytest.approx([52, 52])
    assert outcome.amounts == pytest.approx([14.04, -4.68])
    assert outcome.amounts.sum() == pytest.approx(14.19 - 4.83)  # as with the rebate
    assert outcome.market_payments == pytest.approx([5.00, 11.20])


@pytest.mark.parametrize("a", [150, 0])
def test_every_command_goes_by_the_spot_price_plus_the_markup(village, a):
    markup = f"--set=market.a={a}"
    forecast = village("forecast", *DAY, "--format=csv").rows
    net = (column(forecast, "demand_mw") - column(forecast, "wind_mw")).reshape(24, 10)
    rows = village("solve", *DAY, markup, "--format=csv").rows
    price = column(rows, "spot_price") + a * net.sum(axis=1)
    assert column(rows, "wp_price") == pytest.approx(price)
    assert column(rows, "ls_price") == pytest.approx(price)
    assert {(row["status"], row["expected_profit"]) for row in rows} == {("optimal", "0")}

    bills = read_rows("results/2026-06-15/bills.csv")
    assert column(bills, "expected_ls_bill") == pytest.approx(price @ net)
    assert column(bills, "expected_wp_cost") == pytest.approx(price @ net)
    due = price @ net[:, 3]
    assert eaprice.bill("results", "4").amount == pytest.approx(due)
    assert f"{due:.2f} EUR" in village("bill", "--prosumer=4").out
    risk = village("risk", "--prosumer=4", "--draws=20", "--format=csv").rows
    assert float(risk[2]["mean"]) == pytest.approx(due)
    scenarios = village("scenarios", "--slot=3", "--format=csv").rows
    assert column(scenarios, "day_ahead_price") == pytest.approx([price[2]] * 11)
    (only,) = village("explain", "--slot=3", "--format=csv").rows
    assert float(only["wp_price"]) == pytest.approx(price[2])
    assert "spot price plus the markup" in village("explain", "--slot=3").out


def test_the_aggregator_earns_the_same_as_with_the_rebate(village):
    replay = ["backtest", "config.yaml", "--from=2026-06-01", "--to=2026-06-02", "--format=csv"]
    for choices in ([], ["--set=measured.selection=null"]):
        without = village(*replay, *choices).rows
        with_it = village(*replay, *choices, "--set=market.rebate=true").rows
        for name in ("realised_profit", "realised_social_cost"):
            assert column(without, name) == pytest.approx(column(with_it, name))


def test_other_prices_are_evaluated_by_what_they_add(village):
    rows = village("solve", *DAY, "--format=csv").rows
    dearer = [f"{row['time']},{float(row['wp_price']) + 10}" for row in rows]
    Path("own.csv").write_text("time,wp_price,ls_price\n")
    with Path("own.csv").open("a") as file:
        file.writelines(f"{line},{line.partition(',')[2]}\n" for line in dearer)
    scored = village("evaluate", *DAY, "--prices=own.csv", "--format=csv").rows
    net_demand = column(rows, "expected_social_cost") / column(rows, "wp_price")
    assert column(scored, "expected_profit") == pytest.approx(10 * net_demand, rel=1e-6)


def test_the_report_needs_no_markup(village):
    village("solve", *DAY, "--set=market.a=0")
    assert village("report", "--out=day.html").code == 0
    assert "Without the rebate" in Path("day.html").read_text()


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        (["market.b=40"], "needs `b: spot`"),
        (["market.balancing_limit.buy=5 kW"], "Remove `balancing_limit`"),
        (["market.price_floor.ls=0"], "cannot keep to a floor"),
        (["inputs.limits=limits.csv"], "limits.csv: without the rebate"),
        (["market.a=0", "market.rebate=true"], "market.a: 0 is too small"),
    ],
)
def test_what_needs_the_rebate_is_refused_without_it(village, settings, phrase):
    Path("limits.csv").write_text("hour,wp_floor\n" + "".join(f"{h},50\n" for h in range(24)))
    village("solve", *DAY, *(f"--set={text}" for text in settings)).refuses(phrase)

"""A flat markup is a term of the day, which every command counts."""

import re

import pytest
from conftest import amounts, column, read_rows, replace_in, shorten_wind_history

import eaprice

DAY = "--day=2026-06-01"
PERIOD = ["--from=2026-06-01", "--to=2026-06-01"]
NONE, BOTH = "--set=market.markup=0", "--set=market.markup={buy: 15, sell: 5}"


def of_markup(billed_mwh):
    return (15 * billed_mwh.clip(min=0) - 5 * billed_mwh.clip(max=0)).sum(axis=0)


@pytest.fixture
def plan(village):
    """Prices the day with the markup and without, and gives the plan as slots × members."""
    shorten_wind_history()
    village("solve", "config.yaml", DAY, BOTH, "--quiet")
    village("solve", "config.yaml", DAY, NONE, "--quiet", "--out=bare")
    rows = village("forecast", "config.yaml", DAY, "--format=csv").rows
    planned = (column(rows, "demand_mw") - column(rows, "wind_mw")).reshape(24, 10)
    assert planned.min() < 0 < planned.max()
    return planned


def test_before_delivery(village, plan):
    slots = read_rows("results/2026-06-01/prices.csv")
    spot = column(slots, "spot_price")
    assert column(slots, "wp_price") == pytest.approx(spot)
    assert {(row["markup_buy"], row["markup_sell"]) for row in slots} == {("15", "5")}
    assert column(slots, "expected_profit").sum() == pytest.approx(of_markup(plan).sum())

    announce = ["announce", "--run=results/2026-06-01"]
    assert column(village(*announce, "--format=csv").rows, "ls_price") == pytest.approx(spot + 15)
    assert "2.00 c/kWh less" in " ".join(village(*announce).out.split())
    due = spot @ plan + of_markup(plan)
    bills = read_rows("results/2026-06-01/bills.csv")
    assert column(bills, "expected_ls_bill") == pytest.approx(due)
    assert eaprice.bill("results/2026-06-01", "3").amount == pytest.approx(due[2])
    risk = ["risk", "--run=results/2026-06-01", "--prosumer=3", "--draws=20", "--format=csv"]
    assert float(village(*risk).rows[2]["mean"]) == pytest.approx(due[2])


def test_after_delivery_the_run_decides_whatever_the_config_says_by_then(village, plan):
    replace_in("config.yaml", "markup: 10", "markup: 99")
    village("invoice", "config.yaml", *PERIOD, "--out=drafts")
    billed = [column(read_rows(f"drafts/draft-{i}.csv"), "billed_kwh") for i in range(1, 11)]
    extra = [of_markup(kwh / 1000) for kwh in billed]

    settle = ["settle", "--config=config.yaml", "--format=csv"]
    with_it, bare = (
        column(village(*settle, f"--run={run}").rows, "amount")
        for run in ("results/2026-06-01", "bare")
    )
    assert with_it - bare == pytest.approx(extra, abs=0.011)
    invoice = ["invoice", "config.yaml", *PERIOD, "--set=invoices.fees=[]", "--format=csv"]
    assert list(amounts(village(*invoice)).values()) == pytest.approx(with_it, abs=0.011)
    replay = ["backtest", "config.yaml", *PERIOD, "--format=csv"]
    profits = [column(village(*replay, each).rows, "realised_profit") for each in (BOTH, NONE)]
    assert profits[0] - profits[1] == pytest.approx([sum(extra)], abs=1e-4)


@pytest.mark.parametrize("sell", [0, 0.5])
def test_the_proposed_markup_breaks_even_and_the_margin_comes_on_top(village, sell):
    shorten_wind_history()
    replace_in("choices.csv", "LS", "WP")  # so that no insured wind adds to the result
    period = ["config.yaml", "--from=2026-05-25", "--to=2026-06-10", "--format=csv"]
    period.append(f"--set=market.markup.sell={sell}")
    even, more = (village("fit", *period, f"--margin={margin}").rows[0] for margin in (0, 4))
    assert float(more["value"]) - float(even["value"]) == pytest.approx(4, abs=1e-4)
    rows = village("backtest", *period, f"--set={even['key']}={even['value']}").rows
    assert column(rows, "realised_profit").sum() == pytest.approx(0, abs=1e-3)


def test_one_number_is_the_markup_on_what_is_taken(village):
    (first, *_) = village("solve", "config.yaml", DAY, "--format=csv").rows
    assert (first["markup_buy"], first["markup_sell"]) == ("10", "0")
    assert re.search(r"Aggregator's markup +\d", village("solve", "config.yaml", DAY).out)

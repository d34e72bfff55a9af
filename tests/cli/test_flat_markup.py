"""A flat markup is a term of the day, which every command counts."""

import re

import pytest
from conftest import amounts, column, keys_named_in, read_rows, replace_in, shorten_wind_history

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


def test_an_invoiced_day_keeps_its_markup(village, plan):
    village("invoice", "config.yaml", *PERIOD, "--issue")
    village("solve", "config.yaml", DAY, BOTH, "--set=market.markup.sell=6").refuses("invoice")


def test_a_bill_shows_the_markup_in_its_prices_and_not_as_a_rebate(village_with_rebate):
    shown = []
    for markup in (NONE, BOTH):
        village_with_rebate("solve", "config.yaml", DAY, markup, "--quiet")
        shown.append(village_with_rebate("bill", "--prosumer=6").out)
    rebates = {re.search(r"Rebate +(\S+)", text)[1] for text in shown}
    bare, marked_up = (float(re.search(r"00:00 +\S+ +(\S+)", text)[1]) for text in shown)
    assert len(rebates) == 1
    assert marked_up - bare == pytest.approx(1.5, abs=0.011)


def test_two_markups_are_pointed_out(village_with_a_slope):
    shown = village_with_a_slope("solve", "config.yaml", DAY, BOTH).out
    assert "on top of the markup of `market.a`" in " ".join(shown.split())


def test_a_markup_below_zero_is_a_loss_that_only_it_can_mend(village):
    result = village("solve", "config.yaml", DAY, "--set=market.markup=-5")
    assert keys_named_in(result) == ["market.markup", "pricing.budget: none"]


@pytest.mark.parametrize(
    ("setting", "phrase"),
    [("market.markup=null", "you need no `a`"), ("market.rebate=True", "market.a: this key is")],
)
def test_what_makes_a_necessary(village, setting, phrase):
    village("solve", "config.yaml", DAY, f"--set={setting}").refuses(phrase)

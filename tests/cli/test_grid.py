"""A generator beside a contract at the spot price, from `init` to the invoices."""

import re
from pathlib import Path

import pytest
from conftest import append, column, read_rows, write_cells

pytestmark = pytest.mark.usefixtures("no_night_is_late")

DAYS = ["config.yaml", "--from=2026-05-01", "--to=2026-05-05"]


@pytest.fixture
def grid(cli, once):
    def price_some_nights():
        cli("init", "--kind=grid", "--day=2026-06-15")
        append("config.yaml", "forecast: {wind_days: 28}\n")
        assert cli("solve", *DAYS, "--quiet").err == ""

    once("grid", price_some_nights)
    return cli


def test_the_contracts_prices_stand_in_for_regulation_prices(grid):
    slots = read_rows("results/2026-05-05/prices.csv")
    assert column(slots, "up_price") == pytest.approx(column(slots, "spot_price") + 10)
    assert column(slots, "down_price") == pytest.approx(column(slots, "spot_price") - 2)
    assert {row["basis"] for row in read_rows("results/2026-05-05/reserve.csv")[:3]} == {"realised"}


def test_the_books_the_reserve_and_the_backtest_agree(grid):
    replayed = grid("backtest", *DAYS, "--format=csv").rows
    counted = column(read_rows("results/2026-05-05/reserve.csv"), "result")
    assert counted[:3] == pytest.approx(column(replayed, "realised_profit")[:3])
    books = grid("invoice", *DAYS).out
    result = float(re.search(r"Aggregator's result +(\S+)", books)[1])
    assert result == pytest.approx(column(replayed, "realised_profit").sum(), abs=0.15)
    assert not column(replayed, "planned_imbalance_mwh").any()


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "config.yaml", "--day=2026-05-05"],
        ["scenarios", "--slot=8"],
        ["explain", "--slot=8"],
        ["settle", "--config=config.yaml", "--day=2026-05-05"],
        ["invoice", *DAYS],
        ["backtest", *DAYS, "--report=page.html"],
        ["report", "--out=page.html"],
    ],
    ids=lambda command: command[0],
)
def test_tables_and_pages_say_grid(grid, command):
    result = grid(*command)
    text = result.out + "".join(page.read_text() for page in Path().glob("page.html"))
    assert result.err == ""
    assert "grid" in text.lower()
    assert re.findall(".{0,40}(?:balancing|regulation).{0,40}", text.lower()) == []


def test_settle_takes_no_other_prices(grid):
    grid("settle", "--config=config.yaml", "--day=2026-05-05", "--prices=spot.csv").refuses(
        "Leave out --prices"
    )


@pytest.mark.parametrize(
    ("setting", "way_out"),
    [
        ("market.b=spot", "give its lowest cost per MWh as `b`"),
        ("measured.prices=spot.csv", "Remove this key, or remove `market.grid`"),
        ("inputs.prices=spot.csv", "Remove this key, or remove `market.grid`"),
        ("inputs.spot=null", "`market.grid` needs it. Add it"),
        ("pricing.budget=exact", "Remove `budget`, or remove `reserve.markup`"),
        ("market.markup=5", "keep only `sell`"),
        ("pricing.reserve.markup.min=31", "Swap them"),
        ("market.grid.sell=-1", "market.grid.sell"),
        ("market.generator.capacity=0", "market.generator.capacity"),
        ("measured.prices={file: spot.csv, single: a, up: b}", "remove `up` and `down`"),
    ],
)
def test_a_contradiction_is_refused_with_the_way_out(grid, setting, way_out):
    grid("check", "config.yaml", "--day=2026-05-06", f"--set={setting}").refuses(way_out)


def test_a_generator_beyond_its_capacity_is_no_saving(grid):
    small = ["--set=market.a=10", "--set=market.b=5", "--set=market.generator.capacity=10 kW"]
    replay = ["backtest", "config.yaml", "--from=2026-05-20", "--to=2026-05-22", *small]
    shown = " ".join(grid(*replay).out.split())
    overrun = column(grid(*replay, "--format=csv").rows, "generator_overrun_mwh").sum()
    assert "that saving is not real" in shown
    assert f"for {1000 * overrun:.1f} kWh beyond its capacity" in shown
    assert "the markup was at its bound" in shown


def test_changing_to_a_grid_contract(village):
    village("solve", "generator.yaml", "--from=2026-05-01", "--to=2026-05-02", "--quiet")
    contract = ["generator.yaml", "--set=market.grid.buy=10", "--set=measured.prices=null"]
    nights = village("solve", *contract, "--from=2026-05-03", "--to=2026-05-08", "--quiet")
    assert "priced before the grid contract" in nights.err
    assert "measured.prices" not in nights.err
    for last, paid_to in ((2, "the balancing market  "), (3, "the balancing market or the grid")):
        books = village("invoice", *contract, "--from=2026-05-01", f"--to=2026-05-0{last}").out
        assert f"Paid to {paid_to}" in books


def test_a_changed_spot_price_is_noticed_on_the_invoice(grid):
    write_cells("spot.csv", "spot [EUR/MWh]", "500", "2026-05-03T10", "2026-05-03T14")
    assert "spot" in grid("invoice", *DAYS).err

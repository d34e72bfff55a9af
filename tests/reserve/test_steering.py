"""What the balance does to the prices, and what the commands say about it."""

import json
import re
from pathlib import Path

import pytest
from conftest import column, edit_rows, read_rows, replace_in, warnings_in, write_cells
from town import Town, day

import eaprice

MAY = ["--from=2026-05-20", "--to=2026-05-27"]
KEPT = [
    f"--set=pricing.{key}"
    for key in ("horizon=day", "reserve.balance=50", "reserve.from=2026-05-20")
]


@pytest.fixture
def town(cli):
    return Town(cli)


def one_line(text):
    return " ".join(text.split())


@pytest.mark.parametrize(("balance", "profit"), [(100_350, -50), (100_000, 0), (99_860, 20)])
def test_the_day_spends_or_earns_a_seventh_of_the_distance(town, balance, profit):
    town.reserve |= {"balance": balance, "target": 100_000}
    town.config["market"]["ramp"] = None
    assert town.night(0).err == ""
    assert town.expected(0) == pytest.approx(profit, abs=1e-6)
    explained = one_line(town.cli("explain", "--slot=2").out)
    assert "The reserve has set the day's prices" in explained
    assert {-50: "may lose 50.00", 0: "must break even", 20: "must earn 20.00"}[profit] in explained


def test_a_surplus_that_cannot_be_spent_sets_no_price(town):
    town.reserve |= {"balance": 1e9, "target": 0}
    town.night(0)
    assert "The reserve has not moved these prices" in one_line(town.cli("explain", "--slot=2").out)
    free = ["--set=pricing.reserve=null", "--set=pricing.budget=none", "--out=free"]
    town.night(0, *free)
    prices = [
        column(read_rows(Path(run, "prices.csv")), "wp_price") for run in (town.folder(0), "free")
    ]
    assert prices[0] == pytest.approx(prices[1])


def test_refilling_is_silent_even_where_the_day_cannot_earn_enough(town):
    town.reserve |= {"balance": 86_000, "target": 1e6}
    result = town.run("solve", f"--day={day(0)}", "--set=pricing.on_infeasible=fail")
    assert (result.code, result.err) == (0, "")
    assert "The day earns all that it can" in one_line(result.out)
    totals = town.record(0)["totals"]
    assert totals["expected_profit"] > 0
    assert totals["budget_shortfall"] == pytest.approx(914_000 / 7 - totals["expected_profit"])


def test_a_forced_loss_is_still_told_while_refilling(town):
    town.reserve["target"] = 6000
    town.config["market"]["ramp"] = {"up": 0.1, "down": 0.1, "initial": 20}
    assert "budget short by" in town.night(0).err
    town.run("solve", f"--day={day(0)}", "--set=pricing.on_infeasible=fail").refuses(code=3)


def test_a_balance_below_zero_warns(town):
    town.reserve |= {"balance": -1, "target": 0}
    (warning,) = warnings_in(town.night(0))
    assert "the reserve is below zero, at -1.00 EUR" in warning


def test_a_day_before_the_reserve_begins_is_not_counted(town):
    town.reserve["from"] = day(2)
    assert "is before `pricing.reserve.from`" in town.nights(0, 4).err
    assert [town.balance(number) for number in range(3)] == [5000] * 3
    assert list(town.counted(4)) == [2, 3]
    rows = town.run("backtest", f"--from={day(0)}", f"--to={day(2)}", "--format=csv").rows
    assert column(rows, "reserve") == pytest.approx([5000, 5000, 5000 + town.realised(2)])


@pytest.mark.parametrize(
    ("setting", "phrase"),
    [
        ("pricing.horizon=slot", "needs `horizon: day`"),
        ("pricing.budget=none", "nothing would refill"),
        ("pricing.reserve.balance=-5", "Give a `target`"),
        ("pricing.reserve.target=-5", "pricing.reserve.target"),
        ("pricing.reserve.days=0", "pricing.reserve.days"),
        ("pricing.reserve.from=0226-01-01", "Check the year"),
        ("pricing.reserve.from=null", "pricing.reserve.from"),
    ],
)
def test_a_reserve_that_cannot_work_is_refused(town, setting, phrase):
    town.run("solve", f"--day={day(0)}", f"--set={setting}").refuses(phrase)


def test_a_backtest_of_later_days_starts_from_the_stated_balance(town):
    result = town.run("backtest", f"--from={day(5)}", f"--to={day(6)}", "--format=csv")
    assert result.err == ""
    profits = column(result.rows, "realised_profit")
    assert column(result.rows, "reserve") == pytest.approx(5000 + profits.cumsum())


def test_a_backtest_steers_by_the_wind_that_it_is_given(town):
    period = [f"--from={day(0)}", f"--to={day(5)}", "--format=csv"]
    given = town.run("backtest", *period, "--set=measured.wind=null", "--wind=turbines.csv")
    assert given.rows == town.run("backtest", *period).rows != []


def test_a_backtest_says_when_the_reserve_runs_out(town):
    town.reserve["balance"], town.revisions = 0, {0: 500, 1: -500}
    result = town.run("backtest", f"--from={day(0)}", f"--to={day(1)}", "--format=csv")
    assert column(result.rows, "reserve").min() < 0
    assert "the reserve is below zero after 2026-01-0" in result.err


def test_given_prices_are_not_said_to_earn_all_they_can(town):
    town.night(0)
    town.reserve["target"] = 5140
    shown = town.run("evaluate", f"--day={day(0)}", f"--prices={town.folder(0)}/prices.csv").out
    assert "The day misses its budget by 20.00 EUR." in one_line(shown)


def test_a_generator_that_may_not_balance_is_not_said_to_be_steered(town):
    town.config["market"]["balancing_limit"] = {"buy": 0, "sell": 0}
    town.night(0)
    assert "the reserve cannot move these prices" in one_line(town.cli("explain", "--slot=2").out)


@pytest.mark.usefixtures("village_with_a_slope")
def test_without_steering_the_fall_is_from_the_highest_balance(village):
    options = ["--from=2026-05-20", "--to=2026-06-10", *KEPT, "--set=market.a=35", "--format=csv"]
    balance = column(village("backtest", "config.yaml", *options).rows, "reserve")
    fall = max(max(50, *balance[: i + 1]) - now for i, now in enumerate(balance))
    assert fall > 50 - balance.min() + 0.01
    evidence = village("fit", "config.yaml", *options).rows[-1]["evidence"]
    assert f"{fall:.2f} EUR below its highest level" in evidence


def test_one_run_of_many_days_is_refused(town):
    town.run("solve").refuses("--from 2026-01-01 --to 2026-01-20")


def test_every_way_in_sees_the_same_balance(town):
    town.nights(0, 3)
    held = f"The reserve holds {town.balance(3):,.2f} EUR"
    assert held in town.run("check", f"--day={day(3)}").out
    own = town.run("evaluate", f"--day={day(3)}", f"--prices={town.folder(3)}/prices.csv").out
    assert held in own
    assert "Every limit is met." in own
    totals = eaprice.solve(eaprice.load("config.yaml", day=day(3))).totals
    assert totals == town.record(3)["totals"]
    assert totals["members_gain"] == pytest.approx(totals["gain"] - totals["expected_profit"])


def test_the_summaries_and_pages_show_the_members_gain(town):
    period = [f"--from={day(0)}", f"--to={day(3)}"]
    nights = town.run("solve", *period).out
    gain, balance = f"{town.record(3)['totals']['members_gain']:,.2f}", f"{town.balance(3):,.2f}"
    assert re.search(rf"{day(3)} .* {gain} .* {balance} ", nights)
    assert re.search(rf"Members' gain +{gain}", town.run("solve", f"--day={day(3)}").out)
    assert town.cli("report", "--out=run.html").code == 0
    assert f"<strong>{gain}</strong>" in Path("run.html").read_text()
    assert f"<strong>{balance}</strong>" in Path("run.html").read_text()
    shown = town.run("backtest", *period, "--report=back.html").out
    assert re.search(r"Lowest reserve +(\S+)", shown)[1] in Path("back.html").read_text()
    assert 'alt="Chart: The reserve"' in Path("back.html").read_text()


def test_the_proposed_reserve_is_twice_the_deepest_fall(town):
    period = [f"--from={day(0)}", f"--to={day(19)}", "--format=csv"]
    proposals = {row["key"]: row for row in town.run("fit", *period).rows}
    replayed = town.run("backtest", *period).rows
    fall = 5000 - column(replayed, "reserve").min()
    larger = max(fall, -column(replayed, "realised_profit").min())
    assert 2 * larger <= float(proposals["pricing.reserve.target"]["value"]) <= 2.2 * larger
    assert f"{fall:,.2f} EUR below its target" in proposals["pricing.reserve.target"]["evidence"]
    without = town.run("fit", *period, "--set=pricing.reserve=null").rows
    assert {row["key"] for row in without} == proposals.keys() - {"pricing.reserve.target"}


@pytest.mark.usefixtures("village_with_a_slope")
def test_at_the_spot_price_the_balance_is_only_kept(village):
    plain = village("solve", "config.yaml", *MAY, "--out=plain", "--format=csv").rows
    result = village(
        "solve", "config.yaml", *MAY, *KEPT, "--set=pricing.reserve.target=1e6", "--format=csv"
    )
    assert (result.rows, result.err) == (plain, "")
    counted = column(read_rows("results/2026-05-27/reserve.csv"), "result")
    replayed = village("backtest", "config.yaml", *MAY, *KEPT, "--format=csv").rows
    assert counted[:6] == pytest.approx(column(replayed, "realised_profit")[:6])
    last_night = json.loads(Path("results/2026-05-26/run.json").read_text())
    assert counted[6] == pytest.approx(last_night["totals"]["expected_markup"])
    assert "It moves no price." in one_line(village("explain", "--slot=1").out)


@pytest.mark.parametrize("change", ["none", "joins late", "has left"])
def test_a_realised_result_is_that_of_the_books(village, change):
    listed = Path("members.csv").read_text()
    if change == "joins late":
        replace_in("members.csv", "2026-05-10", "2026-05-23")
    assert village("solve", "generator.yaml", *MAY, "--quiet").code == 0
    Path("members.csv").write_text(listed)
    if change == "has left":
        edit_rows("members.csv", lambda row: row | {"until": "2026-05-19" * (row["id"] == "8")})
    assert village("solve", "generator.yaml", "--day=2026-05-28", "--quiet").code == 0
    counted = read_rows("generator-results/2026-05-28/reserve.csv")[1]
    books = village("settle", "--config=generator.yaml", "--day=2026-05-21").out
    result = float(re.search(r"Aggregator's result +(\S+)", books)[1])
    assert (counted["basis"], float(counted["result"])) == (
        "realised",
        pytest.approx(result, abs=0.06),
    )


def test_an_error_code_does_not_reach_the_reserve(village):
    assert village("solve", "config.yaml", *MAY, *KEPT, "--quiet").code == 0
    sound = column(read_rows("results/2026-05-27/reserve.csv"), "result")
    write_cells("meters.csv", "4 [kWh]", "99999", "2026-05-24T12", "2026-05-24T13")
    assert village("solve", "config.yaml", "--day=2026-05-27", *KEPT, "--quiet").code == 0
    assert column(read_rows("results/2026-05-27/reserve.csv"), "result") == pytest.approx(
        sound, abs=0.1
    )

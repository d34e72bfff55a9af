"""What one day adds to the reserve, on figures that can be worked out by hand."""

from pathlib import Path

import pytest
from conftest import column, read_rows, replace_in, warnings_in, write_cells
from town import Town, day

SOLVE = ["solve", "config.yaml", "--quiet"]
FIRST_NIGHT, SECOND_NIGHT = [*SOLVE, "--day=2026-03-02"], [*SOLVE, "--day=2026-03-03"]
# The shop pays 252 and the farm gets 2.40, and the plan costs 240 at the spot price.
EXPECTED = 9.6
# The farm's 240 kWh of extra wind sell at 80. On WP the farm is paid 104 for them.
ON_LS = EXPECTED + 19.2
ON_WP = ON_LS - 24.96


@pytest.fixture
def farm_with_reserve(copy_case):
    """The reserve of the farm and the shop starts at 0, and a night knows the day before."""
    cli = copy_case("night/farm-and-shop")
    reserve = "pricing: {horizon: day, reserve: {balance: 0, from: 2026-03-02}}"
    replace_in("config.yaml", "output:", f"{reserve}\nforecast: {{lag_days: 1}}\noutput:")
    return cli


def counted():
    """Gives the basis and the result that the second night counts for the first day."""
    (row,) = read_rows("results/2026-03-03/reserve.csv")
    return row["basis"], round(float(row["result"]), 6)


@pytest.mark.parametrize(
    ("options", "result"),
    [
        ([], ON_LS),
        (["--ls=none"], ON_WP),  # the run's own selection goes before the file of choices
        (["--set=measured.selection=null"], (ON_LS + ON_WP) / 2),
    ],
)
def test_the_result_goes_by_the_packages_as_far_as_they_are_known(
    farm_with_reserve, options, result
):
    farm_with_reserve(*FIRST_NIGHT, *options)
    farm_with_reserve(*SECOND_NIGHT, *options)
    assert counted() == ("realised", pytest.approx(result))


def test_a_day_whose_member_is_no_longer_listed_keeps_its_expected_result(farm_with_reserve):
    farm_with_reserve(*FIRST_NIGHT)
    replace_in("members.csv", "farm,Farm,50,,\n", "")
    farm_with_reserve(*SECOND_NIGHT, "--set=inputs.wind=null")
    assert counted() == ("expected", EXPECTED)


def test_a_member_who_turns_out_to_have_left_needs_no_package(farm_with_reserve):
    farm_with_reserve(*FIRST_NIGHT)
    replace_in("members.csv", "farm,Farm,50,,", "farm,Farm,50,,2026-03-01")
    replace_in("choices.csv", "farm,LS,2026-01-01\n", "")
    farm_with_reserve(*SECOND_NIGHT)
    assert counted() == ("realised", 252 - 240)


def test_readings_without_dates_realise_no_day(farm_with_reserve):
    farm_with_reserve(*FIRST_NIGHT)
    hours = "".join(f"{hour},20,100\n" for hour in range(24))
    Path("meters.csv").write_text("hour,farm [kWh],shop [kWh]\n" + hours)
    farm_with_reserve(*SECOND_NIGHT)
    assert counted() == ("expected", EXPECTED)


@pytest.mark.parametrize(("balance", "warns"), [(48, False), (47.996, False), (47.99, True)])
def test_a_reserve_that_runs_out_names_the_day_that_lost_it(farm_with_reserve, balance, warns):
    """The turbine stands still, so 480 kWh are bought at 120, and the day loses 48."""
    replace_in("config.yaml", "balance: 0", f"balance: {balance}")
    write_cells("turbines.csv", "farm [kWh]", 0, "2026", "2027")
    farm_with_reserve(*FIRST_NIGHT)
    warnings = warnings_in(farm_with_reserve(*SECOND_NIGHT))
    assert counted() == ("realised", -48)
    phrase = "at -0.01 EUR before 2026-03-03. The worst recent day is 2026-03-02, which lost 48.00;"
    assert [phrase in warning for warning in warnings] == [True] * warns


@pytest.mark.parametrize(
    ("choices", "share_on_ls"), [("choices.csv", 1), ("all_wp.csv", 0), ("null", 0.7)]
)
def test_wind_that_is_not_measured_costs_its_variance(cli, choices, share_on_ls):
    """A variance of 1 costs 0.4 an hour. The aggregator bears it if the owner is on LS."""
    town = Town(cli)
    Path("all_wp.csv").write_text("prosumer,package\na,WP\nb,WP\n")
    options = [f"--from={day(0)}", f"--to={day(0)}", f"--set=measured.selection={choices}"]
    unknown, as_planned = (
        town.run("backtest", *options, f"--set=measured.wind={wind}", "--format=csv").rows
        for wind in ("null", "wind.csv")
    )
    for name, more in (
        ("realised_social_cost", 9.6),
        ("realised_no_balancing_cost", 9.6),
        ("realised_baseline_cost", 9.6),
        ("realised_profit", -9.6 * share_on_ls),
    ):
        assert column(unknown, name) - column(as_planned, name) == pytest.approx([more], abs=1e-4)

"""Members who join, leave, return and build turbines, before or after a day was priced."""

from pathlib import Path

import pytest
from conftest import (
    amounts,
    append,
    column,
    csv_text,
    edit_rows,
    replace_in,
    warnings_in,
    write_cells,
)

from eaprice.store.runs.store import load_run

pytestmark = pytest.mark.usefixtures("no_night_is_late")

DAYS = ["config.yaml", "--from=2026-03-02", "--to=2026-03-03", "--format=csv"]
MAY = ["config.yaml", "--from=2026-05-01", "--to=2026-05-03", "--format=csv"]


@pytest.fixture
def unpriced_farm(copy_case):
    """It has the files of `farm_and_shop`, but no run yet."""
    return copy_case("night/farm-and-shop")


def list_members(*rows):
    Path("members.csv").write_text("\n".join(["id,name,wind_capacity [kW],from,until", *rows, ""]))


def test_a_turbine_counts_from_its_own_first_day(unpriced_farm):
    list_members("shop,Shop,60,2026-03-03,", "farm,Farm,50,,", "shop,Shop,0,,2026-03-02")
    for name, before in (("turbines.csv", ""), ("plan_wind.csv", 0)):
        write_cells(name, "shop [kWh]", before, "2026", "2027")
        write_cells(name, "shop [kWh]", 40, "2026-03-03", "2027")
    replay = unpriced_farm("backtest", *DAYS)
    assert ([row["day"] for row in replay.rows], replay.err) == (["2026-03-02", "2026-03-03"], "")
    assert unpriced_farm("solve", *DAYS).code == 0
    capacities = [
        load_run(run).market.community.wind_capacity for run in sorted(Path().glob("results/2*"))
    ]
    assert [each.tolist() for each in capacities] == [[0, 0.05], [0.06, 0.05]]
    assert amounts(unpriced_farm("invoice", *DAYS), "produced_kwh") == {"shop": 960, "farm": 1440}
    unpriced_farm("solve", "config.yaml").refuses("a member's turbine", "--from 2026-03-02")


def test_a_turbine_that_the_run_lacks_is_a_deviation_on_either_package(unpriced_farm):
    assert unpriced_farm("solve", *DAYS).code == 0
    write_cells("turbines.csv", "shop [kWh]", 40, "2026", "2027")
    unpriced_farm("invoice", *DAYS).refuses('wind readings of "shop"', "enter it in `prosumers`")
    list_members("farm,Farm,50,,", "shop,Shop,60,,")
    for package in ("WP", "LS"):
        Path("choices.csv").write_text(
            f"prosumer,package,from\nfarm,LS,\nshop,{package},2026-03-02\n"
        )
        result = unpriced_farm("invoice", *DAYS)
        assert (amounts(result), result.err) == ({"farm": -4.80, "shop": 304.32}, "")


def test_a_turbine_that_is_larger_than_the_runs_is_billed_as_before(unpriced_farm):
    assert unpriced_farm("solve", *DAYS).code == 0
    write_cells("turbines.csv", "farm [kWh]", 80, "2026-03-03", "2027")
    list_members("farm,Farm,50,,2026-03-02", "farm,Farm,100,2026-03-03,", "shop,Shop,0,,")
    result = unpriced_farm("invoice", *DAYS)
    assert (amounts(result), result.err) == ({"farm": -4.80, "shop": 504.00}, "")
    assert amounts(result, "produced_kwh")["farm"] == 2640
    write_cells("turbines.csv", "farm [kWh]", 80, "2026-03-02T05", "2026-03-02T06")
    unpriced_farm("invoice", *DAYS).refuses('wind readings of "farm": 2026-03-02\n')


def test_a_member_whom_the_run_lacks_pays_for_all_its_energy_as_a_deviation(unpriced_farm):
    assert unpriced_farm("solve", *DAYS).code == 0
    list_members("flat,Flat,5,,", "farm,Farm,50,,", "shop,Shop,0,,")
    write_cells("meters.csv", "flat [kWh]", 3, "2026", "2027")
    write_cells("turbines.csv", "flat [kWh]", 2, "2026", "2027")
    append("choices.csv", "flat,LS,\n")
    result = unpriced_farm("invoice", *DAYS, "--issue")
    assert amounts(result) == {"flat": 4.99, "farm": -4.80, "shop": 504.00}  # 48 kWh at 104
    (warning,) = warnings_in(result)
    assert 'priced without "flat"' in warning
    assert "Lump sum (LS)" in Path("invoices/batch-0001/000001.html").read_text()
    settled = unpriced_farm("settle", "--config=config.yaml", "--format=csv")
    assert amounts(settled, "amount") == {"farm": -2.40, "shop": 252.00, "flat": 2.50}
    list_members("farm,Farm,50,,", "shop,Shop,0,,")
    unpriced_farm("invoice", *DAYS, "--issue").refuses('"flat" has been invoiced', "`until`")


@pytest.mark.usefixtures("village_with_rebate")
def test_a_run_with_turbines_needs_their_readings_whatever_the_members_have_now(village):
    replace_in("config.yaml", "sales_vat: 0 ", "sales_vat: 0.25 ")
    assert village("solve", *MAY).code == 0
    edit_rows("members.csv", lambda row: row | {"wind_capacity [kW]": 0})
    assert amounts(village("invoice", *MAY), "total")["4"] == 74.60
    gone = ["--set=measured.wind=null", "--set=inputs.wind_speed=null"]
    village("invoice", *MAY, *gone, "--issue").refuses("`measured.wind`")
    assert warnings_in(village("solve", "config.yaml", "--day=2026-06-15", *gone)) == []


def test_a_day_on_which_everybody_had_left_is_billed_to_nobody(village):
    assert village("solve", *MAY).code == 0
    alone = village(
        "invoice", "config.yaml", "--from=2026-05-01", "--to=2026-05-01", "--format=csv"
    )
    edit_rows("members.csv", lambda row: None if row["from"] else row | {"until": "2026-05-01"})
    result = village("invoice", *MAY)
    assert result.rows == alone.rows != []
    assert "It gets no bill" in result.err


def test_a_member_who_returns_is_billed_for_its_days_at_its_latest_address(village):
    edit_rows("members.csv", lambda row: row | {"until": "2026-05-01" if row["id"] == "8" else ""})
    append("members.csv", "8,Shop,1 Sample Square,0,2026-05-03,\n")
    write_cells("meters.csv", "8 [kWh]", "", "2026-05-02", "2026-05-03")
    assert warnings_in(village("solve", *MAY)) == []
    assert [len(load_run(run).market.community) for run in sorted(Path().glob("results/2*"))] == [
        9,
        8,
        9,
    ]
    assert warnings_in(village("invoice", *MAY, "--issue")) == []
    page = Path("invoices/batch-0001/000008.html").read_text()
    assert "1 Sample Square" in page
    assert "2026-05-01, 2026-05-03" in page


def test_an_enlarged_turbine_keeps_its_curve_and_fit_proposes_for_its_latest_row(village):
    ahead = ["forecast", "config.yaml", "--day=2026-06-15", "--format=csv"]
    weeks = ["fit", "config.yaml", "--from=2026-05-20", "--to=2026-06-10", "--format=csv"]
    small, proposed = village(*ahead).rows, {r["key"]: r["value"] for r in village(*weeks).rows}
    edit_rows("members.csv", lambda row: row | {"until": "2026-05-31" if row["id"] == "4" else ""})
    append("members.csv", "4,Dairy farm,5 Sample Road,50,2026-06-01,\n")
    edit_rows(
        "turbines.csv",
        lambda r: r | {"4 [kWh]": 2 * float(r["4 [kWh]"])} if r["time"] > "2026-06" else r,
    )
    large = village(*ahead)
    assert large.err == ""
    assert column(large.rows[3::10], "wind_mw") == pytest.approx(
        2 * column(small[3::10], "wind_mw")
    )
    now = {row["key"]: float(row["value"]) for row in village(*weeks).rows}
    doubled = 2 * float(proposed["prosumers.3.wind_std"])
    assert now["prosumers.10.wind_std"] == pytest.approx(doubled, rel=1e-3)
    assert "prosumers.10.wp_probability" in now


@pytest.mark.usefixtures("village_with_rebate")
def test_zeros_before_a_member_joined_are_as_good_as_blanks(village):
    replace_in("config.yaml", "sales_vat: 0 ", "sales_vat: 0.25 ")
    edit_rows("members.csv", lambda row: row | {"from": "2026-05-20"} if row["id"] == "5" else row)
    for name in ("meters.csv", "turbines.csv"):
        write_cells(name, "5 [kWh]", 0, "2026", "2026-05-20")
    days = ["config.yaml", "--from=2026-05-20", "--to=2026-05-31", "--format=csv"]
    assert 'the turbine of "5" has less than 72 hours' in village("solve", *days).err
    assert amounts(village("invoice", *days), "total")["5"] == 194.88


def test_rows_of_one_member_may_not_overlap(unpriced_farm, site):
    list_members("farm,Farm,50,,", "shop,Shop,0,,", "farm,Farm,100,2026-03-03,")
    unpriced_farm("solve", *DAYS).refuses(
        'members.csv, line 4: the id "farm" is repeated from line 2',
        "Set `until` in line 2 to 2026-03-02 at the latest",
    )
    list_members("farm,Farm,50,,2026-03-03", "shop,Shop,0,,", "farm,Farm,100,2026-03-03,")
    unpriced_farm("solve", *DAYS).refuses("their days overlap")
    site.config["prosumers"].append({"id": "b", "wp_probability": 0.1, "from": "2026-01-15"})
    site.save()
    site.assert_refused("Set `until` in prosumers.1 to 2026-01-14")
    site.config["prosumers"][1]["until"] = "2026-01-14"
    site.save()
    assert site.load().community.wp_probability.tolist() == [0.3, 0.1]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (["id", "name"], [["Mill", "Mill"], ["Dairy", "Dairy"], ["Max", "Max Storage"]]),
        (["id"], [["Mill"], ["Dairy"], ["Total"]]),
        (["id", "wind_capacity"], [["Mill", 0], ["Dairy", 0], ["Sum", 0]]),
        (["id", "wp_probability"], [["Mill", 0.2], ["Dairy", 0.3], ["Max", 0.5]]),
        (
            ["id", "wp_probability", "name"],
            [["Mill", 0.2, ""], ["Dairy", 0.3, ""], ["Total", 0.5, "T"]],
        ),
    ],
)
def test_no_member_is_taken_for_a_total(cli, header, rows):
    ids, times = [row[0] for row in rows], [f"2026-05-01T{hour:02}:00Z" for hour in range(24)]
    Path("members.csv").write_text(csv_text(header, rows))
    Path("choices.csv").write_text(csv_text(["prosumer", "package"], [[i, "WP"] for i in ids]))
    readings = [[time, *each] for time in times for each in zip(ids, (1, 2, 7), strict=True)]
    Path("meters.csv").write_text(csv_text(["time", "meter", "kWh"], readings))
    prices = [[time, 90, 60, 80] for time in times]
    Path("prices.csv").write_text(csv_text(["time", "up", "down", "spot"], prices))
    Path("config.yaml").write_text(
        "market: {a: 100, b: spot}\nprosumers: members.csv\n"
        "inputs: {demand: meters.csv, spot: prices.csv, prices: prices.csv}\n"
        "measured: {demand: meters.csv, prices: prices.csv, selection: choices.csv}\n"
    )
    assert warnings_in(cli("solve", "config.yaml")) == []
    result = cli("invoice", "config.yaml", "--from=2026-05-01", "--to=2026-05-01", "--format=csv")
    assert amounts(result, "consumed_kwh") == dict(zip(ids, (24, 48, 168), strict=True))


@pytest.mark.parametrize(
    ("cell", "warns"),
    [
        ("2026-05-01", True),
        ("1.5.2026", True),
        ("20260501", True),
        ("41234", False),
        ("9:30", False),
    ],
)
def test_a_column_of_dates_that_nobody_reads_is_warned_of(village, cell, warns):
    edit_rows("members.csv", lambda row: row | {"wp_probability": "", "wind_std": ""})
    edit_rows("members.csv", lambda row: row | {"to": cell if row["id"] == "9" else ""})
    said = "".join(warnings_in(village("check", "config.yaml", "--day=2026-06-15")))
    assert ('members.csv, line 1, column "to": these dates are not used' in said) is warns

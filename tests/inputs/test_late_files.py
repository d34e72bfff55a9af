"""The night needs only what moves tomorrow's prices, and names the real cause of the rest."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import (
    amounts,
    append,
    column,
    csv_text,
    edit_rows,
    read_rows,
    shorten_wind_history,
    warnings_in,
    write_cells,
)

pytestmark = pytest.mark.usefixtures("no_night_is_late")

NIGHT = ["solve", "config.yaml", "--day=2026-06-15", "--format=csv"]
BALANCING = "--set=market.balancing_limit={buy: 5 kW, sell: 5 kW}"


@pytest.fixture
def village(village):
    shorten_wind_history()
    return village


def cut_after(name, day):
    edit_rows(name, lambda row: row if row["time"][:10] <= day else None)


def prices(result):
    return column(result.rows, "wp_price").tolist()


def split_by_day(name, folder):
    """As JSON replies."""
    Path(folder).mkdir()
    days = {}
    for row in read_rows(name):
        days.setdefault(row["time"][:10], []).append(row)
    for day, rows in days.items():
        Path(folder, f"{day}.json").write_text(json.dumps({"records": rows}))


def split_by_member():
    rows = read_rows("meters.csv")[-30 * 24 :]
    for member in range(1, 11):
        own = [[row["time"], row[f"{member} [kWh]"]] for row in rows]
        Path(f"m{member}.csv").write_text(csv_text(["time", "kWh"], own))
    return "--set=measured.demand=m{prosumer}.csv"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda: cut_after("regulation.csv", "2026-06-09"), "2026-06-10 to 2026-06-13"),
        (lambda: Path("regulation.csv").unlink(), "regulation.csv: no such file"),
        (lambda: Path("regulation.csv").write_text("<html>502</html>"), "an HTML page"),
    ],
)
@pytest.mark.usefixtures("village_with_rebate")
def test_regulation_prices_are_needed_only_where_balancing_is_planned(village, spoil, cause):
    sound = village(*NIGHT)
    spoil()
    result = village(*NIGHT)
    assert prices(result) == prices(sound)
    (warning,) = warnings_in(result)
    assert cause in warning
    village(*NIGHT, BALANCING).refuses(cause)


def test_given_regulation_prices_are_not_needed_either(village):
    (warning,) = warnings_in(village(*NIGHT, "--set=inputs.prices=regulation.csv"))
    assert "no data from 2026-06-15" in warning


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("regulation.csv", "measured.prices"),
        ("spot.csv", "inputs.spot"),
        ("weather.csv", "inputs.wind_speed"),
        ("meters.csv", "measured.demand"),
        ("turbines.csv", "measured.wind"),
    ],
)
@pytest.mark.usefixtures("village_with_rebate")
def test_an_old_empty_reply_counts_as_absent(village, name, key):
    split_by_day(name, "replies")
    options = [BALANCING, f"--set={key}=replies/{{date}}.json"]
    Path("replies/2026-05-25.json").unlink()
    absent = village(*NIGHT, *options)
    Path("replies/2026-05-25.json").write_text('{"total":0,"records":[]}')
    empty = village(*NIGHT, *options)
    assert (empty.rows, absent.err) == (absent.rows, "")
    (warning,) = warnings_in(empty)
    assert warning.startswith("replies/2026-05-25.json: this JSON holds no records")


def test_a_history_whose_latest_files_are_all_damaged_is_not_called_stale(village):
    split_by_day("meters.csv", "replies")
    for day in range(10, 14):
        Path(f"replies/2026-06-{day}.json").write_text("{}")
    result = village(*NIGHT, "--set=measured.demand=replies/{date}.json")
    result.refuses("error: replies/2026-06-13.json: this JSON holds no records")


def test_a_question_about_the_only_file_is_the_error(copy_case):
    cli, night = (
        copy_case("night/key-question-ends-as-stale"),
        ["solve", "config.yaml", "--day=2025-06-18"],
    )
    result = cli(*night)
    result.refuses("error: m_A.csv, line 1")
    assert result.err.endswith("    stamps: end\n")
    assert warnings_in(cli(*night, "--set=measured.demand.stamps=end", "--out=run")) == []
    assert np.load("run/demand.npy")[:4, 0] == pytest.approx([0.00052, 0.00064, 0.00076, 0.00068])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda: Path("m3.csv").unlink(), "m3.csv: no such file"),
        (lambda: Path("m3.csv").write_text(""), "m3.csv: the file is empty"),
        (lambda: cut_after("m3.csv", "2026-06-09"), 'm3.csv: the last 4 days of "3" are missing'),
        (lambda: cut_after("m3.csv", "2026-06-10"), None),
    ],
)
def test_one_members_file_stops_no_night(village, spoil, cause):
    own_files = split_by_member()
    spoil()
    said = warnings_in(village(*NIGHT, own_files))
    assert said[0].startswith(cause) if cause else said == []
    assert (
        warnings_in(village(*NIGHT, own_files, "--set=prosumers.2.until=2026-06-14", "--out=x"))
        == []
    )


@pytest.mark.parametrize("padding", ["", 0])
def test_a_newcomers_first_day_is_not_taken_for_a_register(copy_case, padding):
    cli = copy_case("night/new-meter-taken-for-register")
    write_cells("meters.csv", "flat [kWh]", padding, "2026", "2026-03-01")
    night = ["config.yaml", "--day=2026-03-03", "--format=csv"]
    assert column(cli("forecast", *night).rows[:2], "demand_mw").tolist() == [0.01, 0.0003]
    assert prices(cli("solve", *night))[0] == pytest.approx(100.618)


def test_the_only_turbine_may_fall_silent(village):
    edit_rows(
        "members.csv", lambda row: row if row["id"] == "4" else row | {"wind_capacity [kW]": 0}
    )
    edit_rows("turbines.csv", lambda row: {"time": row["time"], "4 [kWh]": row["4 [kWh]"]})
    cut_after("turbines.csv", "2026-06-01")
    (warning,) = warnings_in(village(*NIGHT))
    assert "`measured.wind` has nothing for 2026-06-02 to 2026-06-13" in warning
    Path("outages.csv").write_text("prosumer,from,until\n4,2026-06-02,\n")
    assert warnings_in(village(*NIGHT, "--set=measured.outages=outages.csv", "--out=x")) == []


def test_the_first_turbines_need_no_history(village):
    edit_rows("members.csv", lambda row: row | {"wind_capacity [kW]": 0, "until": ""})
    edit_rows(
        "members.csv", lambda row: row | {"until": "2026-06-14"} if row["id"] in "34" else row
    )
    append("members.csv", "3,,,3,2026-06-15,\n4,,,25,2026-06-15,\n")
    Path("turbines.csv").unlink()
    said = warnings_in(village(*NIGHT))
    assert 'the turbine of "3", "4" has less than 72 hours' in said[-1]


def test_turbines_in_the_wrong_unit_are_not_called_late(village):
    Path("turbines.csv").write_text(Path("turbines.csv").read_text().replace("[kWh]", "[MWh]"))
    edit_rows(
        "turbines.csv", lambda row: {k: v if k == "time" else 1 + float(v) for k, v in row.items()}
    )
    village(*NIGHT).refuses("cannot be right", "`measured.wind.unit`")


def test_a_damaged_ledger_stops_only_a_day_that_may_be_invoiced(village):
    def solve(day, *options):
        return village("solve", "config.yaml", f"--day=2026-{day}", "--quiet", *options)

    for day in ("05-01", "05-03"):
        assert solve(day).code == 0
        days = [f"--from=2026-{day}", f"--to=2026-{day}"]
        assert village("invoice", "config.yaml", *days, "--issue").code == 0
    shutil.move("invoices/batch-0001", "archived")
    for vat in (0, 0.1):  # the second time, a run with the same figures is there
        (warning,) = warnings_in(solve("06-14", f"--set=invoices.vat={vat}"))
        assert "batch-0002: the batch that was issued before this one is missing" in warning
    dearer = "--set=market.a=900"
    solve("05-01", dearer).refuses("not known whether 2026-05-01 has been invoiced")
    solve("05-02").refuses("not known whether 2026-05-02 has been invoiced")
    solve("05-03", dearer).refuses("2026-05-03 has been invoiced")
    solve("06-14", dearer).refuses("not known whether")
    assert warnings_in(solve("05-01", dearer, "--out=what-if")) == []


@pytest.mark.parametrize("damaged", [None, "demand.npy", "run.json"])
def test_a_damaged_ledger_guards_every_day_that_had_prices(copy_case, damaged):
    cli = copy_case("night/farm-and-shop")
    assert cli("solve", "config.yaml").code == 0  # one run for both days
    assert (
        cli("invoice", "config.yaml", "--from=2026-03-02", "--to=2026-03-03", "--issue").code == 0
    )
    Path("invoices/batch-0001/batch.json").write_text("")
    if damaged:
        Path("results/2026-03-02", damaged).write_text("")
    for day in ("2026-03-02", "2026-03-03"):
        cli("solve", "config.yaml", f"--day={day}", "--set=market.a=80").refuses(
            "not known whether"
        )


def test_a_spoilt_time_in_a_long_file_leaves_a_gap(village):
    day = ["config.yaml", "--from=2026-06-01", "--to=2026-06-01"]
    sound = village(*NIGHT)
    assert village("solve", *day).code == 0
    write_cells("meters.csv", "time", "2026-03-32T05:00", "2026-03-23T05", "2026-03-23T06")
    result = village(*NIGHT)
    assert result.rows == sound.rows != []
    (warning,) = warnings_in(result)
    assert warning.startswith('meters.csv, line 31, column "time": "2026-03-32T05:00" is not')
    write_cells("meters.csv", "time", "2026-06-31T05:00", "2026-06-01T05", "2026-06-01T06")
    village("invoice", *day).refuses("no data from 2026-06-01T05:00", "without 2 such rows")


@pytest.mark.parametrize("spelling", ["({})", "{}-"])
@pytest.mark.parametrize(
    ("name", "header"), [("meters.csv", "2 [kWh]"), ("regulation.csv", "down [EUR/MWh]")]
)
def test_figures_that_are_no_numbers_do_not_pass_for_blanks(village, name, header, spelling):
    write_cells(name, header, spelling.format(1.5), "2026-06-10T11", "2026-06-10T15")
    (warning,) = warnings_in(village(*NIGHT))
    assert f'column "{header}": "{spelling.format(1.5)}" is not a number' in warning


def test_files_that_hold_only_tomorrow_are_told_to_keep_the_past(village):
    edit_rows("spot.csv", lambda row: row if row["time"] > "2026-06-15" else None)
    Path("weather.csv").write_text(csv_text(["hour", "speed"], [[hour, 9] for hour in range(24)]))
    weather, curves, spot = warnings_in(village(*NIGHT))
    assert weather.startswith("weather.csv: its rows have no dates, so it holds no past forecasts")
    assert "a standard curve" in curves
    assert "Keep the past days in it" in spot


@pytest.mark.usefixtures("village_with_rebate")
def test_a_damaged_run_before_stops_no_night_without_balancing(village):
    ramp = "--set=market.ramp={up: 1, down: 1}"
    assert village("solve", "config.yaml", "--day=2026-06-14", ramp).code == 0
    Path("results/2026-06-14/demand.npy").write_text("")
    (warning,) = warnings_in(village(*NIGHT, ramp))
    assert "this run is damaged" in warning
    village(*NIGHT, ramp, BALANCING).refuses("`market.ramp.initial`")


def test_measurements_without_dates_stand_for_one_day_at_most(village):
    week = ["config.yaml", "--from=2026-05-11", "--to=2026-05-17", "--format=csv"]
    monday = ["config.yaml", "--from=2026-05-11", "--to=2026-05-11", "--format=csv"]
    assert village("solve", *week).code == 0
    rows = [row for row in read_rows("meters.csv") if row["time"].startswith("2026-05-11")]
    cells = [[hour, *list(row.values())[1:]] for hour, row in enumerate(rows)]
    Path("day.csv").write_text(csv_text(["hour", *list(rows[0])[1:]], cells))
    undated = "--set=measured.demand=day.csv"
    for command in (["invoice", *week, "--issue"], NIGHT, ["backtest", *week]):
        village(*command, undated).refuses("day.csv: its rows have no dates")
    dated, one_day = village("invoice", *monday), village("invoice", *monday, undated)
    assert one_day.rows == dated.rows != []
    assert "taken to be those of 2026-05-11" in one_day.err
    shutil.copy("day.csv", "2026-05-11.csv")
    named = village("invoice", *monday, "--set=measured.demand={date}.csv")
    assert (amounts(named), named.err) == (amounts(dated), "")

"""`status` on good and bad days. Each line that needs attention is mended by its own advice."""

import csv
import io
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from conftest import (
    append,
    csv_text,
    edit_rows,
    read_rows,
    replace_in,
    shorten_wind_history,
    write_cells,
)

FILES = ["inputs.spot", "inputs.wind_speed", "measured.prices", "measured.demand", "measured.wind"]


def troubles(cli, *options, day="06-15", config="config.yaml"):
    """The detail of each check that is not ok."""
    result = cli("status", config, f"--day=2026-{day}", "--format=csv", *options)
    rows = list(csv.DictReader(io.StringIO(result.out)))
    found = {row["check"]: row["detail"] for row in rows if row["ok"] == "false"}
    if found:
        result.refuses(code=5)
    assert result.err == ""
    assert all("`eaprice " in detail for detail in found.values())
    return found


def follow_advice(cli, detail, *more):
    commands = re.findall(r"`eaprice ([^`]*)`", detail)
    assert commands
    for command in commands:
        result = cli(*shlex.split(command), *more)
        assert result.code == 0, result.err


def solve(cli, first, last=None, *options):
    period = [f"--from=2026-{first}", f"--to=2026-{last or first}"]
    assert cli("solve", "config.yaml", *period, "--quiet", *options).code == 0


def cut_after(name, day):
    edit_rows(name, lambda row: row if row["time"][:10] <= f"2026-{day}" else None)


@pytest.fixture
def village(village):
    shorten_wind_history()
    return village


@pytest.fixture
def priced(village, once):
    once("the priced village", lambda: solve(village, "06-15"))
    return village


def test_a_good_day_fits_on_a_screen_and_changes_nothing(priced):
    before = {path: path.stat().st_mtime_ns for path in Path().rglob("*")}
    result = priced("status", "config.yaml", "--day=2026-06-15")
    assert (result.code, result.err, result.out.splitlines()[-1]) == (0, "", "All is well.")
    assert len(result.out.splitlines()) <= 24
    assert max(map(len, result.out.splitlines())) <= 80
    assert priced("status", "config.yaml", "--day=2026-06-15", "--quiet").out == ""
    rows = priced("status", "config.yaml", "--day=2026-06-15", "--format=csv").rows
    names = ["priced", "missed nights", *FILES, "measured.selection"]
    names += ["doubtful readings", "invoices", "reserve"]
    assert [(row["check"], row["ok"]) for row in rows] == [(name, "true") for name in names]
    assert (
        json.loads(priced("status", "config.yaml", "--day=2026-06-15", "--format=json").out) == rows
    )
    assert {path: path.stat().st_mtime_ns for path in Path().rglob("*")} == before


def test_a_day_without_a_run(village):
    shown = village("status", "config.yaml", "--day=2026-06-15", "--quiet").refuses(code=5)
    assert "`eaprice solve config.yaml --day 2026-06-15`" in shown.out
    in_full = village("status", "config.yaml", "--day=2026-06-15").refuses(code=5)
    assert ["reserve" in result.out for result in (in_full, shown)] == [True, False]
    found = troubles(village, "--set=output=my runs")
    assert list(found) == ["priced"]
    follow_advice(village, found["priced"])
    assert troubles(village, "--set=output=my runs") == {}


def test_a_trial_does_not_pass_for_the_days_run(village):
    assert village("solve", "config.yaml", "--day=2026-06-15", "--out=results/trial").code == 0
    follow_advice(village, troubles(village)["priced"])
    assert troubles(village) == {}


def test_missed_nights(priced):
    solve(priced, "06-08", "06-09")
    solve(priced, "06-12")
    found = troubles(priced)
    assert list(found) == ["missed nights"]
    assert "2026-06-10 to 2026-06-11, 2026-06-13 to 2026-06-14" in found["missed nights"]
    follow_advice(priced, found["missed nights"])
    assert troubles(priced) == {}


@pytest.mark.parametrize(("day", "check"), [("06-14", "missed nights"), ("06-15", "priced")])
@pytest.mark.parametrize("name", ["run.json", "demand.npy"])
def test_a_damaged_run(priced, day, check, name):
    solve(priced, "06-13", "06-14")
    Path(f"results/2026-{day}/{name}").write_text("{")
    found = troubles(priced)
    assert list(found) == [check]
    follow_advice(priced, found[check])
    assert troubles(priced) == {}


@pytest.mark.parametrize(
    ("name", "key", "last", "needed"),
    [
        ("spot.csv", "inputs.spot", "06-14", "06-15"),
        ("weather.csv", "inputs.wind_speed", "06-10", "06-15"),
        ("regulation.csv", "measured.prices", "06-09", "06-13"),
        ("meters.csv", "measured.demand", "06-11", "06-13"),
        ("turbines.csv", "measured.wind", "06-12", "06-13"),
    ],
)
def test_a_late_file(priced, name, key, last, needed):
    cut_after(name, last)
    found = troubles(priced)
    assert list(found) == [key]
    assert f"It ends with 2026-{last}, and 2026-{needed} is needed. Update {name}" in found[key]


def test_regulation_prices_may_take_a_weekend(priced):
    cut_after("regulation.csv", "06-10")
    assert troubles(priced) == {}


def test_the_first_hour_of_a_day_is_not_that_day(priced):
    edit_rows("meters.csv", lambda row: row if row["time"] < "2026-06-13T01" else None)
    assert "It ends with 2026-06-12" in troubles(priced)["measured.demand"]


def test_a_gap_matters_once_it_would_stop_an_invoice(priced):
    write_cells("meters.csv", "2 [kWh]", "", "2026-06-09T05", "2026-06-09T06")
    assert troubles(priced) == {}
    solve(priced, "06-08", "06-14")
    detail = troubles(priced)["measured.demand"]
    assert '"2" are missing or impossible on 2026-06-09, which' in detail
    priced(*shlex.split(re.search("`eaprice ([^`]*)`", detail)[1])).refuses("meters.csv, line")
    config = yaml.safe_load(Path("config.yaml").read_text())
    del config["invoices"], config["measured"]["selection"]
    Path("config.yaml").write_text(yaml.safe_dump(config))
    assert troubles(priced) == {}


def test_a_meter_file_that_is_nobodys(priced):
    rows, own = read_rows("meters.csv"), "--set=measured.demand=own/{prosumer}.csv"
    Path("own").mkdir()
    for name in map(str, range(1, 11)):
        cells = [(row["time"], row[f"{name} [kWh]"]) for row in rows]
        Path(f"own/{name}.csv").write_text(csv_text(["time", "kWh"], cells))
    solve(priced, "06-15", None, own)
    assert troubles(priced, own) == {}
    shutil.copy("own/1.csv", "own/dora.csv")
    assert '"dora.csv" in own is no member' in troubles(priced, own)["measured.demand"]
    Path("own/dora.csv").unlink()
    Path("members.csv").rename("own/members.csv")
    assert troubles(priced, own, "--set=prosumers=own/members.csv") == {}


def test_a_spot_price_that_was_corrected_after_the_night(priced):
    write_cells("spot.csv", "spot [EUR/MWh]", 321, "2026-06-15T07", "2026-06-15T08")
    follow_advice(priced, troubles(priced)["priced"])
    assert troubles(priced) == {}


def test_a_package_must_reach_back_to_the_first_priced_day(priced):
    solve(priced, "06-14")
    rows = [(name, "WP", "2026-06-15" if name == 3 else "") for name in range(1, 11)]
    Path("choices.csv").write_text(csv_text(["prosumer", "package", "from"], rows))
    assert '"3" has no package on 2026-06-14' in troubles(priced)["measured.selection"]


def test_a_member_without_a_package(priced):
    edit_rows("choices.csv", lambda row: None if row["prosumer"] == "3" else row)
    assert '"3" has no package on 2026-06-15' in troubles(priced)["measured.selection"]
    Path("choices.csv").unlink()
    assert "no such file" in troubles(priced)["measured.selection"]


def test_files_that_are_gone_damaged_or_have_gaps(priced):
    Path("meters.csv").unlink()
    Path("regulation.csv").write_text("<html>")
    write_cells("spot.csv", "spot [EUR/MWh]", "", "2026-06-15T07", "2026-06-15T08")
    found = troubles(priced)
    assert "no such file" in found["measured.demand"]
    assert "HTML" in found["measured.prices"]
    assert "gaps on 2026-06-15" in found["inputs.spot"]
    assert "cannot be told" in found["doubtful readings"]


def test_a_silent_meter_is_named_after_some_days_but_not_a_turbine_that_is_out(priced):
    write_cells("meters.csv", "6 [kWh]", "", "2026-06-11", "2027")
    assert troubles(priced) == {}
    for name in ("meters.csv", "turbines.csv"):
        write_cells(name, "4 [kWh]", "", "2026-06-10", "2027")
    found = troubles(priced)
    assert all('nothing of "4" for the last 4 days' in found[key] for key in FILES[3:])
    Path("outages.csv").write_text("prosumer,from,until\n4,2026-06-10,\n")
    assert list(troubles(priced, "--set=measured.outages=outages.csv")) == ["measured.demand"]


def test_doubts_need_attention_until_they_are_mended_or_invoiced(village):
    solve(village, "06-12", "06-15")
    write_cells("meters.csv", "1 [kWh]", 65535, "2026-06-12T08", "2026-06-12T09")
    assert 'line 1977, column "1 [kWh]"' in troubles(village)["doubtful readings"]
    write_cells("turbines.csv", "4 [kWh]", 7, "2026-06-12", "2026-06-14")
    cut_after("weather.csv", "06-14")  # they are found without tomorrow's inputs
    assert 'There are 2, about "1", "4"' in troubles(village)["doubtful readings"]
    period = ["--from=2026-06-12", "--to=2026-06-13"]
    assert village("invoice", "config.yaml", *period, "--accept=1,4", "--issue").code == 0
    assert list(troubles(village)) == ["inputs.wind_speed"]


def test_a_month_is_due_once_its_readings_are_and_until_everybody_has_an_invoice(village):
    solve(village, "05-29", "06-02")
    assert troubles(village, day="06-01") == {}
    detail = troubles(village, day="06-02")["invoices"]
    assert '2026-05, for "1", "2", ' in detail
    follow_advice(village, detail, "--issue", "--except=7")
    detail = troubles(village, day="06-02")["invoices"]
    assert '2026-05, for "7"' in detail
    follow_advice(village, detail, "--issue")
    shutil.rmtree("results/2026-05-30")  # archived
    assert troubles(village, day="06-02") == {}
    assert village("cancel", "config.yaml", 1, "--reason=Wrong").code == 0
    assert '2026-05, for "1"' in troubles(village, day="06-02")["invoices"]
    shutil.rmtree("invoices")
    assert "Restore the latest copy" in troubles(village, day="06-02")["invoices"]


def test_the_reserve(village):
    night = ["solve", "generator.yaml", "--from=2026-06-05", "--to=2026-06-15", "--quiet"]
    replace_in("generator.yaml", "from: 2026-05-01", "from: 2026-06-05")
    assert village(*night).code == 0
    assert troubles(village, config="generator.yaml") == {}
    balance = json.loads(Path("generator-results/2026-06-15/run.json").read_text())["reserve"][
        "balance"
    ]
    assert (
        f"It holds {balance:,.2f} EUR"
        in village("status", "generator.yaml", "--day=2026-06-15").out
    )
    in_debt = troubles(village, "--set=pricing.reserve.balance=-9000", config="generator.yaml")
    assert "below zero" in in_debt["reserve"]

    shutil.rmtree("generator-results")
    write_cells("meters.csv", "4 [kWh]", "", "2026-06-07T03", "2026-06-07T04")
    assert village(*night).code == 0
    assert "is overdue: 2026-06-07" in troubles(village, config="generator.yaml")["reserve"]


def test_a_fetched_file_is_mended_by_fetch(village, services):
    replace_in(
        "config.yaml", "spot: spot.csv", 'spot: {file: "s/{date}.json", provider: entsoe, area: NL}'
    )
    found = troubles(village)
    assert "`eaprice fetch config.yaml --day 2026-06-15`" in found["inputs.spot"]
    assert services.calls == []
    follow_advice(village, found["priced"])
    assert troubles(village) == {}


def test_a_day_that_was_priced_for_another_area_is_not_invoiced_unseen(village, services):
    source = 'spot: {file: "s/{date}.json", provider: entsoe, area: NL}'
    replace_in("config.yaml", "spot: spot.csv", source)
    day = ["config.yaml", "--from=2026-06-10", "--to=2026-06-10"]
    assert village("fetch", *day).code == village("solve", *day).code == 0
    replace_in("config.yaml", "area: NL", "area: DE-LU")
    village("invoice", *day, "--issue").refuses("this was fetched for NL")
    found = troubles(village, day="06-10")
    assert found["inputs.spot"].count("eaprice fetch") == 1
    follow_advice(village, found["inputs.spot"])
    assert (troubles(village, day="06-10"), len(services.calls)) == ({}, 2)


def test_the_papers_sample_has_nothing_to_invoice_or_judge(cli):
    assert cli("init", "--day=2026-06-15").code == cli("solve", "config.yaml").code == 0
    assert troubles(cli) == {}


def test_a_mistake_in_the_config_is_an_error(priced):
    append("config.yaml", "forcast: {}\n")
    priced("status", "config.yaml").refuses("forcast")

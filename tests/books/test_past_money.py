"""Issued invoices and the reserve, held against the files as they now stand."""

import json
import re
import shutil
from datetime import date
from pathlib import Path

import pytest
import three
from conftest import DATA, append, edit_rows, evening_of, read_rows, replace_in, write_cells
from three import APRIL, APRILS_TOTALS, MAY, draft, issue, solve, status, totals

from eaprice.jobs.invoicing import recheck

RESERVE = "pricing: {horizon: day, reserve: {balance: 1000, from: 2026-04-28}}\n"


@pytest.fixture
def invoiced(april):
    issue(april, *APRIL)
    solve(april, "--from=2026-05-01", "--to=2026-05-04")
    return april


def in_full(cli, day="2026-05-04"):
    rows = cli("status", "config.yaml", f"--day={day}", "--format=csv").rows
    return {row["check"]: row["detail"] for row in rows}


def summary(result):
    return [
        (row["prosumer"], row["kind"], row["first_day"], row["last_day"]) for row in result.rows
    ]


def test_a_corrected_reading_is_noticed(invoiced):
    three.correct_the_shops_readings()
    for text in (status(invoiced)["invoices"], draft(invoiced, *MAY).err):
        assert '"shop" owes 25.84 EUR on invoice 2' in text
        assert "`eaprice invoice config.yaml --open`" in text
    with evening_of(date(2026, 5, 3)):
        assert totals(issue(invoiced, "--open")) == {"shop": 25.84}
        assert issue(invoiced, "--open").rows == []
    assert status(invoiced) == {}


@pytest.mark.parametrize(
    ("file", "old", "new", "phrase"),
    [
        ("choices.csv", "farm,LS", "farm,WP", '"farm" owes 92.29'),
        ("members.csv", "House,0,,", "House,0,,2026-04-29", '"house" is owed'),
        ("config.yaml", "vat: 0.25", "vat: 0.27", "27% in place of 25%"),
        ("config.yaml", "  vat", three.GRID_TARIFF + "  vat", '"shop" owes 143.49'),
        ("config.yaml", "  vat", "  adjustments: adjustments.csv\n  vat", '"shop" owes 50.00'),
        ("config.yaml", "choices.csv", "choices.csv, outages: outages.csv", '"farm" owes'),
        ("config.yaml", "meters.csv", "{file: meters.csv, net_of_wind: true}", '"farm" owes'),
        ("spot.csv", "04-29T12:00Z,100", "04-29T12:00Z,150", "was priced with 100"),
    ],
)
def test_each_fact_that_an_invoice_rests_on_is_watched(invoiced, file, old, new, phrase):
    Path("adjustments.csv").write_text("prosumer,day,text,amount\nshop,2026-04-29,Visit,40\n")
    Path("outages.csv").write_text("prosumer,from,until\nfarm,2026-04-29,2026-04-29\n")
    replace_in(file, old, new)
    assert phrase in status(invoiced)["invoices"]


def test_a_turbines_corrected_reading_is_watched(cli):
    three.write_files()
    replace_in("choices.csv", "farm,LS", "farm,WP")
    solve(cli, *APRIL)
    issue(cli, *APRIL)
    write_cells("turbines.csv", "farm [kWh]", 30, "2026-04-29T10", "2026-04-29T12")
    assert '"farm" is owed' in status(cli)["invoices"]


def test_unchanged_months_are_not_settled_again(invoiced, monkeypatch):
    monkeypatch.delattr(recheck, "settle_period")
    append("members.csv", "flat,Flat,0,2026-06-01,\n")
    append("choices.csv", "farm,WP,2026-06-01\n")
    replace_in("config.yaml", "0.25", "{2026-01-01: 0.25, 2026-06-01: 0.27}")
    assert "The invoices since 2026-04-28 agree with the files" in in_full(invoiced)["invoices"]


def test_status_says_what_it_could_not_check(invoiced):
    edit_rows("meters.csv", lambda row: row if row["time"] >= "2026-04-29" else None)
    text = in_full(invoiced)["invoices"]
    assert "2026-04-28 could not all be checked" in text
    assert "agree" not in text
    three.correct_the_shops_readings()
    assert '"shop" owes 25.8' in status(invoiced)["invoices"]


def test_open_gives_each_ended_month_its_invoices_and_passes_over_a_missed_night(invoiced):
    invoiced("cancel", "config.yaml", 1, "--reason=Wrong.")
    shutil.rmtree("results/2026-05-02")
    with evening_of(date(2026, 5, 31)):
        assert summary(draft(invoiced, "--open")) == [("farm", "draft", "2026-04-28", "2026-04-30")]
    with evening_of(date(2026, 6, 1)):
        result = issue(invoiced, "--open", "--except=house")
        assert "no run for 2026-05-02, 2026-05-05 to 2026-05-31" in result.err
        assert summary(result) == [
            ("farm", "invoice", "2026-04-28", "2026-04-30"),
            ("farm", "invoice", "2026-05-01", "2026-05-04"),
            ("shop", "invoice", "2026-05-01", "2026-05-04"),
        ]
        solve(invoiced, "--day=2026-05-02")
        assert summary(issue(invoiced, "--open", "--only=shop")) == [
            ("shop", "invoice", "2026-05-02", "2026-05-02")
        ]


def test_a_damaged_run_holds_up_nothing_else(april):
    Path("results/2026-04-29/demand.npy").write_text("?")
    result = issue(april, "--open")
    assert "2026-04-29 has no usable run" in result.err
    assert len(result.rows) == 3


def test_open_refuses_a_missing_reading(april):
    write_cells("meters.csv", "shop [kWh]", "", "2026-04-29T10", "2026-04-29T11")
    issue(april, "--open").refuses('readings of "shop": 2026-04-29', "--except shop")


def test_open_reaches_back_for_years_and_corrects_an_invoice_once(april):
    solve(april, *MAY)
    issue(april, "--from=2026-04-28", "--to=2026-05-03")
    write_cells("meters.csv", "shop [kWh]", 50, "2026-04-30T22", "2026-05-01T02")
    with evening_of(date(2029, 1, 1)):
        assert summary(issue(april, "--open")) == [
            ("shop", "correction", "2026-04-28", "2026-05-03")
        ]
    assert draft(april, "--from=2026-04-28", "--to=2026-05-03").rows == []


def test_open_does_not_take_back_adjustments_that_were_cleared_out(april):
    append("config.yaml", "  adjustments: adjustments.csv\n")
    Path("adjustments.csv").write_text("prosumer,day,text,amount\nshop,2026-04-29,Visit,40\n")
    issue(april, *APRIL)
    Path("adjustments.csv").write_text("prosumer,day,text,amount\n")
    issue(april, "--open").refuses("no longer in `invoices.adjustments`")


def test_open_goes_with_no_period(april):
    issue(april, "--open", *APRIL).refuses("say what to invoice")
    assert totals(issue(april, "--open")) == APRILS_TOTALS
    assert "nothing to invoice" in april("invoice", "config.yaml", "--open").out


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_upgrade_alone_draws_no_correction_and_no_doubt(cli, version):
    shutil.copytree(DATA / f"ledger_format_{version}", Path(), dirs_exist_ok=True)
    with evening_of(date(2026, 1, 18)):
        result = issue(cli, "--open")
    assert (result.rows, result.err) == ([], "")
    checks = cli("status", "config.yaml", "--day=2026-01-18", "--format=json").refuses(code=5)
    (line,) = (row for row in json.loads(checks.out) if row["check"] == "invoices")
    assert line["ok"] == "true"
    assert "The invoices since 2026-01-15 agree with the files" in line["detail"]


def counted_in_april(day):
    rows = read_rows(f"results/{day}/reserve.csv")
    return round(sum(float(row["result"]) for row in rows if row["day"] < "2026-05"), 2)


def books_result(result):
    return float(re.search(r"Aggregator's result +(\S+)", result.out)[1])


def test_the_reserve_counts_a_reading_once_it_is_accepted(cli):
    three.write_files(date(2026, 4, 20), days=16)
    append("config.yaml", RESERVE)
    write_cells("meters.csv", "shop [kWh]", 0, "2026-04-29", "2026-05-01")
    replace_in("regulation.csv", ",120,80", ",120,10")
    solve(cli, "--from=2026-04-28", "--to=2026-05-03")
    assert counted_in_april("2026-05-03") == -79.53
    books = cli("invoice", "config.yaml", *APRIL, "--issue", "--accept=shop")
    solve(cli, "--day=2026-05-04")
    assert counted_in_april("2026-05-04") == books_result(books) == -202.44
    write_cells("meters.csv", "farm [kWh]", 99999, "2026-04-29T10", "2026-04-29T11")
    solve(cli, "--day=2026-05-05")
    assert counted_in_april("2026-05-05") == -202.44


@pytest.fixture
def three_weeks_on(cli, once):
    def price_and_invoice():
        three.write_files(days=30)
        append("config.yaml", RESERVE)
        write_cells("regulation.csv", "up [EUR/MWh]", 900, "2026-04-29", "2026-04-30")
        solve(cli, "--from=2026-04-28", "--to=2026-05-19")
        issue(cli, *APRIL)
        solve(cli, "--day=2026-05-20")

    once("three with a reserve", price_and_invoice)
    assert counted_in_april("2026-05-20") == -273.08
    return cli


@pytest.mark.parametrize("is_archived", [False, True])
def test_the_reserve_counts_an_old_correction(three_weeks_on, is_archived):
    three.correct_the_shops_readings()
    issue(three_weeks_on, *APRIL)
    if is_archived:
        shutil.rmtree("results/2026-04-29")
    for day in ("2026-05-21", "2026-05-22"):
        solve(three_weeks_on, f"--day={day}")
        assert counted_in_april(day) == -434.75
    assert status(three_weeks_on, "2026-05-22") == {}


def test_status_says_how_to_restate_a_reserve_that_has_left_the_books(three_weeks_on):
    solve(three_weeks_on, "--day=2026-05-21")
    replace_in("regulation.csv", ",900,", ",120,")
    text = status(three_weeks_on, "2026-05-21")["reserve"]
    error = books_result(three_weeks_on("invoice", "config.yaml", *APRIL)) + 273.08
    assert float(re.search(r"counts (\S+) less", text)[1]) == pytest.approx(error, abs=0.02)
    replace_in(
        "config.yaml",
        "balance: 1000, from: 2026-04-28",
        ", ".join(re.findall(r"`(\w+: .*?)`", text)),
    )
    before, after = (
        float(re.search(r"It holds (\S+)", each)[1].replace(",", ""))
        for each in (text, in_full(three_weeks_on, "2026-05-21")["reserve"])
    )
    assert after == pytest.approx(before + error, abs=0.03)


def test_a_reserve_that_can_never_be_realised_says_so(cli):
    three.write_files()
    append("config.yaml", RESERVE)
    replace_in("config.yaml", " prices: plan_prices.csv,", "")
    replace_in("config.yaml", "prices: regulation.csv, ", "")
    assert "holds no real result" in solve(cli, *APRIL).err
    assert "holds no real result" in status(cli, "2026-04-30")["reserve"]


def test_a_deleted_member_does_not_switch_off_the_check(invoiced):
    replace_in("members.csv", "house,House,0,,\n", "")
    replace_in("choices.csv", "house,WP,\n", "")
    assert 'the run has "house", who is not in `prosumers`' in status(invoiced)["invoices"]
    assert "Everything is invoiced" not in invoiced("invoice", "config.yaml", "--open").out


def test_an_archived_run_is_named(invoiced):
    shutil.rmtree("results/2026-04-29")
    assert "The run of 2026-04-29 is not in results" in in_full(invoiced)["invoices"]


def test_changes_that_cancel_out_across_months_are_no_debt(april):
    append("config.yaml", "  adjustments: adjustments.csv\n")
    Path("adjustments.csv").write_text("prosumer,day,text,amount\nshop,2026-04-30,Visit,40\n")
    solve(april, "--from=2026-05-01", "--to=2026-05-04")
    issue(april, "--from=2026-04-28", "--to=2026-05-03")
    replace_in("adjustments.csv", "04-30", "05-01")
    assert status(april) == {}


def test_the_package_of_one_who_has_left_is_watched(cli):
    three.price_april_with_a_generator(cli)
    replace_in("members.csv", "House,0,,", "House,0,,2026-04-28")
    issue(cli, *APRIL)
    append("choices.csv", "house,LS,2026-04-29\n")
    assert "The files have changed" in status(cli)["invoices"]


def test_a_correction_lists_no_slots_of_a_day_that_it_could_not_check(invoiced):
    three.correct_the_shops_readings()
    write_cells("meters.csv", "shop [kWh]", "", "2026-04-28T10", "2026-04-28T11")
    with evening_of(date(2026, 5, 3)):
        issue(invoiced, "--open")
    days = {row["time"][:10] for row in read_rows("invoices/batch-0002/000004.csv")}
    assert days == {"2026-04-29", "2026-04-30"}


def test_open_refuses_an_adjustment_on_a_day_without_membership(april):
    append("config.yaml", "  adjustments: adjustments.csv\n")
    Path("adjustments.csv").write_text("prosumer,day,text,amount\nhouse,2026-04-30,Visit,40\n")
    replace_in("members.csv", "House,0,,", "House,0,,2026-04-29")
    issue(april, "--open").refuses("is no member on that day")

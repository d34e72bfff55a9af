"""What follows an invoice: its corrections, its cancellation, and the books after them.

The shop pays 252 a day and the farm gets 2.40. A deviation from the plan costs 0.104 a kWh.
"""

import json
import shutil
from pathlib import Path

import pytest
from conftest import (
    BOTH_DAYS,
    DATA,
    DRAFT,
    ISSUE,
    advised_command,
    amounts,
    append,
    csv_text,
    issue_day,
    page_text,
    replace_in,
    warnings_in,
    write_cells,
)

from eaprice.jobs.invoicing import issuing

NOON = ("2026-03-02T12", "2026-03-02T13")
LEDGER = ["ledger", "config.yaml", "--format=csv"]
CANCEL = ["cancel", "config.yaml", "--format=csv", "--reason=Wrong"]
FEES = (
    "--set=invoices.fees=[{name: Grid, per: kWh, amount: 0.04}, "
    "{name: Cover, per: month, amount: 31, package: LS}]"
)
ADJUSTED = "--set=invoices.adjustments=adjustments.csv"


def write_adjustments(rows):
    Path("adjustments.csv").write_text(f"prosumer,day,text,amount\n{rows}")


def books(batch):
    return json.loads(Path(f"invoices/batch-{batch:04}/batch.json").read_text())["books"]


@pytest.mark.parametrize(
    ("change", "net", "reason"),
    [
        (
            lambda: write_cells("meters.csv", "shop [kWh]", 150, *NOON),
            {"shop": 7.2},  # 50 kWh at 0.104 and 0.04
            "Your readings of 2026-03-02 were corrected.",
        ),
        (
            lambda: append("choices.csv", "farm,WP,2026-03-03\n"),
            {"farm": -25.96},  # it sells 240 kWh, and is spared a day's cover
            "Your package was changed from lump sum (LS) to wholesale (WP) for 2026-03-03.",
        ),
        (
            lambda: replace_in("members.csv", "shop,Shop,0,,", "shop,Shop,0,,2026-03-02"),
            {"shop": -348},  # the day, and the fee on its 2400 kWh
            "You were not a member on 2026-03-03.",
        ),
        (
            lambda: write_adjustments("farm,2026-03-02,Visit,1\nshop,2026-03-03,Key,5\n"),
            {"shop": 5},
            "An adjustment was made for 2026-03-03.",
        ),
        (
            lambda: write_adjustments("farm,2026-03-02,Visit,3\n"),
            {"farm": 2},
            "The adjustments for 2026-03-02 were changed or taken back.",
        ),
    ],
)
def test_a_correction_gives_its_cause_and_no_other(farm_and_shop, change, net, reason):
    write_adjustments("farm,2026-03-02,Visit,1\n")
    assert warnings_in(farm_and_shop(*ISSUE, FEES, ADJUSTED)) == []
    change()
    assert amounts(farm_and_shop(*ISSUE, FEES, ADJUSTED, "--accept=all")) == net
    assert farm_and_shop(*LEDGER).rows[2]["reason"] == reason


def test_an_error_code_stops_a_correction_too(farm_and_shop):
    farm_and_shop(*ISSUE)
    write_cells("meters.csv", "shop [kWh]", 99999, *NOON)
    farm_and_shop(*ISSUE).refuses('nothing is issued, because of the doubts above about "shop"')


def test_an_invoice_is_found_behind_one_of_other_days(farm_and_shop):
    issue_day(farm_and_shop, 2, "--only=farm")
    assert amounts(farm_and_shop(*ISSUE)) == {"farm": -2.4, "shop": 504}
    assert issue_day(farm_and_shop, 2).rows == []


def test_the_books_wait_for_a_correction_that_is_left_out(farm_and_shop):
    farm_and_shop(*ISSUE, "--only=farm")
    farm_and_shop(*ISSUE, "--only=shop")
    assert books(2)["result"] == "57.60"  # 499.20 less 480, and 480 kWh that are sold at 80
    write_cells("meters.csv", "farm [kWh]", 25, *NOON)
    write_cells("meters.csv", "shop [kWh]", 150, *NOON)
    assert amounts(farm_and_shop(*ISSUE, "--only=shop")) == {"shop": 5.2}
    assert (books(3)["invoiced"], books(3)["result"]) == ("509.20", None)


def test_a_changed_adjustment_is_not_taken_for_an_open_one(farm_and_shop):
    for amount, net in ((40, 37.6), (30, -10)):
        write_adjustments(f"farm,2026-03-02,Visit,{amount}\n")
        assert amounts(issue_day(farm_and_shop, 2, ADJUSTED))["farm"] == net
    append("adjustments.csv", "shop,2026-03-02,Key,5\n")
    assert warnings_in(issue_day(farm_and_shop, 3, ADJUSTED, "--only=farm")) == []
    (warning,) = warnings_in(issue_day(farm_and_shop, 3, ADJUSTED))
    assert '"shop" owes 6.25 EUR on invoice 2' in warning


def test_another_rate_on_sales_concerns_only_those_who_sold(farm_and_shop):
    write_cells("meters.csv", "shop [kWh]", -50, *NOON)
    farm_and_shop(*ISSUE)
    (warning,) = warnings_in(farm_and_shop(*DRAFT, "--set=invoices.sales_vat=0"))
    assert "for the days of invoice 2, such as 0% in place of 25%" in warning


def test_a_cancellation_takes_back_the_energy_and_keeps_the_issuer(farm_and_shop):
    farm_and_shop(*ISSUE)
    (row,) = farm_and_shop(*CANCEL, 1, "--set=invoices.issuer=null").rows
    assert (row["consumed_kwh"], row["produced_kwh"]) == ("-960.000", "-1440.000")
    assert "From Sample Cooperative To Farm" in page_text(3)


def test_an_invoice_whose_runs_are_archived_can_be_cancelled(farm_and_shop):
    farm_and_shop(*ISSUE)
    Path("results").rename("archive")
    Path("results").mkdir()
    assert amounts(farm_and_shop(*CANCEL, 2)) == {"shop": -504}


def test_invoices_in_two_currencies_are_cancelled_apart(farm_and_shop):
    issue_day(farm_and_shop, 2)
    for name in ("spot.csv", "plan_prices.csv", "regulation.csv"):
        replace_in(name, "EUR", "DKK")
    append("config.yaml", "currency: DKK\n")
    farm_and_shop("solve", "config.yaml", "--day=2026-03-03")
    issue_day(farm_and_shop, 3)
    farm_and_shop(*CANCEL, 2, 4).refuses("are in EUR and in DKK")


def test_the_advice_to_cancel_many_invoices_names_just_those_that_stand(copy_case):
    cli, ids = copy_case("night/farm-and-shop"), [f"house{number}" for number in range(23)]
    rows = [[f"2026-03-02T{hour:02}:00", *[1] * len(ids)] for hour in range(24)]
    Path("meters.csv").write_text(csv_text(["time", *(f"{name} [kWh]" for name in ids)], rows))
    Path("members.csv").write_text(csv_text(["id"], [[name] for name in ids]))
    Path("config.yaml").write_text(
        "market: {a: 40, b: spot}\nprosumers: members.csv\n"
        "inputs: {spot: spot.csv, demand: meters.csv}\nmeasured: {demand: meters.csv}\n"
    )
    night = ["solve", "config.yaml", "--day=2026-03-02", "--ls=none"]
    cli(*night)
    issue_day(cli, 2)
    cli(*CANCEL, 22)
    refusal = cli(*night, "--set=market.a=80").refuses("has been invoiced")
    cancel = advised_command(refusal, "cancel")
    assert cancel[2:-2] == ["1..21", "23"]
    assert len(cli(*cancel, "--format=csv").rows) == 22


def test_a_correction_of_format_1_leaves_the_days_outside_its_period_as_they_were(cli):
    shutil.copytree(DATA / "ledger_format_1", Path(), dirs_exist_ok=True)
    write_cells("meters.csv", "b [kWh]", 31, "2026-01-16T09", "2026-01-16T10")
    cli("invoice", "config.yaml", "--from=2026-01-16", "--to=2026-01-16", "--issue")
    lines = [row for row in cli(*LEDGER, "--lines").rows if row["number"] == "4"]
    assert [(row["line"], row["kwh"]) for row in lines] == [("Deviation from the plan", "1.000")]


@pytest.mark.parametrize("priced_again", [False, True])
def test_days_that_another_job_invoices_meanwhile_are_billed_once(
    farm_and_shop, monkeypatch, priced_again
):
    honest = issuing.draft

    def interfering(*arguments):
        monkeypatch.setattr(issuing, "draft", honest)
        if priced_again:
            farm_and_shop("solve", "config.yaml", *BOTH_DAYS, "--set=market.a=80", "--replace")
        farm_and_shop(*ISSUE)
        return honest(*arguments)

    monkeypatch.setattr(issuing, "draft", interfering)
    result = farm_and_shop(*ISSUE)
    if priced_again:
        result.refuses("another job has just invoiced these days from other runs")
    else:
        assert result.rows == []
    assert len(farm_and_shop(*LEDGER).rows) == 2

"""What a member reads."""

import re
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest
from conftest import (
    BOTH_DAYS,
    BROWSER,
    ISSUE,
    QUIET_BROWSER,
    append,
    column,
    csv_text,
    edit_rows,
    in_good_time,
    page_text,
    read_rows,
    replace_in,
    write_cells,
)

TERMS = """\
invoices:
  vat: 0.25
  sales_vat: 0
  issuer: "Sample Cooperative\\n1 Sample Road"
  vat_id: DK00000000
  due_days: 20
  payment: Pay to account 0000.
  footer: Questions go to the office.
  fees:
    - {name: Membership, per: month, amount: 5}
    - {name: Grid tariff, per: kWh, amount: 0.04}
"""


@pytest.fixture
def buying_and_selling(copy_case):
    """The farm buys 10 kWh an hour at 200 until noon, and sells 10.1 kWh an hour at 50 after it."""
    cli = copy_case("night/farm-and-shop")

    def by_time_of_day(name, header, morning, afternoon):
        edit_rows(
            name, lambda row: row | {header: morning if row["time"][11:] < "12" else afternoon}
        )

    by_time_of_day("plan_wind.csv", "farm [kWh]", 10, 30.1)
    by_time_of_day("spot.csv", "spot [EUR/MWh]", 200, 50)
    shutil.copy("plan_wind.csv", "turbines.csv")
    replace_in("config.yaml", "invoices: {vat: 0.25, issuer: Sample Cooperative}\n", TERMS)
    edit_rows(
        "members.csv", lambda row: row | {"vat_id": "DK11111111", "meter": "571313100000000017"}
    )
    in_good_time(cli, "config.yaml", *BOTH_DAYS)
    assert cli(*ISSUE).err == ""
    return cli


def test_energy_supplied_and_bought_each_have_a_price_that_makes_sense(buying_and_selling):
    assert "Electricity supplied 240.000 20.66 25% 49.58" in page_text(1)
    assert "Electricity bought from you -242.400 5.54 0% -13.43" in page_text(1)
    assert ["self-billed" in page_text(number) for number in (1, 2)] == [True, False]


def test_a_page_has_all_that_it_takes_to_pay_it(buying_and_selling):
    row = buying_and_selling("ledger", "config.yaml", "--format=csv").rows[0]
    assert date.fromisoformat(row["due"]) == date.fromisoformat(row["issued"]) + timedelta(20)
    for phrase in (
        "For electricity, 2026-03-02 to 2026-03-03",
        "From Sample Cooperative 1 Sample Road Our VAT number DK00000000",
        "To Farm Your VAT number DK11111111",
        "Meter 571313100000000017",
        f"Please pay {row['total']} EUR by {row['due']}, and quote 1. Pay to account 0000.",
        "At the bare spot price, the same energy would have come to 35.88 EUR",
        "Questions go to the office.",
    ):
        assert phrase in page_text(1)


def test_the_slots_add_up_to_the_lines(buying_and_selling):
    slots = read_rows("invoices/batch-0001/000001.csv")
    for line, kwh, amount in (("supplied", 240, 49.58), ("bought", -242.4, -13.43)):
        own = [row for row in slots if row["line"] == line]
        assert column(own, "billed_kwh").sum() == pytest.approx(kwh)
        assert sum(column(own, "energy") + column(own, "deviation")) == pytest.approx(
            amount, abs=0.005
        )
    assert column(slots, "taken_kwh").sum() == pytest.approx(240)


def test_a_member_who_charges_no_vat_is_paid_none(buying_and_selling):
    assert "VAT at 0% on -13.43 0.00" in page_text(1)


def test_estimated_readings_are_counted(farm_and_shop):
    rows = [
        [row["time"], member, row[f"{member} [kWh]"], quality]
        for row in read_rows("meters.csv")
        for member, quality in (("farm", "estimated"), ("shop", "measured"))
    ]
    Path("meters.csv").write_text(csv_text(["time", "prosumer", "value [kWh]", "quality"], rows))
    farm_and_shop(*ISSUE)
    assert "48 of 48 readings are estimated, with 960.000 kWh" in page_text(1)
    assert ["estimated" in page_text(number) for number in (1, 2)] == [True, False]
    assert {row["reading"] for row in read_rows("invoices/batch-0001/000001.csv")} == {"estimated"}


def test_the_lump_sum_says_which_way_the_turbine_missed(farm_and_shop):
    farm_and_shop(*ISSUE)
    assert "Covered by the lump sum -480.000 kWh Your turbine gave more than" in page_text(1)


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome on PATH")
def test_each_kind_of_page_fits_a_phone_and_one_sheet_of_a4(buying_and_selling):
    playwright = pytest.importorskip("playwright.sync_api")
    write_cells("meters.csv", "farm [kWh]", 50, "2026-03-02T12", "2026-03-02T13")
    append("choices.csv", "shop,LS,2026-03-03\n")
    buying_and_selling(*ISSUE, "--accept=shop")
    buying_and_selling("cancel", "config.yaml", 1, "--reason=The address was wrong.")
    pages = sorted(Path("invoices").glob("*/*.html"))
    assert len(pages) == 4
    with playwright.sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=BROWSER, args=QUIET_BROWSER).new_page()
        for path in pages:
            for width in (1280, 360):
                tab.set_viewport_size({"width": width, "height": 800})
                tab.goto(path.resolve().as_uri())
                assert tab.evaluate("document.documentElement.scrollWidth") <= width
            assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(prefer_css_page_size=True))) == 1


def test_estimated_readings_of_a_turbine_are_counted(farm_and_shop):
    edit_rows(
        "turbines.csv",
        lambda row: row | {"status": "estimated" if row["time"] < "2026-03-02T05" else "ok"},
    )
    farm_and_shop(*ISSUE)
    assert "5 of 48 readings of your turbine are estimated" in page_text(1)

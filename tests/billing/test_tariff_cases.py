"""The cases in data/faults/tariff, and what the VAT directive wants."""

import json
from pathlib import Path

import pytest
from conftest import append, edit_rows, in_good_time, page_text, replace_in, warnings_in

JUNE_1 = ["config.yaml", "--from=2026-06-01", "--to=2026-06-01"]
MAY_1 = ["config.yaml", "--from=2026-05-01", "--to=2026-05-01"]


def issued(cli, days=JUNE_1):
    in_good_time(cli, *days, "--quiet")
    return cli("invoice", *days, "--issue")


def test_a_fee_by_the_time_of_day(copy_case):
    cli = copy_case("tariff/fee-by-time-of-day")
    cli("check", "config.yaml").refuses("fees.0.hours: unknown key", '"when"')
    replace_in("config.yaml", "amount: 0.10, hours: 17-21", "when: [{hours: 17-21, amount: 0.10}]")
    issued(cli, ["config.yaml", "--from=2026-06-12", "--to=2026-06-12"])
    assert "Peak tariff 3.817 10.00 25% 0.38" in page_text(1)
    assert "Applies: 17:00–21:00." in page_text(1)


@pytest.mark.parametrize(
    ("netting", "line", "asks"),
    [
        ("", "14.400 10.00 25% 1.44", 1),
        ("slot", "14.400 10.00 25% 1.44", 0),
        ("none", "24.000 10.00 25% 2.40", 0),
    ],
)
def test_two_registers_are_netted_as_the_fee_says(copy_case, netting, line, asks):
    cli = copy_case("tariff/fee-nets-import-against-export")
    in_good_time(cli, *JUNE_1, "--quiet")
    if netting:  # the night did not know, so this is no change of terms
        replace_in("config.yaml", "amount: 0.10", f"amount: 0.10, netting: {netting}")
    said = warnings_in(cli("invoice", *JUNE_1, "--issue"))
    assert ["`netting: none`" in text for text in said] == [True] * asks
    assert f"Grid tariff {line}" in page_text(1)
    assert "Taken from the grid 24.000 kWh Fed in 9.600 kWh" in page_text(1)


def test_a_turbine_elsewhere_lowers_no_fee(copy_case):
    cli = copy_case("tariff/offsite-turbine-escapes-grid-fee")
    replace_in("config.yaml", ", wind_capacity: 2 kW", "")
    append("config.yaml", "plants: [{id: mill, wind_capacity: 2 kW, shares: {house: 1}}]\n")
    replace_in("turbine.csv", "house", "mill")
    issued(cli)
    assert "Your share of mill 18.000 kWh" in page_text(1)
    assert "Electricity supplied 6.000 5.00 25% 0.30" in page_text(1)
    assert "Grid tariff 24.000 10.00 25% 2.40" in page_text(1)


def test_without_netting_a_fee_goes_by_the_meter_beside_a_turbine(copy_case):
    cli = copy_case("tariff/offsite-turbine-escapes-grid-fee")
    replace_in("config.yaml", "amount: 0.10", "amount: 0.10, netting: none")
    (said,) = warnings_in(issued(cli))
    assert 'no account of the turbine of "house"' in said
    assert "as your meter counted it, without your turbine" in page_text(1)
    assert "Grid tariff 24.000 10.00 25% 2.40" in page_text(1)


def test_the_price_sheet_says_what_a_kwh_really_costs(copy_case):
    cli = copy_case("tariff/price-sheet-omits-fees")
    in_good_time(cli, *JUNE_1, "--quiet")
    assert "before fees and VAT, which come on top" in cli("announce").out
    shown = cli("announce", "--config=config.yaml", "--all-in").out
    assert ["00:00", "18.75", "6.25"] in [line.split() for line in shown.splitlines()]


def test_what_is_collected_for_others_is_no_part_of_the_result(copy_case):
    cli = copy_case("tariff/price-sheet-omits-fees")
    replace_in("config.yaml", "amount: 0.10", "amount: 0.10, pass_through: true")
    shown = " ".join(issued(cli).out.split())
    assert "of which Grid tariff 2.40 EUR Collected for others 2.40 EUR" in shown
    assert "Aggregator's result 0.00 EUR" in shown
    record = json.loads(Path("invoices/batch-0001/batch.json").read_text())
    assert record["fees"] == [{"name": "Grid tariff", "amount": "2.40", "pass_through": True}]
    assert (record["books"]["collected_for_others"], record["books"]["result"]) == ("2.40", "0.00")


def test_a_solar_house_sees_what_its_meter_shows(copy_case):
    cli = copy_case("tariff/solar-consumed-negative")
    assert "house 18.0 30.0" in " ".join(issued(cli).out.split())
    assert "Taken from the grid 18.000 kWh Fed in 30.000 kWh" in page_text(1)
    assert "Consumed" not in page_text(1)
    (row,) = cli("ledger", "config.yaml", "--format=csv").rows
    assert (row["taken_kwh"], row["fed_in_kwh"]) == ("18.000", "30.000")


@pytest.mark.parametrize(
    ("setting", "phrases"),
    [
        ("prefix=A", []),
        ("vat_id=null", ["`invoices.vat_id`"]),
        ("issuer=Sample Cooperative", ["`invoices.issuer` seems to have no address"]),
        ("sales_vat=0.25", ['"4"', "seller's VAT number"]),
        ("exemption=null", ["`invoices.exemption`"]),
        ("vat_currency=null", ["wants it in DKK"]),
        ("vat_id=SE000000000001", ["wants it in SEK"]),
        ("vat_id=EL000000000", []),
    ],
)
def test_the_draft_names_what_the_directive_wants(village, once, setting, phrases):
    once("village on 1 May", lambda: in_good_time(village, *MAY_1, "--quiet"))
    said = village("invoice", *MAY_1, f"--set=invoices.{setting}").vat_details
    assert len(said) == bool(phrases)
    assert all(phrase in said[0] for phrase in phrases)


def test_a_member_without_an_address_is_named(village, once):
    once("village on 1 May", lambda: in_good_time(village, *MAY_1, "--quiet"))
    replace_in("members.csv", ",5 Sample Road,", ",,")
    (said,) = village("invoice", *MAY_1).vat_details
    assert 'the invoice of "4" has no address' in said


def test_vat_is_also_stated_in_another_currency_at_the_invoices_rate(village, once):
    once("village on 1 May", lambda: in_good_time(village, *MAY_1, "--quiet"))
    rates = "--set=invoices.vat_currency={code: SEK, rate: {2026-05-01: 11.2, 2026-05-02: 12}}"
    village("invoice", *MAY_1, "--issue", rates)
    assert "VAT at 25% on 13.16 3.29" in page_text(4)
    assert "The VAT is 36.85 SEK, at 11.2 SEK for 1 EUR." in page_text(4)
    assert "Where the VAT is 0%: What you sell to us bears no VAT" in page_text(4)
    assert "not registered" not in page_text(1)

    edit_rows("meters.csv", lambda row: row | {"4 [kWh]": float(row["4 [kWh]"]) + 3})
    (correction,) = village("invoice", *MAY_1, "--issue", "--format=csv").rows
    exchanged = round((3.29 + float(correction["vat"])) * 11.2, 2)
    assert f"The VAT is {exchanged - 36.85:.2f} SEK" in page_text(10)
    village("cancel", "config.yaml", 4, "--reason=Wrong.")
    assert f"The VAT is {-exchanged:.2f} SEK" in page_text(11)
    for rate in (746, 0.134):
        assert (
            "unlikely" in village("invoice", *MAY_1, f"--set=invoices.vat_currency.rate={rate}").err
        )
    late = "--set=invoices.vat_currency.rate={2026-06-01: 7.5}"
    village("invoice", *MAY_1, late).refuses("`invoices.vat_currency` has no rate for 2026-05-01")

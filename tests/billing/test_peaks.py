"""A fee per kW rests on days and months that its document does not cover."""

import pytest
from conftest import amounts, edit_rows, page_text, replace_in, write_cells
from households import (
    APRIL,
    MARCH,
    MONDAY,
    complaints,
    fee_lines,
    invoice,
    price,
    write_households,
)

CAPACITY = "{name: Capacity, per: kW, amount: 3, peak: {minutes: 15, months: 2}}"


def peak_of(kw, day):
    write_cells("meters.csv", "a [kWh]", kw / 4, f"{day}T18:15", f"{day}T18:30")


@pytest.fixture
def two_months(cli, once):
    """ "a" has peaks of 6 kW in March and 4 kW in April. The last days of both are invoiced."""

    def build():
        write_households(CAPACITY, minutes=15)
        peak_of(6, "2026-03-30")
        peak_of(4, "2026-04-10")
        price(cli, MARCH, APRIL)
        for days in (MARCH, APRIL):
            invoice(cli, *days, "--issue")

    once("two months of peaks", build)
    return cli


def test_a_page_says_when_each_peak_was(two_months):
    assert fee_lines(two_months, "a") == [("Capacity", "18.00"), ("Capacity", "15.00")]
    for phrase in (
        "3 EUR per kW and month, on 5.000 kW for 1 whole month.",
        "Capacity, Apr 2026: 5.000 kW. That is the mean of these months' peaks.",
        "6.000 kW on 2026-03-30 18:15 4.000 kW on 2026-04-10 18:15",
    ):
        assert phrase in page_text(3)
    assert complaints(two_months) == ""


def test_a_corrected_peak_corrects_every_month_that_rests_on_it(two_months):
    peak_of(8, "2026-03-30")
    march = invoice(two_months, *MARCH, "--issue")
    assert amounts(march) == {"a": 6.03}
    assert '"a" owes 3.75 EUR on invoice 3' in march.err
    assert "owes 3.75 EUR" in complaints(two_months)
    (row,) = invoice(two_months, "--open", "--issue").rows
    assert (row["corrects"], row["net"]) == ("3", "3.00")
    assert "The fee on your peak power, billed on 2026-04-30, was worked out again" in page_text(6)
    assert complaints(two_months) == ""


def test_a_peak_on_a_day_that_was_never_priced_is_watched_too(two_months):
    peak_of(5, "2026-04-10")
    assert "owes 1.88 EUR" in complaints(two_months)


def test_readings_that_are_gone_do_not_lower_the_fee(two_months):
    edit_rows("meters.csv", lambda row: row if row["time"] >= "2026-04" else None)
    two_months("cancel", "config.yaml", 3, "--reason=Wrong.")
    assert fee_lines(two_months, "a")[-1] == ("Capacity", "-15.00")
    invoice(two_months, *APRIL).refuses("earlier readings", "2026-03-30 to 2026-03-31")


def test_a_late_departure_moves_the_fee_to_the_last_day(cli):
    write_households(CAPACITY.replace("amount: 3", "amount: 31"), minutes=15)
    price(cli, MARCH)
    invoice(cli, *MONDAY, "--issue")
    assert fee_lines(cli, "a") == []
    replace_in("members.csv", "a,A,north,,", "a,A,north,2026-03-29,2026-03-30")
    assert "owes 2.50 EUR" in complaints(cli)
    assert amounts(invoice(cli, *MONDAY, "--issue")) == {"a": 2.00}


def test_an_error_code_in_an_earlier_month_is_a_doubt(cli):
    write_households(CAPACITY, minutes=15)
    peak_of(4 * 65535, "2026-03-28")
    price(cli, APRIL)
    invoice(cli, *APRIL, "--issue").refuses("262,140.0 kW", "2026-03-28 18:15", "--accept a")


def test_hourly_readings_cannot_show_a_quarters_peak(cli):
    write_households(CAPACITY)
    price(cli, MARCH)
    invoice(cli, *MARCH).refuses('fine enough for the fee "Capacity"', "15 min")


def test_a_power_right_on_a_step_reaches_it(cli):
    steps = "{name: Steps, per: kW, steps: {0: 120, 1.1: 200, 2.5 kW: 336}, peak: {highest: 3}}"
    write_households(steps)
    for day, kwh in (("28", 1.0), ("29", 1.1), ("30", 1.2)):
        write_cells("meters.csv", "a [kWh]", kwh, f"2026-03-{day}T18", f"2026-03-{day}T19")
    price(cli, MARCH)
    invoice(cli, *MARCH, "--issue")
    assert fee_lines(cli, "a") == fee_lines(cli, "b") == [("Steps", "200.00")]


def test_an_invoice_stands_when_the_readings_behind_its_peak_are_archived(cli):
    write_households(CAPACITY, minutes=15)
    peak_of(6, "2026-03-30")
    price(cli, APRIL)
    invoice(cli, *APRIL, "--issue")
    assert fee_lines(cli, "a") == [("Capacity", "10.50")]
    edit_rows("meters.csv", lambda row: row if row["time"] >= "2026-04" else None)
    assert complaints(cli) == ""
    for days in (APRIL, ["--open"]):
        result = invoice(cli, *days, "--issue")
        assert (result.rows, "stand as they were billed" in result.err) == ([], True)


@pytest.mark.parametrize("padding", [0, ""])
def test_what_an_export_has_before_the_meter_began_is_no_month(cli, padding):
    write_households(CAPACITY, minutes=15)
    peak_of(4, "2026-04-10")
    write_cells(
        "meters.csv", "a [kWh]", padding, "2026", "2026-04" if padding == 0 else "2026-03-31T23"
    )
    price(cli, APRIL)
    invoice(cli, *APRIL, "--issue")
    assert fee_lines(cli, "a") == [("Capacity", "12.00")]


def test_a_member_owes_no_peaks_from_before_it_was_in_the_group(cli):
    write_households(CAPACITY.replace("per:", "groups: north, per:"), minutes=15)
    replace_in("members.csv", "b,B,NO,,", "b,B,NO,,2026-03-31\nb,B,north,2026-04-01,")
    write_cells("meters.csv", "b [kWh]", "", "2026", "2026-04")
    price(cli, MARCH, APRIL)
    invoice(cli, *APRIL, "--issue")
    assert fee_lines(cli, "b") == [("Capacity", "6.00")]


def test_a_peak_is_no_doubt_of_one_who_does_not_pay_for_it(cli):
    write_households(CAPACITY.replace("per:", "groups: NO, per:"), minutes=15)
    peak_of(4 * 65535, "2026-03-28")
    price(cli, APRIL)
    assert len(invoice(cli, *APRIL, "--issue").rows) == 2


def test_a_fee_that_has_no_peak_at_all_is_refused(cli):
    write_households(CAPACITY.replace("per:", "until: 2026-03-29, per:"))
    price(cli, MARCH)
    refusal = invoice(cli, *MARCH, "--issue").refuses('fine enough for the fee "Capacity"')
    assert "earlier readings" not in refusal.err


def test_a_peak_fee_for_one_package_goes_by_the_runs(cli):
    write_households("{name: Capacity, per: kW, amount: 31, package: LS}")
    price(cli, ["--day=2026-03-30", "--ls=a"], ["--day=2026-03-31", "--ls=b"])
    invoice(cli, *MARCH, "--issue", "--accept=all")
    assert fee_lines(cli, "a") == [("Capacity", "1.00")]


def test_a_whole_table_of_steps_may_be_dated(cli):
    tables = "{2026-03-01: {0: 31, 1.5: 62}, 2026-03-31: {0: 93, 3: 124}}"
    write_households(f"{{name: Steps, per: kW, steps: {tables}}}")
    price(cli, MARCH)
    invoice(cli, *MARCH, "--issue")
    assert fee_lines(cli, "b") == [("Steps", "60.00"), ("Steps", "3.00")]

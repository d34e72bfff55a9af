"""What fees refuse, warn of and remember. Their amounts are tested in tests/tariffs."""

from datetime import date
from pathlib import Path

import pytest
from conftest import (
    amounts,
    append,
    column,
    csv_text,
    edit_rows,
    page_text,
    read_rows,
    replace_in,
    warnings_in,
    write_cells,
)
from households import (
    MARCH,
    MONDAY,
    complaints,
    fee_lines,
    invoice,
    price,
    write_households,
    write_series,
)

EVENING = "{name: Grid, per: kWh, amount: 0.1, when: [{hours: 17-21, amount: 0.5}]}"
FROM_A_FILE = "{name: System, per: kWh, file: tariff.csv}"


def by_time(*entries):
    return f"{{name: Grid, per: kWh, amount: 0.1, when: [{', '.join(entries)}]}}"


@pytest.mark.parametrize(
    ("fee", "phrase"),
    [
        ("{name: F, per: kWh}", "no `amount`"),
        ("{name: F, per: month, amount: 1, netting: none}", "per month takes no `netting`"),
        ("{name: F, per: kW, amount: 1, when: [{amount: 2}]}", "`peak.when`"),
        ("{name: F, per: kWh, amount: 1, steps: {0: 1}}", "per kWh takes no `steps`"),
        ("{name: F, per: kW, amount: 1, steps: {0: 1}}", "Keep one kind"),
        ("{name: F, per: kWh, amount: 1, file: f.csv}", "Keep one kind"),
        ("{name: F, per: kW, amount: 1, peak: {minutes: 45}}", "does not divide an hour"),
        ("{name: F, per: kW, amount: 1, peak: {higest: 3}}", 'Did you mean "highest"'),
        ("{name: F, per: kWh, amount: 1, from: 2026-02-01, until: 2026-01-01}", "Swap them"),
        (by_time("{hours: evening, amount: 1}"), '"evening" is no stretch of the day'),
        (by_time("{hours: 17-25, amount: 1}"), "not on the clock"),
        (by_time('{hours: "17:00-20:59", amount: 1}'), "with 21:00"),
        ("{name: F, per: kW, steps: {2026-01-01: {0: many}}}", '"many" is not a number'),
        (by_time("{hours: 06-06, amount: 1}"), "ends as it begins"),
        (by_time("{months: [13], amount: 1}"), "too large"),
        (by_time("{days: weekdays, amount: 1}"), "no kind of day"),
    ],
)
def test_a_fee_that_makes_no_sense_is_refused(cli, fee, phrase):
    write_households(fee)
    cli("check", "config.yaml").refuses("line 10", "invoices.fees.0", phrase)


@pytest.mark.parametrize(
    ("entries", "phrase"),
    [
        (["hours: 06-22", "hours: 17-21"], "17:00–21:00 never applies, as 06:00–22:00 goes before"),
        (["hours: 06-18", "hours: 17-21"], "17:00–21:00 overlaps 06:00–18:00"),
        (["hours: 22-06", "hours: 05-07"], "overlaps 22:00–06:00"),
        (["hours: 17-21", "hours: 06-22"], None),
        (["hours: 06-17", "hours: 17-21"], None),
        (["months: 1, hours: 17-21", "months: 1", "hours: 17-21", "hours: 00-06"], None),
        (["days: [sat, sun]", "hours: 10-14"], None),
    ],
)
def test_only_an_overlap_that_looks_unmeant_is_pointed_out(cli, entries, phrase):
    write_households(by_time(*(f"{{{each}, amount: 0.{i + 2}}}" for i, each in enumerate(entries))))
    said = warnings_in(cli("check", "config.yaml", "--day=2026-03-30"))
    assert [phrase in text for text in said] == [True] * bool(phrase)


def test_a_group_is_text_and_must_exist(cli):
    write_households("{name: <b>Grid</b>, per: kWh, amount: 0.1, groups: [NO]}")
    price(cli, MONDAY)
    typo = "--set=invoices.fees.0.groups=nort"
    invoice(cli, *MONDAY, typo).refuses('no member is in the group "nort"', 'mean "north"')
    invoice(cli, *MONDAY, "--issue")
    assert (fee_lines(cli, "a"), fee_lines(cli, "b")) == ([], [("<b>Grid</b>", "4.80")])
    assert "<b>" not in Path("invoices/batch-0001/000002.html").read_text()


def test_a_member_in_none_of_a_fees_groups_is_named(cli):
    write_households(
        *(f"{{name: Grid, per: kWh, amount: 0.1, groups: {g}}}" for g in ("north", "x"))
    )
    append("members.csv", "c,C,x,2026-05-01,\n")
    (said,) = warnings_in(cli("check", "config.yaml", "--day=2026-03-30"))
    assert '"b" is in none of the groups of the fee "Grid"' in said


@pytest.mark.parametrize(
    ("holidays", "amount", "phrase"),
    [
        ("null", "12.00", "no holidays are named"),
        ("[]", "12.00", None),
        ("[2026-03-30]", "2.40", None),
        ("[2025-03-30]", "12.00", "has no day of 2026"),
    ],
)
def test_working_days_need_their_holidays(cli, holidays, amount, phrase):
    write_households(by_time("{days: working, amount: 0.5}"))
    price(cli, MONDAY)
    said = warnings_in(invoice(cli, *MONDAY, "--issue", f"--set=invoices.holidays={holidays}"))
    assert [phrase in text for text in said] == [True] * bool(phrase)
    assert fee_lines(cli, "a") == [("Grid", amount)]


def test_a_fee_that_changes_within_a_reading_is_refused(cli):
    write_households(by_time('{hours: "02:30-06:00", amount: 0.5}'))
    price(cli, MONDAY)
    invoice(cli, *MONDAY).refuses('fine enough for the fee "Grid"', "Readings of 30 min would do")
    write_series("meters.csv", ["a [kWh]", "b [kWh]"], [0.25, 0.5], minutes=15)
    invoice(cli, *MONDAY, "--issue")
    assert fee_lines(cli, "a") == [("Grid", "1.75"), ("Grid", "2.05")]


def test_an_hourly_meter_among_quarters_is_refused_alone(cli):
    write_households(by_time('{hours: "02:30-06:00", amount: 0.5}'), minutes=15)
    rows = read_rows("meters.csv")
    listed = [[row["time"], "a", 0.25] for row in rows] + [[r["time"], "b", 2] for r in rows[::4]]
    Path("meters.csv").write_text(csv_text(["time", "prosumer", "value [kWh]"], listed))
    price(cli, MONDAY)
    invoice(cli, *MONDAY).refuses('fine enough for the fee "Grid" of "b"', "--except b")
    assert amounts(invoice(cli, *MONDAY, "--except=b")) == {"a": 5.00}


def test_a_gap_in_a_file_of_prices_stops_the_invoice_but_not_the_night(cli):
    write_households(FROM_A_FILE)
    write_series("tariff.csv", ["price [EUR/kWh]"], [0.1])
    write_cells("tariff.csv", "price [EUR/kWh]", "", "2026-03-31T05", "2026-03-31T06")
    price(cli, MARCH)
    invoice(cli, *MARCH).refuses('price for the fee "System": 2026-03-31', "tariff.csv, line 79")
    assert amounts(invoice(cli, *MONDAY)) == {"a": 3.60, "b": 7.20}


def test_a_file_of_prices_without_a_unit_is_not_read_a_thousand_times_too_low(cli):
    write_households(FROM_A_FILE)
    write_series("tariff.csv", ["price"], [0.1])
    price(cli, MONDAY)
    invoice(cli, *MONDAY).refuses("names no unit", "`invoices.fees.0.unit`")
    assert amounts(invoice(cli, *MONDAY, "--set=invoices.fees.0.unit=EUR/kWh"))["a"] == 3.60
    write_series("tariff.csv", ["price"], [100])
    result = invoice(cli, *MONDAY)
    assert (amounts(result)["a"], "read per MWh" in result.err) == (3.60, True)


def test_a_corrected_file_of_prices_is_noticed_and_corrected(cli):
    write_households(FROM_A_FILE)
    write_series("tariff.csv", ["price [EUR/kWh]"], [0.1])
    price(cli, MARCH)
    invoice(cli, *MARCH, "--issue")
    assert complaints(cli) == ""
    write_cells("tariff.csv", "price [EUR/kWh]", 0.5, "2026-03-31T05", "2026-03-31T06")
    assert "owes 0.50 EUR" in complaints(cli)
    assert amounts(invoice(cli, *MARCH, "--issue")) == {"a": 0.40, "b": 0.80}
    assert "The fees for 2026-03-31 were worked out again" in page_text(3)


def test_readings_that_move_within_an_hour_are_noticed(cli):
    write_households(by_time('{hours: "02:30-06:00", amount: 0.5}'), minutes=15)
    price(cli, MARCH)
    invoice(cli, *MARCH, "--issue")
    write_cells("meters.csv", "a [kWh]", 0, "2026-03-30T02:00", "2026-03-30T02:30")
    write_cells("meters.csv", "a [kWh]", 0.5, "2026-03-30T02:30", "2026-03-30T03:00")
    assert "owes 0.25 EUR" in complaints(cli)


@pytest.mark.parametrize("is_invoiced", [False, True])
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("config.yaml", "17-21", "16-21"),
        ("config.yaml", "amount: 0.5", "amount: 0.6"),
        ("config.yaml", "per: kWh,", "per: kWh, vat: 0,"),
        ("config.yaml", "per: kWh,", "per: kWh, energy: fed_in,"),
        ("config.yaml", "groups: north", "groups: NO"),
        ("members.csv", "north,,\nb,B,NO", "NO,,\nb,B,north"),
    ],
)
def test_a_rule_that_is_edited_in_place_is_a_doubt(cli, file, old, new, is_invoiced):
    write_households(EVENING.replace("per: kWh,", "per: kWh, groups: north,"))
    price(cli, MONDAY)
    if is_invoiced:
        invoice(cli, *MONDAY, "--issue")
    replace_in(file, old, new)
    invoice(cli, *MONDAY, "--issue").refuses('"a"', "only later", "--accept")


@pytest.mark.parametrize("is_invoiced", [False, True])
@pytest.mark.parametrize(
    ("file", "old", "new", "more"),
    [
        ("config.yaml", "when: [", "when: [{hours: 00-01, amount: {2026-03-31: 0.3}}, ", 0.20),
        ("config.yaml", "amount: 0.5", "amount: {2026-01-01: 0.5, 2026-03-31: 0.6}", 0.40),
        ("config.yaml", "per: kWh,", "per: kWh, until: 2026-03-30,", -4.00),
        ("members.csv", "a,A,north,,", "a,A,north,,2026-03-30\na,A,NO,2026-03-31,", -4.00),
    ],
)
def test_a_dated_change_is_the_operators_word(cli, file, old, new, more, is_invoiced):
    write_households(EVENING.replace("per: kWh,", "per: kWh, groups: north,"))
    price(cli, MARCH)
    if is_invoiced:
        invoice(cli, *MARCH, "--issue")
    replace_in(file, old, new)
    result = invoice(cli, *MARCH, "--issue")
    assert result.err == ""
    assert amounts(result)["a"] == pytest.approx(more if is_invoiced else 10.40 + more)


def test_a_fee_may_change_its_rules_under_one_name(cli):
    later = EVENING.replace("17-21", "17-19").replace("per:", "from: 2026-03-31, per:")
    write_households(EVENING, later)
    cli("check", "config.yaml").refuses("listed twice", "`until`")
    write_households(EVENING.replace("per:", "until: 2026-03-30, per:"), later)
    price(cli, MARCH)
    invoice(cli, *MARCH, "--issue")
    assert fee_lines(cli, "a") == [("Grid", "3.00"), ("Grid", "4.20")]


def test_the_other_package_has_its_own_fees(cli):
    write_households("{name: Insurance, per: month, amount: 31, package: LS}")
    price(cli, MONDAY)
    result = invoice(cli, *MONDAY, "--issue")
    assert amounts(result, "total") == {"a": 1.50, "b": 4.25}
    assert amounts(result, "other_package_total") == {"a": 2.75, "b": 3.00}
    assert "On the lump sum (LS), the total would have been 2.75 EUR." in page_text(1)
    assert "On the wholesale package (WP), the total would have been 3.00 EUR." in page_text(2)


def test_a_page_says_nothing_of_another_package_that_costs_the_same(cli):
    write_households(EVENING)
    price(cli, MONDAY)
    result = invoice(cli, *MONDAY, "--issue")
    assert amounts(result, "other_package_total") == amounts(result, "total")
    assert "would have been" not in page_text(1)
    assert "Grid 20.000 10.00 25% 2.00 Applies: all other" in page_text(1)
    assert (
        "Grid 4.000 50.00 25% 2.00 On what you took from the grid. Applies: 17:00–21:00."
        in page_text(1)
    )


def test_the_sheet_with_fees_is_what_the_invoice_bills(cli):
    write_households(
        by_time('{hours: "02:30-06:00", amount: 0.5}'),
        "{name: Tax, per: kWh, amount: 0.02, vat: 0, groups: north, package: WP}",
        "{name: Feed-in, per: kWh, energy: fed_in, amount: 0.01}",
        minutes=15,
    )
    replace_in("config.yaml", "markup: 0", "markup: {buy: 10, sell: 5}")
    replace_in("config.yaml", "vat: 0.25", "vat: 0.25\n  sales_vat: 0")
    price(cli, MONDAY)
    announce = ["announce", "--config=config.yaml", "--all-in"]
    rows = cli(*announce, "--group=North", "--format=csv").rows
    assert [row["time"][11:16] for row in rows[2:5]] == ["02:00", "02:30", "03:00"]
    hours = [1, 1, 0.5, 0.5, *[1] * 21]
    assert column(rows, "wp_price") @ hours / 1000 == pytest.approx(7.03)
    assert amounts(invoice(cli, *MONDAY), "total")["a"] == 7.03
    assert column(rows, "wp_price") - column(rows, "ls_price") == pytest.approx([20] * 25)
    assert {float(row["ls_feed_in_price"]) for row in rows} == {32.5}
    assert "leave out the fees of the groups north" in " ".join(cli(*announce).out.split())
    cli(*announce, "--group=nort").refuses('mean "north"')
    cli("announce", "--all-in").refuses("--config")


def test_a_sheet_that_cannot_be_made_announces_nothing(cli):
    write_households(FROM_A_FILE)
    write_series("tariff.csv", ["price [EUR/kWh]"], [0.1], last=date(2026, 3, 29))
    price(cli, MONDAY)
    cli("announce", "--config=config.yaml", "--all-in").refuses("tariff.csv", "no data")
    assert not Path("results/.announced").exists()


def test_feed_in_from_a_file_of_its_own_is_a_second_register(cli):
    write_households("{name: Grid, per: kWh, amount: 0.1, netting: none}")
    write_series("export.csv", ["a [kWh]"], [0.4])
    edit_rows("plan.csv", lambda row: row | {"a [kWh]": 0.6})
    replace_in(
        "config.yaml", "demand: meters.csv", "demand: [meters.csv, {file: export.csv, export: all}]"
    )
    price(cli, MONDAY)
    result = invoice(cli, *MONDAY)
    assert amounts(result, "taken_kwh") == {"a": 24, "b": 48}
    assert amounts(result, "fed_in_kwh") == {"a": 9.6, "b": 0}
    assert amounts(result)["a"] == 3.12


@pytest.mark.parametrize("is_invoiced", [False, True])
def test_a_dated_change_excuses_no_edit_of_another_fee(cli, is_invoiced):
    north, other = (EVENING.replace("per:", f"groups: {group}, per:") for group in ("north", "NO"))
    write_households(north, other, "{name: Membership, per: month, amount: 5}")
    price(cli, MARCH)
    if is_invoiced:
        invoice(cli, *MARCH, "--issue")
    replace_in("config.yaml", north, north.replace("0.5", "0.9"))
    replace_in("config.yaml", other, other.replace("0.5", "{2026-01-01: 0.5, 2026-03-30: 0.6}"))
    replace_in("config.yaml", "amount: 5", "amount: {2026-01-01: 5, 2026-03-30: 6}")
    refusal = invoice(cli, *MARCH, "--issue").refuses(
        'the fee "Grid" of "a"', "(0.9 for 17:00–21:00)"
    )
    assert "--accept a\n" in refusal.err


def test_a_pause_between_two_entries_of_a_fee_is_named(cli):
    entries = ("until: 2026-03-29", "from: 2027-03-30")
    write_households(*(f"{{name: Membership, per: month, amount: 5, {each}}}" for each in entries))
    price(cli, MONDAY)
    (said,) = warnings_in(invoice(cli, *MONDAY))
    assert "so it is not billed for 2026-03-30" in said


def test_a_file_of_prices_in_another_currency_is_refused_and_one_of_zeros_named(cli):
    write_households(FROM_A_FILE)
    price(cli, MONDAY)
    write_series("tariff.csv", ["price [DKK/kWh]"], [0.7])
    invoice(cli, *MONDAY).refuses("tariff.csv is not in EUR")
    write_series("tariff.csv", ["price [EUR/kWh]"], [0.1])
    write_cells("tariff.csv", "price [EUR/kWh]", 0, "2026-03-30", "2027")
    (said,) = warnings_in(invoice(cli, *MONDAY))
    assert "exactly zero from 2026-03-30" in said


def test_another_package_whose_fee_cannot_be_worked_out_has_no_total(cli):
    write_households("{name: Peak, per: kW, steps: {0: 9}, peak: {minutes: 15}, package: LS}")
    price(cli, MARCH)
    (row,) = invoice(cli, *MARCH, "--only=a", "--issue").rows
    assert (row["total"], row["other_package_total"]) == ("3.00", "")
    assert "would have been" not in page_text(1)


def test_feed_in_as_negative_numbers_in_a_file_of_its_own_is_a_register_too(cli):
    write_households("{name: Grid, per: kWh, amount: 0.1, netting: none}")
    write_series("export.csv", ["a [kWh]"], [-0.4])
    replace_in("config.yaml", "demand: meters.csv", "demand: [meters.csv, export.csv]")
    price(cli, MONDAY)
    assert amounts(invoice(cli, *MONDAY))["a"] == 3.12


@pytest.mark.parametrize(("meter", "turbine"), [(10, 15), (15, 10)])
def test_a_meter_and_a_turbine_need_not_have_the_same_step(cli, meter, turbine):
    write_households("{name: Grid, per: kWh, amount: 0.1}", "{name: Peak, per: kW, amount: 10}")
    write_series("meters.csv", ["a [kW]", "b [kW]"], [4, 2], meter)
    write_series("wind.csv", ["a [kW]"], [0], turbine)
    edit_rows("wind.csv", lambda row: row | {"a [kW]": 3 * (row["time"][14:] < "30")})
    edit_rows("members.csv", lambda row: row | {"wind_capacity [kW]": 5 * (row["id"] == "a")})
    replace_in("config.yaml", "plan.csv", "plan.csv, wind: wind.csv")
    replace_in("config.yaml", "meters.csv", "meters.csv, wind: wind.csv")
    price(cli, MARCH)
    invoice(cli, *MARCH, "--issue")
    assert fee_lines(cli, "a") == [("Grid", "12.00"), ("Peak", "25.00")]
    quarters = "--set=invoices.fees.1.peak.minutes=15"
    invoice(cli, *MARCH, "--only=a", quarters).refuses('fine enough for the fee "Peak"')

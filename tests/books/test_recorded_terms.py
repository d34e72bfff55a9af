"""An invoice is held against the terms that its nights recorded."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest
import three
from conftest import DATA, append, evening_of, in_good_time, replace_in, warnings_in
from three import APRIL, APRILS_TOTALS, GRID_TARIFF, MAY, draft, issue, solve, totals

WITH_THE_TARIFF = {"farm": 165.98, "shop": 509.54, "house": 12.83}


@pytest.fixture
def with_a_tariff(cli):
    three.write_files()
    append("config.yaml", GRID_TARIFF)
    solve(cli, *APRIL)
    return cli


def test_a_package_that_is_edited_in_place_is_a_doubt(april):
    replace_in("choices.csv", "farm,LS", "farm,WP")
    issue(april, *APRIL).refuses('package of "farm"', "was LS at pricing, and is now WP")
    assert totals(issue(april, *APRIL, "--except=farm")).keys() == {"shop", "house"}
    assert totals(issue(april, *APRIL, "--accept=farm")) == {"farm": 185.54}
    assert "invoices" not in three.status(april)


@pytest.mark.parametrize(
    ("since", "total"), [("2026-05-01", 93.25), ("2026-04-29", 154.54), ("2026-04-01", 185.54)]
)
def test_a_dated_choice_is_the_operators_word(april, since, total):
    append("choices.csv", f"farm,WP,{since}\n")
    result = issue(april, *APRIL)
    assert (totals(result)["farm"], result.err) == (pytest.approx(total, abs=0.011), "")


@pytest.mark.parametrize("since", ["2025-05-02", "2026-02-05"])
def test_a_choice_with_a_mistyped_date_is_not(april, since):
    append("choices.csv", f"farm,WP,{since}\n")
    issue(april, *APRIL).refuses("was LS at pricing")


def test_a_dated_row_can_be_edited_in_place_too(cli):
    three.write_files()
    append("choices.csv", "shop,LS,2026-04-28\n")
    solve(cli, *APRIL)
    replace_in("choices.csv", "shop,LS", "shop,WP")
    issue(cli, *APRIL).refuses('package of "shop"')


@pytest.mark.parametrize("row", ["house,New Owner,0,,", "house,New Owner,0,2026-05-01,"])
def test_a_newcomer_is_not_billed_for_its_predecessor(april, row):
    replace_in("members.csv", "house,House,0,,", row)
    issue(april, *APRIL).refuses('was "House" at pricing, and is now "New Owner"')
    replace_in("members.csv", row, "house,House,0,,2026-04-30\nhouse,New Owner,0,2026-05-01,")
    result = issue(april, *APRIL)
    assert (totals(result), result.err) == (APRILS_TOTALS, "")


def test_rates_that_are_edited_in_place_are_named_with_both_values(with_a_tariff):
    replace_in("config.yaml", "0.04", "0.06")
    replace_in("config.yaml", "vat: 0.25", "vat: 0.27")
    issue(with_a_tariff, *APRIL).refuses(
        "was 25% at pricing, and is now 27%", "was 0.04 per kWh at pricing, and is now 0.06"
    )
    replace_in("config.yaml", "0.06", "{2026-01-01: 0.04, 2026-05-01: 0.06}")
    replace_in("config.yaml", "0.27", "{2026-01-01: 0.25, 2026-05-01: 0.27}")
    result = issue(with_a_tariff, *APRIL)
    assert (totals(result), result.err) == (WITH_THE_TARIFF, "")


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        (GRID_TARIFF, "", "is now 0 per kWh"),
        ("0.04}", "0.04}, {name: Dues, per: month, amount: 5}", "was 0 per month"),
        ("0.04}", "0.04, package: LS}", '"shop", "house" for'),
        ("0.04}", "{2026-05-01: 0.06}}", "is now 0 per kWh"),
    ],
)
def test_any_undated_change_of_the_fees_is_a_doubt(with_a_tariff, old, new, phrase):
    replace_in("config.yaml", old, new)
    issue(with_a_tariff, *APRIL).refuses(phrase)


def test_a_fee_may_get_another_name(with_a_tariff):
    replace_in("config.yaml", "Grid tariff", "Network fee")
    assert issue(with_a_tariff, *APRIL).err == ""


def test_an_edited_fee_does_not_slip_into_corrections(with_a_tariff):
    issue(with_a_tariff, *APRIL)
    replace_in("config.yaml", "0.04", "0.06")
    issue(with_a_tariff, "--open").refuses("was 0.04 per kWh on the invoice")
    replace_in("config.yaml", "0.06", "{2026-01-01: 0.04, 2026-04-30: 0.06}")
    assert [row["kind"] for row in issue(with_a_tariff, "--open").rows] == ["correction"] * 3


def test_what_the_night_did_not_know_cannot_differ(cli):
    three.write_files()
    later = {name: Path(name).read_text() for name in ("config.yaml", "members.csv", "choices.csv")}
    Path("config.yaml").write_text(later["config.yaml"].partition("invoices:")[0])
    Path("members.csv").write_text("id,wind_capacity [kW]\nfarm,50\nshop,0\nhouse,0\n")
    Path("choices.csv").write_text("prosumer,package\nshop,WP\n")
    solve(cli, *APRIL)
    for name, text in later.items():
        Path(name).write_text(text)
    append("config.yaml", GRID_TARIFF)
    result = issue(cli, *APRIL)
    assert (totals(result), result.err) == (WITH_THE_TARIFF, "")


def test_a_replacement_is_held_against_the_cancelled_invoice(with_a_tariff):
    issue(with_a_tariff, *APRIL)
    replace_in("choices.csv", "farm,LS", "farm,WP")
    replace_in("config.yaml", "0.04", "0.06")
    with_a_tariff("cancel", "config.yaml", 1, "--reason=Wrong name.")
    replace_in("members.csv", "farm,Farm,", "farm,Farm Ltd,")
    issue(with_a_tariff, *APRIL, "--only=farm").refuses(
        "was LS on the cancelled invoice", "was 0.04 per kWh on the cancelled", '"Farm Ltd"'
    )
    replace_in("choices.csv", "farm,WP", "farm,LS")
    replace_in("config.yaml", "0.06", "0.04")
    assert totals(issue(with_a_tariff, *APRIL)) == {"farm": 165.98}


def test_a_new_name_does_not_excuse_a_new_vat_rate(april):
    issue(april, *APRIL)
    april("cancel", "config.yaml", 1, "--reason=Wrong.")
    replace_in("config.yaml", "vat: 0.25", "vat: 0.27")
    assert "--issue will stop" not in draft(april, *APRIL, "--only=farm").err
    replace_in("members.csv", "farm,Farm,", "farm,Farm Ltd,")
    issue(april, *APRIL, "--only=farm").refuses("was 25% on the cancelled invoice")


@pytest.mark.parametrize("settings", [[], ["--set=market.a=41"]])
def test_pricing_again_keeps_what_the_night_knew(april, settings):
    replace_in("choices.csv", "farm,LS", "farm,WP")
    with evening_of(date(2026, 5, 1)):
        april("solve", "config.yaml", *APRIL, *settings, "--replace")
    result = issue(april, *APRIL).refuses("was LS at pricing")
    assert ("priced after its delivery" in result.err) == bool(settings)


@pytest.mark.parametrize("listed", ["in a table", "in the config"])
def test_a_members_details_are_stored_once(cli, listed):
    three.write_files()
    if listed == "in the config":
        entries = "[{id: farm, wind_capacity: 50 kW}, {id: shop}, {id: house, name: House}]"
        replace_in("config.yaml", "members.csv", entries)
    solve(cli, *APRIL)
    replace_in("members.csv", "Shop", "Shop Ltd")
    solve(cli, *MAY)
    files = [path for path in Path("results").rglob("*") if path.is_file()]
    assert [path.parent.name for path in files if b"House" in path.read_bytes()] == [".members"]


def test_erased_details_still_show_a_difference(april):
    shutil.rmtree("results/.members")
    replace_in("members.csv", ",House,", ",New Owner,")
    issue(april, *APRIL).refuses("was (no longer on record) at pricing")


def test_runs_of_an_older_format_are_invoiced_as_before(cli):
    shutil.copytree(DATA / "ledger_format_2", Path(), dirs_exist_ok=True)
    for folder in ("invoices", "results/.issued"):
        shutil.rmtree(folder)
    assert "terms" not in json.loads(Path("results/2026-01-15/run.json").read_text())
    replace_in("choices.csv", "LS", "WP")
    replace_in("config.yaml", "0.25", "0.27")
    assert warnings_in(issue(cli, "--from=2026-01-15", "--to=2026-01-16")) == []


@pytest.mark.parametrize("is_invoiced", [False, True])
@pytest.mark.parametrize("row", ["farm,Farm,80,2026-06-01,", "farm,Farm,50,,2025-05-31"])
def test_a_row_that_is_overwritten_does_not_drop_its_member(april, row, is_invoiced):
    if is_invoiced:
        issue(april, *APRIL)
    replace_in("members.csv", "farm,Farm,50,,", row)
    issue(april, *APRIL).refuses('"farm" was priced as a member for 2026-04-28 to 2026-04-30')
    replace_in("members.csv", row, "farm,Farm,50,,2026-04-28")
    assert issue(april, *APRIL).rows


def test_open_bills_each_party_of_one_id_for_its_own_days(april):
    rows = "shop,Shop,0,,2026-04-28\nshop,Bakery,0,2026-04-29,"
    replace_in("members.csv", "shop,Shop,0,,", rows)
    issue(april, "--open", "--only=shop")
    listed = april("ledger", "config.yaml", "--format=csv").rows
    assert [(row["name"], row["first_day"], row["last_day"]) for row in listed] == [
        ("Shop", "2026-04-28", "2026-04-28"),
        ("Bakery", "2026-04-29", "2026-04-30"),
    ]


def test_an_entry_that_an_invoice_knew_is_no_longer_a_new_word(april):
    append("config.yaml", GRID_TARIFF.replace("0.04", "{2026-04-01: 0.04}"))
    append("choices.csv", "farm,WP,2026-04-29\n")
    issue(april, *APRIL)
    replace_in("config.yaml", "0.04", "0.06")
    issue(april, *APRIL).refuses("was 0.04 per kWh on the invoice")
    april("cancel", "config.yaml", 1, "--reason=Wrong.")
    replace_in("choices.csv", "farm,WP", "farm,LS")
    issue(april, *APRIL, "--only=farm").refuses("was WP on the cancelled invoice")


def test_a_dated_fee_on_an_older_ledger_draws_a_warning_as_before(cli):
    shutil.copytree(DATA / "ledger_format_2", Path(), dirs_exist_ok=True)
    replace_in("config.yaml", "amount: 0.04", "amount: {2026-01-01: 0.05}")
    (warning,) = warnings_in(issue(cli, "--from=2026-01-15", "--to=2026-01-16", "--only=a"))
    assert "was 0.04 per kWh on the invoice, and is now 0.05" in warning


def test_a_what_if_does_not_change_the_terms_of_an_announced_day(with_a_tariff):
    with_a_tariff("announce")
    Path("if.yaml").write_text(Path("config.yaml").read_text().replace("0.04", "0.09"))
    in_good_time(with_a_tariff, "if.yaml", "--day=2026-04-30")
    assert issue(with_a_tariff, *APRIL).err == ""


def test_a_run_counts_though_its_members_details_cannot_be_kept(cli):
    three.write_files()
    Path("results").mkdir()
    Path("results/.members").write_text("in the way")
    assert "The run is stored all the same" in solve(cli, *APRIL).err


def test_a_runs_own_selection_needs_no_file_of_choices(april):
    solve(april, *APRIL, "--ls=farm")
    Path("choices.csv").unlink()
    assert totals(issue(april, *APRIL)) == APRILS_TOTALS


def test_a_dated_fee_is_still_new_after_a_cancellation_or_a_partial_correction(april):
    issue(april, *APRIL)
    append("config.yaml", GRID_TARIFF.replace("0.04", "{2026-04-28: 0.04}"))
    april("cancel", "config.yaml", 1, "--reason=Wrong.")
    issue(april, "--from=2026-04-28", "--to=2026-04-28")
    assert issue(april, *APRIL).err == ""


def test_a_package_that_moves_the_others_prices_holds_them_up(cli):
    three.price_april_with_a_generator(cli)
    replace_in("choices.csv", "farm,LS", "farm,WP")
    assert "--except" not in issue(cli, *APRIL, "--except=farm").refuses("was LS at pricing").err

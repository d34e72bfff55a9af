"""Announced prices stand, and an invoice says if nobody can have had them in time."""

import shutil
from datetime import date
from pathlib import Path

import pytest
import three
from conftest import evening_of, replace_in, snapshot, warnings_in
from three import APRIL, APRILS_TOTALS, draft, issue, solve, status, totals

import eaprice

DAY, WHAT_IF = "--day=2026-04-30", "--set=market.a=400"


@pytest.fixture
def announced(april):
    april("announce", "--config=config.yaml", "--out=prices.html")
    return april


@pytest.mark.parametrize(
    "days", [[DAY], APRIL, ["--out=results/2026-04-30"], [DAY, "--set=market.markup=5"]]
)
def test_a_what_if_does_not_replace_announced_prices(announced, days):
    before = snapshot("results/2026-04-30")
    solve(announced, *days, WHAT_IF).refuses("2026-04-30 has been announced", "--replace")
    assert snapshot("results/2026-04-30") == before


def test_the_library_does_not_either(announced):
    result = eaprice.solve(eaprice.load("config.yaml", day="2026-04-30", settings=["market.a=4"]))
    with pytest.raises(eaprice.InputError, match="has been announced"):
        result.save()


def test_the_same_prices_and_a_trial_elsewhere_need_no_option(announced):
    assert solve(announced, DAY).err == solve(announced, DAY, WHAT_IF, "--out=trial").err == ""
    assert announced("announce", "--run=trial").err == ""
    assert totals(issue(announced, *APRIL)) == APRILS_TOTALS


def test_replace_changes_them_once(announced):
    (warning,) = warnings_in(solve(announced, DAY, WHAT_IF, "--replace"))
    assert "Tell the members" in warning
    solve(announced, DAY).refuses("has been announced")
    result = issue(announced, *APRIL)
    assert (totals(result)["shop"] > APRILS_TOTALS["shop"], result.err) == (True, "")


def test_the_record_outlives_its_run(announced):
    shutil.rmtree("results/2026-04-30")
    solve(announced, DAY, WHAT_IF, "--missing").refuses("has been announced")
    assert solve(announced, DAY, "--missing").err == ""


def test_a_run_that_was_swapped_by_hand_is_a_doubt(announced):
    solve(announced, DAY, WHAT_IF, "--out=trial")
    shutil.rmtree("results/2026-04-30")
    shutil.move("trial", "results/2026-04-30")
    assert "announced with other prices" in status(announced, "2026-04-30")["priced"]
    issue(announced, *APRIL).refuses("2026-04-30 was announced with other prices")
    assert "take their place" in announced("announce").err
    assert issue(announced, *APRIL).err == ""


def test_a_damaged_record_stops_a_change_until_the_day_is_announced_again(announced):
    Path("results/.announced/2026-04-30.json").write_text("?")
    solve(announced, DAY, WHAT_IF).refuses("damaged", "announce the day again")
    announced("announce")
    assert solve(announced, DAY).err == ""


def test_prices_go_out_even_if_no_record_can_be_kept(april):
    Path("results/.announced").write_text("in the way")
    result = april("announce", "--format=csv")
    assert (len(result.rows), "nothing keeps `solve`" in result.err) == (24, True)


def test_an_invoice_names_the_days_that_were_priced_after_their_delivery(cli):
    three.write_files()
    replace_in("config.yaml", "output: results\n", "")
    with evening_of(date(2026, 4, 30)):
        cli("solve", "config.yaml", *APRIL, "--missing")
    (warning,) = warnings_in(issue(cli, *APRIL))
    assert warning.startswith("2026-04-28 to 2026-04-29 was priced after its delivery")
    assert draft(cli, *APRIL).err == ""


def test_status_asks_for_replaced_prices_to_be_announced(announced):
    solve(announced, DAY, WHAT_IF, "--replace")
    assert "eaprice announce" in status(announced, "2026-04-30")["priced"]
    announced("announce")
    assert "priced" not in status(announced, "2026-04-30")


def test_a_what_if_over_days_that_have_begun_is_a_doubt_until_it_is_undone(april):
    with evening_of(date(2026, 4, 30)):
        april("solve", "config.yaml", *APRIL, WHAT_IF)
        issue(april, "--from=2026-04-28", "--to=2026-04-29").refuses("had others when it began")
        april("solve", "config.yaml", *APRIL)
    assert totals(issue(april, *APRIL)) == APRILS_TOTALS


def test_announce_shows_a_run_of_another_zone(april):
    replace_in("config.yaml", "UTC", "Europe/Helsinki")
    assert april("announce", "--config=config.yaml", "--day=2026-05-01", "--format=csv").rows

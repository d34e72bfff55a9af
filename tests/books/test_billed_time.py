"""No hour is billed twice or forgotten, and no number is used twice, whatever the ledgers."""

import json
import shutil
from datetime import UTC, date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import three
from conftest import DATA, advised_command, append, replace_in
from three import APRIL, APRILS_TOTALS, MAY, issue, solve, status, totals

from eaprice.members.roster import Roster
from eaprice.store.ledger.billed_time import merged, time_of, times_billed
from eaprice.store.ledger.mark import mark_file
from eaprice.store.sealed import sealed

NEW_LEDGER = "  folder: invoices-2026\n"
SCRATCH = "--set=invoices.folder=scratch"


def test_accounts_add_up_to_a_count_of_each_day():
    rng, roster = np.random.default_rng(0), Roster(list("abc"))
    zone, days = ZoneInfo("Europe/Helsinki"), [date(2026, 3, 25) + timedelta(n) for n in range(9)]
    groups, counted = [], np.zeros((3, 9))
    for _ in range(30):
        member, times, chosen = rng.integers(3), int(rng.choice([1, -1])), rng.random(9) < 0.5
        groups += time_of([("abc"[member], tuple(np.compress(chosen, days)))], zone, times)
        counted[member] += times * chosen
        for account in (groups, merged(groups)):
            assert times_billed(account, roster, days, zone).tolist() == counted.tolist()
    one_day = time_of([("a", (days[1],))], zone)
    assert times_billed(one_day, roster, days[:2], UTC)[0] == pytest.approx([2 / 24, 22 / 24])


def test_a_gap_inside_an_invoice_is_not_forgotten(cli):
    three.write_files()
    away = "house,House,0,,2026-04-28\nhouse,House,0,2026-04-30,"
    replace_in("members.csv", "house,House,0,,", away)
    solve(cli, *APRIL)
    issue(cli, *APRIL)
    replace_in("members.csv", "2026-04-30,", "2026-04-29,")
    solve(cli, *MAY)
    assert 'Not yet invoiced: 2026-04, for "house"' in status(cli)["invoices"]
    assert 'no invoice of "house" covers 2026-04-29' in issue(cli, *MAY).err
    assert totals(issue(cli, "--open")) == {"house": 3.10}


@pytest.fixture
def new_year(april):
    """The farm was held back in April, and May has a ledger of its own."""
    issue(april, *APRIL, "--except=farm")
    solve(april, "--from=2026-05-01", "--to=2026-05-04")
    append("config.yaml", NEW_LEDGER)
    return april


@pytest.mark.parametrize("is_archived", [False, True])
def test_a_new_ledger_hides_nothing(new_year, is_archived):
    if is_archived:
        shutil.move("invoices", "archive")
    issue(new_year, *MAY).refuses("has had numbers up to 2", "`invoices.first_number` to 3")
    append("config.yaml", "  first_number: 3\n")
    assert 'no invoice of "farm" covers 2026-04-28' in issue(new_year, *MAY).err
    assert 'Not yet invoiced: 2026-04, for "farm".' in status(new_year)["invoices"]
    solve(new_year, "--day=2026-04-29", "--set=market.a=400").refuses("has been invoiced")
    assert totals(issue(new_year, *APRIL)) == {"farm": 93.25}
    assert status(new_year) == {}


def test_a_former_ledgers_invoices_are_corrected_and_cancelled_in_the_new_one(new_year):
    append("config.yaml", "  prefix: 26-\n")
    issue(new_year, *APRIL)
    three.correct_the_shops_readings()
    assert '"shop" owes 25.84 EUR on invoice 1' in status(new_year)["invoices"]
    assert totals(issue(new_year, *APRIL)) == {"shop": 25.84}
    cancel = ["cancel", "config.yaml", "--reason=Wrong.", "--format=csv"]
    new_year(*cancel, 1).refuses("write invoices/1")
    (note,) = new_year(*cancel, "invoices/1").rows
    assert (note["reference"], note["total"]) == ("26-3", "-391.89")
    assert totals(issue(new_year, *APRIL)) == {"shop": 391.89}
    assert status(new_year) == {}


def test_the_advice_to_cancel_reaches_a_former_ledger(new_year):
    append("config.yaml", "  first_number: 3\n")
    again = ["--day=2026-04-29", "--set=market.a=400"]
    new_year(*advised_command(solve(new_year, *again).refuses(), "cancel"))
    solve(new_year, *again)
    assert totals(issue(new_year, *APRIL)).keys() == APRILS_TOTALS.keys()


def test_a_cancellation_uses_no_number_twice(new_year):
    new_year("cancel", "config.yaml", 1, "--reason=Wrong.").refuses("has had numbers up to 2")


@pytest.mark.parametrize("is_deleted", [False, True])
@pytest.mark.parametrize("prefix", ["", "TEST-"])
def test_a_trial_ledger_stands_for_nobody(april, is_deleted, prefix):
    issue(april, *APRIL, "--only=house", SCRATCH, f"--set=invoices.prefix='{prefix}'")
    if is_deleted:
        shutil.rmtree("scratch")
    text = status(april)["invoices"]
    assert 'Not yet invoiced: 2026-04, for "farm", "shop", "house"' in text
    issue(april, *APRIL).refuses("would be billed again")
    (mark,) = Path("results/.issued").iterdir()
    assert f"remove {mark}" in text
    mark.unlink()
    assert totals(issue(april, *APRIL)) == APRILS_TOTALS


def test_a_trial_that_the_config_named_for_a_while_is_one_too(april):
    issue(april, "--from=2026-04-28", "--to=2026-04-28")
    append("config.yaml", "  folder: scratch\n  prefix: TEST-\n")
    issue(april, *APRIL)
    replace_in("config.yaml", "  folder: scratch\n  prefix: TEST-\n", "")
    assert 'scratch has invoices of "farm"' in status(april)["invoices"]


def test_a_copy_of_the_ledger_is_not_counted_twice(april):
    issue(april, *APRIL)
    shutil.copytree("invoices", "invoices-2026")
    append("config.yaml", NEW_LEDGER)
    assert "invoices" not in status(april)


def test_time_that_was_billed_twice_after_all_is_pointed_out(april):
    issue(april, *APRIL, "--only=shop")
    issue(april, *APRIL, "--set=invoices.folder=invoices-2026", "--accept=all")
    append("config.yaml", NEW_LEDGER)
    assert 'Billed twice for 2026-04-28 to 2026-04-30: "shop"' in status(april)["invoices"]


@pytest.mark.parametrize("zone", ["Europe/Copenhagen", "Atlantic/Cape_Verde"])
def test_a_change_of_zone_stops_the_night_and_the_invoice(april, zone):
    issue(april, *APRIL)
    replace_in("config.yaml", "UTC", zone)
    solve(april, *MAY).refuses(f"priced in UTC, as `timezone` is now {zone}")
    assert "back to UTC" in status(april)["priced"]
    for run in Path("results").glob("2*"):
        shutil.rmtree(run)  # archived
    solve(april, *MAY)
    issue(april, *MAY, "--accept=all").refuses("in the middle of", "back to UTC")
    assert "back to UTC" in status(april)["invoices"]


def test_a_zone_with_the_same_days_is_no_change(april):
    issue(april, *APRIL)
    replace_in("config.yaml", "UTC", "Africa/Abidjan")
    solve(april, *MAY)
    assert issue(april, *MAY).err == ""


def test_before_the_first_invoice_all_days_may_be_priced_in_another_zone(april):
    replace_in("config.yaml", "UTC", "Europe/Copenhagen")
    solve(april, *APRIL)
    assert totals(issue(april, *APRIL)).keys() == APRILS_TOTALS.keys()


def begin_ledger(name):
    """Under a prefix of its own."""
    Path("config.yaml").write_text(Path("config.yaml").read_text().partition("  folder")[0])
    append("config.yaml", f"  folder: {name}\n  prefix: {name}-\n")


@pytest.fixture
def second_ledger(april):
    """April is in `invoices`, and three days of May are in `b`."""
    issue(april, *APRIL)
    solve(april, "--from=2026-05-01", "--to=2026-05-04")
    begin_ledger("b")
    issue(april, *MAY)
    return april


def mark_of(ledger):
    return mark_file(Path("results"), f"../{ledger}")


def test_a_former_ledger_counts_though_its_mark_is_damaged_or_lost(second_ledger):
    mark_of("invoices").write_text("{")
    issue(second_ledger, *APRIL).refuses(mark_of("invoices").name, "damaged")
    assert "damaged" in status(second_ledger)["invoices"]
    mark_of("invoices").unlink()
    assert (issue(second_ledger, *APRIL).rows, status(second_ledger)) == ([], {})


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_what_an_archived_ledger_did_to_an_older_one_is_not_undone(second_ledger, is_cancelled):
    three.correct_the_shops_readings()
    issue(second_ledger, *APRIL)
    if is_cancelled:
        second_ledger("cancel", "config.yaml", "invoices/2", "--reason=Wrong.")
    begin_ledger("c")
    shutil.move("b", "archive")
    assert totals(issue(second_ledger, *APRIL)) == ({"shop": 391.89} if is_cancelled else {})
    assert status(second_ledger) == {}
    second_ledger("cancel", "config.yaml", "invoices/1", "--reason=Wrong.").refuses("Restore it")


def test_a_ledger_that_was_moved_counts_once_when_it_is_archived(april):
    issue(april, *APRIL)
    shutil.move("invoices", "books")
    append("config.yaml", "  folder: books\n")
    april("cancel", "config.yaml", 2, "--reason=Wrong.")
    begin_ledger("b")
    shutil.move("books", "archive")
    assert status(april)["invoices"].startswith('Not yet invoiced: 2026-04, for "shop".')


def test_a_trial_cannot_free_an_invoiced_day(april):
    issue(april, *APRIL)
    april("cancel", "config.yaml", "1..3", "--reason=A test.", SCRATCH, "--set=invoices.prefix=T-")
    solve(april, "--day=2026-04-29", "--set=market.a=90", "--replace").refuses("has been invoiced")


def test_a_number_is_taken_though_its_mark_lags_behind(april):
    issue(april, *APRIL, "--only=farm")
    earlier = mark_of("invoices").read_bytes()
    issue(april, *APRIL, "--only=shop")
    mark_of("invoices").write_bytes(earlier)  # as a kill would leave it
    append("config.yaml", NEW_LEDGER + "  first_number: 2\n")
    issue(april, *APRIL).refuses("has had numbers up to 2")


def test_the_ledger_of_a_copied_config_is_a_trial_unless_the_nights_used_it(april):
    Path("test.yaml").write_text(Path("config.yaml").read_text() + "  folder: t\n  prefix: T-\n")
    april("invoice", "test.yaml", *APRIL, "--issue")
    assert "t has invoices" in status(april)["invoices"]
    mark_of("t").unlink()
    issue(april, *APRIL)
    Path("config.yaml").rename("old.yaml")
    shutil.copy("test.yaml", "2027.yaml")
    replace_in("2027.yaml", "folder: t", "folder: next")
    assert april("invoice", "2027.yaml", *APRIL, "--issue", "--format=csv").rows == []


@pytest.mark.parametrize("was_a_trial", [False, True])
def test_the_nights_show_whether_an_old_releases_ledger_was_a_trial(cli, was_a_trial):
    shutil.copytree(DATA / "ledger_format_2", Path(), dirs_exist_ok=True)
    if was_a_trial:
        record = json.loads(mark_of("invoices").read_text()) | {"ledger": "../trial"}
        mark_of("trial").write_bytes(b"".join(sealed(record)))
        mark_of("invoices").unlink()
    shutil.rmtree("invoices")
    replace_in("config.yaml", "first_number: 101", "first_number: 105\n  folder: new")
    assert ("which do not count" in status(cli, "2026-02-02").get("invoices", "")) == was_a_trial

"""Cancelling, the ledger's proof of itself, and the formats that releases have stored."""

import errno
import os
import re
import resource
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from conftest import (
    DATA,
    DRAFT,
    ISSUE,
    amounts,
    cli_in_subprocess,
    csv_text,
    edit_rows,
    issue_day,
    page_text,
    read_rows,
    replace_in,
    slot_starts,
    snapshot,
    warnings_in,
    write_cells,
)

from eaprice.jobs.own_runs import ledgers_of
from eaprice.jobs.project import Project

LEDGER = ["ledger", "config.yaml", "--format=csv"]
CANCEL = ["cancel", "config.yaml", "--format=csv", "--reason=The rate was wrong."]
NOON = ("2026-03-02T12", "2026-03-02T13")


def listed(result, *names):
    return [tuple(row[name] for name in names) for row in result.rows]


def test_a_wrong_rate_and_name_are_cancelled_mended_and_invoiced_again(farm_and_shop):
    farm_and_shop(*ISSUE, "--set=invoices.vat=0", "--accept=all")
    issued = snapshot("invoices/batch-0001")
    replace_in("members.csv", ",Shop,", ",Shop Ltd,")
    assert farm_and_shop(*CANCEL, 1, 2).err == ""
    rate, name = warnings_in(farm_and_shop(*ISSUE))
    assert "was 0% on the cancelled invoice, and is now 25%" in rate
    assert 'was "Shop" on the cancelled invoice, and is now "Shop Ltd"' in name
    assert listed(farm_and_shop(*LEDGER), "number", "kind", "corrects", "name", "total") == [
        ("1", "invoice", "", "Farm", "-4.80"),
        ("2", "invoice", "", "Shop", "504.00"),
        ("3", "cancellation", "1", "Farm", "4.80"),
        ("4", "cancellation", "2", "Shop", "-504.00"),
        ("5", "invoice", "", "Farm", "-6.00"),
        ("6", "invoice", "", "Shop Ltd", "630.00"),
    ]
    assert "cancels invoice 2" in page_text(4)
    assert "Why: The rate was wrong." in page_text(4)
    assert snapshot("invoices/batch-0001") == issued


def test_a_cancellation_takes_back_the_corrections_too_line_by_line(farm_and_shop):
    farm_and_shop(*ISSUE)
    write_cells("meters.csv", "shop [kWh]", -33.3, *NOON)
    farm_and_shop(*ISSUE)
    Path("meters.csv").unlink()  # nothing but the ledger is needed
    assert listed(farm_and_shop(*CANCEL, 2), "number", "corrects") == [("4", "2")]
    sums = {}
    for row in farm_and_shop(*LEDGER, "--lines").rows:
        if row["prosumer"] == "shop":
            sums[row["line"]] = sums.get(row["line"], 0) + Decimal(row["amount"])
    assert list(sums.values()) == [0, 0, 0]
    assert sum(Decimal(row["vat"]) for row in farm_and_shop(*LEDGER).rows[1:]) == 0


@pytest.mark.parametrize(
    ("numbers", "phrase"),
    [
        ([2, 1], "invoice 1 has been cancelled already, by 4"),
        ([3], "3 is a correction of invoice 2"),
        ([4], "4 is the cancellation of invoice 1"),
        ([2, 5], 'no document "5". The numbers run from 1 to 4'),
        (["1,2"], "with spaces between them"),
        (["X-2"], 'no document "X-2"'),
        (["2..1"], 'no document "2..1"'),
    ],
)
def test_a_cancellation_that_makes_no_sense_cancels_nothing(farm_and_shop, numbers, phrase):
    farm_and_shop(*ISSUE)
    write_cells("meters.csv", "shop [kWh]", 50, *NOON)
    farm_and_shop(*ISSUE)
    farm_and_shop(*CANCEL, 1)
    farm_and_shop(*CANCEL, *numbers).refuses(phrase)
    assert len(farm_and_shop(*LEDGER).rows) == 4


def test_numbers_begin_where_the_config_says_and_carry_its_prefix(farm_and_shop):
    replace_in("config.yaml", "vat: 0.25", "vat: 0.25, prefix: E26-, first_number: 1001")
    farm_and_shop(*ISSUE)
    farm_and_shop(*CANCEL, "E26-1002")
    farm_and_shop(*CANCEL, "E26-1001..E26-1001")
    assert listed(farm_and_shop(*LEDGER), "reference", "corrects") == [
        ("E26-1001", ""),
        ("E26-1002", ""),
        ("E26-1003", "1002"),
        ("E26-1004", "1001"),
    ]
    assert "and quote E26-1002" in page_text(1002)


def test_a_correction_goes_to_the_party_of_its_invoice(farm_and_shop):
    farm_and_shop(*ISSUE)
    replace_in("members.csv", ",Shop,", ",Next Tenant,")
    write_cells("meters.csv", "shop [kWh]", 50, *NOON)
    assert 'goes to "Shop", as that invoice did' in warnings_in(farm_and_shop(*ISSUE))[0]
    assert "To Shop " in page_text(3)
    assert "Why: Your readings of 2026-03-02 were corrected." in page_text(3)


def test_the_ledger_lists_the_documents_that_cover_some_days(farm_and_shop):
    assert farm_and_shop(*LEDGER).rows == []
    for day in (2, 3):
        issue_day(farm_and_shop, day)
    second_day = farm_and_shop(*LEDGER, "--from=2026-03-03", "--to=2026-03-31")
    assert listed(second_day, "number") == [("3",), ("4",)]
    assert "from 1 to 4 without a gap" in farm_and_shop("ledger", "config.yaml").out
    assert "Electricity supplied" in farm_and_shop("ledger", "config.yaml", "--lines").out


def test_every_issued_file_is_checked(farm_and_shop):
    farm_and_shop(*ISSUE)
    files = sorted(Path("invoices/batch-0001").iterdir())
    assert len(files) == 12
    for path in files:
        whole = path.read_bytes()
        path.write_bytes(whole.replace(b"e", b"E", 1))
        farm_and_shop(*LEDGER).refuses(path.name, "backup")
        path.unlink()
        farm_and_shop(*LEDGER).refuses(path.name, "backup")
        path.write_bytes(whole)
    assert len(farm_and_shop(*LEDGER).rows) == 2


def test_no_batch_is_built_on_a_damaged_list_of_documents(farm_and_shop):
    issue_day(farm_and_shop, 2)
    Path("invoices/batch-0001/documents.csv").write_text("rubbish\n")
    farm_and_shop(*ISSUE).refuses("documents.csv", "backup")


@pytest.fixture
def restored(farm_and_shop):
    """Numbers 1 to 4 are issued, and the ledger has come back from a backup that ends with 2."""
    issue_day(farm_and_shop, 2)
    shutil.copytree("invoices", "backup")
    issue_day(farm_and_shop, 3)
    Path("invoices").rename("lost")
    Path("backup").rename("invoices")
    return farm_and_shop


def test_an_older_or_absent_ledger_gives_out_no_number_twice(restored):
    for command in (ISSUE, DRAFT, LEDGER, [*CANCEL, 1]):
        restored(*command).refuses("up to number 4 have been issued", "ends with 2")
    shutil.rmtree("invoices")
    restored(*ISSUE).refuses("is empty or absent")
    Path("lost").rename("invoices")
    assert restored(*ISSUE).rows == []


def test_an_older_ledger_does_not_free_the_days_that_it_lacks(restored):
    result = restored("solve", "config.yaml", "--day=2026-03-03", "--set=market.a=41")
    result.refuses("it is not known whether 2026-03-03 has been invoiced")


def test_a_ledger_that_replaces_a_lost_one_uses_no_number_and_no_day_twice(farm_and_shop):
    issue_day(farm_and_shop, 2)
    shutil.rmtree("invoices")
    anew = ["--set=invoices.folder=anew"]
    issue_day(farm_and_shop, 3, *anew).refuses("set `invoices.first_number` to 3")
    anew.append("--set=invoices.first_number=3")
    result = issue_day(farm_and_shop, 3, *anew)
    assert (listed(result, "number"), result.err) == ([("3",), ("4",)], "")
    result = farm_and_shop(*ISSUE, *anew)
    assert result.rows == []
    assert "not billed again" in result.err


def test_a_ledger_that_is_moved_is_still_itself(farm_and_shop):
    issue_day(farm_and_shop, 2)
    Path("invoices").rename("books")
    farm_and_shop(*CANCEL, 1, "--set=invoices.folder=books")
    result = farm_and_shop(*ISSUE, "--set=invoices.folder=books")
    assert (len(result.rows), result.err) == (2, "")


def test_cancel_does_not_go_past_the_mark_from_another_folder(restored, monkeypatch):
    replace_in("config.yaml", "output: results", "")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    restored("cancel", "../config.yaml", 1, "--reason=Wrong").refuses("Set `output`")
    assert "Set `output`" in warnings_in(restored("ledger", "../config.yaml"))[0]


def test_a_mark_that_cannot_be_looked_at_does_not_stop_the_night(village, monkeypatch):
    honest = Path.stat

    def forbidding(path, **options):
        if path.parent.name == ".issued":
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        return honest(path, **options)

    monkeypatch.setattr(Path, "stat", forbidding)
    (warning,) = warnings_in(village("solve", "config.yaml", "--day=2026-06-15"))
    assert "Let this user read it" in warning


def test_a_number_that_a_prefix_of_digits_makes_ambiguous_is_refused(village):
    for day in ("05-11", "05-12"):
        period = ["config.yaml", f"--from=2026-{day}", f"--to=2026-{day}"]
        village("solve", *period)
        village("invoice", *period, "--issue", "--set=invoices.prefix=1")
    village(*CANCEL, 12).refuses("Write 12..12 or 2..2")
    assert listed(village(*CANCEL, "2..2", 113), "corrects") == [("2",), ("13",)]


@pytest.mark.parametrize("cancelled", [False, True])
def test_earlier_days_without_an_invoice_are_not_forgotten(farm_and_shop, cancelled):
    issue_day(farm_and_shop, 2, *([] if cancelled else ["--except=shop"]))
    if cancelled:
        farm_and_shop(*CANCEL, 2)
    assert issue_day(farm_and_shop, 3, "--only=farm").err == ""
    (warning,) = warnings_in(issue_day(farm_and_shop, 3))
    assert 'no invoice of "shop" covers 2026-03-02' in warning
    issue_day(farm_and_shop, 2)
    assert issue_day(farm_and_shop, 3).err == ""


def test_drafts_say_whose_page_is_which_and_keep_out_of_the_ledger(farm_and_shop):
    shown = farm_and_shop(*DRAFT[:-1], "--except=farm", "--out=drafts").out
    assert re.search("draft-1 +shop", shown)
    farm_and_shop(*DRAFT, "--out=invoices/batch-0001").refuses("would pass for issued documents")


def test_a_batch_that_is_in_place_counts_as_issued_though_the_flush_fails(
    farm_and_shop, monkeypatch
):
    honest = os.fsync

    def failing(descriptor):
        if Path("invoices/batch-0001").is_dir():
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        honest(descriptor)

    monkeypatch.setattr(os, "fsync", failing)
    result = farm_and_shop(*ISSUE)
    assert len(result.rows) == 2
    assert "batch-0001 is in place and counts" in result.err


def test_many_days_are_issued_within_few_open_files(cli):
    hours = [moment.isoformat() for moment in slot_starts(date(2025, 3, 1), days=61)]
    Path("meters.csv").write_text(csv_text(["time", "a [kWh]"], [[hour, 5] for hour in hours]))
    Path("spot.csv").write_text(
        csv_text(["time", "spot [EUR/MWh]"], [[hour, 90] for hour in hours])
    )
    Path("choices.csv").write_text("prosumer,package\na,WP\n")
    Path("config.yaml").write_text(
        "timezone: Europe/Helsinki\nmarket: {a: 1, b: spot}\nprosumers: [{id: a}]\n"
        "inputs: {demand: meters.csv, spot: spot.csv}\n"
        "measured: {demand: meters.csv, selection: choices.csv}\n"
    )
    days = ["config.yaml", "--from=2025-03-01", "--to=2025-04-30", "--format=csv"]
    assert cli("solve", *days).code == 0

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))  # fewer than there are days

    assert amounts(
        cli_in_subprocess("invoice", *days, "--issue", preexec_fn=limit), "consumed_kwh"
    ) == {"a": 5 * len(hours)}


# The fixtures are never regenerated: every release must open them as they are.
STORED_DAYS = ["invoice", "config.yaml", "--from=2026-01-15", "--to=2026-01-16", "--format=csv"]


@pytest.fixture
def format_1(cli):
    shutil.copytree(DATA / "ledger_format_1", Path(), dirs_exist_ok=True)
    return cli


def test_format_1_draws_no_correction_and_keeps_its_lines_when_it_needs_one(format_1):
    assert format_1(*STORED_DAYS, "--issue").rows == []
    write_cells("meters.csv", "b [kWh]", 31, "2026-01-16T09", "2026-01-16T10")
    result = format_1(*STORED_DAYS, "--issue")
    assert listed(result, "number", "corrects", "consumed_kwh") == [("4", "2", "1.000")]
    assert "To Dairy " in page_text(4)
    assert "Deviation from the plan 1.000" in page_text(4)
    format_1("solve", "config.yaml", "--day=2026-01-16", "--set=market.a=21").refuses(
        "has been invoiced"
    )


def test_a_credit_note_without_a_recipient_is_warned_of(format_1):
    Path("invoices/batch-0001/000001.html").unlink()
    assert '"a" names no recipient' in warnings_in(format_1(*CANCEL, 1))[0]


def test_format_1_is_listed_cancelled_and_invoiced_again(format_1):
    stored = format_1(*LEDGER).rows
    assert [row["kind"] for row in stored] == ["invoice", "invoice", "correction"]
    owed = {
        member: sum(float(row["total"]) for row in stored if row["prosumer"] == member)
        for member in "ab"
    }
    credited = amounts(format_1(*CANCEL, 1, 2), "total")
    assert credited == pytest.approx({member: -total for member, total in owed.items()})
    assert amounts(format_1(*STORED_DAYS, "--issue"), "total") == pytest.approx(owed, abs=0.021)


def test_format_2_opens_whole_and_goes_on(cli):
    shutil.copytree(DATA / "ledger_format_2", Path(), dirs_exist_ok=True)
    for name, options in (("documents", []), ("lines", ["--lines"])):
        stored = read_rows(f"listed/{name}.csv")
        assert listed(cli(*LEDGER, *options), *stored[0]) == [(*row.values(),) for row in stored]
    write_cells("meters.csv", "a [kWh]", 15.16, "2026-01-15T08", "2026-01-15T09")  # as at first
    result = cli(*STORED_DAYS, "--issue")
    assert listed(result, "number", "corrects", "total") == [
        ("105", "", "149.51"),
        ("106", "101", "1.03"),
    ]
    assert "To Mill 2 Sample Road Your VAT number DK11111111" in page_text(106)
    assert amounts(cli(*CANCEL, "E-101"), "total") == {"a": -61.15}


def test_format_3_opens_whole_with_its_former_ledger_and_its_runs_terms(cli):
    shutil.copytree(DATA / "ledger_format_3", Path(), dirs_exist_ok=True)
    for name, options in (("documents", []), ("lines", ["--lines"])):
        stored = read_rows(f"listed/{name}.csv")
        assert listed(cli(*LEDGER, *options), *stored[0]) == [(*row.values(),) for row in stored]
    assert amounts(cli(*CANCEL, "E-101"), "total") == {"a": -47.57}
    shutil.rmtree("invoices")
    assert list(amounts(cli(*STORED_DAYS))) == ["a"]
    for folder in ("invoices-2", "results/.issued"):
        shutil.rmtree(folder)
    replace_in("config.yaml", "name: Mill", "name: Barn")
    cli(*STORED_DAYS, "--issue").refuses('was "Mill" at pricing')
    cli("solve", "config.yaml", "--day=2026-01-16", "--set=market.a=21").refuses("been announced")


def test_format_3_keeps_its_tariff_and_its_plant(cli):
    shutil.copytree(DATA / "ledger_format_3_tariff", Path(), dirs_exist_ok=True)
    for name, options in (("documents", []), ("lines", ["--lines"])):
        stored = read_rows(f"listed/{name}.csv")
        assert listed(cli(*LEDGER, *options), *stored[0]) == [(*row.values(),) for row in stored]
    days = ["invoice", "config.yaml", "--from=2026-03-30", "--to=2026-03-31", "--format=csv"]
    assert cli(*days).rows == []
    replace_in("config.yaml", "17-21", "16-21")
    cli(*days, "--issue").refuses("(0.5 for 17:00–21:00) on the invoice")
    replace_in("config.yaml", "16-21", "17-21")
    for folder in ("invoices", "results/.issued"):
        shutil.rmtree(folder)
    assert cli(*days, "--issue").err == ""  # the nights' words for the rules are still today's


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("amount: 0.04", "amount: 0.04, when: [{hours: 17-21, amount: 0.1}]"),
        ("amount: 0.04", "amount: 0.04, vat: 0"),
        ("  fees:\n", "  fees:\n    - {name: Feed-in, per: kWh, energy: fed_in, amount: 0.1}\n"),
        ("output:", "plants: [{id: mill, wind_capacity: 1, shares: {a: 1}}]\noutput:"),
    ],
)
def test_a_new_tariff_does_not_rewrite_the_invoices_of_format_2(cli, old, new):
    shutil.copytree(DATA / "ledger_format_2", Path(), dirs_exist_ok=True)
    write_cells("meters.csv", "a [kWh]", 15.16, "2026-01-15T08", "2026-01-15T09")
    replace_in("config.yaml", old, new)
    if "plants" in new:
        edit_rows("turbines.csv", lambda row: row | {"mill [kWh]": row["time"][11:13]})
    cli(*STORED_DAYS, "--issue", "--only=a").refuses('of "a"', "on the invoice", "only later")


def test_the_mark_of_format_2_still_shows_up_an_older_copy(cli):
    shutil.copytree(DATA / "ledger_format_2", Path(), dirs_exist_ok=True)
    shutil.rmtree("invoices/batch-0003")
    cli(*LEDGER).refuses("up to number 104 have been issued")


def test_what_another_job_issues_meanwhile_is_not_taken_for_another_ledger(farm_and_shop):
    project = Project(Path("config.yaml"))
    opened_before = ledgers_of(project)
    assert farm_and_shop(*ISSUE).rows
    assert opened_before.others == []
    assert len(ledgers_of(project.with_settings(["invoices.folder=elsewhere"])).others) == 1


def test_damage_is_listed_for_every_batch(farm_and_shop):
    for day in (2, 3):
        issue_day(farm_and_shop, day)
    for page in ("batch-0001/000001.html", "batch-0002/000004.html"):
        Path("invoices", page).write_text("changed")
    farm_and_shop(*LEDGER).refuses("000001.html", "000004.html")


def test_the_way_on_from_a_lost_ledger_uses_no_number_twice(restored):
    restored(*ISSUE).refuses("set `invoices.first_number` to 5,", "only days after 2026-03-03")
    shutil.rmtree("invoices")
    anew = ["--set=invoices.folder=anew", "--set=invoices.first_number=4"]
    restored(*ISSUE, *anew).refuses("had numbers up to 4")


def test_a_ledger_with_as_many_documents_does_not_pass_for_the_latest(farm_and_shop):
    issue_day(farm_and_shop, 2, "--set=invoices.folder=trial")
    issue_day(farm_and_shop, 3, "--accept=all")
    shutil.rmtree("invoices")
    Path("trial").rename("invoices")
    farm_and_shop(*ISSUE).refuses("invoices holds other documents")


@pytest.mark.parametrize(("first_number", "warns"), [(3, False), (4, True)])
def test_a_first_number_that_comes_too_late_is_warned_of(farm_and_shop, first_number, warns):
    issue_day(farm_and_shop, 2)
    result = issue_day(farm_and_shop, 3, f"--set=invoices.first_number={first_number}")
    assert listed(result, "number") == [("3",), ("4",)]
    assert ["goes on with 3" in warning for warning in warnings_in(result)] == [True] * warns


def test_a_day_of_another_ledger_is_not_called_forgotten(farm_and_shop):
    issue_day(farm_and_shop, 2, "--only=farm")
    replace_in("config.yaml", "invoices: {", "invoices: {folder: new, first_number: 2, ")
    issue_day(farm_and_shop, 2, "--only=shop")
    assert warnings_in(issue_day(farm_and_shop, 3)) == []

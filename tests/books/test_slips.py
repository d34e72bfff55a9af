"""Small slips around the books, each of which once gave a wrong figure or a wrong message."""

import json
import os
from pathlib import Path

import pytest
import three
from conftest import append, cli_in_subprocess, column
from three import APRIL, MAY, draft, issue, solve, totals

from eaprice.jobs.invoicing import issuing


def exported(cli, *options):
    return cli("ledger", "config.yaml", *options, "--format=csv")


def test_after_exports_each_document_once(april):
    issue(april, *APRIL)
    first = exported(april, "--after=0").rows
    three.correct_the_shops_readings()
    solve(april, *MAY)
    issue(april, "--from=2026-04-28", "--to=2026-05-03")
    second = exported(april, "--after", first[-1]["number"]).rows
    assert [row["number"] for row in first + second] == list("1234567")
    assert (second[-1]["kind"], second[-1]["net"]) == ("correction", "20.67")
    assert {row["number"] for row in exported(april, "--after=5", "--lines").rows} == {"6", "7"}
    assert exported(april, "--after=7").rows == []
    exported(april, "--after=8").refuses("ends with 7")


def test_after_takes_a_number_as_its_page_shows_it(april):
    issue(april, *APRIL, "--set=invoices.prefix=E-")
    assert [row["reference"] for row in exported(april, "--after=E-2").rows] == ["E-3"]
    exported(april, "--after=F-2").refuses("--after", "no document")


def test_an_export_by_days_says_what_reaches_outside_them(april):
    solve(april, "--day=2026-05-01")
    issue(april, "--from=2026-04-28", "--to=2026-05-01", "--only=shop")
    warning = exported(april, "--from=2026-04-01", "--to=2026-04-30", "--lines").err
    assert "also covers days outside" in warning
    assert "--after" in warning
    assert exported(april, "--from=2026-04-01", "--to=2026-05-31").err == ""


@pytest.mark.parametrize("choices", ["1,WP\n2,LS\n3,LS\n4,WP\n", "1,WP\n"])
def test_the_bills_csv_adds_up_to_its_table(cli, choices):
    cli("init", "--day=2026-05-01")
    Path("choices.csv").write_text(f"prosumer,package\n{choices}")
    append("config.yaml", "measured: {selection: choices.csv}\n")
    solve(cli, "--day=2026-05-01")
    rows = cli("bill", "--prosumer=1", "--format=csv").rows
    assert {row["package"] for row in rows} == {"WP"}
    assert f" {column(rows, 'own_amount').sum():,.2f}" in cli("bill", "--prosumer=1").out
    as_lump_sum = column(rows, "probability") @ column(rows, "amount")
    assert as_lump_sum == pytest.approx(2882.10, abs=0.005)


def test_a_bill_is_for_the_day_that_is_asked_for(cli):
    three.write_files()
    solve(cli)  # one run of all ten days
    solve(cli, "--day=2026-04-30", "--set=market.a=400")
    for day in ("2026-04-29", "2026-04-30"):
        rows = cli("bill", "--prosumer=shop", f"--day={day}", "--format=csv").rows
        assert {row["time"][:10] for row in rows} == {day}
        price = 102.04 if day == "2026-04-29" else 120.4
        assert column(rows, "own_amount").sum() == pytest.approx(24 * 0.04 * price)
    assert "97.96" in cli("bill", "--prosumer=shop", "--day=2026-04-29").out
    cli("bill", "--prosumer=shop", "--day=2026-06-01").refuses("no run covers 2026-06-01")


@pytest.mark.parametrize("spelling", ["eur", "Eur", "EUR."])
def test_a_currency_is_the_same_however_it_is_spelt(april, spelling):
    solve(april, "--day=2026-04-29", f"--set=currency={spelling}")
    assert totals(draft(april, *APRIL)) == three.APRILS_TOTALS


def test_a_terminal_never_gets_a_control_character(april):
    Path("adjustments.csv").write_text("prosumer,day,text,amount\nshop,2026-04-29,\x1b[8mVisit,4\n")
    issue(april, *APRIL, "--set=invoices.adjustments=adjustments.csv")
    shown = april("ledger", "config.yaml", "--lines").out
    assert "\\x1b[8mVisit" in shown
    assert "\x1b" not in shown + Path("invoices/batch-0001/000002.html").read_text()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no full device")
@pytest.mark.parametrize("output_format", ["table", "csv"])
def test_a_full_log_does_not_hide_that_a_batch_is_issued(april, output_format):
    def into_a_full_disk():
        os.dup2(os.open("/dev/full", os.O_WRONLY), 1)

    arguments = ["invoice", "config.yaml", *APRIL, "--issue", f"--format={output_format}"]
    result = cli_in_subprocess(*arguments, preexec_fn=into_a_full_disk)
    result.refuses("standard output", "are issued", "invoices/batch-0001", code=1)
    assert "Exception ignored" not in result.err


@pytest.mark.parametrize("command", ["solve", "backtest", "fit", "invoice"])
def test_a_mistyped_year_is_refused_at_once(village, command):
    period = [command, "config.yaml", "--from=2026-06-01"]
    village(*period, "--to=2162-06-13").refuses("--to 2162-06-13", "Check the year")
    village(*period, "--to=3026-06-13").refuses("year", "out of range")


def test_a_run_that_is_replaced_during_an_issue_was_never_invoiced(april, monkeypatch):
    files = issuing.invoice_files

    def after_another_job(*arguments):
        cli_in_subprocess("solve", "config.yaml", "--day=2026-04-29", "--set=market.a=99")
        return files(*arguments)

    monkeypatch.setattr(issuing, "invoice_files", after_another_job)
    refusal = issue(april, *APRIL).refuses("was replaced meanwhile", "nothing is issued")
    assert "invoiced from" not in refusal.err
    assert not list(Path("invoices").glob("batch-*"))


@pytest.mark.parametrize("kind", ["paper", "cooperative", "grid"])
def test_a_starters_runs_lie_beside_its_config(cli, kind):
    steps = cli("init", "site", f"--kind={kind}", "--day=2026-06-15").out
    assert "cd site" in steps
    cli("solve", "site/config.yaml", "--day=2026-06-15", "--quiet")
    assert json.loads(Path("site/results/2026-06-15/run.json").read_text())["slots"]

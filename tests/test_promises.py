"""What a release printed and stored, against today's commands and library.

data/release_1.0.0 was written by that release and is never regenerated.
"""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest
from conftest import DATA, ROOT, SAMPLE, column, read_rows

import eaprice
from eaprice.store.runs.store import load_run

RELEASE = json.loads((DATA / "release_1.0.0" / "outputs.json").read_text("utf-8"))


def assert_kept(old, new, where=""):
    """Keys and columns may be added, and numbers may differ in their last digits."""
    if isinstance(old, dict):
        for key in old:
            assert_kept(old[key], new[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), where
        for one, other in zip(old, new, strict=True):
            assert_kept(one, other, where)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-7, abs=1e-6), where
    else:
        assert new == old, where


def test_the_commands_give_what_the_release_gave(cli):
    for folder in ("configs", "sample_data"):
        shutil.copytree(ROOT / folder, folder)
    for step in RELEASE["commands"]:
        result = cli(*step["arguments"], "--format=json")
        assert result.code == step["code"], (step["arguments"], result.err)
        if step["code"]:
            result.refuses(code=step["code"])
        if step["rows"]:
            rows = json.loads(result.out)
            assert_kept(step["rows"], rows, " ".join(step["arguments"]))
            assert list(rows[0])[: len(step["rows"][0])] == list(step["rows"][0])
    for name, old in RELEASE["files"].items():
        assert_kept(old, json.loads(Path(name).read_text()), name)


def test_the_library_gives_what_the_release_gave(cli):
    result = eaprice.solve(
        eaprice.load(SAMPLE, day="2026-06-15", settings=["market.a=0.21"]), ls=["1"]
    )
    bill = asdict(eaprice.bill(result, "2"))
    assert_kept(
        RELEASE["library"], {"prices": result.prices, "totals": result.totals, "bill": bill}
    )


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_stored_run_opens_in_every_command(cli, version):
    shutil.copytree(DATA / f"run_format_{version}", "run")
    stored, ids = (
        read_rows("run/prices.csv"),
        [row["prosumer"] for row in read_rows("run/bills.csv")],
    )
    announced = cli("announce", "--run=run", "--format=csv").rows
    if version < 4:
        assert [row["ls_price"] for row in announced] == [row["ls_price"] for row in stored]
    else:
        with_markup = column(stored, "ls_price") + column(stored, "markup_buy")
        assert column(announced, "ls_price") == pytest.approx(with_markup, rel=1e-9)
    bill = eaprice.bill("run", ids[0])
    assert bill.amount == pytest.approx(float(read_rows("run/bills.csv")[0]["amount"]))
    for command in (
        ["bill", "--prosumer", ids[0]],
        ["scenarios"],
        ["explain", "--slot=3"],
        ["risk", "--draws=50"],
        ["report"],
    ):
        assert cli(*command, "--run=run").err == ""


def test_a_run_of_format_1_is_continued_settled_and_invoiced(cli):
    run, data = Path("results/2026-06-15"), ROOT / "sample_data" / "community"
    shutil.copytree(DATA / "run_format_1", run)
    old = read_rows(run / "settlement/invoices.csv")
    assert cli("solve", SAMPLE, "--day=2026-06-15", "--ls=1,3", "--quiet").err == ""
    assert json.loads((run / "run.json").read_text())["format_version"] == 1
    assert cli("solve", SAMPLE, "--day=2026-06-16", "--quiet").err == ""
    assert (
        json.loads(Path("results/2026-06-16/run.json").read_text())["ramp_start"]["previous_run"]
        == run.name
    )
    files = {"prices": "prices.csv", "wind": "wind_actual.csv", "demand": "demand.csv"}
    settled = cli(
        "settle", "--run", run, *(f"--{k}={data / v}" for k, v in files.items()), "--format=csv"
    )
    assert_kept(old, settled.rows)
    keys = [f"--set=measured.{k}={data / v}" for k, v in files.items()]
    drafts = cli(
        "invoice", SAMPLE, "--from=2026-06-15", "--to=2026-06-15", *keys, "--format=csv"
    ).rows
    assert [float(row["net"]) for row in drafts] == pytest.approx(
        [float(row["amount"]) for row in old], abs=0.02
    )


def test_the_reserve_goes_on_from_a_run_of_format_3(village):
    shutil.copytree(DATA / "run_format_3", "generator-results/2026-05-05")
    stored = json.loads((DATA / "run_format_3" / "run.json").read_text())
    run = load_run(DATA / "run_format_3")
    assert_kept(stored["totals"], asdict(run.totals))
    assert run.market.rules.allowance == stored["reserve"]["allowance"]
    assert village("solve", "generator.yaml", "--day=2026-05-06", "--quiet").code == 0
    counted = read_rows("generator-results/2026-05-06/reserve.csv")
    assert counted[:4] == read_rows(DATA / "run_format_3" / "reserve.csv")
    assert counted[4]["day"] == "2026-05-05"


def test_a_run_of_format_4_keeps_its_markup_generator_and_grid(cli):
    cli("init", "--kind=grid", "--day=2026-06-15")
    shutil.copytree(DATA / "run_format_4", "results/2026-05-05")
    stored = json.loads((DATA / "run_format_4" / "run.json").read_text())
    run = load_run(DATA / "run_format_4")
    assert_kept(stored["totals"], asdict(run.totals))
    assert asdict(run.market.markup) == stored["markup"]
    assert (run.market.supply.own, run.market.supply.capacity) == (True, 0.05)
    settled = cli("settle", "--config=config.yaml", "--day=2026-05-05", "--format=csv").rows
    assert_kept(read_rows(DATA / "run_format_4" / "settlement" / "invoices.csv"), settled)
    cli("solve", "config.yaml", "--day=2026-05-06", "--quiet")
    assert read_rows("results/2026-05-06/reserve.csv")[4]["day"] == "2026-05-05"

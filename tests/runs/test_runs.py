"""The unattended job: whole runs or none, and the ramp from night to night."""

import errno
import json
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import partial
from itertools import count
from pathlib import Path

import pytest
from conftest import (
    DATA,
    HELSINKI,
    SAMPLE,
    cli_in_subprocess,
    column,
    exit_code_in_fork,
    read_rows,
    snapshot,
)

from eaprice.store import publish
from eaprice.store.runs.store import load_run
from eaprice.store.runs.tables import bills_table

ONE_DAY = ["solve", SAMPLE, "--day", "2026-06-15", "--quiet"]
OTHER = ["--set", "market.a=0.21"]
RUN = Path("results/2026-06-15")


def test_cron_is_silent_from_any_folder_zone_and_locale(site, tmp_path):
    tomorrow = datetime.now(HELSINKI).date() + timedelta(days=1)
    site.config["output"] = "runs"
    site.fill(tomorrow, days=2, ids=("Mylly-ä", "b"))
    runs = []
    for env in (
        {},
        {"TZ": "America/New_York", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    ):
        result = cli_in_subprocess(
            "solve", site.path, "--day", "tomorrow", "--quiet", env=env, cwd="/"
        )
        assert (result.code, result.out, result.err) == (0, "", "")
        runs.append(
            snapshot((site.folder / "runs" / str(tomorrow)).rename(tmp_path / str(len(runs))))
        )
    assert runs[0] == runs[1]


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "eaprice", "solve", SAMPLE]
    subprocess.run(
        command,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        cwd=tmp_path,
        env={"TERM": "xterm"},
        check=True,
    )
    assert b"Reading" in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


def test_a_different_run_keeps_the_earlier_one(cli):
    cli(*ONE_DAY)
    first = snapshot(RUN)
    cli(*ONE_DAY)
    assert [path.name for path in RUN.parent.iterdir()] == [RUN.name]
    cli(*ONE_DAY, *OTHER)
    second = snapshot(RUN)
    cli(*ONE_DAY)
    assert snapshot(RUN) == snapshot(f"{RUN}.replaced/1") == first
    assert snapshot(f"{RUN}.replaced/2") == second != first


def test_the_users_files_stay_where_they_are(cli):
    mine = {"out/notes.txt": "a", "out/.keep": "b"}
    Path("out").mkdir()
    for step in ([], OTHER):
        for name, text in mine.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        assert cli(*ONE_DAY, *step, "--out", "out").code == 0
        assert {name: Path(name).read_text() for name in mine} == mine
        assert Path("out.replaced").exists() == bool(step)
        mine["out/mail/sent.txt"] = "c"


@pytest.mark.parametrize("out", ["inputs", "inputs/prices.csv", "inputs/prices.csv/run", ".", ".."])
def test_a_folder_in_other_use_is_refused(cli, out):
    Path("inputs").mkdir()
    Path("inputs/prices.csv").write_text("mine")
    cli(*ONE_DAY, "--out", out).refuses("folder of its own")
    assert snapshot("inputs") == {"prices.csv": b"mine"}


# Publishes a folder, and kills itself before the given line of publish.py.
def publish_until_killed(folder, line):
    """Kills its own process once that many lines of publish.py have run."""
    lines = count()

    def trace(frame, event, _):
        if frame.f_code.co_filename != publish.__file__:
            return None
        if event == "line" and next(lines) == line:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    sys.settrace(trace)
    publish.publish(folder, {"a": [b"new"], "b": [b"new"]}, ["a"])


def test_a_kill_at_any_line_leaves_one_whole_folder_and_loses_nothing(tmp_path):
    old, new = ({"a": text, "b": text, "mine": b"x"} for text in (b"old", b"new"))
    seen = []
    for line in count():
        work = tmp_path / str(line)
        (work / "out").mkdir(parents=True)
        for name, content in old.items():
            (work / "out" / name).write_bytes(content)
        code = exit_code_in_fork(partial(publish_until_killed, work / "out", line))
        seen.append([old, new].index(snapshot(work / "out")))
        publish.publish(work / "out", {"a": [b"new"], "b": [b"new"]}, ["a"])
        assert snapshot(work / "out") == new
        assert old in map(snapshot, (work / "out.replaced").iterdir())
        if code != -signal.SIGKILL:
            break
    assert code == 0
    assert seen == sorted(seen)
    assert seen.count(0) > 20


def test_a_full_disk_leaves_the_earlier_run(cli):
    cli(*ONE_DAY)
    before = snapshot(RUN)
    result = cli_in_subprocess(
        *ONE_DAY, *OTHER, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))
    )
    result.refuses("cannot be written", code=1)
    assert snapshot(RUN) == before
    assert list(RUN.parent.iterdir()) == [RUN]


def test_runs_at_once_never_mix(cli):
    cli(*ONE_DAY)
    with ThreadPoolExecutor() as pool:
        jobs = [
            pool.submit(cli_in_subprocess, *ONE_DAY, "--set", f"market.a=0.2{n}") for n in (1, 2, 3)
        ]
        while not all(job.done() for job in jobs):
            load_run(RUN)  # verifies every file against run.json
    assert [job.result().code for job in jobs] == [0, 0, 0]
    kept = [
        load_run(folder).market.supply.a for folder in (RUN, *Path(f"{RUN}.replaced").iterdir())
    ]
    assert sorted(kept) == [0.2, 0.21, 0.22, 0.23]


def test_a_file_system_without_the_swap_still_keeps_both(cli, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "no swap")

    monkeypatch.setattr(publish, "_exchange", refuse)
    cli(*ONE_DAY)
    cli(*ONE_DAY, *OTHER)
    assert [load_run(folder).market.supply.a for folder in (RUN, Path(f"{RUN}.replaced/1"))] == [
        0.21,
        0.2,
    ]


def test_the_ramp_carries_over_from_the_night_before(cli):
    together = cli("solve", SAMPLE, "--out", "week", "--format", "csv").rows
    cli(*ONE_DAY)
    second = cli("solve", SAMPLE, "--day", "2026-06-16", "--format", "csv").rows
    assert second == together[24:48]
    start = json.loads(Path("results/2026-06-16/run.json").read_text())["ramp_start"]
    assert (start["origin"], start["previous_run"]) == ("previous_run", RUN.name)
    assert start["range"] == pytest.approx(
        [float(together[23][f"{side}_balancing_mw"]) for side in ("min", "max")]
    )
    configured = cli(
        "solve", SAMPLE, "--day", "2026-06-16", "--set", "market.ramp.initial=0", "--format", "csv"
    )
    assert configured.rows[0]["wp_price"] != second[0]["wp_price"]
    assert "ramp starts from 0" in cli("solve", SAMPLE, "--day", "2026-06-18", "--quiet").err


def test_the_latest_run_is_the_latest_day(cli):
    latest, earlier = (cli("solve", SAMPLE, f"--day=2026-06-{day}").out for day in (17, 15))
    assert ["--run" in shown for shown in (latest, earlier)] == [False, True]
    assert f"--run {RUN}" in earlier
    assert "for 2026-06-17" in cli("bill", "--prosumer", "1").out
    Path("results/2026-06-17/run.json").write_text("{")
    cli("bill", "--prosumer", "1").refuses("2026-06-17", "damaged")


@pytest.mark.parametrize("name", ["run.json", "prices.csv", "bills.csv", "demand.npy", "slots.npy"])
@pytest.mark.parametrize(
    "damage", [lambda b: b[:-9], lambda b: b"", lambda b: b.replace(b"2", b"3", 1), None]
)
def test_a_damaged_run_is_refused(cli, name, damage):
    cli(*ONE_DAY)
    path = RUN / name
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    cli("bill", "--prosumer", "1").refuses("damaged", name)
    cli("solve", SAMPLE, "--day", "2026-06-16").refuses("damaged", "market.ramp.initial")
    assert cli(*ONE_DAY).code == cli("bill", "--prosumer", "1").code == 0


def test_a_newer_format_is_refused(cli):
    cli(*ONE_DAY)
    (RUN / "run.json").write_text('{"format_version": 5}')
    cli("bill", "--prosumer", "1").refuses("format version 5", "Upgrade")


def test_a_run_of_format_1_opens_whole(cli):
    """The fixture is never regenerated: every release must open it as it is."""
    shutil.copytree(DATA / "run_format_1", "run")
    run, prices = load_run(Path("run")), read_rows("run/prices.csv")
    assert run.market.community.ids == ["1", "2", "3", "4"]
    assert run.market.slots.stamps == [row["time"] for row in prices]
    assert run.score.social_cost == pytest.approx(column(prices, "expected_social_cost"))
    stored = column(read_rows("run/bills.csv"), "expected_ls_bill")
    assert bills_table(run.market, run.prices)["expected_ls_bill"] == pytest.approx(stored)
    amounts = column(
        cli("bill", "--run", "run", "--prosumer", "3", "--format", "csv").rows, "amount"
    )
    assert amounts.sum() == pytest.approx(column(read_rows("run/bills.csv"), "amount")[2])
    scenarios = cli("scenarios", "--run", "run", "--format", "csv").rows
    assert column(scenarios, "social_cost") == pytest.approx(
        column(read_rows("run/scenarios.csv"), "social_cost")
    )
    assert (
        cli("explain", "--run", "run", "--slot", "3").code == cli("risk", "--run", "run").code == 0
    )

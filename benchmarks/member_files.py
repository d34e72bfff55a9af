"""The same readings of 1,000 members in one wide file, and in a file for each."""

import json
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.communities import write_wide
from benchmarks.measuring import Job, at_most, measure

IDS = [str(i + 1) for i in range(1000)]
DAY, DAYS = date(2026, 6, 15), 84


def write_cooperative(root: Path) -> None:
    """It has the prices of `init`'s village, and two configs: wide.yaml and each.yaml."""
    init = ["init", root, "--kind=cooperative", f"--day={DAY}"]
    subprocess.run([sys.executable, "-m", "eaprice", *init], check=True, stdout=subprocess.DEVNULL)
    start = datetime(DAY.year, DAY.month, DAY.day, tzinfo=UTC) - timedelta(days=DAYS + 1)
    times = [f"{start + timedelta(minutes=15 * i):%Y-%m-%dT%H:%M:%SZ}" for i in range(96 * DAYS)]
    readings = np.random.default_rng(0).uniform(0.2, 0.4, (len(times), len(IDS)))
    write_wide(root / "wide.csv", [f"{name} [kWh]" for name in IDS], times, readings, "%.3f")
    (root / "meters").mkdir()
    for column, name in enumerate(IDS):
        own = readings[:, column : column + 1]
        write_wide(root / "meters" / f"{name}.csv", ["use [kWh]"], times, own, "%.3f")
    (root / "members.csv").write_text("\n".join(["id", *IDS]))
    for name, demand in (("wide", "wide.csv"), ("each", "meters/{prosumer}.csv")):
        config = {
            "timezone": "Europe/Copenhagen",
            "market": {"a": 10, "b": "spot", "rebate": False},
            "prosumers": "members.csv",
            "inputs": {"spot": "spot.csv"},
            "measured": {"prices": "regulation.csv", "demand": demand},
            "output": name,
        }
        (root / f"{name}.yaml").write_text(json.dumps(config))


def compare_layouts(root: Path) -> None:
    write_cooperative(root)

    def job(command: str, name: str, layout: str) -> Job:
        arguments = ["-m", "eaprice", command, root / f"{name}.yaml", "--day", DAY]
        fresh = root / name if command == "solve" else None
        return Job(f"`{command}`, 1,000 members in {layout}", arguments, fresh)

    for command in ("solve", "status"):
        wide, each = measure(
            7, job(command, "wide", "one file"), job(command, "each", "a file each")
        )
        at_most(f"`{command}`: a file per member ÷ one file", each.seconds / wide.seconds, 4)

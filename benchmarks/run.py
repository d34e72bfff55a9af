"""Measure eaprice against its speed targets, and print the tables of docs/performance.md.

Every target is a ratio within this one run. The exit code is 1 if a target is missed or a peer
disagrees with eaprice.
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import peers
from communities import write_community

from eaprice.inputs.planner import plan_for
from eaprice.inputs.project import Project
from eaprice.pricing.solve import solve_market

AGREEMENT = 1e-5  # relative, in cost; the peers run at their usual tolerances
IMPORTS = "import numpy, osqp, typer, rich.table, yaml"
# A small parent starts each process, as a child's peak memory includes its parent's at the fork.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
targets: list[tuple[str, float, str, bool]] = []


def at_least(name: str, value: float, limit: float) -> None:
    targets.append((name, value, f"at least {limit:,}", value >= limit))


def at_most(name: str, value: float, limit: float) -> None:
    targets.append((name, value, f"at most {limit:,}", value <= limit))


def timed(work: Callable, *arguments) -> tuple[float, object]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def compare_solvers(root: Path) -> None:
    print(
        "| N | eaprice | one conic program | of which Clarabel | Algorithm 1 | SCIP | largest "
        "cost difference |"
    )
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for size, conic_slots, slow_slots in (
        (4, 96, 24),
        (100, 96, 6),
        (1000, 48, 0),
        (10_000, 12, 0),
    ):
        market = plan_for(Project(write_community(root / f"slots{size}", size)), None).market
        rounds = [timed(solve_market, market) for _ in range(9)]
        ours, checked = (
            median(seconds for seconds, _ in rounds) / len(market.slots),
            rounds[0][1].score,
        )
        # The peers know no relaxation, and all but Algorithm 1 need a convex slot.
        usable = np.flatnonzero(~checked.relaxed & (market.up_price >= market.down_price))
        seconds: dict[Callable, list[float]] = {
            peers.single_conic: [],
            peers.algorithm_1: [],
            peers.scip: [],
        }
        inner, errors = [], []
        for peer, count in zip(seconds, (conic_slots, slow_slots, slow_slots), strict=True):
            for slot in np.unique(usable[np.linspace(0, len(usable) - 1, count).astype(int)]):
                problem = peers.Problem.of(
                    market, slot, (checked.window_low[slot], checked.window_high[slot])
                )
                took, cost = timed(peer, problem)
                if peer is peers.single_conic:
                    cost, own_time = cost
                    inner.append(own_time)
                seconds[peer].append(took)
                errors.append(abs(cost * market.slots.hours[slot] / checked.social_cost[slot] - 1))
        conic, literal, scip = (median(times) if times else np.nan for times in seconds.values())
        figures = (ours, conic, np.nanmedian(inner), literal, scip)
        cells = " | ".join(
            "not run" if np.isnan(value) else f"{1e3 * value:,.2f}" for value in figures
        )
        print(f"| {size:,} | {cells} | {max(errors):.0e} |", flush=True)
        at_most(
            f"N = {size:,}: peers' answers that differ by over {AGREEMENT:g}",
            sum(e > AGREEMENT for e in errors),
            0,
        )
        if size <= 1000:
            at_least(f"N = {size:,}: one conic program ÷ eaprice", conic / ours, 5)
        if size == 100:
            at_least("N = 100: Algorithm 1 in CVXPY ÷ eaprice", literal / ours, 1000)
        if size >= 1000:
            at_least(f"N = {size:,}: Clarabel alone ÷ eaprice", np.nanmedian(inner) / ours, 1)


class Job(NamedTuple):
    name: str
    arguments: list
    fresh: Path | None = None  # removed before each round, so that every round writes a run


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def measure(rounds: int, *jobs: Job) -> list[Usage]:
    """Median time and peak memory. Jobs take turns, so that a busy spell slows them all alike."""
    samples: list[list[list[float]]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, taken in zip(jobs, samples, strict=True):
            if job.fresh:
                shutil.rmtree(job.fresh, ignore_errors=True)
            command = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, job.arguments)]
            taken.append([float(figure) for figure in subprocess.check_output(command).split()])
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    usages = [
        Usage(median(s for s, _ in taken), max(m for _, m in taken) / per_megabyte)
        for taken in samples
    ]
    for job, usage in zip(jobs, usages, strict=True):
        print(f"| {job.name} | {usage.seconds:.2f} | {usage.megabytes:,.0f} |", flush=True)
    return usages


def compare_processes(root: Path) -> None:
    def solve(size: int, slots: int = 96, long: bool = False, horizon: str = "slot") -> Job:
        name = f"{size:,} × {slots}" + ", long files" * long + ", day horizon" * (horizon == "day")
        config = write_community(root / f"{size}-{slots}-{long}", size, slots, long)
        out = config.with_name(horizon)
        arguments = ["solve", config, "--out", out, "--set", f"pricing.horizon={horizon}"]
        return Job(f"`solve`, {name}", ["-m", "eaprice", *arguments], out)

    def bill(solved: Job) -> Job:
        arguments = ["-m", "eaprice", "bill", "--prosumer", "3", "--run", solved.fresh]
        return Job(solved.name.replace("solve", "bill"), arguments)

    print("| process | seconds | peak MB |\n|---|--:|--:|")
    tiny, medium, large = solve(4, 24), solve(10_000), solve(100_000)
    imports, hours, by_slot, by_day = measure(
        9, Job(f"`{IMPORTS}`", ["-c", IMPORTS]), tiny, solve(4), solve(4, horizon="day")
    )
    at_most("4 × 24 ÷ imports", hours.seconds / imports.seconds, 2)
    at_most("4 × 96: day ÷ slot horizon", by_day.seconds / by_slot.seconds, 3)

    files = [str(medium.fresh.with_name(name)) for name in ("demand.csv", "wind.csv")]
    loadtxt = (
        f"{IMPORTS}\nfor f in {files}: numpy.loadtxt(f, delimiter=',', skiprows=1, "
        "usecols=range(1, 10001))"
    )
    floor, wide, by_day, long, huge, huge_long = measure(
        5,
        Job("those imports and `numpy.loadtxt`, 10,000 × 96", ["-c", loadtxt]),
        medium,
        solve(10_000, horizon="day"),
        solve(10_000, long=True),
        large,
        solve(100_000, long=True),
    )
    at_most("10,000 × 96 ÷ imports and loadtxt", wide.seconds / floor.seconds, 4)
    at_most("10,000 × 96: long ÷ wide", long.seconds / wide.seconds, 3)
    at_most("10,000 × 96: MB, wide or long", max(wide.megabytes, long.megabytes), 500)
    at_most("10,000 × 96: day ÷ slot horizon", by_day.seconds / wide.seconds, 10)
    at_most("10,000 × 96, day horizon: MB", by_day.megabytes, 1000)
    at_most("100,000 ÷ 10,000", huge.seconds / wide.seconds, 12)
    at_most("100,000 × 96: long ÷ wide", huge_long.seconds / huge.seconds, 3)
    at_most("100,000 × 96: MB, wide or long", max(huge.megabytes, huge_long.megabytes), 2000)

    read = f"import pathlib\nfor f in pathlib.Path({str(large.fresh)!r}).iterdir(): f.read_bytes()"
    start_up, one_read, one_bill = measure(
        9, bill(tiny), Job("reading the run of 100,000 × 96", ["-c", read]), bill(large)
    )
    ratio = one_bill.seconds / (start_up.seconds + one_read.seconds)
    at_most("`bill` at 100,000 ÷ (`bill` at 4 + reading the run)", ratio, 1.5)


def main() -> int:
    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the agreement is checked
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    with tempfile.TemporaryDirectory() as folder:
        for part in (compare_solvers, compare_processes):
            part(Path(folder))
            print()
    print("| target | measured | limit | met |\n|---|--:|--:|---|")
    for name, value, limit, met in targets:
        print(
            f"| {name} | {value:,.{1 if 0 < value < 50 else 0}f} | {limit} | "
            f"{'yes' if met else 'NO'} |"
        )
    return int(not all(met for *_, met in targets))


if __name__ == "__main__":
    sys.exit(main())

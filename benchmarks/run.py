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

import numpy as np
import peers
from communities import write_community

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
        market = Project(write_community(root / f"slots{size}", size)).load(None)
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


def process(
    name: str, arguments: list, rounds: int = 5, fresh: Path | None = None
) -> tuple[float, float]:
    """Median seconds and peak MB of a Python process."""
    results = []
    for _ in range(rounds):
        if fresh:
            shutil.rmtree(fresh, ignore_errors=True)
        command = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, arguments)]
        results.append(tuple(map(float, subprocess.check_output(command).split())))
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    seconds, memory = median(r[0] for r in results), max(r[1] for r in results) / per_megabyte
    print(f"| {name} | {seconds:.2f} | {memory:,.0f} |", flush=True)
    return seconds, memory


def compare_processes(root: Path) -> None:
    out = root / "run"

    def solve(name: str, config: Path, *options: str, rounds: int = 5) -> tuple[float, float]:
        return process(
            f"`solve`, {name}",
            ["-m", "eaprice", "solve", config, "--out", out, *options],
            rounds,
            out,
        )

    print("| process | seconds | peak MB |\n|---|--:|--:|")
    by_day = ("--set", "pricing.horizon=day")
    imports, _ = process(f"`{IMPORTS}`", ["-c", IMPORTS], 9)
    process("`--help`", ["-m", "eaprice", "--help"])
    at_most(
        "4 × 24 ÷ imports",
        solve("4 × 24", write_community(root / "hours", 4, 24), rounds=9)[0] / imports,
        2,
    )
    start_up, _ = process(
        "`bill`, 4 × 24", ["-m", "eaprice", "bill", "--prosumer", "1", "--run", out]
    )
    config = write_community(root / "quarters", 4)
    small = solve("4 × 96", config)[0]
    at_most(
        "4 × 96: day ÷ slot horizon", solve("4 × 96, day horizon", config, *by_day)[0] / small, 3
    )

    config = write_community(root / "wide", 10_000)
    files = [str(config.with_name(name)) for name in ("demand.csv", "wind.csv")]
    loadtxt = (
        f"{IMPORTS}\nfor f in {files}: numpy.loadtxt(f, delimiter=',', skiprows=1, "
        "usecols=range(1, 10001))"
    )
    floor, _ = process("those imports and `numpy.loadtxt`, 10,000 × 96", ["-c", loadtxt])
    wide, memory = solve("10,000 × 96", config)
    at_most("10,000 × 96 ÷ imports and loadtxt", wide / floor, 4)
    at_most("10,000 × 96: MB", memory, 500)
    seconds, memory = solve("10,000 × 96, day horizon", config, *by_day)
    at_most("10,000 × 96: day ÷ slot horizon", seconds / wide, 10)
    at_most("10,000 × 96, day horizon: MB", memory, 1000)
    seconds, memory = solve(
        "10,000 × 96, long files", write_community(root / "long", 10_000, long=True)
    )
    at_most("10,000 × 96: long ÷ wide", seconds / wide, 3)
    at_most("10,000 × 96, long files: MB", memory, 500)

    huge, memory = solve("100,000 × 96", write_community(root / "wide", 100_000), rounds=3)
    at_most("100,000 ÷ 10,000", huge / wide, 12)
    at_most("100,000 × 96: MB", memory, 2000)
    seconds, memory = solve(
        "100,000 × 96, long files", write_community(root / "long", 100_000, long=True), rounds=3
    )
    at_most("100,000 × 96: long ÷ wide", seconds / huge, 3)
    at_most("100,000 × 96, long files: MB", memory, 2000)
    read = f"import pathlib\nfor f in pathlib.Path({str(out)!r}).iterdir(): f.read_bytes()"
    one_read, _ = process("reading that run's bytes", ["-c", read])
    bill, _ = process(
        "`bill`, 100,000 × 96", ["-m", "eaprice", "bill", "--prosumer", "77777", "--run", out]
    )
    at_most(
        "`bill` at 100,000 ÷ (`bill` at 4 + reading the run)", bill / (start_up + one_read), 1.5
    )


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

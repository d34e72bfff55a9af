"""Timing whole processes, and keeping the score of the targets."""

import shutil
import subprocess
import sys
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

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


class Job(NamedTuple):
    name: str
    arguments: list
    fresh: Path | None = None  # removed before each round, so that every round writes a run


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def measure(rounds: int, *jobs: Job) -> list[Usage]:
    """Median time and peak memory. Jobs take turns, so that a busy spell slows them all alike.

    Their order changes, as a virtual machine gives back free memory at a steady beat. In a fixed
    order, the same job would keep paying to get it again.
    """
    samples: list[list[list[float]]] = [[] for _ in jobs]
    turns, order = list(zip(jobs, samples, strict=True)), Random(0)
    for _ in range(rounds):
        order.shuffle(turns)
        for job, taken in turns:
            if job.fresh:
                shutil.rmtree(job.fresh, ignore_errors=True)
            command = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, job.arguments)]
            taken.append([float(figure) for figure in subprocess.check_output(command).split()])
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    usages = [
        Usage(median(s for s, _ in taken), max(m for _, m in taken) / per_megabyte)
        for taken in samples
    ]
    print("\n| process | seconds | peak MB |\n|---|--:|--:|")
    for job, usage in zip(jobs, usages, strict=True):
        print(f"| {job.name} | {usage.seconds:.2f} | {usage.megabytes:,.0f} |", flush=True)
    return usages

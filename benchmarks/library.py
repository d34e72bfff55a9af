"""The library: a small day from arrays against the command, and the memory for a million."""

import time
from pathlib import Path
from statistics import median

import numpy as np

import eaprice
from benchmarks.communities import write_community
from benchmarks.measuring import Job, at_least, at_most, measure

A_MILLION = """
import numpy, eaprice
rng, size = numpy.random.default_rng(0), 1_000_000
arrays = {"demand": rng.uniform(10, 45, (96, size)), "wp_probability": rng.random(size)}
if WITH_WIND:
    arrays |= {"wind": rng.uniform(0, 8, (96, size)), "wind_capacity": 10, "wind_std": 1.2}
down = rng.normal(24, 3, 96)
inputs = eaprice.from_arrays(**arrays, up=down + 4, down=down, a=1 / size, b=0.5, slot_minutes=15)
result = eaprice.solve(inputs)
result.table("prices"), result.table("bills")
"""


def compare_the_library(root: Path) -> None:
    config = write_community(root, 4, 24)

    def numbers(name: str, columns: range) -> np.ndarray:
        return np.loadtxt(root / name, delimiter=",", skiprows=1, usecols=columns)

    up, down = numbers("prices.csv", range(1, 3)).T
    arguments = {
        "demand": numbers("demand.csv", range(1, 5)),
        "wind": numbers("wind.csv", range(1, 5)),
        "wp_probability": numbers("prosumers.csv", range(1, 2)),
        "settings": {
            "market.price_floor": {"wp": 10, "ls": 10},
            "market.ramp": {"up": 10, "down": 10, "initial": 0},
        },
    }

    def a_day() -> tuple[float, np.ndarray]:
        start = time.perf_counter()
        inputs = eaprice.from_arrays(
            **arguments, up=up, down=down, a=0.2, b=0.5, wind_capacity=10, wind_std=1.2
        )
        table = eaprice.solve(inputs).table("prices")
        return time.perf_counter() - start, table["wp_price"].to_numpy()

    out = root / "run"
    (command,) = measure(
        15, Job("`solve`, 4 × 24", ["-m", "eaprice", "solve", config, "--out", out], out)
    )
    rounds = [a_day() for _ in range(101)]
    np.testing.assert_allclose(rounds[0][1], numbers("run/prices.csv", range(1, 2)), 1e-9)
    seconds = median(seconds for seconds, _ in rounds)
    print(
        f"\nThe same from arrays: {1e3 * seconds:.1f} ms, and {rounds[0][0]:.2f} s the first time"
    )
    at_least("4 × 24: the command ÷ arrays", command.seconds / seconds, 30)

    # The peak is that of the whole process, so it includes the caller's own arrays.
    for arrays, name in ((1, "demand"), (2, "demand and wind")):
        program = A_MILLION.replace("WITH_WIND", str(arrays == 2))
        (usage,) = measure(1, Job(f"1,000,000 × 96 from arrays of {name}", ["-c", program]))
        at_most(f"1,000,000 × 96, {name}: MB ÷ the arrays'", usage.megabytes / (768 * arrays), 2)

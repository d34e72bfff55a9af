"""Seeded synthetic communities of any size, written as a config with its files."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np


def write_community(folder: Path, size: int, slots: int = 96, long: bool = False) -> Path:
    """Larger prosumers prefer WP, and prices wander around the level where nothing is balanced.

    So the slots are a mix of the hard kinds: budget binding, ramp binding, ties at the origin,
    and one slot in twenty with inverted prices.
    """
    rng = np.random.default_rng(size)
    hour = np.arange(slots)[:, None] * 24 / slots
    mean = rng.uniform(10, 45, size)
    q = np.clip(mean / 55 + rng.normal(0, 0.1, size), 0.05, 0.95)
    demand = (
        mean
        * (1 + 0.15 * np.sin((hour - 8) / 24 * 2 * np.pi))
        * rng.uniform(0.97, 1.03, (slots, size))
    )
    wind = np.clip(4 + 2 * np.sin(hour / 5) + rng.normal(0, 0.7, (slots, size)), 0, 10)
    a = 1 / (size + 1)
    level = 0.5 + (demand - wind).mean(axis=1)
    down = level * (1 + 0.2 * np.sin(hour[:, 0] / 2)) + rng.normal(-2, 1.5, slots)
    up = down + rng.exponential(4, slots) * np.where(np.arange(slots) % 20 == 7, -1, 1)

    folder.mkdir(parents=True, exist_ok=True)
    start = datetime(2026, 6, 15, tzinfo=UTC)
    times = [(start + timedelta(days=slot / slots)).isoformat() for slot in range(slots)]
    ids = [str(i + 1) for i in range(size)]
    _write_wide(folder / "prices.csv", ["up", "down"], times, np.column_stack([up, down]))
    for name, values in (("demand", demand), ("wind", wind)):
        (_write_long if long else _write_wide)(folder / f"{name}.csv", ids, times, values)
    (folder / "prosumers.csv").write_text(
        "id,wp_probability,wind_capacity,wind_std\n"
        + "".join(f"{name},{chance:.4f},10,1.2\n" for name, chance in zip(ids, q, strict=True))
    )
    config = folder / "config.yaml"
    config.write_text(
        f"market:\n  a: {a}\n  b: 0.5\n  price_floor: {{wp: 10, ls: 10}}\n"
        f"  ramp: {{up: {2.5 * size}, down: {2.5 * size}, initial: 0}}\n"
        "prosumers: prosumers.csv\n"
        "inputs: {prices: prices.csv, demand: demand.csv, wind: wind.csv}\n"
    )
    return config


def _write_wide(path: Path, names: list[str], times: list[str], values: np.ndarray) -> None:
    layout = "%s" + ",%.4f" * len(names) + "\n"
    with path.open("w") as file:
        file.write(",".join(["time", *names]) + "\n")
        file.writelines(
            layout % (time, *row.tolist()) for time, row in zip(times, values, strict=True)
        )


def _write_long(path: Path, names: list[str], times: list[str], values: np.ndarray) -> None:
    with path.open("w") as file:
        file.write("time,prosumer,value\n")
        for time, row in zip(times, values, strict=True):
            file.writelines(
                f"{time},{name},{value:.4f}\n"
                for name, value in zip(names, row.tolist(), strict=True)
            )

"""The night of a small cooperative, where starting up and reading are most of the time."""

import io
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.measuring import IMPORTS, Job, at_most, measure
from eaprice.reading.tables.delimited import split_text

ZONE = ZoneInfo("Europe/Copenhagen")
DAY = "2024-10-15"
CONFIG = """\
timezone: Europe/Copenhagen
market: {a: 20, b: spot}
prosumers: members.csv
inputs: {spot: spot.csv, wind_speed: wind_speed.csv}
measured: {prices: regulating.csv, demand: meters.csv, wind: turbines.csv}
"""
SEPARATORS = {
    "meters.csv": ",",
    "turbines.csv": ",",
    "wind_speed.csv": ",",
    "spot.csv": ";",
    "regulating.csv": ";",
}
REAL = Path(__file__).resolve().parents[2] / "shared" / "denmark-2024"  # not in the repository
REAL_SEPARATORS = {
    "meters.csv": ",",
    "turbines.csv": ",",
    "wind_speed.csv": ",",
    "../exports/energinet_spot_dk1.csv": ";",
    "../exports/energinet_regulating_dk1.csv": ";",
}
REGULATING = (
    "mFRRUpActBal;mFRRDownActBal;mFRRUpActSpec;mFRRDownActSpec;ImbalanceMWh;ImbalancePriceEUR;"
    "ImbalancePriceDKK;BalancingPowerPriceUpEUR;BalancingPowerPriceUpDKK;"
    "BalancingPowerPriceDownEUR;BalancingPowerPriceDownDKK"
)


def moments(rows: int, minutes: int, last_day: str) -> list[datetime]:
    end = datetime.fromisoformat(last_day).replace(tzinfo=ZONE).astimezone(UTC) + timedelta(days=1)
    return [end - timedelta(minutes=minutes * i) for i in range(rows, 0, -1)]


def write_wide(path: Path, times: list[datetime], unit: str, values: np.ndarray) -> None:
    header = ",".join(["time", *(f"m{i} [{unit}]" for i in range(values.shape[1]))])
    cells = ",".join(["%.3f"] * values.shape[1])
    rows = zip(times, values.tolist(), strict=True)
    lines = (f"{t.astimezone(ZONE).isoformat()},{cells % tuple(row)}" for t, row in rows)
    path.write_text("\n".join([header, *lines, ""]))


def write_prices(path: Path, times: list[datetime], names: str, values: np.ndarray) -> None:
    """As Energinet does: the newest first, with two clocks and decimal commas."""
    cells = ";".join(["%.6f"] * values.shape[1])
    lines = [
        f"{t:%Y-%m-%d %H:%M:%S};{t.astimezone(ZONE):%Y-%m-%d %H:%M:%S};DK1;"
        + (cells % tuple(row)).replace(".", ",")
        for t, row in zip(times, values.tolist(), strict=True)
    ]
    path.write_text("\n".join([f"HourUTC;HourDK;PriceArea;{names}", *lines[::-1], ""]))


def write_cooperative(
    folder: Path,
    members: int,
    meters: list[datetime],
    spot: list[datetime],
    regulating: list[datetime],
) -> Path:
    """Half of the members have a turbine. The lists are the times of each kind of file."""
    folder.mkdir()
    random, turbines = np.random.default_rng(0), members // 2
    hours = np.array([moment.timestamp() / 3600 for moment in meters])[:, None]
    step = hours[1, 0] - hours[0, 0]
    speed = 7 + 4 * np.sin(hours / 31) + random.random((len(meters), turbines))
    output = 50 * np.clip((speed - 2) / 11, 0, 1) ** 2 * random.uniform(0.8, 1, speed.shape)
    demand = (20 + 8 * np.sin(hours * np.pi / 12)) * random.uniform(
        0.7, 1.3, (len(meters), members)
    )
    write_wide(folder / "meters.csv", meters, "kWh", demand * step)
    write_wide(folder / "turbines.csv", meters, "kWh", output * step)
    write_wide(folder / "wind_speed.csv", meters, "m/s", speed)

    def price(times: list[datetime]) -> np.ndarray:
        return np.array([80 + 30 * np.sin(moment.timestamp() / 13_750) for moment in times])

    write_prices(
        folder / "spot.csv", spot, "SpotPriceDKK;SpotPriceEUR", np.outer(price(spot), [7.46, 1])
    )
    up, down = (
        price(regulating) + side * random.exponential(9, len(regulating)) for side in (1, -1)
    )
    others = random.uniform(0, 200, (len(regulating), 7))
    columns = np.column_stack([others, up, 7.46 * up, down, 7.46 * down])
    write_prices(folder / "regulating.csv", regulating, REGULATING, columns)
    rows = (f"m{i},0.5,{50 if i < turbines else 0}" for i in range(members))
    (folder / "members.csv").write_text("\n".join(["id,wp_probability,wind_capacity [kW]", *rows]))
    (folder / "config.yaml").write_text(CONFIG)
    return folder / "config.yaml"


def _against_reading(name: str, config: Path, separators: dict[str, str], out: Path) -> None:
    files = {str(config.parent / file): mark for file, mark in separators.items()}
    reading = (
        f"{IMPORTS}, pyarrow.csv as c\n"
        f"for f, mark in {files}.items():\n"
        "    c.read_csv(f, parse_options=c.ParseOptions(delimiter=mark))"
    )
    floor, whole = measure(
        21,
        Job("the imports, and five files with `pyarrow.csv`", ["-c", reading]),
        night(f"{name}: 14 members, from a year of hours", config, out),
    )
    at_most(f"{name} ÷ imports and reading", whole.seconds / floor.seconds, 1.5)


def night(name: str, config: Path, out: Path) -> Job:
    return Job(name, ["-m", "eaprice", "solve", config, "--day", DAY, "--out", out], out)


def compare_small_nights(root: Path) -> None:
    config = write_cooperative(
        root / "year",
        14,
        meters=moments(8760, 60, "2024-12-30"),
        spot=moments(21_120, 60, "2025-09-22"),
        regulating=moments(18_300, 60, "2025-03-04"),
    )
    _against_reading("a small night", config, SEPARATORS, root / "run")
    if REAL.is_dir():
        _against_reading(
            "the real cooperative's night", REAL / "cooperative.yaml", REAL_SEPARATORS, root / "run"
        )

    def with_quarter_hours(days: int) -> Job:
        times = moments(96 * days, 15, DAY)
        config = write_cooperative(root / str(days), 10, times, times, times)
        return night(
            f"the night for 10 members, from {days:,} days of quarter-hours", config, root / "run"
        )

    short, long = measure(9, with_quarter_hours(100), with_quarter_hours(1826))
    at_most("five years ÷ 100 days", long.seconds / short.seconds, 1.5)
    compare_splitting()


def compare_splitting() -> None:
    """Our own splitting of text into cells, against Arrow's CSV reader, on one core."""
    print("\n| rows × columns | ours, ms | Arrow's, ms |\n|---|--:|--:|")
    for rows, columns, mark in (
        (8760, 14, ""),
        (100_000, 10, ""),
        (100_000, 10, '"'),
        (96, 10_000, ""),
        (8, 100_000, ""),
    ):
        text = io.BytesIO()
        values = np.random.default_rng(0).uniform(0, 20, (rows, columns))
        np.savetxt(text, values, f"{mark}%.3f{mark}", ",")
        ours, arrows = _splitting_times(text.getvalue(), columns)
        print(f"| {rows:,} × {columns:,}{', quoted' if mark else ''} | {ours:.1f} | {arrows:.1f} |")


def _splitting_times(text: bytes, columns: int) -> list[float]:
    names = list(map(str, range(columns)))
    options = csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1)
    as_text = csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))

    def milliseconds(work) -> float:
        start = time.perf_counter()
        work()
        return 1000 * (time.perf_counter() - start)

    ways = (
        lambda: list(split_text([text], ",", 1, Path())),
        lambda: csv.read_csv(pa.py_buffer(text), options, convert_options=as_text),
    )
    return [float(np.median([milliseconds(way) for _ in range(5)])) for way in ways]

"""Whole `solve` and `bill` processes, against the time that reading their files takes."""

from pathlib import Path

from benchmarks.communities import write_community
from benchmarks.measuring import IMPORTS, Job, at_most, measure


def compare_processes(root: Path) -> None:
    def solve(size: int, slots: int = 96, long: bool = False, horizon: str = "slot") -> Job:
        name = f"{size:,} × {slots}" + ", long files" * long + ", day horizon" * (horizon == "day")
        config = write_community(
            root / f"{size}-{slots}-{long}", size, slots, "long" if long else "wide"
        )
        out = config.with_name(horizon)
        arguments = ["solve", config, "--out", out, "--set", f"pricing.horizon={horizon}"]
        return Job(f"`solve`, {name}", ["-m", "eaprice", *arguments], out)

    def bill(solved: Job) -> Job:
        arguments = ["-m", "eaprice", "bill", "--prosumer", "3", "--run", solved.fresh]
        return Job(solved.name.replace("solve", "bill"), arguments)

    tiny, medium, large = solve(4, 24), solve(10_000), solve(100_000)
    imports, hours, by_slot, by_day = measure(
        15, Job(f"`{IMPORTS}`", ["-c", IMPORTS]), tiny, solve(4), solve(4, horizon="day")
    )
    at_most("4 × 24 ÷ imports", hours.seconds / imports.seconds, 1.5)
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


def compare_a_million(root: Path) -> None:
    def solve(name: str, config: Path) -> Job:
        out = config.with_name("run")
        return Job(f"`solve`, {name}", ["-m", "eaprice", "solve", config, "--out", out], out)

    wide = write_community(root / "wide", 1_000_000, turbines=False)
    long = write_community(root / "long", 250_000, shape="parquet", turbines=False)
    loadtxt = (
        f"import numpy; values = numpy.loadtxt({str(wide.with_name('demand.csv'))!r}, "
        "delimiter=',', skiprows=1, usecols=range(1, 1_000_001))"
    )
    kept = root / "kept"
    storing = (
        f"{loadtxt}\nimport os; os.mkdir({str(kept)!r})\n"
        f"with open({str(kept / 'demand.npy')!r}, 'wb') as file:\n"
        "    numpy.save(file, values); file.flush(); os.fsync(file.fileno())"
    )
    read = (
        f"{IMPORTS}, pyarrow.parquet as p; p.read_table({str(long.with_name('demand.parquet'))!r})"
    )
    only_reading, text_floor, text, parquet_floor, parquet = measure(
        3,
        Job("`numpy.loadtxt`, 1,000,000 × 96", ["-c", loadtxt]),
        Job("the same, and writing the array durably", ["-c", storing], kept),
        solve("1,000,000 × 96, no turbines", wide),
        Job("the imports and `read_table`, 250,000 × 96", ["-c", read]),
        solve("250,000 × 96, long Parquet", long),
    )
    print(f"\n1,000,000 × 96 ÷ loadtxt alone: {text.seconds / only_reading.seconds:.2f}")
    at_most("1,000,000 × 96 ÷ loadtxt and writing", text.seconds / text_floor.seconds, 1.5)
    at_most("1,000,000 × 96: MB", text.megabytes, 2500)
    at_most(
        "250,000 × 96, Parquet ÷ imports and read_table", parquet.seconds / parquet_floor.seconds, 4
    )
    stored = sum(file.stat().st_size for file in wide.with_name("run").iterdir())
    at_most("1,000,000 × 96: run on disk ÷ demand array", stored / (8 * 96 * 1_000_000), 1.3)

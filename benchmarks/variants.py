"""Four backtests side by side, against one."""

from pathlib import Path

from benchmarks.measuring import Job, at_most, measure
from benchmarks.small_nights import REAL, moments, write_cooperative


def _four_against_one(name: str, arguments: list, key: str, values: list[int]) -> None:
    backtest = ["-m", "eaprice", "backtest", *arguments]
    one, four = measure(
        3,
        Job(f"{name}: one backtest", [*backtest, f"--set={key}={values[0]}"]),
        Job(f"{name}: four variants", [*backtest, f"--vary={key}={values}"]),
    )
    at_most(f"{name}: four variants ÷ one backtest", four.seconds / one.seconds, 2.5)


def compare_variants(root: Path) -> None:
    year = moments(8760, 60, "2024-12-30")
    config = write_cooperative(root / "year", 14, year, year, year)
    period = ["--from=2024-04-01", "--to=2024-12-30"]
    _four_against_one("a cooperative", [config, *period], "market.markup", [5, 10, 15, 20])
    if REAL.is_dir():
        period = ["--from=2024-01-01", "--to=2024-10-28"]
        config = REAL / "grid.yaml"
        _four_against_one("a grid contract", [config, *period], "market.grid.buy", [5, 10, 15, 20])

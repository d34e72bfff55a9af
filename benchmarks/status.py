"""`status` for 10,000 members at 15 minutes, with three invoiced months to check."""

import subprocess
import sys
from pathlib import Path

from benchmarks.measuring import Job, at_most, measure
from benchmarks.operation import DAY, write_cooperative, write_meters


def compare_status(root: Path) -> None:
    """The meters are one Parquet file of four months. `status` must find nothing amiss."""
    config, program = write_cooperative(root, turbines=100), ["-m", "eaprice"]
    write_meters(root / "meters.parquet", 120, gaps=False)

    def prepare(command: str, *options: str) -> None:
        arguments = [sys.executable, *program, command, config, *options]
        subprocess.run(arguments, check=True, capture_output=True)

    prepare("solve", "--from=2026-08-01", f"--to={DAY}")
    for month in ("2026-08", "2026-09", "2026-10"):
        prepare("invoice", f"--month={month}", "--issue", "--set=invoices.slot_tables=false")
    night, status = measure(
        11,
        Job(
            "the night for 10,000 × 96 with 100 turbines",
            [*program, "solve", config, f"--day={DAY}", f"--out={root / 'night'}"],
            root / "night",
        ),
        Job("`status` with three unchanged months", [*program, "status", config, f"--day={DAY}"]),
    )
    at_most("`status` with three unchanged months ÷ a night", status.seconds / night.seconds, 2)

"""Properties of the night on a village whose files are spoilt at random."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from conftest import csv_text, edit_rows, read_rows, shorten_wind_history, snapshot

NIGHT = ["solve", "config.yaml", "--day=2026-06-05", "--quiet"]
LAST_SEEN, JOINS = "2026-06-03", "2026-05-20"
CODES = [9999, -9999, 32767, 65535, 48210.5, 99999.9, 4294967.295]


@dataclass
class Sheet:
    """A file's cells, and which of them have been made wrong."""

    name: str
    times: list
    headers: list
    cells: np.ndarray
    wrong: np.ndarray

    @classmethod
    def read(cls, name):
        rows = read_rows(name)
        cells = np.array([list(row.values())[1:] for row in rows], object)
        times = [row["time"] for row in rows]
        return cls(name, times, list(rows[0])[1:], cells, np.zeros(cells.shape, bool))

    def rows_until(self, day):
        return sum(time[:10] <= day for time in self.times)

    def spoil(self, rows, column, value):
        self.cells[rows, column], self.wrong[rows, column] = value, True

    def write(self, blank_the_wrong=False):
        cells = np.where(self.wrong, "", self.cells) if blank_the_wrong else self.cells
        rows = np.column_stack([self.times, cells])
        Path(self.name).write_text(csv_text(["time", *self.headers], rows))


@pytest.fixture
def village(village):
    shorten_wind_history()
    return village


def dirty_village(rng):
    """Member 5 joins late, and its columns are padded with zeros until then."""
    edit_rows("members.csv", lambda row: row | {"from": JOINS} if row["id"] == "5" else row)
    meters, turbines = Sheet.read("meters.csv"), Sheet.read("turbines.csv")
    seen = meters.rows_until(LAST_SEEN)
    first = seen - 28 * 24
    for farm in rng.choice([3, 5, 6, 7, 8], 2, replace=False):
        length = int(rng.integers(26, 200))
        start = int(rng.integers(first, seen - length))
        meters.spoil(slice(start, start + length), farm, rng.choice([0, 7.25, 31, 65535]))
    start = int(rng.integers(first, seen - 150))
    turbines.spoil(slice(start, start + 150), 1, 0)
    for sheet in (meters, turbines):
        width = len(sheet.headers)
        for _ in range(rng.choice([1, 2, 30, 300])):
            sheet.spoil(rng.integers(first, seen), rng.integers(width), rng.choice(CODES))
        for _ in range(8):
            start = int(rng.integers(first, seen))
            sheet.cells[start : start + int(rng.integers(1, 7)), rng.integers(width)] = ""
        sheet.spoil(slice(sheet.rows_until("2026-05-19")), sheet.headers.index("5 [kWh]"), 0)
    # A sound zero beside the stop would be one standstill with it, and so be doubted too.
    calm = [cell != "" and float(cell) < 0.1 for cell in turbines.cells[:, 1]]
    turbines.cells[calm & ~turbines.wrong[:, 1], 1] = "0.1"
    meters.write()
    turbines.write()
    return meters, turbines


def run_of(cli):
    shutil.rmtree("results", ignore_errors=True)
    result = cli(*NIGHT)
    assert result.code == 0, result.err
    return result.err, snapshot("results/2026-06-05")


@pytest.mark.parametrize("seed", range(6))
def test_nothing_dated_after_the_lag_changes_a_night(village, seed):
    rng = np.random.default_rng(seed)
    sheets = [*dirty_village(rng), Sheet.read("regulation.csv")]
    before = run_of(village)
    assert "the meter of" in before[0]
    for sheet in sheets:
        later = sheet.cells[sheet.rows_until(LAST_SEEN) :]
        for column in later.T:
            kinds = [[0], [""], [31], CODES, [*CODES, 0, "", "n/a", 12.5]]
            column[:] = rng.choice(np.array(kinds[rng.integers(len(kinds))], object), len(column))
        sheet.write()
    assert run_of(village) == before
    for sheet in sheets:
        edit_rows(sheet.name, lambda row: row if row["time"][:10] <= LAST_SEEN else None)
    assert run_of(village) == before


@pytest.mark.parametrize("seed", range(100, 112))
def test_a_doubtful_reading_gives_the_same_forecast_as_a_blank_one(village, seed):
    sheets = dirty_village(np.random.default_rng(seed))
    warned, dirty = run_of(village)
    for sheet in sheets:
        sheet.write(blank_the_wrong=True)
    silent, blank = run_of(village)
    assert "the meter of" in warned
    assert silent == ""
    for name in ("demand.npy", "wind.npy", "wind_variance.npy", "prices.csv"):
        assert dirty[name] == blank[name], name

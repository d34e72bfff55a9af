"""A command opens each of its files once, however many of its parts need it."""

import threading
from collections import Counter
from pathlib import Path

import pytest
from conftest import append, shorten_wind_history, write_cells

from eaprice.reading.sources import files

PAST = ["--from=2026-06-11", "--to=2026-06-12"]


@pytest.fixture
def village_with_a_reserve(village, once):
    def price_some_nights():
        shorten_wind_history()
        append("config.yaml", "pricing: {horizon: day, reserve: {balance: 99, from: 2026-06-11}}\n")
        village("solve", "config.yaml", "--from=2026-06-11", "--to=2026-06-14", "--quiet")

    once("village with a reserve", price_some_nights)
    return village


@pytest.mark.parametrize(
    ("command", "options", "code"),
    [
        ("solve", ["--day=2026-06-15"], 0),
        ("solve", ["--from=2026-06-13", "--to=2026-06-15"], 0),
        ("check", ["--day=2026-06-15"], 0),
        ("status", ["--day=2026-06-15"], 5),
        ("invoice", PAST, 0),
        ("backtest", PAST, 0),
        ("settle", ["--day=2026-06-11", "--config"], 0),
    ],
)
def test_each_file_is_opened_and_parsed_once(
    village_with_a_reserve, monkeypatch, command, options, code
):
    inputs = {path.name for path in Path().iterdir() if path.is_file()}
    opened, parsed, read_bytes, parse = Counter(), Counter(), Path.read_bytes, files.parse

    def counted_read(path):
        if path.resolve().parent == Path.cwd():
            opened[path.name] += 1
        return read_bytes(path)

    def counted_parse(file, *more):
        parsed[file.path.name] += 1
        return parse(file, *more)

    monkeypatch.setattr(Path, "read_bytes", counted_read)
    monkeypatch.setattr(files, "parse", counted_parse)
    village_with_a_reserve(command, *options, "config.yaml").refuses(code=code)
    assert {"meters.csv", "turbines.csv", "regulation.csv"} <= parsed.keys() <= inputs
    assert parsed.keys() <= opened.keys()
    assert {name: times for name, times in (opened | parsed).items() if times > 1} == {}


def test_only_the_main_thread_asks_for_files(village_with_a_reserve, monkeypatch):
    """The reserve looks into the files to say why a day has a gap."""
    write_cells("meters.csv", "1 [kWh]", "", "2026-06-11T23", "2026-06-12T01")
    threads, get = set(), files.Files.get

    def noting_the_thread(*arguments, **options):
        threads.add(threading.current_thread())
        return get(*arguments, **options)

    monkeypatch.setattr(files.Files, "get", noting_the_thread)
    village_with_a_reserve("solve", "config.yaml", "--day=2026-06-15")
    assert threads == {threading.main_thread()}

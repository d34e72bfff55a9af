"""One table, whatever the kind of file."""

import csv
import io
import json
import random
import resource
import zipfile
from datetime import UTC, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from conftest import AUTUMN, DAY, SPRING, cli_in_subprocess, csv_text
from pyarrow import parquet

from eaprice.io import files
from eaprice.reading.tables import narrowing
from eaprice.reading.tables.delimited import split_text


def write_as(site, kind, header, rows, rng):
    """Times are datetimes, and the other cells text or numbers."""
    path, spelt = site.folder / "data", [[row[0].isoformat(), *row[1:]] for row in rows]
    if kind == "text":
        path.write_text(csv_text(header, spelt, rng.choice(",;\t")))
    elif kind == "records":
        records = [dict(zip(header, row, strict=True)) for row in spelt]
        path.write_text(
            json.dumps(rng.choice([records, {"total": 1, "records": records}, {"data": records}]))
        )
    elif kind == "columns":
        path.write_text(
            json.dumps({"hourly": dict(zip(header, zip(*spelt, strict=True), strict=True))})
        )
    elif kind == "parquet":
        columns = [pa.array(cells) for cells in zip(*rng.choice([rows, spelt]), strict=True)]
        parquet.write_table(pa.table(columns, header), path, row_group_size=rng.choice([37, 10**6]))
    else:
        book = openpyxl.Workbook()
        book.active.append([f"{header[0]} UTC", *header[1:]])
        for row in rows:
            book.active.append([row[0].astimezone(UTC).replace(tzinfo=None), *row[1:]])
        book.save(path)


@pytest.mark.parametrize("kind", ["text", "tall text", "workbook", "records", "columns", "parquet"])
@pytest.mark.parametrize("seed", range(8))
def test_the_same_table_gives_the_same_market(site, monkeypatch, kind, seed):
    rng, day = random.Random(seed), (DAY, SPRING, AUTUMN)[seed % 3]
    minutes, ids = rng.choice([15, 30, 60]), rng.choice([("a", "b"), ("007", "7"), ("Ø 1", "x-2")])
    site.fill(day - timedelta(days=4), minutes, 9, ids)
    per_mw = 1000 * minutes / 60
    rows = [
        [t, *(round(v * per_mw, 6) for v in row)]
        for t, row in zip(site.times, site.demand.tolist(), strict=True)
    ]
    header, own = (
        ["time", *(f"{name} [kWh]" for name in ids)],
        [t.date() == day for t in site.times],
    )
    if seed % 2:
        header = ["time", "meter", "value [kWh]"]
        rows = [[row[0], name, row[1 + i]] for row in rows for i, name in enumerate(ids)]
    rows = rng.choice([rows, rows[::-1], rng.sample(rows, len(rows))])
    write_as(site, kind.removeprefix("tall "), header, rows, rng)
    if kind == "tall text":
        monkeypatch.setattr(files, "PIECE_BYTES", 700)
    if seed % 3:  # so that the days that are not needed are dropped
        monkeypatch.setattr(narrowing, "SHORT_FILE_ROWS", 10)
        monkeypatch.setattr(narrowing, "END_ROWS", 5)
    site.source("demand", file="data")
    site.day = day
    np.testing.assert_allclose(site.load().demand, site.demand[own], rtol=1e-13)
    assert site.warnings == ""


@pytest.mark.parametrize("seed", range(30))
def test_the_tokeniser_agrees_with_the_csv_module(seed, tmp_path):
    rng = random.Random(seed)
    rows = [
        [
            "x" + "".join(rng.choices('a1,;"\n é', k=rng.randint(0, 4))) + "y"
            for _ in range(rng.randint(1, 4))
        ]
        for _ in range(40)
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", quoting=seed % 2).writerows(rows)
    lines = [line + b"\n" for line in text.getvalue().encode().split(b"\n")[:-1]]
    pieces = [b"".join(lines[i : i + 1 + seed]) for i in range(0, len(lines), 1 + seed)]
    blocks = list(split_text(pieces, ",", 1, tmp_path))
    assert [block.row(i) for block in blocks for i in range(len(block))] == rows
    starts = np.cumsum([1, *(1 + "".join(row).count("\n") for row in rows[:-1])])
    assert [block.line(i) for block in blocks for i in range(len(block))] == starts.tolist()


def test_an_open_meteo_reply_keeps_its_unit_and_its_one_offset(site, cli):
    site.fill(SPRING)
    clock = [(t.astimezone(UTC) + timedelta(hours=2)).strftime("%FT%H:%M") for t in site.times]
    reply = {
        "utc_offset_seconds": 7200,
        "timezone": "Europe/Helsinki",
        "hourly_units": {"time": "iso8601", "temperature_2m": "°C", "wind_speed_100m": "km/h"},
        "hourly": {
            "time": clock,
            "temperature_2m": [3] * 23,
            "wind_speed_100m": [18.0] * 22 + [46.8],
        },
    }
    del site.config["inputs"]["wind"]
    site.source("wind_speed", json.dumps(reply))
    assert site.load().wind[[0, -1], 0] == pytest.approx([1.2, 9])  # the standard curve


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ('<?xml version="1.0"?>\n<Readings/>', "this is XML"),
        ("<!DOCTYPE html>\n<html><body>Sign in</body></html>", "an HTML page"),
        ('{"statusCode": 429, "message": "Rate limit"}', "Rate limit"),
        ('{"total": 0, "records": []}', "no records"),
        ('{"records": [{"time": "2026-01-15T00:00", "a": 1', "not valid JSON"),
        ('{"x": [{"a": 1}], "y": [{"a": 1}]}', "inputs.demand.sheet"),
        (b"PAR1 cut short", "no readable Parquet"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\xd0\xcf\x11\xe0 cut short", "no readable"),
    ],
)
def test_what_is_no_table_is_refused_by_name(site, content, phrase):
    site.source("demand", content)
    site.assert_refused("demand.csv", phrase)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


ROW, CELL = "table:table-row", "table:table-cell"


def spreadsheet(rows):
    prefix = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{prefix}:{name}:1.0"' for name in ("office", "table", "text"))
    return zipped(
        **{
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def test_open_document_sheets_and_other_archives(site):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<{CELL} office:value-type={kind}><text:p>{value}</text:p></{CELL}>"

    rows = [["time", "a", "b"], *site.rows("demand")]
    text = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    site.source("demand", spreadsheet(text))
    site.assert_reads_as_clean()
    far = (
        f'<{ROW} table:number-rows-repeated="1000000"><{CELL}/></{ROW}>'
        f'<{ROW}><{CELL} table:number-columns-repeated="999"/>{cell(1)}</{ROW}>'
    )
    site.source("demand", spreadsheet(text + far))
    site.assert_refused("stray cell")
    site.source("demand", zipped(**{"prices.xml": "<a/>"}))
    site.assert_refused('ZIP archive of "prices.xml"')


def test_a_cell_at_the_far_corner_is_refused_within_four_gigabytes(site):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(site.folder / "far.xlsx")
    site.source("demand", file="far.xlsx")
    result = cli_in_subprocess(
        "check",
        site.path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2),
    )
    result.refuses("row 1,048,576 and column 16,384")


def test_running_out_of_memory_is_one_line(site, cli, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(files, "_unix", exhausted)
    result = cli("solve", site.path).refuses("out of memory", code=1)
    assert result.err.count("\n") == 1


def test_the_header_may_be_named_by_its_line(site):
    above = "time,x,y\n" + "2026-01-01T00:00,1,2\n" * 4
    site.source("demand", above + csv_text(["time", "a", "b"], site.rows("demand")), header_line=6)
    site.assert_reads_as_clean()

"""The manual is run, not only read."""

import json
import os
import re
import shlex
import shutil
import subprocess
from datetime import UTC, date, timedelta
from pathlib import Path

import pytest
import yaml
from conftest import ROOT, SHARED, column, moments, needs_shared

from tools import config_reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.fixture
def checkout(cli):
    for folder in ("configs", "sample_data"):
        shutil.copytree(ROOT / folder, folder)
    return cli


def follow(cli, page):
    printed = ""
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "cd":
            os.chdir(*arguments)
        elif program == "eaprice":
            result = cli(*arguments)
            assert (result.code, bool(result.err)) == (0, line.endswith("# warns")), result.err
            printed += result.out
        else:
            subprocess.run([program, *arguments], check=True)
    return printed


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if blocks(p, "sh")], ids=lambda p: p.name)
def test_each_page_works_after_the_quick_start(checkout, page):
    follow(checkout, PAGES[0])
    printed = follow(checkout, page)
    if page.name == "month-end.md":
        assert "correction of 1 " in printed
        assert "cancellation of 8 " in printed


@pytest.mark.usefixtures("checkout")
def test_the_library_example_runs(capfd):
    (example,) = blocks(ROOT / "docs" / "library.md", "python")
    exec(example, {})
    assert "Bill(prosumer='2', package='WP'" in capfd.readouterr().out


@pytest.mark.parametrize("snippet", blocks(ROOT / "docs" / "invoices.md", "yaml"))
def test_the_invoice_snippets_reach_the_page(village, snippet):
    day = ["config.yaml", "--from=2026-05-20", "--to=2026-05-20"]
    village("solve", *day)
    village("invoice", *day, "--out=before")
    config = yaml.safe_load(Path("config.yaml").read_text())
    config["invoices"] |= yaml.safe_load(snippet)["invoices"]
    Path("config.yaml").write_text(yaml.safe_dump(config))
    assert village("invoice", *day, "--out=after").err == ""
    assert Path("before/draft-1.html").read_text() != Path("after/draft-1.html").read_text()


def test_the_config_reference_is_current():
    assert config_reference.PAGE.read_text("utf-8") == config_reference.reference(), "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        if target.startswith("https://"):
            continue
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w ]", "", text).lower().replace(" ", "-") for text in headings
            ]


# A day that each publisher's file covers, and the prosumer that a meter file is named for.
COVERED = {
    "fingrid": ("2018-06-20", "a"),
    "energinet_regulating": ("2024-10-20", "a"),
    "energinet_imbalance": ("2025-04-01", "a"),
    "esett": ("2026-06-24", "a"),
    "entsoe": ("2024-05-05", "a"),
    "datahub": ("2022-10-10", "meter"),
    "cambridge": ("2018-06-20", "b19"),
}


@needs_shared
@pytest.mark.parametrize("snippet", blocks(ROOT / "docs" / "inputs.md", "yaml"))
def test_the_publishers_snippets_work(cli, snippet):
    for export in (SHARED / "exports").iterdir():
        Path(export.name).symlink_to(export)
    day, name = next(found for publisher, found in COVERED.items() if publisher in snippet)
    Path("flat.csv").write_text(
        f"hour,{name},up,down\n" + "".join(f"{h},50,40,30\n" for h in range(24))
    )
    config = {
        "timezone": "Europe/Copenhagen",
        "market": {"a": 0.3, "b": 0.5},
        "prosumers": [{"id": name, "wp_probability": 0.5}],
        "inputs": {"prices": "flat.csv", "demand": "flat.csv"} | yaml.safe_load(snippet),
    }
    Path("config.yaml").write_text(yaml.safe_dump(config))
    assert len(cli("solve", "config.yaml", "--day", day, "--format", "csv").rows) == 24


def replies(day):
    """Made-up values in the shape of each service's reply, by the folder that the manual uses."""
    quarters = moments(day, 15)
    utc = [t.astimezone(UTC) for t in quarters]
    places = [
        {"TimeUTC": f"{u:%FT%T}", "TimeDK": f"{u + timedelta(hours=2):%FT%T}", "PriceArea": "DK1"}
        for u in utc
    ]
    spans = [
        {"startTime": f"{u:%FT%T}.000Z", "endTime": f"{u + timedelta(minutes=15):%FT%T}.000Z"}
        for u in utc
    ]
    spot = {"DayAheadPriceEUR": 50.5, "DayAheadPriceDKK": 377}
    imbalance = {"ImbalancePriceEUR": 70.5, "ImbalancePriceDKK": 526, "SpotPriceEUR": 50.5}
    system = [
        {
            "settlementDate": str(day),
            "settlementPeriod": i + 1,
            "startTime": f"{u:%FT%T}Z",
            "createdDateTime": f"{day}T23:44:58Z",
            "systemSellPrice": 30.5,
            "systemBuyPrice": 70.5,
            "netImbalanceVolume": -12.5,
        }
        for i, u in enumerate(utc[::2])
    ]
    hours = [f"{day + timedelta(days=d)}T{h:02}:00" for d in (-1, 0, 1) for h in range(24)]
    return {
        "spot": {"total": 96, "records": [place | spot for place in reversed(places)]},
        "imbalance": {"total": 96, "records": [place | imbalance for place in places]},
        "up": {"data": [{"datasetId": 244, **s, "value": 70.5} for s in spans], "pagination": {}},
        "down": {"data": [{"datasetId": 106, **s, "value": 30.5} for s in spans]},
        "system": {"metadata": {"datasets": ["DISEBSP"]}, "data": system},
        "weather": {
            "utc_offset_seconds": 0,
            "timezone": "GMT",
            "hourly_units": {"time": "iso8601", "wind_speed_80m": "km/h"},
            "hourly": {"time": hours, "wind_speed_80m": [25.2] * 72},
        },
    }


@pytest.mark.parametrize("snippet", blocks(ROOT / "docs" / "downloads.md", "yaml"))
def test_the_downloads_are_read_as_they_come(cli, snippet):
    for day in (date(2026, 6, 12), date(2026, 6, 13), date(2026, 6, 15)):
        for folder, reply in replies(day).items():
            Path(folder).mkdir(exist_ok=True)
            Path(folder, f"{day}.json").write_text(json.dumps(reply))
    Path("flat.csv").write_text("hour,a,up,down\n" + "".join(f"{h},50,40,30\n" for h in range(24)))
    given, windy = yaml.safe_load(snippet), "wind_speed" in snippet
    inputs = {"demand": {"file": "flat.csv", "value": "a"}} | given.pop("inputs", {})
    config = {
        "timezone": "Europe/Helsinki",
        "market": {"a": 0.3, "b": 0.5},
        "prosumers": [{"id": "a", "wind_capacity": 10 * windy}],
        "inputs": inputs | ({"prices": "flat.csv"} if windy else {}),
    }
    Path("config.yaml").write_text(yaml.safe_dump(config | given))
    result = cli(
        "forecast" if windy else "solve", "config.yaml", "--day=2026-06-15", "--format=csv"
    )
    if windy:  # 7 m/s on the standard curve
        assert column(result.rows, "wind_mw") == pytest.approx([3.5] * 24)
    else:
        assert result.err == ""
        assert column(result.rows, "up_price") == pytest.approx([70.5] * 24)
        down = 70.5 if "Imbalance" in snippet else 30.5
        assert column(result.rows, "down_price") == pytest.approx([down] * 24)

"""The manual is run, not only read."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from conftest import ROOT, SHARED, needs_shared

from tools import config_reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.fixture
def checkout(cli):
    for folder in ("configs", "sample_data"):
        shutil.copytree(ROOT / folder, folder)
    return cli


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_the_commands_run_without_a_warning(checkout, page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line)
        result = checkout(*arguments)
        assert (program, result.code, result.err) == ("eaprice", 0, ""), line


@pytest.mark.usefixtures("checkout")
def test_the_library_example_runs(capfd):
    (example,) = blocks(ROOT / "docs" / "library.md", "python")
    exec(example, {})
    assert "Bill(prosumer='2', package='WP'" in capfd.readouterr().out


def test_the_config_reference_is_current():
    assert config_reference.PAGE.read_text("utf-8") == config_reference.reference(), "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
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

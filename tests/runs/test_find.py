"""Which stored run is taken: as the latest, for a day, and as the start of the ramp."""

import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from conftest import HELSINKI, SAMPLE

from eaprice.cli.stored_runs import open_counting_run
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.jobs import night as nightly
from eaprice.jobs.planning import plan_for
from eaprice.jobs.project import Project
from eaprice.model.slots import day_span
from eaprice.store.runs import continuity
from eaprice.store.runs.counting import CountingRuns, Owner
from eaprice.store.runs.find import RunIndex, is_latest, locate_run
from eaprice.store.runs.run import RampStart
from eaprice.store.runs.store import save_run

RUNS = Path("runs")


def june(day):
    return date(2026, 6, day)


@pytest.fixture(scope="module")
def week():
    """The sample's run of 15 to 21 June."""
    project = Project(SAMPLE)
    return nightly.price(project, plan_for(project, None), nightly.CarriedOver())


@pytest.fixture
def store(week, tmp_path, monkeypatch):
    """Stores some hours of the week, counted from its start, as a run in runs/."""
    monkeypatch.chdir(tmp_path)

    def save(name, first, stop, damaged=False, **changes):
        part = slice(first, stop)
        run = replace(
            week, market=week.market[part], prices=week.prices[part], proven=week.proven[part]
        )
        save_run(replace(run, **changes), RUNS / name)
        if damaged:
            (RUNS / name / "run.json").write_text("{")

    return save


def covering(day, hours=(0, 24), **partly):
    start = day_span(june(day), HELSINKI)[0]
    found = RunIndex(RUNS).covering(june(day), *(start + 3600 * h for h in hours), **partly)
    return [entry.folder.name for entry in found]


def test_the_latest_run_starts_last_and_is_official_if_there_is_a_tie(store):
    with pytest.raises(InputError, match="there is no run here"):
        locate_run(RUNS)
    store("2026-06-15", 0, 96)
    store("what-if", 24, 48)
    assert locate_run(RUNS).name == "what-if"
    store("2026-06-16", 24, 48)
    assert locate_run(RUNS).name == "2026-06-16"
    assert locate_run(RUNS / "what-if").name == "what-if"
    assert [is_latest(RUNS / name, RUNS) for name in ("2026-06-16", "what-if")] == [True, False]
    assert not is_latest(RUNS / "what-if", Path("nowhere"))


@pytest.mark.parametrize(
    ("damaged", "matters"),
    [("2026-06-15", False), ("2026-06-16", True), ("2026-06-17", True), ("other", True)],
)
def test_an_older_run_never_stands_in_for_a_damaged_one(store, damaged, matters):
    store(damaged, 0, 24, damaged=True)
    with pytest.raises(InputError, match=damaged):
        locate_run(RUNS)
    store("what-if", 24, 48)
    if matters:
        with pytest.raises(InputError, match=damaged):
            locate_run(RUNS)
    else:
        assert locate_run(RUNS).name == "what-if"


def test_the_runs_that_cover_a_day_come_in_the_order_in_which_they_count(store):
    store("a-what-if", 24, 48)
    store("2026-06-15", 0, 72)
    store("2026-06-16", 24, 48)
    store("2026-06-17", 54, 60)
    assert covering(16) == ["2026-06-16", "2026-06-15", "a-what-if"]
    assert covering(15) == covering(15, partly=True) == covering(17) == ["2026-06-15"]
    assert covering(17, partly=True) == covering(17, (6, 12)) == ["2026-06-17", "2026-06-15"]
    assert covering(18, partly=True) == []


def test_a_damaged_run_stops_the_search_only_if_it_may_be_the_one(store):
    store("2026-06-15", 0, 72)
    store("2026-06-16", 24, 48, damaged=True)
    assert covering(15) == covering(17) == ["2026-06-15"]
    with pytest.raises(InputError, match="2026-06-16"):
        covering(16)
    assert RunIndex(RUNS).last_before(june(18)).folder.name == "2026-06-15"
    assert RunIndex(RUNS).last_before(june(15)) is None


def run_for_day(path, day):
    return open_counting_run(path, day, None)[0].folder


def test_a_day_is_found_in_a_folder_of_runs_or_in_the_run_that_is_named(store):
    store("2026-06-15", 0, 26)
    store("what-if", 0, 24)
    assert run_for_day(RUNS, "2026-06-16").name == "2026-06-15"
    assert run_for_day(RUNS, "2026-06-15").name == "2026-06-15"
    assert run_for_day(RUNS / "what-if", "2026-06-15").name == "what-if"
    with pytest.raises(InputError, match="no run covers 2026-06-16"):
        run_for_day(RUNS / "what-if", "2026-06-16")


@pytest.mark.parametrize(
    ("config", "ids", "same"),
    [
        ("own", "1234", True),
        ("own", "4abcdefg", True),
        ("own", "abcd", False),
        ("copy", "12ab", True),
        ("copy", "1abc", False),
        ("copy", "1ab", False),
        ("copy", "1a", True),
        ("elsewhere", "1234", False),
        ("gone", "1234", True),
        ("gone", "1abc", False),
    ],
)
def test_what_counts_as_the_same_community(week, tmp_path, config, ids, same):
    paths = {"own": "site/a.yaml", "copy": "site/b.yaml", "elsewhere": "far/site/a.yaml"}
    for name in paths.values():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(SAMPLE, tmp_path / name)
    theirs = replace(week.config, path=tmp_path / paths.get(config, "far/site/gone.yaml"))
    ours = replace(week.config, path=tmp_path / paths["own"])
    assert Owner(ours, list(ids)).owns(replace(week, config=theirs)) is same


def start_of(week, hour, initial=None, **changes):
    notes, market = Notes(), replace(week.market[hour : hour + 1], **changes)
    runs = CountingRuns(RUNS, HELSINKI, Owner(week.config, week.market.community.ids), {})
    return continuity.ramp_start(runs, market, initial, notes), "".join(notes.warnings)


def test_the_ramp_continues_from_the_slot_before(week, store):
    assert start_of(week, 24) == (RampStart(), "")
    store("2026-06-15", 0, 48)
    low, high = week.score.min_balancing, week.score.max_balancing
    for hour in (1, 19, 24, 48):
        start, said = start_of(week, hour)
        assert start.range == pytest.approx((low[hour - 1], high[hour - 1]), abs=1e-9)
        assert (start.origin, start.previous_run, said) == ("previous_run", "2026-06-15", "")
    free = np.array([np.inf])
    assert start_of(week, 24, ramp_up=free, ramp_down=free)[0] == RampStart()
    assert start_of(week, 24, ramp_up=free)[0].origin == "previous_run"
    start, said = start_of(week, 72)
    assert start == RampStart()
    assert "before 2026-06-18T00:00:00+03:00" in said
    assert "--from 2026-06-17 --to 2026-06-18" in said


@pytest.mark.parametrize(("days", "warns"), [(14, True), (15, False)])
def test_a_pause_of_over_two_weeks_is_no_missed_night(week, store, days, warns):
    store("2026-06-15", 0, 24)
    slots, shift = week.market.slots[24:25], 86_400 * days
    later = replace(slots, start=slots.start + shift, end=slots.end + shift)
    assert bool(start_of(week, 24, slots=later)[1]) is warns


def test_a_configured_start_is_used_and_says_what_it_overrides(week, store):
    assert start_of(week, 24, 3.0) == (RampStart((3, 3), "config"), "")
    store("2026-06-15", 0, 24)
    start, said = start_of(week, 24, 77.0)
    assert start == RampStart((77, 77), "config")
    assert "from 77 MW, but the run 2026-06-15" in said
    (RUNS / "2026-06-15" / "demand.npy").write_text("")
    assert start_of(week, 24, 3.0) == (RampStart((3, 3), "config"), "")
    with pytest.raises(InputError, match=r"set `market\.ramp\.initial`"):
        start_of(week, 24)


def test_another_communitys_run_is_passed_over(week, store):
    strangers = replace(week.market.community, ids=list("abcd"))
    store("2026-06-15", 0, 24, market=replace(week.market[:24], community=strangers))
    start, said = start_of(week, 24)
    assert start == RampStart()
    assert "another community" in said
    assert start_of(week, 72) == (RampStart(), "")  # nor does it show that a night was missed
    store("ours", 0, 24)
    start, said = start_of(week, 24)
    assert (start.previous_run, said) == ("ours", "")


def test_an_undated_file_that_has_not_changed_is_named(week, store):
    def said(undated):
        notes, digests = Notes(), {"a.csv": "same", "b.csv": "new"}
        continuity.warn_of_stale_files(RUNS, week.market[24:48], undated, digests, notes)
        return "".join(notes.warnings)

    assert said(["a.csv"]) == ""
    store("2026-06-15", 0, 24, inputs={"a.csv": "same", "b.csv": "old"})
    assert said(["b.csv"]) == said([]) == ""
    assert said(["a.csv", "b.csv"]).startswith('"a.csv" has no dates')


def test_the_days_own_damaged_run_does_not_stop_it_from_being_priced_again(week, store):
    store("2026-06-15", 0, 24)
    store("2026-06-16", 24, 48, damaged=True)
    assert start_of(week, 24)[0].previous_run == "2026-06-15"
    shutil.rmtree(RUNS)
    store("what-if", 24, 48)
    (RUNS / "what-if" / "demand.npy").write_text("")
    assert start_of(week, 24) == (RampStart(), "")

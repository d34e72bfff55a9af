"""Reading only the needed days of a long file gives what reading all of it gives."""

from datetime import date, timedelta

import pytest
from conftest import DAY, moments, table

TIMES = moments(date(2025, 10, 1), days=250)


def near_the_day(time):
    return abs(time.date() - DAY) <= timedelta(days=2)


def test_a_register_that_is_missing_on_the_day_is_a_gap(site):
    rows = [
        [t.isoformat(), member, way, 2]
        for member in "ab"
        for t in TIMES
        for way in ("Import", "Export")
        if not (near_the_day(t) and (member, way) == ("b", "Export"))
    ]
    rule = {"where": {"Way": "Import"}, "export": {"Way": "Export"}}
    site.source("demand", table(["time", "meter", "Way", "value"], rows), **rule)
    site.assert_refused('"b" has only some of its usual rows')


def test_a_member_of_a_listed_file_is_missed_on_the_day(site):
    site.config["prosumers"].append({"id": "c"})
    site.write("demand.csv", table(["time", *"abc"], [[t, 9, 9, 9] for t in site.stamps]))
    rows = [[t.isoformat(), m, 1] for m in "abc" for t in TIMES[:3000] if m != "b"]
    rows[3000:3000] = [[t.isoformat(), "b", 1] for t in TIMES[500:600]]
    site.write("sun.csv", table(["time", "meter", "value"], rows))
    site.config["inputs"]["demand"] = ["demand.csv", {"file": "sun.csv", "export": "all"}]
    site.save()
    site.assert_refused('"b" has no row')


def test_one_cell_anywhere_settles_the_decimal_mark(site):
    rows = [[t.isoformat(), "1,700", "1,700"] for t in TIMES]
    rows[1000][1] = "1,234.5"
    site.source("demand", table(["time", "a [kW]", "b [kW]"], rows, ";"))
    assert site.load().demand == pytest.approx(1.7)


def test_ends_are_noticed_whichever_member_comes_first(site):
    ends = [t + timedelta(hours=1) for t in TIMES]
    rows = [[t.isoformat(), "a", 1] for t in ends[2400:]] + [[t.isoformat(), "b", 1] for t in ends]
    site.source("demand", table(["time", "meter", "value"], rows))
    site.assert_refused("stamps: end")


def test_a_winters_standby_is_judged_against_the_summers_feed_in(site):
    rows = [[t.isoformat(), m, 2, 5 if t.month == 4 else -0.2] for t in TIMES for m in "ab"]
    header = ["time", "meter", "Import [kW]", "Export [kW]"]
    site.source("demand", table(header, rows), export="Export [kW]")
    assert site.load().demand == pytest.approx(0.0022)

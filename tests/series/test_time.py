from datetime import UTC, date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from conftest import AUTUMN, DAY, SPRING, csv_text, slot_starts

BRUSSELS = ZoneInfo("Europe/Brussels")


def after(moment, minutes):
    return (moment.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(moment.tzinfo)


# header, and the cells for a slot's start, its length and its number in the day
SPELLINGS = {
    "no offset": (["time"], lambda t, m, n: [f"{t:%Y-%m-%d %H:%M}"]),
    "day first": (["time"], lambda t, m, n: [f"{t:%-d.%-m.%Y %-H:%M}"]),
    "weekday": (["time"], lambda t, m, n: [f"{t:%a %d.%m.%Y %H:%M}"]),
    "slashes": (["time"], lambda t, m, n: [f"{t:%d/%m/%Y %H:%M}"]),
    "month first": (["time"], lambda t, m, n: [f"{t:%m/%d/%Y %I:%M %p}"]),
    "unix": (["timestamp"], lambda t, m, n: [int(t.timestamp())]),
    "utc header": (
        ["HourUTC", "HourDK"],
        lambda t, m, n: [f"{t.astimezone(z):%Y-%m-%d %H:%M}" for z in (UTC, BRUSSELS)],
    ),
    "range": (
        ["MTU (CET/CEST)"],
        lambda t, m, n: [
            f"{t.astimezone(BRUSSELS):%d.%m.%Y %H:%M} - "
            f"{after(t, m).astimezone(BRUSSELS):%d.%m.%Y %H:%M}"
        ],
    ),
    "tight range": (["period"], lambda t, m, n: [f"{t:%Y-%m-%d %H:%M}-{after(t, m):%H:%M}"]),
    "start and end": (
        ["start", "end"],
        lambda t, m, n: [f"{s:%Y-%m-%d %H:%M}" for s in (t, after(t, m))],
    ),
    "zone column": (
        ["Datum", "Zeitzone", "von"],
        lambda t, m, n: t.astimezone(BRUSSELS).strftime("%d.%m.%Y %Z %H:%M").split(),
    ),
    "zone in cells": (["MTU"], lambda t, m, n: [f"{t.astimezone(BRUSSELS):%F %H:%M (%Z)}"]),
    "cet all year": (["MTU"], lambda t, m, n: [f"{t.astimezone(BRUSSELS):%F %H:%M} (CET/CEST)"]),
    "utc after a range": (
        ["From - to"],
        lambda t, m, n: [
            f"{t.astimezone(UTC):%F %H:%M} - {after(t, m).astimezone(UTC):%F %H:%M} (UTC)"
        ],
    ),
    "date and clock": (["date", "time"], lambda t, m, n: [t.date(), f"{t:%H:%M}"]),
    "date and range": (
        ["date", "hours"],
        lambda t, m, n: [f"{t:%d-%m-%Y}", f"{t:%H:%M} -> {after(t, m):%H:%M}"],
    ),
    "date and period": (["date", "period"], lambda t, m, n: [t.date(), n + 1]),
    "date and period from 0": (["date", "period"], lambda t, m, n: [t.date(), n]),
}


def respell(site, name, minutes=60):
    header, cells = SPELLINGS[name]
    rows = [[*cells(t, minutes, n), *site.demand[n]] for n, t in enumerate(site.times)]
    return [*header, "a", "b"], rows


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize("minutes", [60, 30, 15])
@pytest.mark.parametrize("day", [DAY, SPRING, AUTUMN])
def test_spellings_on_every_kind_of_day(site, name, minutes, day):
    site.fill(day, minutes)
    header, rows = respell(site, name, minutes)
    for ordered in (rows, rows[::-1]):
        site.source("demand", csv_text(header, ordered))
        site.assert_reads_as_clean()


@pytest.mark.parametrize("day", [DAY, SPRING, AUTUMN])
@pytest.mark.parametrize("label", ["{0:02} - {1:02}", "{0}-{1}", "{0}"])
def test_a_date_beside_clock_hours(site, day, label):
    site.fill(day)
    rows = [
        [t.date(), label.format(t.hour, t.hour + 1), *v]
        for t, v in zip(site.times, site.demand, strict=True)
    ]
    site.source("demand", csv_text(["Day", "Hour", "a", "b"], rows))
    site.assert_reads_as_clean()


@pytest.mark.parametrize("first", [0, 1])
def test_files_without_dates_take_the_priced_day(site, first):
    site.source(
        "demand", csv_text(["hour", "a", "b"], site.rows("demand", range(first, first + 24)))
    )
    site.assert_reads_as_clean()


def test_an_unreadable_date_does_not_make_a_file_undated(site):
    rows = [["week 3", *row] for row in site.rows("demand", range(1, 25))]
    site.source("demand", csv_text(["date", "hour", "a", "b"], rows))
    site.assert_refused('line 2, column "date"', "week 3")


def test_cet_in_summer_is_the_local_time(site):
    site.fill(date(2026, 7, 15))
    stamps = [f"{t.astimezone(BRUSSELS):%F %H:%M} (CET)" for t in site.times]
    site.source("demand", csv_text(["time", "a", "b"], site.rows("demand", stamps)))
    site.assert_reads_as_clean()


def test_a_last_day_cut_to_a_coarser_count_keeps_its_step(site):
    site.fill(minutes=15, days=2)
    rows = [[t.date(), n % 96 + 1, 20, 30] for n, t in enumerate(site.times)]
    site.source("demand", csv_text(["date", "period", "a", "b"], rows[: 96 + 48]))
    assert site.load(whole_file=True).slots.hours.tolist() == [0.25] * 144
    site.source("demand", csv_text(["date", "period", "a", "b"], rows[: 96 + 50]))
    assert site.load(whole_file=True).slots.hours.tolist() == [0.25] * 146


def test_24_numbered_rows_do_not_fit_a_clock_change(site):
    for day, phrase in ((SPRING, "does not exist"), (AUTUMN, "no data from")):
        site.fill(day)
        site.source("demand", csv_text(["hour", "a", "b"], [[h, 20, 30] for h in range(1, 25)]))
        site.assert_refused(phrase)


def test_the_skipped_spring_hour_may_be_there_but_only_empty(site):
    site.fill(SPRING)
    header, rows = respell(site, "no offset")
    site.source("demand", csv_text(header, [*rows[:3], ["2026-03-29 03:00", "", ""], *rows[3:]]))
    site.assert_reads_as_clean()
    site.source("demand", csv_text(header, [*rows[:3], ["2026-03-29 03:00", 1, 2], *rows[3:]]))
    site.assert_refused("line 5", "does not exist", "inputs.demand.timezone")


def test_the_repeated_autumn_hour_needs_both_rows_in_order(site):
    site.fill(AUTUMN)
    header, rows = respell(site, "no offset")
    site.source("demand", csv_text(header, rows[:4] + rows[5:]))
    site.assert_refused("no data from 2026-10-25T03:00:00+02:00")
    site.source("demand", csv_text(header, rows[::2] + rows[1::2]))
    site.assert_refused("occurs twice")


def test_the_repeated_hour_in_a_long_file(site):
    site.fill(AUTUMN, 15)
    _, rows = respell(site, "no offset")
    site.source(
        "demand",
        csv_text(
            ["time", "prosumer", "value"],
            [[row[0], name, row[1 + i]] for i, name in enumerate("ab") for row in rows],
        ),
    )
    site.assert_reads_as_clean()


def test_the_source_key_gives_the_zone(site):
    stamps = [f"{t.astimezone(BRUSSELS):%Y-%m-%d %H:%M}" for t in site.times]
    site.source("demand", csv_text(["time", "a", "b"], site.rows("demand", stamps)))
    site.assert_refused("no data from 2026-01-15T23:00")
    for zone in ("Europe/Brussels", "UTC+01:00"):
        site.source("demand", timezone=zone)
        site.assert_reads_as_clean()


def test_a_date_that_reads_both_ways_is_not_taken_silently(site):
    site.fill(date(2026, 2, 3))
    site.source("demand", csv_text(*respell(site, "slashes")))
    site.load()
    assert "inputs.demand.date_order" in site.warnings
    site.source("demand", csv_text(*respell(site, "month first")))
    site.assert_refused("inputs.demand.date_order")
    site.source("demand", date_order="month_first")
    site.assert_reads_as_clean()


def test_unclear_time_columns(site):
    rows = [[row[0][:16], row[0][:16], *row[1:]] for row in site.rows("demand")]
    site.source("demand", csv_text(["one", "other", "a", "b"], rows))
    site.assert_refused('"one", "other"', "inputs.demand.time")
    site.source("demand", time="other")
    site.assert_reads_as_clean()
    site.source("demand", csv_text(["End time", "a", "b"], site.rows("demand")))
    site.assert_refused("stamps: end")


@pytest.mark.parametrize(
    "missing", [[0], [7], [95], [5, 6, 7], [93, 94, 95], [1, 2, 3], range(41, 60, 2)]
)
def test_missing_quarters_are_a_gap_not_a_longer_slot(site, missing):
    site.fill(minutes=15)
    site.source(
        "demand",
        csv_text(
            ["time", "a", "b"],
            [row for i, row in enumerate(site.rows("demand")) if i not in missing],
        ),
    )
    site.assert_refused("demand.csv, line", f"no data from {site.stamps[missing[0]]}")


def test_coarser_rows_are_held_and_finer_ones_averaged(site, cli):
    times = slot_starts(minutes=60)[:12] + slot_starts(minutes=15)[48:]
    site.fill(minutes=30)
    site.source(
        "prices",
        csv_text(
            ["time", "up", "down"], [[t.isoformat(), 30 + i, 20] for i, t in enumerate(times)]
        ),
    )
    expected = np.append(np.repeat(30 + np.arange(12), 2), 42.5 + 2 * np.arange(24))
    np.testing.assert_array_equal(site.load().up_price, expected)
    shown = cli("check", site.path).out
    assert "rows of 60 min are held over slots of 30 min" in shown
    assert "rows of 15 min are averaged over slots of 30 min" in shown


def test_demand_may_change_its_step_within_a_day(site):
    times = slot_starts(minutes=60)[:12] + slot_starts(minutes=15)[48:]
    site.source(
        "demand",
        csv_text(["time", "a [kWh]", "b [kWh]"], [[t.isoformat(), 5000, 1] for t in times]),
    )
    market = site.load()
    assert market.slots.hours.tolist() == [1] * 12 + [0.25] * 48
    assert market.demand[:, 0].tolist() == [5] * 12 + [20] * 48


def test_without_a_day_only_the_ends_may_be_partial(site):
    site.fill(days=3)
    rows, header = site.rows("demand"), ["time", "a", "b"]
    site.source("demand", csv_text(header, rows[5:-5]))
    assert len(site.load(whole_file=True).slots) == 62
    site.source("demand", csv_text(header, rows[:23] + rows[24:]))
    site.assert_refused("no data from 2026-01-15T23:00", whole_file=True)
    site.source("demand", csv_text(header, rows[:24] + rows[48:]))
    assert len(site.load(whole_file=True).slots) == 48
    assert "2026-01-16" in site.warnings

"""Tables in other shapes than a row per time: nested JSON, a row per day, and blank zeros."""

import json
from datetime import timedelta

import numpy as np
import openpyxl
import pytest
from conftest import AUTUMN, DAY, SPRING, csv_text, write_cells


def by_day(site):
    """Each day with the clock times and values of its rows."""
    days = {}
    for time, values in zip(site.times, site.demand.tolist(), strict=True):
        days.setdefault(time.date(), []).append((time, values))
    return days


@pytest.mark.parametrize("day", [DAY, SPRING, AUTUMN])
@pytest.mark.parametrize("workbook", [False, True])
def test_a_row_per_member_and_day_with_numbered_columns(site, day, workbook):
    site.fill(day, minutes=30)
    header = ["meter", "Date", *(f"HH{n}" for n in range(1, 51)), "Total"]
    rows = []
    for i, member in enumerate("ab"):
        values = site.demand[:, i].tolist()
        rows.append([member, str(day), *values, *[""] * (50 - len(values)), sum(values)])
    site.source("demand", csv_text(header, rows), unit="MW")
    if workbook:
        book = openpyxl.Workbook()
        for row in (header, *rows):
            book.active.append(row)
        book.save(site.folder / "demand.csv")
    site.assert_reads_as_clean()


@pytest.mark.parametrize(
    "label",
    [
        lambda t: f"{t:%H:%M} [MW]",
        lambda t: f"{t:%H:%M}-{t + timedelta(hours=1):%H:%M} [MW]",
        lambda t: f"{t.hour + 1}:00 [MW]",
        lambda t: f"H{t.hour + 1:02} [MW]",
    ],
)
def test_a_row_per_day_with_a_column_per_hour(site, label):
    site.fill(days=3)
    header = ["Day", *map(label, site.times[:24])]
    for i, member in enumerate("ab"):
        rows = [[day, *(v[i] for _, v in slots)] for day, slots in by_day(site).items()]
        site.write(
            f"{member}.csv", "Meter report\n" + csv_text(header, rows) + "Source: the grid\n"
        )
    site.source("demand", file="{prosumer}.csv")
    assert site.load(whole_file=True).demand.tolist() == site.demand.tolist()


def test_a_bad_cell_in_a_row_per_day_is_named_as_it_stands(site):
    header = ["meter", "Date", *(f"HH{n}" for n in range(1, 25))]
    rows = [["a", DAY, *[1] * 24], ["b", DAY, *[1] * 12, *[""] * 12]]
    site.source("demand", csv_text(header, rows), unit="MW")
    site.assert_refused('line 3, column "HH13": the cell is empty (and 11 more')


def test_each_value_may_have_its_quality_beside_it(site):
    header = ["meter", "Date", *(text for n in range(1, 25) for text in (f"P{n}", "Status"))]
    rows = [["a", DAY, *[1, "ok"] * 24], ["b", DAY, *[1, "ok"] * 23, 0, "missing"]]
    site.source("demand", csv_text(header, rows), unit="MW")
    site.assert_refused("line 3", "marks this reading as missing")


def test_members_with_numbers_for_ids_are_no_hours(site):
    site.config["prosumers"] = [{"id": str(n)} for n in range(1, 25)]
    del site.config["inputs"]["wind"]
    rows = [[DAY, hour, *range(24)] for hour in range(1, 25)]
    site.source("demand", csv_text(["date", "hour", *range(1, 25)], rows))
    assert site.load().demand.tolist() == [list(range(24))] * 24


def records(site, i):
    return [{"start": t, "value": 1000 * row[i]} for t, *row in site.rows("demand")]


@pytest.mark.parametrize(
    "reply",
    [
        lambda site: [
            {"meterId": m, "unit": "kW", "total": 7.5, "data": {"points": records(site, i)}}
            for i, m in enumerate("ab")
        ],
        lambda site: {
            "meta": {"unit": "kW", "links": [{"rel": "next"}, {"rel": "self"}]},
            "result": {
                "rows": [
                    ["time", "a", "b"],
                    *([t, 1000 * a, 1000 * b] for t, a, b in site.rows("demand")),
                ]
            },
        },
        lambda site: {
            "unit": "kW",
            "load": {t: {"a": 1000 * a, "b": 1000 * b} for t, a, b in site.rows("demand")},
        },
    ],
)
def test_a_table_at_any_depth_of_json_with_its_unit(site, reply):
    site.source("demand", json.dumps(reply(site)))
    site.assert_reads_as_clean()


def test_two_tables_in_json_are_put_as_a_question(site):
    site.source("demand", json.dumps({"x": {"plan": records(site, 0), "real": records(site, 1)}}))
    site.assert_refused('sheet: CHOOSE  # one of "x.plan", "x.real"')


def test_blanks_are_zero_by_key_but_text_and_absent_rows_are_not(site):
    site.demand[3, 0] = 0
    text = csv_text(["time", "a", "b"], site.rows("demand")).replace(",0.0,", ",,")
    site.source("demand", text)
    site.assert_refused("the cell is empty", "`inputs.demand.blank` to zero")
    site.source("demand", blank="zero")
    site.assert_reads_as_clean()
    site.source("demand", text.replace(",,", ",n/a,"), blank="zero")
    site.assert_refused('"n/a" is not a number')
    site.source("demand", "".join(np.delete(text.splitlines(True), 4)), blank="zero")
    site.assert_refused("no data from")


@pytest.mark.parametrize(
    ("night", "phrase"), [(["", ""], "cell is empty"), (["?", 1], '"?" is not')]
)
def test_an_idle_tariff_is_zero_only_if_it_is_blank_beside_a_running_one(site, night, phrase):
    rows = [[t, m, 1, ""] for t in site.stamps for m in "ab"]
    rows[0][2:] = night
    site.source("demand", csv_text(["time", "meter", "Day", "Night"], rows), value=["Day", "Night"])
    site.assert_refused("line 2", phrase)


def test_the_columns_of_a_row_per_day_may_come_in_any_order(site):
    header = ["meter", "Date", *(f"HH{n}" for n in range(1, 25))]
    rows = [[member, DAY, *site.demand[:, i]] for i, member in enumerate("ab")]
    site.source("demand", csv_text(header[::-1], [row[::-1] for row in rows]), unit="MW")
    site.assert_reads_as_clean()


def test_a_column_that_is_blank_throughout_is_no_idle_tariff(site):
    rows = [[t, m, 1, ""] for t in site.stamps for m in "ab"]
    site.source(
        "demand", csv_text(["time", "meter", "House", "Barn"], rows), value=["House", "Barn"]
    )
    site.assert_refused('column "Barn": the cell is empty')


def test_a_day_row_may_leave_out_the_long_days_columns_but_not_its_own(site):
    header = ["meter", "Date", *(f"HH{n}" for n in range(1, 26))]
    rows = [[member, DAY, *site.demand[:, i]] for i, member in enumerate("ab")]
    site.source("demand", csv_text(header, rows), unit="MW", blank="zero")
    site.assert_reads_as_clean()
    site.write("demand.csv", csv_text(header, [rows[0], rows[1][:12]]))
    site.assert_refused('column "HH11"', "the row ends before this")


def test_a_register_has_no_blank_zeros(site):
    site.source("demand", readings="cumulative", blank="zero")
    site.assert_refused("Remove `blank`")


def test_a_whole_day_of_blank_zeros_draws_a_warning(village):
    write_cells("meters.csv", "4 [kWh]", "", "2026-06-10", "2026-06-11")
    night = ["solve", "config.yaml", "--day=2026-06-15", "--set=measured.demand.blank=zero"]
    assert '"4" has nothing but blanks or zeros on 2026-06-10' in village(*night).err


def test_records_with_lists_of_their_own_are_the_table(site):
    flags = [{"code": 3}]
    rows = [{"time": t, "a": a, "b": b, "flags": flags} for t, a, b in site.rows("demand")]
    site.source("demand", json.dumps({"data": rows}))
    site.assert_reads_as_clean()


def test_positions_count_on_from_their_periods_start(site):
    def series(i):
        points = [
            {"position": str(n), "quantity": str(1000 * value)}
            for n, value in enumerate(site.demand[:, i].tolist(), 1)
        ]
        interval = {"start": "2026-01-14T22:00:00Z", "end": "2026-01-15T22:00:00Z"}
        period = {"resolution": "PT1H", "timeInterval": interval, "Point": points}
        return {"mRID": "ab"[i], "measurement_Unit.name": "KWH", "Period": [period]}

    site.source("demand", json.dumps({"result": [{"TimeSeries": [series(0), series(1)]}]}))
    site.assert_reads_as_clean()


def test_numbered_members_beside_a_dotted_clock(site):
    site.config["prosumers"] = [{"id": str(n)} for n in range(1, 25)]
    del site.config["inputs"]["wind"]
    rows = [[DAY, f"{hour}.00", *range(24)] for hour in range(24)]
    site.source("demand", csv_text(["date", "time", *range(1, 25)], rows), time=["date", "time"])
    assert site.load().demand.tolist() == [list(range(24))] * 24


def test_a_time_around_the_records_is_not_taken_for_theirs(site):
    site.fill(days=3)
    days = [
        {
            "resolution": "PT1H",
            "start": slots[0][0].isoformat(),
            "points": [{"position": n, "a": a, "b": b} for n, (_, (a, b)) in enumerate(slots, 1)],
        }
        for slots in by_day(site).values()
    ]
    site.source("demand", json.dumps([{"request": {"start": site.stamps[0]}, "days": days}]))
    assert site.load(whole_file=True).demand.tolist() == site.demand.tolist()

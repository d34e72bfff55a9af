"""End stamps, registers, rows that are chosen or added up, and units wherever they are stated."""

from datetime import UTC, timedelta

import numpy as np
import pytest
from conftest import AUTUMN, DAY, HELSINKI, SPRING, csv_text, snippet_as_options


def ends(site, minutes):
    return [
        (t.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(HELSINKI) for t in site.times
    ]


@pytest.mark.parametrize("day", [DAY, SPRING, AUTUMN])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("style", ["after the change", "before the change", "with offsets"])
def test_end_stamps_on_every_kind_of_day(site, day, minutes, style):
    site.fill(day, minutes)
    moments = ends(site, minutes)
    if style == "before the change":
        moments = [t.replace(tzinfo=None) + timedelta(minutes=minutes) for t in site.times]
    stamps = [t.isoformat() if style == "with offsets" else f"{t:%F %H:%M}" for t in moments]
    site.source("demand", csv_text(["time", "a", "b"], site.rows("demand", stamps)))
    site.assert_refused("stamps: end")
    site.source("demand", stamps="end")
    site.assert_reads_as_clean()


def test_times_up_to_24_are_ends_without_a_key(site):
    rows = site.rows("demand", [f"{DAY} {hour:02}:00" for hour in range(1, 25)])
    site.source("demand", csv_text(["time", "a", "b"], rows))
    site.assert_reads_as_clean()


def register(site, start=7000):
    site.fill(minutes=15)
    counts = start + np.cumsum(np.vstack([[0, 0], 250 * site.demand]), axis=0)
    stamps = [*site.stamps, ends(site, 15)[-1].isoformat()]
    return ["time", "a [kWh]", "b [kWh]"], [
        [t, *row] for t, row in zip(stamps, counts.tolist(), strict=True)
    ]


@pytest.mark.parametrize("start", [0, 7e6])
def test_a_register_is_told_by_its_shape(site, start):
    site.source("demand", csv_text(*register(site, start)))
    site.assert_refused("readings: cumulative")
    site.source("demand", readings="cumulative")
    np.testing.assert_allclose(site.load().demand, site.demand, rtol=1e-9)


@pytest.mark.parametrize("jump", [-300_000, 90_000_000])
def test_a_register_that_resets_or_jumps_is_refused_at_its_line(site, jump):
    header, rows = register(site)
    for row in rows[50:]:
        row[2] += jump
    site.source("demand", csv_text(header, rows), readings="cumulative")
    site.assert_refused('line 52, column "b [kWh]"', "reset or replaced")


def test_a_register_needs_its_last_reading_one_meter_and_a_unit_of_energy(site):
    header, rows = register(site)
    site.source("demand", csv_text(header, rows[:-1]), readings="cumulative")
    site.assert_refused("no reading at 2026-01-16T00:00")
    site.source("demand", csv_text(["time", "a", "b"], rows), readings="cumulative")
    site.assert_refused("inputs.demand.unit")
    serials = [[*row, "X1" if i < 30 else "X2"] for i, row in enumerate(rows)]
    site.source("demand", csv_text([*header, "Meter"], serials), readings="cumulative")
    site.assert_refused("line 32", "reset or replaced")


def by_register(site, shares):
    return [
        [time, name, kind, value * share]
        for time, *row in site.rows("demand")
        for name, value in zip("ab", row, strict=True)
        for kind, share in shares.items()
    ]


@pytest.mark.parametrize("day", [DAY, AUTUMN])
def test_listed_rows_are_added_and_exports_subtracted(site, day):
    site.fill(day)
    site.stamps, stamps = [f"{t:%F %H:%M}" for t in site.times], site.stamps
    rows = by_register(site, {"T1": 0.75, "T2": 0.75, "Out": 0.5, "Reactive": 9})
    site.stamps, header = stamps, ["time", "meter", "kind", "MW"]
    keys = {"where": {"kind": ["T1", "T2"]}, "export": {"kind": "Out"}}
    site.source("demand", csv_text(header, rows), **keys)
    site.assert_reads_as_clean()
    site.source("demand", csv_text(header, rows[:80] + rows[81:]), **keys)
    site.assert_refused('"a" has only some of its usual rows')


def test_registers_with_equal_values_are_no_duplicates(site):
    rows = by_register(site, {"Peak": 0.5, "Shoulder": 0.5})
    site.source("demand", csv_text(["time", "meter", "tariff", "MW"], rows))
    site.assert_refused('column "tariff"', "inputs.demand.where")
    site.source("demand", where={"tariff": ["Peak", "Sholder"]})
    site.assert_refused('no row says "sholder"')
    site.source("demand", where={"#3": ["Peak", "Shoulder"]})
    site.assert_reads_as_clean()


def test_listed_columns_are_added_and_not_every_meter_exports(site):
    rows = site.rows("demand")
    site.write(
        "a.csv", csv_text(["time", "T1", "T2", "Export"], [[t, a, 3, 3] for t, a, _ in rows])
    )
    site.write("b.csv", csv_text(["time", "T1", "T2"], [[t, b - 1, 1] for t, _, b in rows]))
    site.source("demand", file="{prosumer}.csv", value=["T1", "#3"], export="Export")
    site.assert_reads_as_clean()


def test_an_empty_column_is_never_passed_over(site):
    for name in "ab":
        rows = [[time, "", 3] for time in site.stamps]
        site.write(f"{name}.csv", csv_text(["time", "Consumption [kWh]", "Reading"], rows))
    site.source("demand", file="{prosumer}.csv")
    site.assert_refused('"Consumption [kWh]" (empty)', "inputs.demand.value")


@pytest.mark.parametrize("by_end", [False, True])
def test_an_hourly_meter_among_quarters_without_a_stated_length(site, by_end):
    site.fill(minutes=15)
    site.demand[:, 1] = np.repeat(site.demand[::4, 1], 4)
    stamps = [t.isoformat() for t in ends(site, 15)] if by_end else site.stamps
    rows = [[t, "a", 250 * a] for t, a, _ in site.rows("demand", stamps)]
    rows += [[t, "b", 1000 * b] for t, _, b in site.rows("demand", stamps)[3 * by_end :: 4]]
    site.source(
        "demand", csv_text(["time", "id", "kWh"], rows), stamps="end" if by_end else "start"
    )
    site.assert_reads_as_clean()


def test_a_refusal_names_every_key_and_pasting_it_reads_the_file(site, cli):
    stamps = [f"{t:%F %H:%M}" for t in ends(site, 60)]
    rows = [[t, "a", "Import", 1000 * a, 230] for t, a, _ in site.rows("demand", stamps)]
    rows += [[t, "b", "Import", 1000 * b, 230] for t, _, b in site.rows("demand", stamps)]
    rows += [[t, name, "Export", 0, 230] for t in stamps for name in "ab"]
    site.source("demand", csv_text(["time", "id", "flow", "Energy [kVt]", "Voltage [V]"], rows))
    refused = cli("solve", site.path)
    refused.refuses(*(f"inputs.demand.{key}" for key in ("where", "export", "unit", "stamps")))
    assert cli("solve", site.path, "--out=run", *snippet_as_options(refused.err, "kWh")).err == ""
    np.testing.assert_allclose(np.load("run/demand.npy"), site.demand)


@pytest.mark.parametrize(
    "above", ["Demand in kW\n", "Site,Unit,Kind\nMill,kW,Load\n", "Values in kilowatts\n"]
)
def test_a_unit_above_the_header_counts(site, above):
    rows = [[t, 1000 * a, 1000 * b] for t, a, b in site.rows("demand")]
    site.source("demand", above + csv_text(["time", "a", "b"], rows))
    site.assert_reads_as_clean()


@pytest.mark.parametrize(
    "unit", ["kvarh", "kVA", "%", "m/s", "EUR/MWh", "W/m²", "kWp", "MJ", "kWx"]
)
def test_a_unit_of_something_else_is_never_defaulted(site, unit):
    site.source("demand", csv_text(["time", f"a [{unit}]", f"b [{unit}]"], site.rows("demand")))
    site.assert_refused(unit)
    rows = [[*row, unit] for row in site.rows("demand")]
    site.source("demand", csv_text(["time", "a", "b", "Unit"], rows))
    site.assert_refused(unit)


@pytest.mark.parametrize(
    ("above", "header", "stated"),
    [
        ("All times are UTC\n", "time", True),
        ("Time zone,Europe/London\n", "time", True),
        ("", "time (GMT)", True),
        ("Exported 2026-01-16 09:30 UTC\n", "time", False),
    ],
)
def test_a_zone_counts_where_it_is_said_of_the_rows(site, above, header, stated):
    stamps = [f"{t.astimezone(UTC if stated else HELSINKI):%F %H:%M}" for t in site.times]
    site.source("demand", above + csv_text([header, "a", "b"], site.rows("demand", stamps)))
    site.assert_reads_as_clean()


def test_an_unknown_zone_is_never_defaulted(site):
    stamps = [f"{t:%F %H:%M}" for t in site.times]
    site.source("demand", csv_text(["time (EST)", "a", "b"], site.rows("demand", stamps)))
    site.assert_refused('"EST"', "inputs.demand.timezone")


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        (
            ["when"],
            lambda t: [f"{t:%Hh%M on %j/%Y}"],
            {"time": "when", "time_format": "%Hh%M on %j/%Y"},
        ),
        (
            ["year", "month", "day", "hour", "minute"],
            lambda t: [t.year, t.month, t.day, t.hour, t.minute],
            {},
        ),
        (["date", "hour", "quarter"], lambda t: [t.date(), t.hour + 1, t.minute // 15 + 1], {}),
        (
            ["date", "hour", "minute"],
            lambda t: [t.date(), t.hour, t.minute],
            {"time": ["#1", "#2", "#3"]},
        ),
    ],
)
def test_time_in_any_spelling_and_up_to_five_columns(site, header, cells, keys):
    site.fill(minutes=15)
    rows = [[*cells(t), *row] for t, row in zip(site.times, site.demand, strict=True)]
    site.source("demand", csv_text([*header, "a", "b"], rows), **keys)
    site.assert_reads_as_clean()


def test_ordinary_oddities_raise_no_alarm(site):
    site.demand[:, 0] = 1e-5
    site.demand[7, 0], site.demand[12, 1], site.wind[:] = 0.009, -3, 0
    site.prices[18] = (2999, 40)
    for role, names in (("demand", "ab"), ("wind", "a"), ("prices", ["up", "down"])):
        site.source(role, csv_text(["time", *names], site.rows(role)))
    site.assert_reads_as_clean()


def test_a_price_beyond_any_cap_is_quoted(site):
    site.prices[5, 0] = 99_999
    site.source("prices", csv_text(["time", "up", "down"], site.rows("prices")))
    site.load()
    assert 'prices.csv, line 7, column "up": "99999.0"' in site.warnings


def test_a_forecast_is_clipped_within_the_margin_and_a_measurement_is_not(site, cli):
    site.wind[:2, 0] = (-0.2, 10.4)
    site.source("wind", csv_text(["time", "a"], site.rows("wind")))
    assert site.load().wind[:2, 0].tolist() == [0, 10]
    cli("solve", site.path, "--ls=none")
    files = [f"--{role}={site.folder / role}.csv" for role in ("wind", "prices")]
    produced = cli("settle", *files, "--format=csv").rows[0]["produced_kwh"]
    assert float(produced) == pytest.approx(1000 * site.wind.sum())


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(
    ("unit", "clear"),
    [(u, True) for u in ("[K Wh]", "(k-Wh)", "[kW h]", "[kW·h]", "(kW-hr)", "[kWhr]", "kW hours")]
    + [(u, False) for u in ("[100 Wh]", "(0.1 kWh)", "[x1000 Wh]", "[kWh] [Wh]")],
)
def test_a_part_of_a_unit_never_passes_for_the_whole(site, long, unit, clear):
    site.fill(minutes=15)
    rows = [[time, 250 * a, 250 * b] for time, a, b in site.rows("demand")]
    content = csv_text(["time", f"a {unit}", f"b {unit}"], rows)
    if long:
        rows = [[time, *pair] for time, *values in rows for pair in zip("ab", values, strict=True)]
        content = csv_text(["time", "prosumer", f"value {unit}"], rows)
    site.source("demand", content)
    if clear:
        site.assert_reads_as_clean()
    else:
        site.assert_refused("demand.csv")


def test_a_row_of_units_may_repeat_the_headers(site):
    rows = [[time, 1000 * a, 1000 * b] for time, a, b in site.rows("demand")]
    site.source("demand", csv_text(["time", "a [kWh]", "b [kWh]"], [["", "kWh", "kWh"], *rows]))
    site.assert_reads_as_clean()


def test_a_spot_price_that_is_no_number_is_quoted(site):
    site.source("spot", csv_text(["time", "spot"], [[time, "€59.47"] for time in site.stamps]))
    site.config["market"]["b"] = "spot"
    site.save()
    site.assert_refused('line 2, column "spot": "€59.47" is not a number')


@pytest.mark.parametrize(
    ("header", "others"),
    [
        (["Contador", "Consumo (kWh)"], ["000123456"]),
        (["Min V", "Max V", "Active energy kWh (A)"], [229.1, 233.5]),
    ],
)
def test_a_meters_number_or_voltage_is_never_its_reading(site, header, others):
    for name, values in zip("ab", 1000 * site.demand.T, strict=True):
        rows = [[time, *others, value] for time, value in zip(site.stamps, values, strict=True)]
        site.write(f"{name}.csv", csv_text(["time", *header], rows))
    site.source("demand", file="{prosumer}.csv")
    site.assert_reads_as_clean()


@pytest.mark.parametrize(("first", "asked"), [(300, False), (0, True)])
def test_a_load_that_climbs_every_day_is_no_register_unless_it_starts_from_zero(site, first, asked):
    site.fill(minutes=15, days=3)
    rows = [[time, *[first + 7 * (i % 96)] * 2] for i, time in enumerate(site.stamps)]
    site.source("demand", csv_text(["time", "a [kWh]", "b [kWh]"], rows))
    if asked:
        site.assert_refused("readings: cumulative")
    else:
        assert site.load().demand[:2, 0] == pytest.approx([1.2, 1.228])


def test_a_label_at_the_end_of_the_header_needs_no_cells(site):
    rows = "".join(f"{time},{50.5 + i},EUR\n" for i, time in enumerate(site.stamps))
    site.config["market"]["b"] = "spot"
    site.source("spot", "MTU,Day-ahead Price [EUR/MWh],Currency,BZN|FI\n" + rows)
    assert site.load().spot_price[:2].tolist() == [50.5, 51.5]


@pytest.mark.parametrize(("label", "factor"), [("Active Import (kW)", 1000), ("Site of 50 kW", 1)])
def test_a_unit_within_a_label_counts_unless_it_belongs_to_a_figure(site, label, factor):
    rows = [
        [time, name, label, factor * value]
        for time, *values in site.rows("demand")
        for name, value in zip("ab", values, strict=True)
    ]
    site.source("demand", csv_text(["time", "prosumer", "Read Type", "value"], rows))
    site.assert_reads_as_clean()

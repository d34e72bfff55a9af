"""A default holds only where nothing speaks against it."""

import json
from datetime import UTC, date, timedelta

import pytest
from conftest import csv_text


def in_kilowatts(site, role, names):
    header = ["time", *(f"{name} [kW]" for name in names)]
    site.source(role, csv_text(header, site.rows(role)))


@pytest.fixture
def village_scale(site):
    """The turbine has 10 kW, and no file names a unit."""
    site.config["prosumers"][0] |= {"wind_capacity": 0.01, "wind_std": 0}
    return site


def test_demand_beside_a_file_in_kilowatts(village_scale):
    in_kilowatts(village_scale, "wind", "a")
    village_scale.assert_refused("demand.csv", "wind.csv is in kW", "unit: CHOOSE")


def test_demand_beside_a_source_key_in_kilowatts(village_scale):
    village_scale.source("wind", unit="kW")
    village_scale.assert_refused("demand.csv", "`inputs.wind` is in kW")


def test_demand_beside_a_capacity_in_kilowatts(village_scale):
    village_scale.config["prosumers"][0]["wind_capacity"] = "10 kW"
    village_scale.save()
    village_scale.assert_refused("demand.csv", "`wind_capacity: 10 kW`")


def test_wind_far_above_its_capacity(village_scale):
    village_scale.save()
    village_scale.assert_refused("wind.csv", "times the `wind_capacity`", "unit: CHOOSE")


def test_demand_far_above_what_is_stated(site):
    site.config["prosumers"][1]["mean_demand"] = 0.03
    site.save()
    site.assert_refused("demand.csv", "times the `peak_demand` or `mean_demand`")


def test_megawatts_stand_where_a_turbine_of_that_size_bears_them_out(site):
    site.config["prosumers"][0]["wind_capacity"] = "10000 kW"
    site.source("wind", csv_text(["time", "a [kW]"], [[t, 1000 * v] for t, v in site.rows("wind")]))
    site.assert_reads_as_clean()
    site.source("demand", csv_text(["time", "a", "b"], [[t, 0.4, 0.6] for t in site.stamps]))
    site.assert_refused("demand.csv", "names no unit")


@pytest.mark.parametrize(("factor", "unit"), [(10, "c/kWh"), (1000, "EUR/kWh")])
def test_regulation_prices_far_below_the_spot_price(site, factor, unit):
    site.source("spot", csv_text(["time", "spot"], [[t, 27 * factor] for t in site.stamps]))
    site.assert_refused("prices.csv", f"as they would be in {unit}")
    site.source("prices", unit="EUR/MWh")
    assert site.load().up_price.tolist() == site.prices[:, 0].tolist()


@pytest.mark.parametrize(
    ("title", "is_asked"),
    [
        ("All times in UTC", False),
        ("Hourly consumption (UTC)", False),
        ("Zeitzone: UTC", False),
        ("Support: 9 to 17 GMT", True),
        ("GMT Energy Ltd", True),
    ],
)
def test_a_zone_in_a_title(site, title, is_asked):
    stamps = [f"{t.astimezone(UTC):%Y-%m-%d %H:%M}" for t in site.times]
    site.source("demand", f"{title}\n" + csv_text(["time", "a", "b"], site.rows("demand", stamps)))
    if is_asked:
        site.assert_refused(title, 'timezone: CHOOSE  # one of "Europe/Helsinki", "UTC"')
        site.source("demand", timezone="UTC")
    site.assert_reads_as_clean()


def test_rows_of_feed_in_that_are_negative(site):
    rows = [
        [t, m, "Import", v + 1]
        for t, *vs in site.rows("demand")
        for m, v in zip("ab", vs, strict=True)
    ]
    rows += [[t, m, "Export", -2] for t in site.stamps for m in "ab"]
    rule = {"where": {"Way": "Import"}, "export": {"Way": "Export"}}
    site.source("demand", csv_text(["time", "meter", "Way", "value"], rows), **rule)
    site.assert_refused("negative numbers", "where: {Way: [Import, Export]}", "export: []")
    site.source("demand", where={"Way": ["Import", "Export"]}, export=[])
    assert site.load().demand == pytest.approx(site.demand - 1)


def test_an_inverters_standby_is_no_negative_feed_in(site):
    rows = [[t, m, 2, -0.01] for t in site.stamps for m in "ab"]
    header = ["time", "meter", "Import [kW]", "Export [kW]"]
    site.source("demand", csv_text(header, rows), export="Export [kW]")
    assert site.load().demand == pytest.approx(0.00201)


def test_a_zone_in_another_part_of_a_reply_is_a_question(site):
    rows = [{"time": t[:16], "a": a, "b": b} for t, a, b in site.rows("demand")]
    site.source("demand", json.dumps({"server": {"timezone": "UTC"}, "data": rows}))
    site.assert_refused("timezone: CHOOSE")


def test_winter_time_all_year(site):
    site.fill(date(2026, 6, 15))
    stamps = [f"{t - timedelta(hours=2):%Y-%m-%d %H:%M}" for t in site.times]
    title = "Alle Zeitangaben in Winterzeit (MEZ)\n"
    site.source("demand", title + csv_text(["time", "a", "b"], site.rows("demand", stamps)))
    site.assert_reads_as_clean()


def test_production_is_not_offered_as_the_feed_in(site):
    rows = [[t, m, 2, 1] for t in site.stamps for m in "ab"]
    site.source("demand", csv_text(["time", "meter", "Consumption", "PV production"], rows))
    site.assert_refused('export: CHOOSE  # one of "PV production", []')


def test_keys_are_not_fixed_against_a_file_that_is_read_later(village_scale, cli):
    in_kilowatts(village_scale, "wind", "a")
    village_scale.source("limits", "hour,wp_floor\n" + "".join(f"{h},1\n" for h in range(24)))
    cli("check", village_scale.path, "--day=2026-01-15", "--keys").refuses("wind.csv is in kW")

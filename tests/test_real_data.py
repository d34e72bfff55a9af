"""Third-party data, read in place from a folder `shared` beside the checkout."""

import re
import shutil
from collections import Counter
from dataclasses import replace
from datetime import UTC, date, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import reference
from conftest import SHARED, column, edit_rows, needs_shared, read_rows

from eaprice.common.days import days_from
from eaprice.config.source_keys import PowerSource, PriceSource
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.jobs import night as nightly
from eaprice.jobs.planning import plan_day, plan_for
from eaprice.jobs.project import Project
from eaprice.judging.doubt_list import doubts_on
from eaprice.judging.judge import NO_EXPECTED_WIND, judge
from eaprice.judging.levels import Levels
from eaprice.members.members import Members
from eaprice.model.market import Community
from eaprice.model.slots import HOUR, day_span
from eaprice.planning.forecast.clock import by_clock, from_clock
from eaprice.planning.forecast.demand import forecast_demand
from eaprice.reading.reader import Reader
from eaprice.reading.series.align import on_slots
from eaprice.reading.sources.keys import Key
from eaprice.reading.sources.parsing import File, Site
from eaprice.store.runs.store import load_run

pytestmark = needs_shared
FINLAND, EXPORTS = SHARED / "finland-2018", SHARED / "exports"


@cache
def year(*settings):
    """Each of the 302 days, solved alone."""
    project = Project(FINLAND / "config.yaml", settings)
    days = plan_for(project, None).market.slots.days
    return {
        str(day): nightly.price(project, plan_day(project, day), nightly.CarriedOver())
        for day in days
    }


def test_the_papers_day(cli):
    result = cli("solve", FINLAND / "config.yaml", "--day", "2018-06-20")
    assert "117,345.83" in result.out
    assert "2 of 24 slots" in result.err


def test_every_expected_slot():
    expected = read_rows(FINLAND / "expected_slots.csv")
    runs = [year()[day] for day in dict.fromkeys(row["time"][:10] for row in expected)]
    found = {
        "wp_price": [run.prices.wp for run in runs],
        "ls_price": [run.prices.ls for run in runs],
        "expected_social_cost": [run.score.social_cost for run in runs],
        "expected_profit": [run.score.profit for run in runs],
        "baseline_cost": [run.score.baseline_cost for run in runs],
        "budget_shortfall": [run.score.shortfall for run in runs],
    }
    for name, values in found.items():
        np.testing.assert_allclose(
            np.concatenate(values), column(expected, name), rtol=0, atol=1e-3
        )


def test_the_year_slot_by_slot():
    totals = [run.totals for run in year().values()]
    assert (len(totals), sum(t.relaxed_slots for t in totals)) == (302, 207)
    assert sum(t.budget_shortfall > 0 for t in totals) == 68
    assert round(sum(t.budget_shortfall for t in totals)) == 53_452


@pytest.mark.parametrize("period", ["slot", "day"])
def test_the_year_by_day(period):
    runs = year("pricing.horizon=day", f"pricing.budget_period={period}")
    assert not any(run.totals.relaxed_slots for run in runs.values())
    assert all(run.proven.all() for run in runs.values())
    expected = read_rows(FINLAND / "expected_days.csv")
    assert expected
    for row in expected:
        assert runs[row["day"]].totals.expected_social_cost == pytest.approx(
            float(row[f"cost_budget_per_{period}"]), rel=1e-5
        )


def opened(kind, sources, day, zone, prosumer="1"):
    """The series in the files of one key."""
    members = Members.of_run(Community([prosumer], np.zeros(1), np.zeros(1)))
    files = Reader(Site(members, zone, "EUR"), None, EXPORTS).files
    return [
        files.require(File(source, day, prosumer if source.one_each else None), Notes())
        for source in Key("inputs.", kind, sources, EXPORTS).sources
    ]


def rows_of(series, day, zone):
    return on_slots(series, series.times[series.covering(*day_span(day, zone))])


def prices(day, zone, *files):
    zone, day = ZoneInfo(zone), date.fromisoformat(day)
    found = opened("prices", [PriceSource(**keys) for keys in files], day, zone)
    sides = {side: series for series in found for side in series.names}
    return np.transpose(
        [rows_of(sides[s], day, zone)[:, sides[s].names.index(s)] for s in ("up", "down")]
    )


@pytest.mark.parametrize("day", ["2018-01-02", "2018-03-25", "2018-06-20", "2018-10-28"])
def test_fingrid(day):
    found = prices(
        day, "Europe/Helsinki", {"file": "fingrid_2018_up.csv"}, {"file": "fingrid_2018_down.csv"}
    )
    clean = [row for row in read_rows(FINLAND / "prices.csv") if row["time"].startswith(day)]
    assert found.tolist() == [[float(row["up"]), float(row["down"])] for row in clean]


MFRR = {"up": "mFRRMarginalPriceUpEUR", "down": "mFRRMarginalPriceDownEUR"}


@pytest.mark.parametrize(
    ("keys", "day", "slots", "last"),
    [
        ({"file": "energinet_regulating_2024.csv"}, "2024-11-06", 24, [95.620003, 95.620003]),
        ({"file": "energinet_regulating_2024.csv"}, "2024-10-27", 25, None),
        ({"file": "energinet_imbalance_2025.csv", **MFRR}, "2025-04-26", 96, [72.31, 47]),
        ({"file": "energinet_imbalance_2025.csv", **MFRR}, "2025-03-30", 92, None),
        ({"file": "esett_prices_2026.csv", "area": "SE2"}, "2026-06-24", 96, [38.01, 0.75]),
        ({"file": "entsoe-py_nl_2024.csv"}, "2024-12-31", 96, [93.06, -16.73]),
        ({"file": "entsoe-py_nl_2024.csv"}, "2024-10-27", 100, None),
    ],
)
def test_price_exports(keys, day, slots, last):
    found = prices(day, "Europe/Copenhagen", keys)
    assert len(found) == slots
    assert last is None or found[-1].tolist() == last


@pytest.mark.parametrize(
    ("file", "phrase"),
    [
        ("energinet_imbalance_2025.csv", '"aFRRVWAUpEUR", "mFRRMarginalPriceUpEUR"'),
        ("esett_prices_2026.csv", '"SE1", "SE2", "SE3", "SE4"'),
        ("elia_mixed_separators.csv", "line 2.*mixed"),
        ("fingrid_2026_solar_forecast.csv", "no header says"),
    ],
)
def test_exports_that_need_a_key_or_are_damaged(file, phrase):
    with pytest.raises(InputError, match=phrase):
        prices("2025-04-01", "UTC", {"file": file})


def power(file, day, zone=UTC, prosumer="1"):
    day = date.fromisoformat(day)
    (series,) = opened("demand", [PowerSource(file=file)], day, zone, prosumer)
    return rows_of(series, day, zone)[:, 0]


def test_meter_exports():
    helsinki = ZoneInfo("Europe/Helsinki")
    assert power("datahub_meter_2022.csv", "2022-10-01", helsinki)[:2] == pytest.approx(
        [0.00064, 0.00049]
    )
    with pytest.raises(InputError, match=r'"null" is not a number \(and 8 more'):
        power("datahub_meter_2022.csv", "2022-10-26", helsinki)
    assert power("cambridge_{prosumer}_2018.csv", "2018-01-01", prosumer="b21")[0] == pytest.approx(
        0.1193
    )
    assert len(power("fingrid_2026_solar_forecast.csv", "2026-03-29", helsinki)) == 92


DENMARK = SHARED / "denmark-2024"
COOPERATIVE = DENMARK / "cooperative.yaml"


def test_the_danish_generator_keeps_most_of_the_known_price_gain(cli):
    period = ["--from=2024-01-01", "--to=2024-10-28", "--format=csv"]
    rows = cli("backtest", DENMARK / "generator.yaml", *period).rows
    gain = column(rows, "realised_no_balancing_cost") - column(rows, "realised_social_cost")
    assert len(rows) == 302
    assert gain.sum() >= 0.72 * 5_485_206
    assert (column(rows, "realised_profit") < 0).sum() <= 22


def test_a_reserve_brings_the_danish_gain_to_the_members(cli):
    period = ["--from=2024-01-01", "--to=2024-10-28", "--format=csv"]
    reserve = ["--set=pricing.reserve.balance=100000", "--set=pricing.reserve.from=2024-01-01"]
    rows = cli("backtest", DENMARK / "generator.yaml", *period, *reserve).rows
    members = column(rows, "realised_members_gain").sum()
    assert members >= 6_500_000
    assert members + column(rows, "realised_profit").sum() >= 7_100_000
    assert column(rows, "reserve").min() > 0


def test_a_steered_markup_brings_them_more(cli):
    period = ["--from=2024-01-01", "--to=2024-10-28", "--format=csv"]
    reserve = "{balance: 100000, from: 2024-01-01, markup: {min: -30, max: 30}}"
    config = DENMARK / "generator.yaml"
    rows = cli("backtest", config, *period, f"--set=pricing.reserve={reserve}").rows
    assert column(rows, "realised_members_gain").sum() >= 7_600_000
    assert column(rows, "reserve").min() > 0


def test_the_danish_grid_contract_reaches_the_merit_order(cli):
    period = ["--from=2024-01-01", "--to=2024-10-28", "--format=csv"]
    rows = cli("backtest", DENMARK / "grid.yaml", *period).rows
    cost, without, merit_order, exchange = (
        column(rows, f"realised_{name}_cost").sum()
        for name in ("social", "no_balancing", "merit_order", "exchange")
    )
    assert (merit_order, exchange) == pytest.approx((19_696_290, 69_968_124), abs=1)
    assert cost == pytest.approx(merit_order, rel=0.001)
    assert column(rows, "realised_members_gain").sum() >= 0.95 * (without - cost)


def test_the_danish_cooperatives_forecasts(cli):
    result = cli("backtest", COOPERATIVE, "--from=2024-04-01", "--to=2024-12-30")
    assert "Days scored                  274" in result.out
    assert float(re.search(r"Demand forecast error +(\S+)%", result.out)[1]) <= 8.16
    assert float(re.search(r"Wind forecast error +(\S+)", result.out)[1]) <= 0.163
    stops = re.findall(r'the turbine of "(\w+)" stands still from (\S+)', result.err)
    assert len(stops) == result.err.count("warning")  # so no meter is doubted
    assert [stop for stop in stops if stop[1] >= "2024-04"] == [
        ("b16", "2024-08-16"),
        ("b118", "2024-09-27"),
        ("b36", "2024-10-12"),
        ("b112", "2024-10-13"),
        ("b33", "2024-12-17"),
    ]


@pytest.mark.parametrize("config", ["cooperative.yaml", "solar.yaml"])
def test_no_danish_meter_is_on_the_wrong_level_in_any_month(config):
    """The plans are made as a night makes them, but without the weather, which takes long."""
    reader, days = Project(DENMARK / config).reader, days_from(date(2024, 1, 1), date(2024, 12, 30))
    history = reader.history([reader.measured["demand"]], reader.regular(days, HOUR))
    judged = judge(history, NO_EXPECTED_WIND)
    assert doubts_on(days, judged) == []
    used = {day: by_clock(each.values, each.slots, HOUR) for day, each in judged.meters.items()}
    for number in range(1, 13):
        month = [day for day in days[3:] if day.month == number]
        meters = {day: each for day, each in judged.meters.items() if (month[0] - day).days <= 28}
        levels = Levels(replace(judged, meters=meters), invoiced=())
        for day in month:
            past = {each: used[each] for each in days if 2 <= (day - each).days < 30}
            plan = from_clock(forecast_demand(past, day).profile, judged.meters[day].slots)
            levels.check(day, np.arange(14), plan, turbines=np.arange(0), wind=plan[:, :0])
        assert levels.doubts() == []


def test_the_danish_cooperatives_errors_cost_less_than_with_plain_curves(cli):
    rows = cli("fit", COOPERATIVE, "--from=2024-04-01", "--to=2024-12-30", "--format=csv").rows
    cost = re.search(r"errors cost (\S+) EUR in 274 days", rows[0]["evidence"])[1]
    assert float(cost.replace(",", "")) <= 5900


def test_the_sun_helps_the_danish_members_with_panels_and_harms_no_other(cli):
    used = {row.pop("time"): row for row in read_rows(DENMARK / "meters_solar.csv")}
    demand_alone = ["--set=inputs.wind_speed=null", "--set=measured.wind=null"]
    demand_alone += [f"--set=prosumers.{i}.wind_capacity=0" for i in range(14)]

    def kilowatts_off(*options):
        period = ["--from=2024-04-01", "--to=2024-12-30", "--format=csv", *demand_alone]
        rows = cli("forecast", DENMARK / "solar.yaml", *period, *options).rows
        real = [float(used[row["time"]][f"{row['prosumer']} [kWh]"]) for row in rows]
        return np.abs(1000 * column(rows, "demand_mw") - real).reshape(-1, 14).mean(axis=0)

    with_sun, without = kilowatts_off(), kilowatts_off("--set=inputs.irradiance=null")
    ids = [row["id"] for row in read_rows(DENMARK / "members.csv")]
    has_panels = np.isin(ids, ["b12", "b14", "b15", "b28", "b30", "b32", "b36", "b112"])
    assert with_sun[has_panels].sum() <= 28.5
    assert with_sun[~has_panels].sum() <= without[~has_panels].sum() * 1.002


@pytest.fixture
def cooperative(cli):
    shutil.copytree(DENMARK, "site", copy_function=shutil.copyfile)
    Path("site").chmod(0o755)
    Path("exports").symlink_to(EXPORTS)
    return cli


def test_a_night_of_negative_prices_needs_no_later_measurement(cooperative):
    night = ["solve", "site/cooperative.yaml", "--day=2024-07-07", "--format=csv"]
    result = cooperative(*night)
    assert result.err == ""
    assert column(result.rows, "spot_price").min() < 0
    for name in ("meters", "turbines"):
        edit_rows(f"site/{name}.csv", lambda row: row if row["time"] < "2024-07-06" else None)
    header, *lines = (EXPORTS / "energinet_regulating_dk1.csv").read_text().splitlines(True)
    Path("site/cut.csv").write_text(header + "".join(x for x in lines if x[20:30] < "2024-07-06"))
    again = cooperative(*night, "--set=measured.prices=cut.csv")
    assert (again.out, again.err) == (result.out, "")


def october_by_hand():
    """From the files as they are, and each run's plan and prices."""
    meters, turbines = (
        {r["time"]: r for r in read_rows(f"site/{n}.csv")} for n in ("meters", "turbines")
    )
    choices, due = read_rows("site/selection.csv"), Counter()
    for folder in sorted(Path("results").glob("2024-10-??")):
        run = load_run(folder)
        ids = run.market.community.ids
        packages = {
            c["prosumer"]: c["package"] for c in choices if c.get("from", "") <= folder.name
        }
        for slot, time in enumerate(run.market.slots.stamps):
            demand, wind = (
                np.array([float(t[time].get(f"{i} [kWh]", 0)) / 1000 for i in ids])
                for t in (meters, turbines)
            )
            payments, _, _ = reference.after_delivery(
                run.market, slot, (run.prices.wp[slot], run.prices.ls[slot]),
                np.array([packages[i] == "WP" for i in ids]), demand, wind, 0, 0,
            )  # fmt: skip
            due.update(dict(zip(ids, payments, strict=True)))
    return due


@pytest.mark.parametrize("eventful", [False, True])
def test_october_from_the_nights_to_corrected_invoices(cooperative, eventful):
    if eventful:
        dates = {"b12": ("2024-10-10", ""), "b112": ("", "2024-10-20")}
        edit_rows(
            "site/members.csv",
            lambda r: r | dict(zip(("from", "until"), dates.get(r["id"], ("", "")), strict=True)),
        )
        edit_rows("site/selection.csv", lambda row: row | {"from": ""})
        Path("site/selection.csv").write_text(
            Path("site/selection.csv").read_text() + "b33,WP,2024-10-15\n"
        )
    config = "site/cooperative.yaml"
    assert (
        len(
            cooperative(
                "solve", config, "--from=2024-10-01", "--to=2024-10-31", "--format=csv"
            ).rows
        )
        == 745
    )
    invoice, billed = ["invoice", config, "--month=2024-10", "--issue", "--format=csv"], Counter()
    for documents in (14, 1):
        rows = cooperative(*invoice).rows
        billed.update({row["prosumer"]: float(row["net"]) for row in rows})
        assert len(rows) == documents
        assert dict(billed) == pytest.approx(october_by_hand(), abs=0.015)
        edit_rows(
            "site/meters.csv",
            lambda r: r | {"b16 [kWh]": 90} if r["time"] == "2024-10-27T02:00:00+01:00" else r,
        )
    assert cooperative(*invoice).rows == []


@pytest.mark.parametrize(("name", "total"), [("be", 1691.96), ("de", 3326.83)])
def test_entsoes_xml_agrees_with_a_reading_by_other_means(site, name, total):
    """The totals are those of entsoe-py 0.8.1. The hours are picked from the text."""
    text, expected = (EXPORTS / f"entsoe_a44_{name}.xml").read_text(), {}
    for period in re.findall(r"<Period>.*?</Period>", text, re.S):
        if "PT60M" in period:
            day = date.fromisoformat(re.search(r"<end>(.{10})", period)[1])
            points = dict(re.findall(r"<position>(\d+)<\D*?<price.amount>(.*?)<", period, re.S))
            latest = (max(int(at) for at in points if int(at) <= hour) for hour in range(1, 25))
            expected[day] = [float(points[str(at)]) for at in latest]
    site.config["timezone"] = "Europe/Brussels"
    site.source("spot", file=str(EXPORTS / f"entsoe_a44_{name}.xml"))
    for day, prices in expected.items():
        site.fill(day - timedelta(days=1), days=3)
        site.day = day
        assert site.load().spot_price.tolist() == prices
    assert sum(map(sum, expected.values())) == pytest.approx(total)

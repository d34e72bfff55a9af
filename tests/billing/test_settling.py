"""One run's bill and settlement: which files and keys are used, and what protects the result."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import reference
from conftest import SAMPLE, column, csv_text, edit_rows, read_rows

import eaprice
from eaprice.jobs import settle as settlement
from eaprice.store.runs.store import load_run

SOLVE = ["solve", "config.yaml", "--quiet"]
JUNE_15, RUN = "--day=2026-06-15", Path("results/2026-06-15")
SETTLE = ["settle", "--wind=wind.csv", "--prices=prices.csv"]


def test_a_settlement_stays_unless_a_figure_changes(copy_case):
    cli = copy_case("job/resolve-unsettles")
    cli(*SOLVE, JUNE_15, "--ls=b")
    cli(*SETTLE)
    record, checksum = (
        json.loads((RUN / name).read_text()) for name in ("settlement/settlement.json", "run.json")
    )
    assert record["run_checksum"] == checksum["checksum"]
    Path("config.yaml").write_text(Path("config.yaml").read_text() + "# a comment\n")
    assert cli(*SOLVE, JUNE_15, "--ls=b").err == ""
    assert (RUN / "settlement/invoices.csv").exists()
    assert "was settled" in cli(*SOLVE, JUNE_15, "--ls=a").err
    assert Path(f"{RUN}.replaced/1/settlement/invoices.csv").exists()


def test_the_configs_keys_hold_for_the_same_file_and_are_asked_for_another(copy_case):
    cli = copy_case("job/settle-drops-column-keys")
    cli(*SOLVE, JUNE_15, "--ls=b")
    for name in ("tso.csv", shutil.copy("tso.csv", "copy.csv")):
        assert "-512.16" in cli("settle", "--wind=wind.csv", "--prices", name).out
    for name in ("tso.csv", "copy.csv"):
        Path(name).write_text(Path(name).read_text() + "\n")
    assert "-512.16" in cli("settle", "--wind=wind.csv", "--prices=tso.csv").out
    cli("settle", "--wind=wind.csv", "--prices=copy.csv").refuses(
        "`up: ImbalancePrice`", "--set prices.up"
    )


def test_settle_asks_for_a_zone_that_the_configs_file_needed(copy_case):
    cli = copy_case("job/resolve-unsettles")
    Path("real.csv").write_text(Path("prices.csv").read_text().replace("+03:00", ""))
    cli(*SOLVE, JUNE_15, "--ls=b", "--set=inputs.prices.timezone=UTC")
    cli("settle", "--wind=wind.csv", "--prices=real.csv").refuses("`timezone: UTC`")
    assert (
        cli("settle", "--wind=wind.csv", "--prices=real.csv", "--set=prices.timezone=EET").code == 0
    )


def test_a_settlement_cannot_land_in_a_run_that_replaced_its_own(copy_case, monkeypatch):
    cli, honest = copy_case("job/settle-solve-race"), settlement.settle_run
    cli(*SOLVE, JUNE_15, "--ls=b")

    def interfering(*arguments):
        eaprice.solve(
            eaprice.load("config.yaml", day="2026-06-15", settings=["market.a=0.6"])
        ).save()
        return honest(*arguments)

    monkeypatch.setattr(settlement, "settle_run", interfering)
    cli(*SETTLE).refuses("was replaced")
    assert not list(Path().rglob("settlement"))


@pytest.fixture
def two_day_site(site, cli, monkeypatch):
    """Two days, in the site's own folder."""
    monkeypatch.chdir(site.folder)
    site.fill(days=2)
    return site


@pytest.mark.parametrize("ls", [None, "1,3", "2"])
def test_a_bill_is_the_games_own(cli, ls):
    cli("solve", SAMPLE, JUNE_15)
    options = ["--prosumer=2", *[f"--ls={ls}"] * bool(ls)]
    run, rows = load_run(RUN), cli("bill", *options, "--format=csv").rows
    rows = [row for row in rows if row["time"] == run.market.slots.stamps[9]]
    games = reference.games(run.market, 9, run.prices.wp[9], run.prices.ls[9])
    chosen = ls and [name not in ls for name in "1234"]
    games = [g for g in games if (g.takes_wp.tolist() == chosen if ls else not g.takes_wp[1])]
    mean = np.average([g.bills[1] for g in games], weights=[g.probability for g in games])
    assert column(rows, "amount") @ column(rows, "probability") == pytest.approx(mean)
    assert rows[0]["package"] == {None: "LS", "1,3": "WP", "2": "LS"}[ls]
    energy = run.market.net_demands()[:, 1].sum()
    assert f"{energy:,.1f} MWh at" in cli("bill", *options).out


def test_a_run_of_two_days_is_settled_whole(two_day_site, cli):
    cli(*SOLVE, "--ls=b")
    whole = cli(*SETTLE, "--format=csv").rows
    assert column(whole, "consumed_kwh") == pytest.approx(1000 * two_day_site.demand.sum(axis=0))
    assert column(whole, "produced_kwh") == pytest.approx([1000 * two_day_site.wind.sum(), 0])
    assert [row["demand"] for row in whole] == ["plan"] * 2
    cli("solve", "config.yaml", "--from=2026-01-15", "--to=2026-01-16", "--ls=b", "--out=days")
    days = [cli(*SETTLE, f"--run=days/2026-01-{day}", "--format=csv").rows for day in (15, 16)]
    assert sum(column(rows, "amount") for rows in days) == pytest.approx(
        column(whole, "amount"), abs=0.011
    )
    cli(*SETTLE, "--config=config.yaml", "--set=prosumers.1.until=2026-01-15").refuses(
        "the members change", "eaprice invoice"
    )


def test_a_meter_behind_the_turbine_needs_the_measured_wind(two_day_site, cli):
    net = two_day_site.demand - np.column_stack([two_day_site.wind / 2, 0 * two_day_site.wind])
    two_day_site.write(
        "net.csv", csv_text(["time", "a", "b"], np.column_stack([two_day_site.stamps, net]))
    )
    two_day_site.write(
        "real.csv",
        csv_text(["time", "a"], np.column_stack([two_day_site.stamps, two_day_site.wind / 2])),
    )
    two_day_site.config["measured"] = {"demand": {"file": "net.csv", "net_of_wind": True}}
    two_day_site.save()
    cli(*SOLVE, "--ls=b")
    options = ["--config=config.yaml", "--wind=real.csv", "--prices=prices.csv", "--format=csv"]
    rows = cli("settle", *options).rows
    assert column(rows, "consumed_kwh") == pytest.approx(1000 * two_day_site.demand.sum(axis=0))
    days = ["backtest", "config.yaml", "--from=2026-01-15", "--to=2026-01-15"]
    cli(*days).refuses("net_of_wind")
    assert (
        cli(
            *days,
            "--set=prosumers.0.wind_capacity=0",
            "--set=prosumers.0.wind_std=0",
            "--set=inputs.wind=null",
        ).code
        == 0
    )


@pytest.mark.parametrize(
    ("keys", "header", "asked"),
    [
        ({"stamps": "end"}, ["a"], "stamps: end"),
        ({"stamps": "start", "unit": "MW", "timezone": "Europe/Helsinki"}, ["a"], None),
        ({"value": "gross"}, ["a"], None),
        ({"value": "gross"}, ["a", "gross"], "value: gross"),
        ({"value": ["day", "night"]}, ["a", "night"], "value: "),
    ],
)
def test_another_file_is_asked_for_the_keys_that_could_matter(
    two_day_site, cli, keys, header, asked
):
    two_day_site.config["measured"] = {"wind": {"file": "turbines.csv", **keys}}
    two_day_site.save()
    cli(*SOLVE, "--ls=b")
    rows = [[stamp[:16], *[1] * len(header)] for stamp in two_day_site.stamps]
    for name in ("other.csv", "copy/turbines.csv"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(csv_text(["time", *header], rows))
        result = cli("settle", "--prices=prices.csv", f"--wind={name}")
        if asked:
            result.refuses(f"needed `{asked}")
        else:
            assert result.code == 0


def test_a_run_whose_config_is_gone_knows_its_files_by_name(two_day_site, cli):
    two_day_site.source(
        "wind", csv_text(["time", "a"], [[t, 4000] for t in two_day_site.stamps]), unit="kW"
    )
    cli(*SOLVE, "--ls=b")
    Path("config.yaml").unlink()
    Path("archive").mkdir()
    Path("archive/wind.csv").write_text(
        csv_text(["time", "a"], [[t, 3000] for t in two_day_site.stamps])
    )
    rows = cli("settle", "--prices=prices.csv", "--wind=archive/wind.csv", "--format=csv").rows
    assert column(rows, "produced_kwh")[0] == 48 * 3000


def test_a_backtest_scores_at_the_measured_prices(two_day_site, cli):
    days = ["backtest", "config.yaml", "--from=2026-01-15", "--to=2026-01-15", "--format=csv"]
    shutil.copy("prices.csv", "real.csv")
    edit_rows("real.csv", lambda row: row | {"up": 90, "down": 2})
    planned, real = cli(*days).rows[0], cli(*days, "--set=measured.prices=real.csv").rows[0]
    assert planned["expected_profit"] == real["expected_profit"]
    assert float(real["realised_profit"]) < float(planned["realised_profit"]) - 100


@pytest.mark.parametrize("setting", ["market.c=0.5", "prosumers.0.wp_probability=0.31"])
def test_any_other_figure_replaces_a_settled_run(two_day_site, cli, setting):
    spot = ["--set=market.balancing_limit={buy: 0, sell: 0}", "--ls=b"]  # no price can move
    cli(*SOLVE, *spot)
    cli(*SETTLE)
    assert "was settled" in cli(*SOLVE, *spot, f"--set={setting}").err


def test_replacing_another_communitys_night_is_said(two_day_site, cli):
    cli(*SOLVE)
    cli(*SOLVE, "--out=what-if")
    assert cli(*SOLVE, "--set=market.c=1").err == ""
    two_day_site.fill(days=2, ids=("x", "y"))
    assert cli(*SOLVE, "--out=what-if").err == ""
    assert "held the run of another community" in cli(*SOLVE).err
    assert read_rows("results/2026-01-15/bills.csv")[0]["prosumer"] == "x"


@pytest.mark.parametrize("measured", ["wind", "demand"])
def test_a_backtest_of_quarters_gives_the_money_of_their_hours(two_day_site, cli, measured):
    del two_day_site.config["market"]["ramp"]
    two_day_site.config["measured"] = {"prices": "real.csv", measured: "off.csv"}
    hourly = {name: two_day_site.rows(name)[:24] for name in ("demand", "wind", "prices")}
    headers = {"demand": ["a", "b"], "wind": ["a"], "prices": ["up", "down"]}
    found = []
    for parts in (1, 4):
        two_day_site.fill(minutes=60 // parts)
        files = [(name, name, 1) for name in hourly]
        for file, name, factor in [*files, ("real", "prices", 1.3), ("off", measured, 0.8)]:
            values = factor * np.repeat([row[1:] for row in hourly[name]], parts, axis=0)
            rows = np.column_stack([two_day_site.stamps, values])
            two_day_site.write(f"{file}.csv", csv_text(["time", *headers[name]], rows))
        days = ["--from=2026-01-15", "--to=2026-01-15", "--format=csv"]
        (row,) = cli("backtest", "config.yaml", *days).rows
        money = [name for name in row if row[name] and ("cost" in name or "profit" in name)]
        found.append({name: float(row[name]) for name in money})
    assert found[1] == pytest.approx(found[0], rel=1e-8)
    assert abs(found[0]["realised_profit"]) > 10


def test_a_damaged_run_is_mended_by_solving_again(two_day_site, cli):
    cli(*SOLVE)
    Path("results/2026-01-15/demand.npy").write_text("")
    assert cli(*SOLVE).code == cli("bill", "--prosumer=a").code == 0

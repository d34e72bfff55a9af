"""The night before: pricing from meter history, a spot price and a weather forecast."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import column, edit_rows, read_rows, shorten_wind_history

from eaprice.store.runs.store import load_run

NIGHT = ["solve", "config.yaml", "--day", "2026-06-15", "--format", "csv"]
RUN = Path("results/2026-06-15")
MEASURED = ("meters.csv", "turbines.csv", "regulation.csv")


def keep_rows_until(day):
    return lambda row: row if row["time"][:10] <= day else None


def test_a_fresh_cooperative_solves_tomorrow_in_silence(cli):
    cli("init", "village", "--kind", "cooperative")
    result = cli("solve", "village/config.yaml", "--day", "tomorrow", "--quiet")
    assert (result.code, result.out, result.err) == (0, "", "")
    assert " kWh at " in cli("bill", "--prosumer", "1", "--run=village/results").out


@pytest.mark.usefixtures("village_with_rebate")
def test_the_night_prices_what_forecast_shows_and_records_its_history(village):
    result, ahead = village(*NIGHT), village("forecast", *NIGHT[1:]).rows
    assert result.err == ""
    net = (column(ahead, "demand_mw") - column(ahead, "wind_mw")).reshape(24, 10)
    spot = column(read_rows("spot.csv")[-24:], "spot [EUR/MWh]")
    assert column(result.rows, "spot_price").tolist() == spot.tolist()
    assert column(result.rows, "ls_price") == pytest.approx(spot + 150 * net.sum(axis=1) * 1.1)
    assert column(ahead, "demand_mw").min() < 0
    record = json.loads((RUN / "run.json").read_text())
    assert {f["what"]: (f["first_day"], f["last_day"], f["days"]) for f in record["forecasts"]} == {
        "demand": ("2026-05-17", "2026-06-13", 28),
        "wind": ("2026-03-22", "2026-06-13", 84),
        "prices": ("2026-05-17", "2026-06-13", 28),
    }
    assert record["totals"]["gain"] == 0


@pytest.mark.parametrize(("statistic", "average"), [("mean", np.mean), ("median", np.median)])
def test_regulation_prices_are_spot_plus_the_past_premium(village, statistic, average):
    shorten_wind_history()
    rows = village(
        *NIGHT, f"--set=forecast.price_statistic={statistic}", "--set=forecast.price_days=7"
    ).rows
    spot = column(read_rows("spot.csv"), "spot [EUR/MWh]")[-9 * 24 :].reshape(9, 24)
    for side in ("up", "down"):
        past = column(read_rows("regulation.csv"), f"{side} [EUR/MWh]")[-7 * 24 :].reshape(7, 24)
        assert column(rows, f"{side}_price") == pytest.approx(
            spot[-1] + average(past - spot[:7], axis=0)
        )
    alone = [
        "--set=inputs.spot=null",
        "--set=market={a: 9000, b: 0}",
        "--set=forecast.price_days=7",
    ]
    rows = village(*NIGHT, f"--set=forecast.price_statistic={statistic}", *alone).rows
    assert column(rows, "down_price") == pytest.approx(average(past, axis=0))
    assert {row["spot_price"] for row in rows} == {""}


@pytest.mark.parametrize("lag", [1, 2, 4])
def test_nothing_later_than_the_lag_is_used(village, lag):
    night = [
        "solve",
        "config.yaml",
        "--day=2026-06-10",
        f"--set=forecast.lag_days={lag}",
        "--format=csv",
    ]
    with_everything = village(*night).rows
    for name in MEASURED:
        edit_rows(name, keep_rows_until(f"2026-06-{10 - lag:02}"))
    result = village(*night)
    assert (result.rows, result.err) == (with_everything, "")
    for name in MEASURED:
        edit_rows(name, keep_rows_until(f"2026-06-{9 - lag:02}"))
    late = village(*night)
    assert late.rows != with_everything
    assert late.err.count(f"has nothing for 2026-06-{10 - lag:02} yet") == 3


@pytest.mark.parametrize(
    ("name", "last", "phrase"),
    [
        ("meters.csv", "2026-06-09", "`measured.demand` is stale"),
        ("meters.csv", "2026-04-09", "`measured.demand` is stale"),
        ("turbines.csv", "2026-06-09", "`measured.wind` is stale"),
        ("spot.csv", "2026-06-14", "spot.csv, line"),
        ("weather.csv", "2026-06-14", "weather.csv, line"),
    ],
)
def test_stale_history_and_missing_inputs_write_nothing(village, name, last, phrase):
    edit_rows(name, keep_rows_until(last))
    village(*NIGHT).refuses(phrase)
    assert not Path("results").exists()


def test_gaps_and_a_silent_meter_cost_nobody_their_prices(village):
    clean = column(village(*NIGHT).rows, "wp_price")
    edit_rows(
        "meters.csv", lambda row: row | {"4 [kWh]": "null"} if row["time"] > "2026-06-05" else row
    )
    for name in (*MEASURED, "weather.csv", "spot.csv"):
        edit_rows(
            name,
            lambda row: None if row["time"].startswith(("2026-06-01", "2026-06-03T07")) else row,
        )
    result = village(*NIGHT, "--out=with-gaps")
    assert result.err == ""
    assert column(result.rows, "wp_price") == pytest.approx(clean, abs=1)


def test_an_error_code_in_the_history_is_named_and_passed_over(village):
    edit_rows(
        "meters.csv",
        lambda row: row | {"1 [kWh]": "65535"} if row["time"].startswith("2026-06-12T07") else row,
    )
    assert '"65535"' in village(*NIGHT).err
    assert load_run(RUN).market.demand[:, 0].max() < 0.002


def test_newcomers_get_a_stated_fallback_and_one_warning_each_kind(village):
    with Path("members.csv").open("a") as members:
        members.write("11,New,,0,2026-06-15\n12,Newer,,20,2026-06-15\n")
    result = village(*NIGHT)
    assert result.err.count("warning") == 2
    assert '"11", "12"' in result.err
    market = load_run(RUN).market
    assert market.demand[:, 10] == pytest.approx(np.median(market.demand[:, :10], axis=1))
    assert market.wind[:, 11] / 0.02 == pytest.approx(market.wind[:, 3] / 0.025, abs=0.06)


def test_a_file_per_member_or_day_may_be_absent_or_damaged(village):
    shorten_wind_history()
    whole, rows = village(*NIGHT).rows, read_rows("meters.csv")[-30 * 24 :]
    for day in {row["time"][:10] for row in rows}:
        lines = [",".join(row.values()) for row in rows if row["time"].startswith(day)]
        Path(f"{day}.csv").write_text("\n".join([",".join(rows[0]), *lines]))
    assert village(*NIGHT, "--set=measured.demand={date}.csv").rows == whole
    Path("2026-06-01.csv").unlink()
    assert village(*NIGHT, "--set=measured.demand={date}.csv", "--out=one-less").err == ""
    for i in range(1, 11):
        lines = "".join(f"{row['time']},{row[f'{i} [kWh]']}\n" for row in rows)
        Path(f"m{i}.csv").write_text("time,kWh\n" + lines)
    assert village(*NIGHT, "--set=measured.demand=m{prosumer}.csv").rows == whole
    Path("m3.csv").write_text("<html>Error</html>")
    village(*NIGHT, "--set=measured.demand=m{prosumer}.csv").refuses(
        "m3.csv", "passed over", code=0
    )


def test_a_given_spread_is_kept_and_the_others_are_learnt(village):
    village(*NIGHT, "--set=prosumers.3.wind_std=0.2 kW", "--set=prosumers.4.wind_std=0")
    std = load_run(RUN).market.wind_variance.max(axis=0) ** 0.5
    assert std[[3, 4]] == pytest.approx([0.0002, 0])
    assert 0.03 < std[8] / 0.01 < 0.15


def test_meters_behind_the_turbine(village):
    month = ["config.yaml", "--from=2026-06-01", "--to=2026-06-02", "--format=csv"]
    plain, wind = village("backtest", *month).rows, iter(read_rows("turbines.csv"))

    def net(row):
        return row | {k: float(row[k]) - float(v) for k, v in next(wind).items() if k != "time"}

    edit_rows("meters.csv", net)
    found = village("backtest", *month, "--set=measured.demand.net_of_wind=true").rows
    for name in ("expected_social_cost", "realised_profit"):
        assert column(found, name) == pytest.approx(column(plain, name))


@pytest.mark.parametrize("horizon", ["slot", "day"])
@pytest.mark.usefixtures("village_with_rebate")
def test_every_command_works_with_limits_and_correlation(village, horizon):
    shorten_wind_history()
    keys = ["market.balancing_limit={buy: 6 kW, sell: 5 kW}", "market.wind_correlation=0.3"]
    rows = village(*NIGHT, *(f"--set={key}" for key in [*keys, f"pricing.horizon={horizon}"])).rows
    assert column(rows, "min_balancing_mw").min() >= -0.005 - 1e-9
    assert column(rows, "max_balancing_mw").max() == pytest.approx(0.006)
    shown = ""
    for command in (
        ["explain", "--slot=9"],
        ["scenarios"],
        ["risk", "--draws=99"],
        ["report"],
        ["announce"],
    ):
        result = village(*command)
        assert (result.code, result.err) == (0, "")
        shown += result.out
    assert set(re.findall("[kMG]W", shown)) == {"kW"}
    best = [
        row
        for row in village("explain", "--slot=9", "--format=csv").rows
        if row["status"] == "best"
    ]
    assert float(best[0]["wp_price"]) == pytest.approx(float(rows[8]["wp_price"]))


@pytest.mark.usefixtures("village_with_a_slope")
def test_fit_proposes_what_set_takes_and_the_markup_breaks_even(village):
    shorten_wind_history()
    period = ["config.yaml", "--from=2026-05-15", "--to=2026-06-13", "--format=csv"]
    before, rows = Path("config.yaml").read_text(), village("fit", *period).rows
    found = {row["key"]: float(row["value"]) for row in rows}
    assert Path("config.yaml").read_text() == before
    assert 0.3 < found["market.wind_correlation"] < 0.8
    assert (found["prosumers.0.wp_probability"], found["prosumers.1.wp_probability"]) == (
        0.25,
        0.75,
    )
    settings = [f"--set={key}={value}" for key, value in found.items()]
    ahead = village("forecast", *period).rows
    wind = column([row for row in ahead if row["prosumer"] == "4"], "wind_mw")
    real = column(read_rows("turbines.csv")[-30 * 24 :], "4 [kWh]") / 1000
    assert found["prosumers.3.wind_std"] == pytest.approx(
        np.sqrt(np.mean((wind - real) ** 2)), rel=1e-3
    )
    # With everybody on WP the members bear the deviations at spot plus the markup, not just spot.
    Path("choices.csv").write_text(
        "prosumer,package\n" + "".join(f"{i},WP\n" for i in range(1, 11))
    )
    profit = column(village("backtest", *period, *settings).rows, "realised_profit").sum()
    without = column(
        village("backtest", *period, "--set=market.a=1e-6").rows, "realised_profit"
    ).sum()
    net = (column(ahead, "demand_mw") - column(ahead, "wind_mw")).reshape(-1, 10).sum(axis=1)
    assert found["market.a"] * (net @ net) == pytest.approx(-without, rel=1e-4)
    assert abs(profit) < 0.2 * -without
    used, produced = (read_rows(name)[-720:] for name in ("meters.csv", "turbines.csv"))
    taken_kwh = sum(
        max(float(meters[name]) - float(turbines.get(name, 0)), 0)
        for meters, turbines in zip(used, produced, strict=True)
        for name in list(meters)[1:]
    )
    more = float(village("fit", *period, "--margin=5").rows[0]["value"])
    assert (more - found["market.a"]) * (net @ net) == pytest.approx(taken_kwh / 200, rel=1e-4)


def test_fit_says_when_history_is_too_short(village):
    village("fit", "config.yaml", "--from=2026-06-05", "--to=2026-06-13").refuses(
        "too little history", "`market.markup.buy`"
    )


def test_members_count_only_between_their_dates(site, cli):
    site.config["prosumers"][0] |= {"until": "2026-01-15", "wind_capacity": "10000 kW"}
    site.fill(days=2)
    cli("solve", site.path).refuses("joins or leaves on 2026-01-16")
    result = cli("solve", site.path, "--from=2026-01-15", "--to=2026-01-16", "--ls=a", "--quiet")
    assert 'readings for "a" on 2026-01-16' in result.err
    assert [len(load_run(path).market.community) for path in sorted(Path("results").iterdir())] == [
        2,
        1,
    ]
    edit_rows(site.folder / "demand.csv", lambda row: row | {"a": ""})
    assert cli("solve", site.path, "--day=2026-01-16").err == ""

"""What `from_arrays` takes and refuses."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import AUTUMN, SAMPLE, column, in_good_time, slot_starts, snapshot
from markets import PAPER_Q

import eaprice
from eaprice.library import keeping

HOURS = pd.date_range("2026-06-15", periods=3, freq="h", tz="Europe/Helsinki")
DEMAND = np.array([[20.0, 30, 25, 50], [22, 31, 24, 52], [21, 29, 26, 55]])
NAMED = pd.DataFrame(DEMAND, HOURS, list("ABCD"))
WIND = {"wind": 4, "wind_capacity": 10, "wind_std": 1.2}
RAMP = {"market.ramp": {"up": 10, "down": 10}}


def inputs(**changes):
    usual = {"demand": DEMAND, "up": [31, 33, 35], "down": 25, "a": 0.2, "b": 0.5}
    return eaprice.from_arrays(**usual | {"wp_probability": PAPER_Q} | changes)


def table(name, **changes):
    return eaprice.solve(inputs(**changes)).table(name)


def stamps(**changes):
    return [row["time"] for row in eaprice.solve(inputs(**changes)).prices]


def with_cell(value, array=DEMAND):
    cells = np.array(array, object)
    cells[1, 2] = value
    return cells


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": DEMAND.tolist(), "up": (31, 33, 35), "down": [25] * 3},
        {"demand": np.asfortranarray(DEMAND.astype(np.int32)), "down": np.float32(25)},
        {"demand": pd.DataFrame(DEMAND, columns=[1, 2, 3, 4]), "up": pd.Series([31, 33, 35])},
        {"up": pd.Series([31, 33, 35], index=[7, 8, 9]), "wp_probability": pd.Series(PAPER_Q)},
        {"demand": pl.DataFrame(DEMAND, list("1234")), "up": pl.Series([31, 33, 35])},
        {"up": pa.array([31, 33, 35]), "wp_probability": pl.Series(PAPER_Q)},
        {"up": pa.chunked_array([[31], [33, 35]]), "a": np.float64(0.2)},
        {"demand": dict(zip("1234", DEMAND.T, strict=True))},
        {"wp_probability": {4: 0.7, 3: 0.65, 2: 0.5, 1: 0.35}},
        {"demand": pd.DataFrame(DEMAND, columns=list("1234")).rename_axis("snapshot")},
        {"demand": pl.LazyFrame(DEMAND, list("1234"))},
        {"demand": NAMED.set_axis(list("1234"), axis=1).reset_index(names="Unnamed: 0")},
        {"wind": pd.Series([4, 4, 4])},
        {"wind": dict.fromkeys(["1 [kW]", "2 [kW]", "3 [kW]", "4 [kW]"], 4000)},
        {"wind_std": pd.Series(1200, list("1234"), name="wind_std [kW]")},
        {"wind_std": pl.Series("wind_std [kW]", [1200] * 4)},
        {"up": pd.Series([3.1, 3.3, 3.5], name="up [c/kWh]")},
        {"demand": pd.DataFrame(1000 * DEMAND, columns=[f"{i} [kW]" for i in "1234"])},
        {"wind": np.full((3, 1), 4), "wind_capacity": [10] * 4, "wind_std": np.full((3, 4), 1.2)},
    ],
)
def test_every_spelling_of_the_same_numbers_gives_the_same_bills(changes):
    expected, found = table("bills", **WIND), table("bills", **WIND | changes)
    assert found["prosumer"].to_pylist() == list("1234")
    np.testing.assert_allclose(found["expected_ls_bill"], expected["expected_ls_bill"], 1e-12)


def test_whole_numbers_are_ids_where_the_demand_has_them():
    shuffled = pd.DataFrame(DEMAND, columns=[2, 0, 1, 3])
    expected = table("bills", demand=shuffled, wp_probability=[0.9, 0.1, 0.5, 0.3])
    in_order = [0.1, 0.5, 0.9, 0.3]
    for by_id in (dict(enumerate(in_order)), pd.Series(in_order)):
        assert table("bills", demand=shuffled, wp_probability=by_id) == expected


def test_a_mapping_of_packages_is_not_taken_for_the_ids_on_ls():
    with pytest.raises(eaprice.InputError, match="lists only the ids that take LS"):
        eaprice.solve(inputs(), ls={"1": "LS", "2": "WP"})


def test_an_energy_is_divided_by_the_slots_length():
    energies = pd.DataFrame(250 * DEMAND, columns=[f"{name} [kWh]" for name in "ABCD"])
    plan = table("plan", demand=energies, slot_minutes=15)
    np.testing.assert_allclose(plan["demand_mw"], DEMAND.ravel())


def test_only_turbines_need_wind_and_one_spread_holds_for_them_all():
    wind = pd.DataFrame({"C": [4.0, 5, 6]}, HOURS)
    plan = table("plan", demand=NAMED, wind=wind, wind_capacity={"C": 10}, wind_std=1)
    assert np.reshape(plan["wind_mw"], (3, 4)).tolist() == [[0, 0, w, 0] for w in (4, 5, 6)]


def test_a_frame_gives_the_rows_of_the_slots_among_others():
    week = pd.Series(np.arange(168.0), pd.date_range("2026-06-14", periods=168, freq="h", tz="UTC"))
    assert table("prices", demand=NAMED, up=week[::-1])["up_price"].to_pylist() == [21, 22, 23]


@pytest.mark.parametrize(
    ("changes", "first", "second"),
    [
        ({}, "2000-01-01T00:00:00+00:00", "01:00"),
        ({"slot_minutes": 15}, "2000-01-01T00:00:00+00:00", "00:15"),
        ({"time": date(2026, 6, 15)}, "2026-06-15T00:00:00+00:00", "01:00"),
        ({"time": "2026-06-15 06:00+02:00"}, "2026-06-15T06:00:00+02:00", "07:00"),
        ({"time": np.datetime64("2026-06-15T06")}, "2026-06-15T06:00:00+00:00", "07:00"),
        ({"time": HOURS}, "2026-06-15T00:00:00+03:00", "01:00"),
        ({"time": pl.Series(pa.array(HOURS))}, "2026-06-15T00:00:00+03:00", "01:00"),
        ({"time": HOURS.tz_localize(None).to_numpy()}, "2026-06-15T00:00:00+00:00", "01:00"),
        ({"demand": NAMED}, "2026-06-15T00:00:00+03:00", "01:00"),
        ({"demand": NAMED.tz_localize(None).to_period("h")}, "2026-06-15T00:00:00+00:00", "01:00"),
        ({"up": pd.Series(31, HOURS)}, "2026-06-15T00:00:00+03:00", "01:00"),
        ({"demand": NAMED, "settings": {"timezone": "UTC"}}, "2026-06-14T21:00:00+00:00", "22:00"),
        (
            {"time": ["2026-06-15 00:00", "2026-06-15 00:30", "2026-06-15 01:00"]},
            "2026-06-15T00:00:00+00:00",
            "00:30",
        ),
    ],
)
def test_when_the_slots_are(changes, first, second):
    found = stamps(**changes)
    assert (found[0], found[1][11:16]) == (first, second)


def test_times_without_a_zone_pass_through_the_repeated_hour():
    true = slot_starts(AUTUMN, 15)
    bare = [datetime.fromisoformat(moment.isoformat()[:19]) for moment in true]
    found = stamps(
        demand=np.full((100, 4), 20), up=31, time=bare, settings={"timezone": "Europe/Helsinki"}
    )
    assert found == [moment.isoformat() for moment in true]


SLOT_2 = "slot 2 (2000-01-01T01:00:00+00:00)"
QUARTERS = pd.date_range(HOURS[0], periods=12, freq="15min")
REFUSED = [
    ({"wp_probability": [0.3, 1.5, 0.2, 0.1]}, '`wp_probability`, member "2": 1.5 is no prob'),
    ({"wp_probability": [0.3, np.nan, 0.2, 0.1]}, '`wp_probability`, member "2": it is missing'),
    ({"wp_probability": [0.3, 0.5]}, "`wp_probability` has the shape (2,). Give one number, or"),
    ({"wp_probability": dict.fromkeys("ABCD", 0.3)}, 'there is no member "A". The ids are "1"'),
    ({"wp_probability": {"1": 0.3}}, '`wp_probability`, member "2": it is missing'),
    *(
        ({"demand": with_cell(cell)}, f'`demand`, {SLOT_2}, member "3": it is missing, or is no')
        for cell in (np.nan, np.inf, None, "n/a", True, 1j)
    ),
    ({"demand": np.ma.masked_equal(DEMAND, 24)}, f'`demand`, {SLOT_2}, member "3": it is missing'),
    ({"demand": with_cell(1e12)}, 'member "3": 1e+12 is beyond the limit'),
    ({"demand": NAMED.where(NAMED != 24)}, 'slot 2 (2026-06-15T01:00:00+03:00), member "C"'),
    ({"demand": pd.DataFrame(with_cell("n/a"), HOURS, list("ABCD"))}, 'member "C": it is missing'),
    ({"demand": DEMAND[0]}, "`demand` has the shape (4,). Give a row for each slot"),
    ({"demand": DEMAND[:0]}, "`demand` has the shape (0, 4)"),
    ({"demand": None}, "`demand` has the shape ()"),
    ({"demand": NAMED[:0]}, "`demand` holds no numbers"),
    ({"demand": [[1, 2], [3]]}, "`demand`: its rows differ in length"),
    ({"demand": DEMAND.T}, "`wp_probability` has the shape (4,)"),
    ({"demand": NAMED.set_axis(list("ABCA"), axis=1)}, '`demand` has the member "A" twice'),
    ({"demand": NAMED.assign(year=2026)}, 'the column "year" does not hold'),
    ({"demand": pa.table(pd.DataFrame(DEMAND, [5, 9, 7]))}, '"__index_level_0__" does not hold'),
    (
        {"demand": NAMED.rename(columns={"A": "A [kW]"})},
        '"B" names no unit, while another is in kW',
    ),
    ({"demand": NAMED.rename_axis("interval_end")}, '"interval_end" says how to read its times'),
    ({"demand": NAMED.tz_convert(None).rename_axis("time_utc")}, '"time_utc" says how to read'),
    (
        {"time": ["2026-10-25T03:00+03:00", "2026-10-25T03:00+02:00", "2026-10-25T04:00+02:00"]},
        "`time`: the offsets of its times do not say when a day begins",
    ),
    ({"up": pd.Series([31, 33, 35], name="PriceUpDKK")}, "`up` is in DKK"),
    ({"wp_probability": dict(enumerate(PAPER_Q))}, 'there is no member "0"'),
    (WIND | {"wind_capacity": pd.Series([10, 20], [1, 2])}, 'member "3": it is missing'),
    (
        WIND | {"wind_std": 0, "wind_capacity": pd.Series([10] * 4, name="size [kW]")},
        "outside 0 to 0.01 MW",
    ),
    ({"demand": NAMED.assign(Total=1.0)}, 'the column "Total" does not hold'),
    ({"demand": NAMED.assign(hour=[0, 1, 2])}, 'the column "hour" does not hold'),
    ({"demand": NAMED.assign(note="x")}, 'the column "note" does not hold'),
    ({"demand": NAMED.rename(columns={"A": "north_w"})}, '"north_w" seems to be in W'),
    ({"demand": NAMED.iloc[[0, 2, 1]]}, "`demand`, slot 3 (2026-06-15T01:00:00+03:00): the slot"),
    ({"demand": NAMED.iloc[[0, 1, 1]]}, "`demand`, slot 3"),
    ({"up": [31, np.nan, 35]}, f"`up`, {SLOT_2}: it is missing"),
    ({"up": [31, 33]}, "`up` has the shape (2,). Give one number, or one for each of the 3 slots"),
    ({"up": None}, "`up` is missing"),
    ({"up": pd.Series([31, 33, 35], name="up [DKK/MWh]")}, "`up` is in DKK, but `currency` is EUR"),
    ({"demand": NAMED, "up": pd.Series(31, HOURS[:2])}, "`up`, slot 3 (2026-06-15T02:00:00+03:00)"),
    ({"demand": NAMED, "up": pd.Series(31, QUARTERS)}, "4 rows fall within it"),
    ({"a": -1}, 'market.a: "-1" is too small'),
    ({"a": None}, "market.a: this key is missing"),
    ({"a": np.nan}, 'market.a: "nan" is not a number'),
    ({"b": "spot"}, "`spot` is missing"),
    ({"spot": 30, "settings": {"market.grid.buy": 1}}, "Leave out `up` and `down`"),
    ({"wind": 4}, 'member "1": 4 MW is well outside 0 to 0 MW, its `wind_capacity`'),
    ({"wind_capacity": 10}, "`wind` is missing"),
    (WIND | {"wind": with_cell(40, np.ones((3, 4)))}, f'`wind`, {SLOT_2}, member "3": 40 MW is'),
    (WIND | {"wind": [4, 4, 4]}, "`wind` has the shape (3,)"),
    (WIND | {"demand": NAMED, "wind": NAMED[["A"]] / 10}, '`wind`, member "B": it is missing'),
    (WIND | {"demand": NAMED, "wind": pd.DataFrame({"E": [1] * 3})}, 'there is no member "E"'),
    (WIND | {"wind_capacity": [10, -1, 10, 10]}, '`wind_capacity`, member "2": -1 is no capacity'),
    (WIND | {"wind_std": pd.Series([1] * 4, name="std [kWh]")}, "kWh does not fit here"),
    (WIND | {"wind_std": 20}, '`wind_std`, member "1": 20 MW is more than half the capacity'),
    (WIND | {"wind_std": with_cell(-1, np.ones((3, 4)))}, f'`wind_std`, {SLOT_2}, member "3"'),
    ({"time": [0, 1, 2]}, '`time`, slot 1: "0" is no whole minute'),
    ({"time": [HOURS[0], pd.NaT, HOURS[2]]}, '`time`, slot 2: "NaT" is no whole minute'),
    ({"time": []}, "`time` is empty"),
    ({"time": "2026-06-15 00:00:01"}, "is no whole minute"),
    ({"time": HOURS[:2]}, "`time` has 2 times, but `demand` has 3 slots"),
    ({"time": HOURS, "slot_minutes": 15}, "the slot before it ends at 2026-06-15T00:15"),
    ({"time": "2026-06-15 22:30"}, "slot 2 (2026-06-15T23:30:00+00:00): it runs across midnight"),
    ({"slot_minutes": 0}, '`slot_minutes`: "0" is no length'),
    ({"slot_minutes": 7.5}, '`slot_minutes`: "7.5" is no length'),
    ({"settings": {"market.rampp": 1}}, "with `settings`, market.rampp: unknown key"),
    ({"settings": {"inputs.wind": "wind.csv"}}, '"inputs.wind", which `from_arrays` cannot use'),
    ({"settings": {"prosumers": [{"id": 1}]}}, '"prosumers", which `from_arrays` cannot use'),
    ({"settings": {"measured.outages": "out.csv"}}, '"measured", which `from_arrays` cannot use'),
]


@pytest.mark.parametrize(("changes", "phrase"), REFUSED, ids=[phrase for _, phrase in REFUSED])
def test_bad_input_is_named(changes, phrase):
    with pytest.raises(eaprice.InputError) as caught:
        inputs(**changes)
    assert phrase in str(caught.value)


def test_prices_of_ones_own_are_checked_too():
    with pytest.raises(eaprice.InputError, match=r"`ls_price`, slot 3 .*it is missing"):
        eaprice.evaluate(inputs(), wp_price=30, ls_price=[30, 30, None])


def test_likely_slips_draw_the_warnings_of_files():
    (swapped,) = eaprice.solve(inputs(demand=np.full((24, 4), 30), up=25, down=31)).warnings
    assert "not swapped" in swapped
    assert "unit mix-up" in eaprice.solve(inputs(demand=1000 * DEMAND)).warnings[0]


def test_limits_by_slot_come_as_a_frame():
    limits = pd.DataFrame({"ls_floor": [0.5, 45, 0.5]}, HOURS)
    prices = table("prices", demand=NAMED, settings={"inputs.limits": limits})
    assert prices["ls_price"][1].as_py() == pytest.approx(45)


def test_the_callers_arrays_and_the_result_do_not_touch_each_other():
    given = {
        "demand": DEMAND.copy(),
        "wind": np.full((3, 4), 10.5),  # which is cut to the capacity
        "wind_capacity": np.full(4, 10.0),
        "wind_std": np.full((3, 4), 2.0),
        "wp_probability": np.array(PAPER_Q),
        "up": np.array([31.0, 33, 35]),
    }
    before, expected = pickle.dumps(given), table("bills", **given)
    made = inputs(**given)
    result = eaprice.solve(made)
    assert pickle.dumps(given) == before
    for array in given.values():
        array *= 0.5  # so it is still writable too
    assert result.table("bills") == eaprice.solve(made).table("bills") == expected


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_large_array_is_not_copied_so_a_later_change_is_refused(monkeypatch, order, tmp_path):
    monkeypatch.setattr(keeping, "_MOST_COPIED", 10)
    demand = np.array(DEMAND, order=order)
    made = inputs(demand=demand)
    result = eaprice.solve(made)
    apart = pickle.loads(pickle.dumps(result))
    demand[0, :2] = demand[0, 1::-1]
    for use in (
        lambda: eaprice.solve(made),
        lambda: eaprice.evaluate(made, wp_price=30, ls_price=30),
        lambda: eaprice.bill(result, "1"),
        lambda: result.table("bills"),
        lambda: result.save(tmp_path / "run"),
    ):
        with pytest.raises(eaprice.InputError, match="`demand` has been changed since"):
            use()
    assert apart.table("plan") == table("plan")


def test_no_result_depends_on_the_calls_before_it_or_beside_it(cli):
    rng = np.random.default_rng(0)
    markets = [
        inputs(demand=DEMAND * rng.uniform(0.5, 1.5, DEMAND.shape), time=day, settings=RAMP)
        for day in pd.date_range("2026-06-01 21:00", periods=20, freq="3h")
    ]
    first = [eaprice.solve(market) for market in markets]
    first[0].save()
    with ThreadPoolExecutor(4) as pool:
        again = list(pool.map(eaprice.solve, markets[::-1]))[::-1]
    assert [result.prices for result in again] == [result.prices for result in first]
    assert [result.warnings for result in again[1:]] == [result.warnings for result in first[1:]]


def test_the_commands_read_a_run_from_arrays(cli):
    result = eaprice.solve(inputs(demand=NAMED, **WIND, settings=RAMP), ls=["A"])
    assert result.save() == Path("results/2026-06-15")
    billed = column(cli("bill", "--prosumer=A", "--format=csv").rows, "own_amount").sum()
    assert billed == pytest.approx(eaprice.bill(result, "A").amount)
    assert eaprice.bill("results", "B") == eaprice.bill(result, "B")
    for command in (["explain", "--slot=2"], ["report"], ["scenarios"], ["risk", "--draws=9"]):
        assert cli(*command).err == ""
    stored = json.loads(Path("results/2026-06-15/run.json").read_text())
    assert stored["config"]["inputs"]["demand"] == {"file": "<arrays>"}


def test_a_run_from_arrays_is_not_stored_among_a_configs_nights(cli):
    in_good_time(cli, SAMPLE, "--day=2026-06-15")
    before = snapshot("results/2026-06-15")
    with pytest.raises(eaprice.InputError, match="one from memory never replaces that"):
        eaprice.solve(inputs(time=HOURS)).save()
    for folder in (None, "results/trial"):
        with pytest.raises(eaprice.InputError, match="holds the nightly runs of a config"):
            eaprice.solve(inputs()).save(folder)
    assert [path.name for path in Path("results").glob("[!.]*")] == ["2026-06-15"]
    assert snapshot("results/2026-06-15") == before


def test_a_run_from_arrays_that_was_there_first_does_not_count(cli):
    whole_day = {"demand": np.full((24, 4), 30), "up": 31, "time": "2026-06-16 00:00+03:00"}
    eaprice.solve(inputs(**whole_day)).save()
    in_good_time(cli, SAMPLE, "--day=2026-06-16", "--missing").refuses("another community")

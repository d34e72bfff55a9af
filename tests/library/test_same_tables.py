"""Arrays, frames, files and the commands all give the same tables."""

import io
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import yaml
from conftest import AUTUMN, DAY, SAMPLE, SPRING, csv_text, in_good_time, slot_starts, warnings_in
from pyarrow import csv

import eaprice

TABLES = ("prices", "scenarios", "bills", "plan")
FRAMES = {
    "pandas": lambda columns: pd.DataFrame(columns).set_index("time"),
    "pandas with text": lambda columns: pd.DataFrame(
        columns | {"time": [moment.isoformat() for moment in columns["time"]]}
    ),
    "polars": lambda columns: pl.DataFrame(pa.table(columns)),
    "arrow": pa.table,
}


class RandomMarket:
    """It has clock changes, members without turbines, sure choices and every kind of supply."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        day, minutes = [DAY, SPRING, AUTUMN][rng.integers(3)], int(rng.choice([60, 60, 15]))
        self.times = slot_starts(day, minutes, days=1 if minutes == 15 else int(rng.integers(1, 3)))
        slots, size = len(self.times), int(rng.integers(1, 7))
        self.ids = [str(number) for number in range(1, size + 1)]
        capacity = rng.choice([0.0, 6.0, 10.0], size)
        self.members = {
            "wp_probability": rng.choice([0, 1, *rng.random(6)], size),
            "wind_capacity": capacity,
            "wind_std": capacity * rng.uniform(0, 0.5, size),
        }
        self.powers = {
            "demand": rng.uniform(10, 40, size) * rng.uniform(0.9, 1.1, (slots, size)),
            "wind": capacity * rng.uniform(-0.02, 1.05, (slots, size)),
        }
        if seed % 3 == 0:
            self.powers["wind_std"] = capacity * rng.uniform(0, 0.5, (slots, size))
            del self.members["wind_std"]
        down = rng.normal(25, 6, slots)
        self.prices = {"up": down + rng.normal(5, 4, slots), "down": down}
        self.market = {"a": 0.8 / size, "b": 0.5, "wind_correlation": rng.choice([0, 0.3]).item()}
        self.market |= [
            {"price_floor": {"wp": 10, "ls": 24}, "ramp": {"up": 9, "down": 9, "initial": 2}},
            {"markup": {"buy": 2, "sell": 1}, "generator": {"own": True}},
            {"b": "spot", "balancing_limit": {"buy": 3, "sell": 3}},
            {"b": "spot", "a": 0, "markup": 5},
            {"grid": {"buy": 4, "sell": 2}},
        ][seed % 5]
        if "grid" in self.market:
            self.prices = {}
        if seed % 5 > 1:
            self.prices["spot"] = rng.normal(28, 6, slots)
        budget = rng.choice(["exact", "lower_bound", "none"]).item()
        self.pricing = {"budget": budget, "horizon": "day" if seed % 7 == 6 else "slot"}

    def series(self):
        """The columns of each file, by its key under `inputs`."""
        series = {
            kind: dict(zip(self.ids, values.T, strict=True)) for kind, values in self.powers.items()
        }
        if "up" in self.prices:
            series["prices"] = {side: self.prices[side] for side in ("up", "down")}
        if "spot" in self.prices:
            series["spot"] = {"spot": self.prices["spot"]}
        return {kind: {"time": self.times} | columns for kind, columns in series.items()}

    def config(self, prosumers, inputs):
        given = {"timezone": "Europe/Helsinki", "market": self.market, "pricing": self.pricing}
        return given | {"prosumers": prosumers, "inputs": inputs}

    def from_files(self):
        files = self.series() | {"prosumers": {"id": self.ids} | self.members}
        for name, columns in files.items():
            rows = zip(*columns.values(), strict=True)
            Path(f"{name}.csv").write_text(csv_text(columns, rows))
        config = self.config("prosumers.csv", {kind: f"{kind}.csv" for kind in self.series()})
        Path("config.yaml").write_text(yaml.safe_dump(config))
        return eaprice.load("config.yaml")

    def from_a_mapping(self, frame):
        prosumers = pd.DataFrame({"id": self.ids} | self.members)
        inputs = {kind: frame(columns) for kind, columns in self.series().items()}
        return eaprice.load(self.config(prosumers, inputs))

    def from_arrays(self, **arrays):
        settings = {"timezone": "Europe/Helsinki", "market": self.market, "pricing": self.pricing}
        return eaprice.from_arrays(**arrays, settings=settings)

    def from_plain_arrays(self):
        return self.from_arrays(**self.powers, **self.prices, **self.members, time=self.times)

    def from_labelled_arrays(self, frame):
        """All but the demand has its members the other way round."""
        series = self.series()
        powers = {kind: frame(dict(reversed(series[kind].items()))) for kind in self.powers}
        prices = {name: frame({"time": self.times, name: v}) for name, v in self.prices.items()}
        members = {name: pd.Series(v, self.ids)[::-1] for name, v in self.members.items()}
        return self.from_arrays(**powers | {"demand": frame(series["demand"])}, **prices, **members)


def assert_same(table, other, tolerance):
    assert table.column_names == other.column_names
    for name in table.column_names:
        ours, theirs = table[name], other[name].cast(table[name].type)
        if pa.types.is_floating(ours.type):
            np.testing.assert_allclose(ours, theirs, tolerance, tolerance, err_msg=name)
        else:
            assert ours.to_pylist() == theirs.to_pylist(), name


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.usefixtures("cli")
def test_a_random_market_gives_the_same_tables_from_arrays_frames_and_files(seed):
    market, frame = RandomMarket(seed), list(FRAMES.values())[seed % 4]
    expected = eaprice.solve(market.from_files())
    for inputs in (
        market.from_plain_arrays(),
        market.from_labelled_arrays(frame),
        market.from_a_mapping(frame),
    ):
        result = eaprice.solve(inputs)
        for name in TABLES:
            assert result.table(name).schema == expected.table(name).schema
            assert_same(result.table(name), expected.table(name), 1e-9)


def assert_is_the_csv(table, text):
    """The CSV has ten digits."""
    types = {field.name: field.type for field in table.schema}
    options = csv.ConvertOptions(column_types=types)
    assert_same(table, csv.read_csv(io.BytesIO(text.encode()), convert_options=options), 1e-9)


def test_a_result_has_the_tables_of_its_run(cli):
    result = eaprice.solve(eaprice.load(SAMPLE, day="2026-06-15"), ls=[1, 3])
    cli("solve", SAMPLE, "--day=2026-06-15", "--ls=1,3", "--out=run")
    for name in ("prices", "scenarios", "bills"):
        assert_is_the_csv(result.table(name), Path(f"run/{name}.csv").read_text())
    plan = cli("forecast", SAMPLE, "--day=2026-06-15", "--format=csv").out
    assert_is_the_csv(result.table("plan"), plan)
    assert result.table("prices").schema.field("time").type == pa.timestamp("us", "Europe/Helsinki")
    assert result.table("prices")["spot_price"].null_count == 24
    with pytest.raises(eaprice.InputError, match=r'"price".*"prices", "scenarios"'):
        result.table("price")


def test_evaluate_gives_what_its_command_prints(cli):
    own = np.linspace(0.2, 40, 24)
    Path("own.csv").write_text(
        csv_text(["hour", "wp_price", "ls_price"], zip(range(24), own, [25] * 24, strict=True))
    )
    printed = cli("evaluate", SAMPLE, "--day=2026-06-15", "--prices=own.csv", "--format=csv")
    with pytest.warns(UserWarning, match=r"below `market\.b`") as told:
        table = eaprice.evaluate(eaprice.load(SAMPLE, day="2026-06-15"), wp_price=own, ls_price=25)
    assert_is_the_csv(table, printed.out)
    assert [f"{each.message}\n" for each in told] == warnings_in(printed)
    assert told[0].filename == __file__


DAYS = (date(2026, 6, 8), pd.Timestamp("2026-06-10"))
PERIOD = ["config.yaml", "--from=2026-06-08", "--to=2026-06-10", "--format=csv"]


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, csv.read_csv])
@pytest.mark.parametrize("job", ["forecast", "backtest", "invoice"])
def test_a_job_gives_from_frames_what_its_command_prints_from_files(village, job, read):
    if job == "invoice":
        in_good_time(village, *PERIOD)
    printed = village(job, *PERIOD).out
    files = {
        "prosumers": "members",
        "inputs.spot": "spot",
        "inputs.wind_speed": "weather",
        "measured.prices": "regulation",
        "measured.demand": "meters",
        "measured.wind": "turbines",
        "measured.selection": "choices",
    }
    frames = {key: read(f"{name}.csv") for key, name in files.items()}
    for name in files.values():
        Path(f"{name}.csv").unlink()
    before, steps = sorted(Path().rglob("*")), []
    table = getattr(eaprice, job)(
        "config.yaml", *DAYS, settings=frames, progress=lambda *step: steps.append(step)
    )
    assert_is_the_csv(table, printed)
    assert steps[-1] == (3, 3)
    assert sorted(Path().rglob("*")) == before


def test_an_invoice_has_exact_amounts_and_days(village):
    in_good_time(village, *PERIOD)
    first = eaprice.invoice("config.yaml", *DAYS).to_pylist()[0]
    assert str(first["total"]) == village("invoice", *PERIOD).rows[0]["total"]
    assert (first["first_day"], first["number"]) == (DAYS[0], None)


def test_variants_give_what_the_command_prints(village):
    printed = village("backtest", *PERIOD, "--vary=market.markup=[5, 7.5]").out
    table = eaprice.backtest("config.yaml", *DAYS, vary={"market.markup": np.array([5, 7.5])})
    assert_is_the_csv(table, printed)
    assert table["market.markup"].to_pylist() == [5, 7.5]


@pytest.mark.usefixtures("village")
def test_frames_can_be_varied():
    meters = pd.read_csv("meters.csv", index_col="time")
    table = eaprice.backtest("config.yaml", *DAYS, vary={"measured.demand": [meters, meters * 1.5]})
    alone = eaprice.backtest("config.yaml", *DAYS, settings={"measured.demand": meters * 1.5})
    as_it_is, larger = table["realised_social_cost"].to_pylist()
    assert larger == pytest.approx(sum(alone["realised_social_cost"].to_pylist()))
    assert larger > as_it_is


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_shares_outages_fees_adjustments_and_weather_may_be_frames_too(village):
    turbines, spot = pd.read_csv("turbines.csv"), pd.read_csv("spot.csv")
    turbines.assign(**{"mill [kWh]": turbines["4 [kWh]"]}).to_csv("turbines.csv", index=False)
    frames = {
        "plants.0.shares": pd.DataFrame({"prosumer": [1, 2], "shares": [3, 1]}),
        "measured.outages": pd.DataFrame({"prosumer": [5], "from": DAYS[0], "until": DAYS[0]}),
        "invoices.fees.0.file": spot,
        "invoices.adjustments": pd.DataFrame(
            {"prosumer": [2], "day": DAYS[1], "text": "Visit", "amount": 40}
        ),
        "inputs.irradiance": pd.read_csv("sun.csv"),
    }
    for key, frame in frames.items():
        frame.to_csv(f"{key}.csv", index=False)
    entries = {
        "plants": [{"id": "mill", "wind_capacity": "100 kW"}],
        "invoices.fees": [{"name": "Grid", "per": "kWh"}],
    }
    in_files, in_frames = entries | {key: f"{key}.csv" for key in frames}, entries | frames
    for day in pd.date_range(*DAYS):
        eaprice.solve(eaprice.load("config.yaml", day=day, settings=in_files)).save()
    for job in (eaprice.forecast, eaprice.invoice):
        expected = job("config.yaml", *DAYS, settings=in_files)
        assert_same(job("config.yaml", *DAYS, settings=in_frames), expected, 1e-9)
    for key in ("measured.outages", "invoices.adjustments"):
        assert eaprice.invoice("config.yaml", *DAYS, settings=in_files | {key: None}) != expected

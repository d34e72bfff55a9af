from datetime import date

import pytest

from eaprice.config.load import load_config
from eaprice.errors import InputError
from eaprice.io.notes import Notes

GOOD = """\
market: {a: 1e-3, b: 0.5}
prosumers:
  - &first {id: NO, wp_probability: 0.5}
  - {<<: *first, id: 010}
  - {id: null, wp_probability: 1}
  - {id: 1.10, wp_probability: 0}
inputs: {prices: p.csv, demand: d.csv}
"""


@pytest.fixture
def load(tmp_path):
    def loader(content, *settings):
        path = tmp_path / "config.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path, settings, Notes())

    return loader


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_is_read_as_typed(load, encoding):
    config = load(("# Mylly på åsen\n" + GOOD).encode(encoding))
    assert config.market.a == 0.001
    assert [p.id for p in config.prosumers] == ["NO", "010", "null", "1.10"]
    assert config.prosumers[1].wp_probability == 0.5
    assert (config.timezone, config.currency, config.pricing.budget) == ("UTC", "EUR", "exact")


def test_all_problems_are_reported_at_once(load):
    with pytest.raises(InputError) as caught:
        load(
            "timezone: Helsinki\n"
            "market:\n"
            "  a: 0,2\n"
            "  b: 5\n"
            "  price_floor: {wp: 1}\n"
            "  rampp: {}\n"
            "prosumers:\n"
            "  - {id: 1, wp_probability: 35, wind_capacity: 10, wind_std: 20, wind_capcity: 1}\n"
            "inputs: {prices: {file: p.csv, unit: MW, are: FI}}\n"
            "budget: exact\n"
            "pricing: {horizon: week}\n"
        )
    for phrase in (
        'line 1, timezone: "Helsinki" is not a time zone. Did you mean "Europe/Helsinki"?',
        'line 3, market.a: "0,2" is not a number',
        "line 5, market.price_floor: the floor of 1 is below `market.b` (5)",
        'line 6, market.rampp: unknown key. Did you mean "ramp"?',
        'line 8, prosumers.0.wp_probability: "35" is too large. Give 1 or less',
        "prosumers.0.wind_std: 20 MW is more than half the capacity",
        'Did you mean "wind_capacity"?',
        "inputs.demand: this key is missing",
        'inputs.prices.unit: "MW" is not a unit of price',
        'inputs.prices.are: unknown key. Did you mean "area"?',
        "line 10, budget: unknown key. It belongs under `pricing`",
        "pricing.horizon: \"week\" is not known. Use 'slot' or 'day'",
    ):
        assert phrase in str(caught.value)


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("", "no config"),
        ("- a\n", "no config"),
        (GOOD + "market: {}\n", 'line 8: the key "market" is repeated from line 1'),
        (GOOD + "pricing:\n\tbudget: none\n", "not tabs"),
        (GOOD + "---\nmarket: {}\n", "second document"),
        (GOOD + "pricing:\n", "has no value"),
        (GOOD + "pricing: {budget_period: day}\n", "needs `horizon: day`"),
        (GOOD + "output: {date}/x\n", "in quotes"),
        (GOOD + "timezone: ../../etc/passwd\n", "not a time zone"),
        (GOOD.replace("1e-3", ".nan"), "not a number"),
        (GOOD.replace("1e-3", "inf"), "not a number"),
        (GOOD.replace("1e-3", "0"), "too small"),
        (GOOD.replace("010", "NO"), '"NO" is repeated'),
        (GOOD.replace("010", '"a\\e[31m"'), "control character"),
        (GOOD.replace("010", "Åsa").encode("cp1252"), "Save it as UTF-8"),
        ("a: &a [*a]\n", "anchor"),
        ("a: " + "[" * 500 + "]" * 500, "limit of 20 levels"),
        (BOMB, "aliases expand"),
    ],
)
def test_refused_configs(load, content, phrase):
    with pytest.raises(InputError, match=r"config\.yaml") as caught:
        load(content)
    assert phrase in str(caught.value)


def test_set_overrides_adds_and_removes(load):
    config = load(
        GOOD,
        "market.ramp={up: 1, down: 2, initial: 3}",
        "market.ramp.initial=null",
        "prosumers.0.wp_probability=0.25",
        "inputs.prices.area=NO",
        "inputs.demand={date}.csv",
    )
    assert (config.market.ramp.down, config.market.ramp.initial) == (2, None)
    assert [p.wp_probability for p in config.prosumers[:2]] == [0.25, 0.5]
    assert (config.inputs.prices[0].file, config.inputs.prices[0].area) == ("p.csv", "NO")
    assert config.inputs.demand[0].file == "{date}.csv"


@pytest.mark.parametrize(
    ("setting", "phrase"),
    [
        ("market.a", "KEY=VALUE"),
        ("market.aa=1", "with --set, market.aa"),
        ("prosumers.9.id=x", "0 to 3"),
        ("market.0=1", "unknown key"),
    ],
)
def test_refused_settings(load, setting, phrase):
    with pytest.raises(InputError, match=phrase):
        load(GOOD, setting)


def test_a_day_that_is_a_key_may_be_an_alias(load):
    config = load(GOOD + "invoices: {vat: {&day 2026-01-01: 0.25}, sales_vat: {*day : 0}}\n")
    assert config.invoices.vat.keys() == config.invoices.sales_vat.keys() == {date(2026, 1, 1)}

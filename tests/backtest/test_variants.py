"""`backtest --vary` and `--by`."""

import re
from collections import Counter
from pathlib import Path

import pytest
from conftest import column, edit_rows, shorten_wind_history, warnings_in

from eaprice.reading.sources import files

REPLAY = ["backtest", "config.yaml", "--from=2026-05-30", "--to=2026-06-02"]
CSV = [*REPLAY, "--format=csv"]
MARKUPS = "--vary=market.markup=[5, {buy: 15, sell: 5}]"


@pytest.fixture(autouse=True)
def _short_history(village):
    shorten_wind_history()


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("forecast.demand_days", ["14", "28"]),
        ("measured.selection", ["null", "choices.csv"]),
        ("prosumers.3.wind_capacity", ["0.015", "20 kW"]),
    ],
)
def test_each_variant_is_the_backtest_with_those_settings(village, key, values):
    rows = village(*CSV, MARKUPS, f"--vary={key}=[{', '.join(values)}]").rows
    markups = ["5", "{buy: 15, sell: 5}"]
    assert [(row["market.markup"], row[key]) for row in rows] == [
        (markup, value) for markup in markups for value in values
    ]
    for row in rows[1:3]:
        alone = village(*CSV, *(f"--set={name}={row[name]}" for name in ("market.markup", key)))
        for name in ("realised_profit", "realised_social_cost", "realised_exchange_cost"):
            assert float(row[name]) == pytest.approx(column(alone.rows, name).sum())
    assert len({row["realised_profit"] for row in rows}) == 4


def test_the_files_are_parsed_once_for_all_variants(village, monkeypatch):
    parse, log = files.parse, Path("parsed.log").resolve()

    def logged(file, *more):
        with log.open("a") as shared_by_the_processes:
            print(file.path.name, file=shared_by_the_processes)
        return parse(file, *more)

    monkeypatch.setattr(files, "parse", logged)
    village(*CSV, MARKUPS, "--vary=forecast.wind_days=[28, 40]")
    parsed = Counter(log.read_text().split())
    assert {"meters.csv", "spot.csv"} <= parsed.keys()
    assert set(parsed.values()) == {1}


def test_the_lowest_reserve_is_that_of_the_days(village):
    replay = ["backtest", "generator.yaml", *CSV[2:], "--set=pricing.reserve.from=2026-05-30"]
    row, _ = village(*replay, "--vary=pricing.reserve.days=[3, 9]").rows
    days = village(*replay, "--set=pricing.reserve.days=3").rows
    assert float(row["lowest_reserve"]) == pytest.approx(column(days, "reserve").min())


@pytest.mark.parametrize("choices", ["choices.csv", "null"])
def test_months_and_members_add_up_to_the_days(village, choices):
    replay = [*CSV, f"--set=measured.selection={choices}", "--set=market.markup.sell=3"]
    days = village(*replay).rows
    profit = column(days, "realised_profit")
    months = village(*replay, "--by=month").rows
    assert [row["month"] for row in months] == ["2026-05", "2026-06"]
    assert column(months, "realised_profit") == pytest.approx(profit.reshape(2, 2).sum(axis=1))
    members = village(*replay, "--by=prosumer").rows
    paid = profit + column(days, "realised_social_cost")
    assert column(members, "amount").sum() == pytest.approx(paid.sum())
    assert column(members, "spot_amount").sum() == pytest.approx(
        column(days, "realised_exchange_cost").sum()
    )


def test_a_members_total_is_its_invoice(village):
    members = village(*CSV, "--by=prosumer").rows
    village("solve", *REPLAY[1:], "--quiet")
    drafts = village("invoice", *CSV[1:], "--set=invoices.fees=[]").rows
    assert column(members, "amount") == pytest.approx(column(drafts, "net"), abs=0.011)


def test_variants_can_be_grouped_too(village):
    rows = village(*CSV, MARKUPS, "--by=month").rows
    assert [row["month"] for row in rows] == ["2026-05", "2026-06"] * 2
    assert [row["market.markup"] == "5" for row in rows] == [True, True, False, False]


def test_the_page_and_the_table_list_the_settings(village):
    shown = village(*REPLAY, MARKUPS, "--set=forecast.demand_days=14", "--report=all.html").out
    assert "2: market.markup={buy: 15, sell: 5}" in shown
    page = Path("all.html").read_text()
    assert all(text in page for text in ("{buy: 15, sell: 5}", "forecast.demand_days=14"))
    assert all(money in page for money in re.findall(r"\d+\.\d\d", shown))


def test_a_warning_of_some_variants_names_them(village):
    replay = ["backtest", "generator.yaml", *CSV[2:]]
    result = village(*replay, "--vary=pricing.reserve.from=[2026-05-30, 2026-06-01]")
    (warning,) = warnings_in(result)
    assert warning.startswith("with pricing.reserve.from=2026-06-01: the days before")


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        (["market.markup=5,10"], "a list of values"),
        (["market.markup=[]"], "a list of values"),
        (["market.markup=[5, ten]"], "with market.markup=ten"),
        (["market.markp=[5]"], "markup"),
        (["market.markup=[5]", "market.markup=[6]"], "twice"),
        ([f"market.{key}={list(range(40))}" for key in ("markup", "c")], "1,600 combinations"),
    ],
)
def test_a_bad_list_is_refused_before_any_replay(village, options, phrase):
    village(*REPLAY, *(f"--vary={option}" for option in options)).refuses(phrase)


def test_a_key_is_either_set_or_varied(village):
    village(*REPLAY, MARKUPS, "--set=market.markup=3").refuses("--set and --vary both give")


def test_a_question_about_a_file_is_passed_on(village):
    edit_rows("members.csv", lambda row: dict.fromkeys(row, '"25,000"') | {"id": row["id"]})
    alone = village(*REPLAY).refuses().err.removeprefix("error: ")
    village(*REPLAY, MARKUPS).refuses("with market.markup=5", alone)

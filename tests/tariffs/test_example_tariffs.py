"""The tariffs in configs/, each read from its file."""

import shlex
import shutil
from datetime import date
from pathlib import Path

import pytest
import yaml
from conftest import AUTUMN, ROOT, SPRING, warnings_in
from held_against import bill_and_compare
from metered_town import Member, Town, draw_series
from tariff_by_hand import monthly_peaks

COUNTRIES = ["denmark", "norway", "flanders", "spain"]


def town_in(country, first, last, members):
    config = yaml.safe_load((ROOT / "configs" / f"{country}.yaml").read_text("utf-8"))
    return Town(first, last, members, config["invoices"], config["timezone"], config["currency"])


def members(joins, leaves):
    return [
        Member("house", usual_kw=1.5, solar_kw=5),
        Member("joiner", usual_kw=0.8, first=joins, package="LS"),
        Member("leaver", usual_kw=4, solar_kw=6, last=leaves),
    ]


@pytest.mark.parametrize("country", COUNTRIES)
def test_over_the_short_day_into_summer_and_easter(cli, country):
    people = members(joins=date(2026, 3, 28), leaves=SPRING)
    town = town_in(country, date(2026, 3, 27), date(2026, 4, 3), people)
    assert bill_and_compare(cli, draw_series(town)).warnings == []


@pytest.mark.parametrize("country", COUNTRIES)
def test_over_the_long_day_to_the_end_of_october(cli, country):
    people = members(joins=date(2026, 10, 14), leaves=AUTUMN)
    town = town_in(country, date(2026, 10, 23), date(2026, 10, 31), people)
    assert bill_and_compare(cli, draw_series(town)).warnings == []


def test_a_day_in_spains_own_list_has_the_lowest_rate_throughout(cli):
    monday = date(2026, 10, 12)
    town = town_in("spain", monday, monday, [Member("shop", usual_kw=40)])
    books = bill_and_compare(cli, draw_series(town))
    (kwh,) = books.energies("shop", "Tolls and charges")
    assert books.amounts("shop", "Tolls and charges") == [round(kwh * 0.003292, 2)]


def test_denmarks_tax_changes_with_the_year(cli):
    town = town_in("denmark", date(2025, 12, 31), date(2026, 1, 1), [Member("house")])
    books = bill_and_compare(cli, draw_series(town))
    new, old = books.energies("house", "Elafgift")
    assert books.amounts("house", "Elafgift") == [round(new * 0.008, 2), round(old * 0.72, 2)]


def test_flanders_looks_back_twelve_months_and_no_further(cli):
    house = Member("house", usual_kw=0.9)
    joiner = Member("joiner", usual_kw=3, first=date(2026, 8, 17))
    town = town_in("flanders", date(2026, 10, 31), date(2026, 10, 31), [house, joiner])
    draw_series(town, readings_from=date(2025, 10, 1))
    # The first quarter-hour of November 2025 is the oldest that counts.
    oldest = len(town.starts(date(2025, 10, 1), date(2025, 10, 31), 15))
    house.readings[oldest - 1] = house.readings[oldest - 1]._replace(taken=2)
    house.readings[oldest] = house.readings[oldest]._replace(taken=1.225)

    books = bill_and_compare(cli, town)
    peaks = monthly_peaks(town, house, town.invoices["fees"][0])
    assert list(peaks.values()) == [8, 4.9] + [2.5] * 11
    assert books.amounts("house", "Capacity tariff") == [9.10]  # 2.7 kW at 3.37


@pytest.mark.parametrize("country", COUNTRIES)
def test_the_commands_at_the_head_of_an_example_run_as_they_stand(cli, country):
    for folder in ("configs", "sample_data/tariffs"):
        shutil.copytree(ROOT / folder, folder)
    head = Path(f"configs/{country}.yaml").read_text("utf-8").splitlines()
    solve, invoice = (shlex.split(line)[2:] for line in head if line.startswith("#   eaprice "))

    assert warnings_in(cli(*solve)) == []
    draft = cli(*invoice, "--format=csv")
    (warning,) = warnings_in(draft)
    assert "priced after its delivery" in warning
    taken = {row["prosumer"]: float(row["taken_kwh"]) for row in draft.rows}
    assert taken == {"flat": 280.671, "house": 579.253, "shop": 2579.612}

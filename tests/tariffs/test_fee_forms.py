"""The model's worked examples, and the forms of fee that no example config has."""

import random
from datetime import UTC, date, datetime

import pytest
from conftest import AUTUMN, SPRING
from held_against import bill_and_compare
from metered_town import Member, Reading, Town, draw_series

WINTER = [11, 12, 1, 2, 3]
LAST_OF_JUNE = date(2026, 6, 30)


def town_with(fees, first, last, members=None):
    members = members or [Member("house", usual_kw=3, solar_kw=6), Member("shop", usual_kw=9)]
    return draw_series(Town(first, last, members, {"vat": 0.25, "sales_vat": 0, "fees": fees}))


def one_steady_house(fees, kw):
    """It takes the same all through June, of which the last day is billed."""
    house = Member("house", usual_kw=kw)
    town = town_with(fees, LAST_OF_JUNE, LAST_OF_JUNE, [house])
    house.readings = [Reading(reading.start, kw / 4, 0) for reading in house.readings]
    return town


def set_hour(town, day, hour, taken, fed_in=(0, 0, 0, 0)):
    """Gives the only member these four readings in an hour of June, which is in UTC."""
    (house,) = town.members
    first = [each.start for each in house.readings].index(datetime(2026, 6, day, hour, tzinfo=UTC))
    for n in range(4):
        house.readings[first + n] = Reading(house.readings[first + n].start, taken[n], fed_in[n])


def test_a_day_of_one_kwh_an_hour_in_three_bands(cli):
    """The model's 9.6154 has four decimals, so a hundred times the energy shows them all."""
    when = [{"hours": "17:00-21:00", "amount": 1.0302}, {"hours": "00:00-06:00", "amount": 0.1145}]
    fee = {"name": "Grid", "per": "kWh", "amount": 0.3434, "when": when}
    books = bill_and_compare(cli, one_steady_house([fee], kw=100))
    assert books.energies("house", "Grid") == [600, 400, 1400]
    assert sum(books.amounts("house", "Grid")) == pytest.approx(961.54)


@pytest.mark.parametrize(
    ("netting", "taken", "fed_in"), [("slot", [0.6], []), ("none", [1], [0.4])]
)
def test_one_kwh_in_and_less_out_in_one_hour(cli, netting, taken, fed_in):
    fees = [
        {"name": "In", "per": "kWh", "amount": 1, "netting": netting},
        {"name": "Out", "per": "kWh", "amount": 1, "netting": netting, "energy": "fed_in"},
    ]
    town = one_steady_house(fees, kw=0)
    set_hour(town, 30, 12, taken=[0.5, 0.3, 0.2, 0], fed_in=[0, 0, 0.1, 0.3])
    books = bill_and_compare(cli, town)
    assert books.amounts("house", "In") == taken
    assert books.amounts("house", "Out") == fed_in


def test_three_daily_peaks_reach_a_step(cli):
    peak = {"highest": 3}
    fees = [
        {"name": "By step", "per": "kW", "peak": peak, "steps": {0: 120, 2: 200, 5: 336}},
        {"name": "By kW", "per": "kW", "peak": peak, "amount": 1},
    ]
    town = one_steady_house(fees, kw=2)
    # The 6 kW are the month's second highest hour, but their day has a higher one.
    for day, hour, kw in [(3, 8, 6.1), (3, 15, 6), (11, 17, 5.2), (24, 5, 4)]:
        set_hour(town, day, hour, taken=[kw / 4] * 4)
    books = bill_and_compare(cli, town)
    assert books.amounts("house", "By kW") == [5.1]
    assert books.amounts("house", "By step") == [336]


@pytest.mark.parametrize("last", [date(2026, 3, 31), date(2026, 10, 31)])
def test_swedish_peaks_with_weights(cli, last):
    half_at_night = [{"hours": "22:00-06:00", "weight": 0.5}]
    winter_days_only = [
        {"months": WINTER, "days": "working", "hours": "07:00-20:00", "weight": 1},
        {"hours": "00:00-24:00", "weight": 0},
    ]
    fees = [
        {"name": name, "per": "kW", "amount": 81.25, "peak": {"highest": 3, "when": when}}
        for name, when in [("Power", half_at_night), ("High load", winter_days_only)]
    ]
    books = bill_and_compare(cli, town_with(fees, last, last))
    assert bool(books.amounts("shop", "High load")) == (last.month in WINTER)


def test_peaks_by_interval_netting_and_direction(cli):
    fees = [
        {
            "name": f"{energy} over {minutes} minutes with netting {netting}",
            "per": "kW",
            "amount": 1,
            "energy": energy,
            "netting": netting,
            "peak": {"minutes": minutes, "highest": 2},
        }
        for energy in ("taken", "fed_in")
        for minutes in (15, 30, 60)
        for netting in ("slot", "none")
    ]
    # The peaks lie in two hours in which the flow turns back and forth.
    town = one_steady_house(fees, kw=0.5)
    set_hour(town, 9, 12, taken=[2, 0.3, 0.1, 1.1], fed_in=[0.2, 0.9, 0.6, 0.1])
    set_hour(town, 17, 12, taken=[0.1, 0.7, 0.5, 0.2], fed_in=[1.7, 0.2, 0.3, 0.9])
    books = bill_and_compare(cli, town)
    peaks = [books.amounts("house", fee["name"])[0] for fee in fees]
    assert peaks[:6] == [4.6, 5.4, 1.45, 3.1, 1.1, 2.5]
    assert peaks[6:] == [4.4, 5.2, 1.1, 3, 0.8, 2.45]


def test_what_a_meter_shows_before_joining_makes_no_peak(cli):
    town = one_steady_house([{"name": "Power", "per": "kW", "amount": 30}], kw=2)
    town.members[0].first = date(2026, 6, 21)
    set_hour(town, 20, 21, taken=[1.5] * 4)
    books = bill_and_compare(cli, town)
    assert books.amounts("house", "Power") == [20]  # 2 kW for a third of the month


@pytest.mark.parametrize("netting", ["slot", "none"])
@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_german_bounds_within_the_hour(cli, day, netting):
    """02:30 never comes on the short day, and comes twice on the long one."""
    when = [
        {"hours": "23:45-02:30", "months": [1, 2, 3, 10, 11, 12], "amount": 0.0274},
        {"hours": ["11:15-13:30", "16:45-18:15"], "amount": 0.1412},
    ]
    fee = {"name": "Grid", "per": "kWh", "amount": 0.0861, "when": when, "netting": netting}
    town = town_with([fee], day, day)
    books = bill_and_compare(cli, town)
    assert len(books.amounts("house", "Grid")) == 3


def test_named_days_free_days_and_an_entry_that_begins_later(cli):
    when = [
        {"days": ["fri", "mon"], "hours": "22:00-06:00", "amount": {date(2026, 10, 26): -0.02}},
        {"days": "free", "amount": 0.03},
    ]
    fee = {"name": "Grid", "per": "kWh", "amount": 0.08, "when": when}
    books = bill_and_compare(cli, town_with([fee], date(2026, 10, 23), date(2026, 10, 26)))
    assert len(books.amounts("shop", "Grid")) == 3


@pytest.mark.parametrize("netting", ["slot", "none"])
def test_a_file_of_prices_for_each_quarter_hour(cli, netting):
    fee = {"name": "System", "per": "kWh", "file": "tariff.csv", "netting": netting}
    town = town_with([fee], date(2026, 10, 24), AUTUMN)
    draw = random.Random(1).uniform
    quarters = town.starts(town.first, town.last, 15)
    town.fee_files["tariff.csv"] = {start: round(draw(-0.02, 0.3), 4) for start in quarters}
    books = bill_and_compare(cli, town)
    assert len(books.amounts("house", "System")) == 1


def test_each_fee_is_paid_by_its_groups_alone(cli):
    fees = [
        {"name": "North", "per": "kWh", "amount": 0.05, "groups": ["north"]},
        {"name": "Both", "per": "month", "amount": 60, "groups": ["north", "south"]},
        {"name": "South", "per": "kW", "amount": 4, "groups": ["south"]},
    ]
    members = [Member("farm", group="north"), Member("shop", group="south"), Member("flat")]
    books = bill_and_compare(cli, town_with(fees, LAST_OF_JUNE, LAST_OF_JUNE, members))
    paid = {
        member: [fee["name"] for fee in fees if books.amounts(member, fee["name"])]
        for member in books.lines
    }
    assert paid == {"farm": ["North", "Both"], "shop": ["Both", "South"], "flat": []}


def test_fees_with_their_own_vat_and_their_own_days(cli):
    change = date(2026, 6, 29)
    fees = [
        {"name": "Levy", "per": "kWh", "amount": 0.031, "vat": 0, "until": change},
        {
            "name": "Meter",
            "per": "month",
            "amount": 45,
            "vat": {date(2026, 1, 1): 0.06, change: 0.12},
        },
        {"name": "Power", "per": "kW", "amount": 3.37, "vat": 0.06},
        {"name": "Feed-in", "per": "kWh", "energy": "fed_in", "amount": -0.02, "from": change},
    ]
    books = bill_and_compare(cli, town_with(fees, date(2026, 6, 28), LAST_OF_JUNE))
    assert books.amounts("house", "Meter") == [1.5, 3]
    assert {float(line.vat) for line in books.lines["house"]} == {0, 0.06, 0.12, 0.25}

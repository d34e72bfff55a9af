"""The forecasts of demand and prices, on arrays."""

from datetime import date, timedelta

import numpy as np
import pytest
from conftest import AUTUMN, DAY, HELSINKI, SPRING

from eaprice.model.slots import Slots, regular_slots
from eaprice.planning.forecast.clock import by_clock, filled_from_before, from_clock
from eaprice.planning.forecast.demand import forecast_demand
from eaprice.planning.forecast.prices import steadied, typical_prices

MONDAY = date(2026, 1, 12)
nan = np.nan


def history(value, days=28, before=MONDAY):
    """Two times of day for one member; `value` gets the day."""
    past = [before - timedelta(days=back) for back in range(days + 1, 1, -1)]
    return {day: np.array(value(day), float).reshape(2, -1) for day in past}


@pytest.mark.parametrize(("ahead", "expected"), [(0, 10), (4, 10), (5, 6), (6, 3)])
def test_demand_by_kind_of_day(ahead, expected):
    day = MONDAY + timedelta(days=ahead)
    past = history(lambda d: [level := {5: 6, 6: 3}.get(d.weekday(), 10), 2 * level], before=day)
    assert forecast_demand(past, day).profile[:, 0] == pytest.approx([expected, 2 * expected])


def test_a_week_halves_the_weight_and_part_of_the_last_surprise_lasts():
    past = {
        MONDAY - timedelta(days=14): np.array([[3.0], [3]]),
        MONDAY - timedelta(days=7): np.array([[6.0], [12]]),
    }
    usual = np.array([5, 9])  # (3/2 + 6) / (3/2), and so on
    assert forecast_demand(past, MONDAY).profile[:, 0] == pytest.approx(usual + 0.4 * 2)


def test_a_drop_makes_nobody_an_exporter_but_exports_stay():
    past = history(lambda d: [[0.1, -2], [9 * (d < MONDAY - timedelta(days=2)), 1]])
    profile = forecast_demand(past, MONDAY).profile
    assert profile[0] == pytest.approx([0, -2])


def test_gaps_and_stand_ins():
    def value(day):
        weekend_only = 7 if day.weekday() == 5 else nan
        return [
            [1, nan, 4, weekend_only, nan if day.weekday() == 6 else 2 + (day.weekday() == 5)],
            [2, nan, nan, weekend_only, 2],
        ]

    found = forecast_demand(history(value), MONDAY)
    assert found.profile[0] == pytest.approx([1, 3, 4, 7, 2])
    assert found.profile[1] == pytest.approx([2, 3, 4, 7, 2])
    assert found.days_known == pytest.approx([28, 0, 14, 4, 26])
    assert forecast_demand(history(value), MONDAY + timedelta(days=6)).profile[
        0, 4
    ] == pytest.approx(3)


def by_kind(day):
    return [level := {5: 6, 6: 3}.get(day.weekday(), 10), 2 * level]


@pytest.mark.parametrize("ahead", [0, 5])
def test_a_holiday_is_forecast_as_a_sunday(ahead):
    day = MONDAY + timedelta(days=ahead)
    found = forecast_demand(history(by_kind, before=day), day, holidays={day})
    assert found.profile[:, 0] == pytest.approx([3, 6])


@pytest.mark.parametrize("used_on_the_holiday", [3, 10, 50])
@pytest.mark.parametrize("ahead", range(2, 9))
def test_a_holiday_spoils_no_later_day_whether_or_not_the_member_rested(ahead, used_on_the_holiday):
    day = MONDAY + timedelta(days=ahead)
    past = history(by_kind, before=day) | {MONDAY: np.full((2, 1), float(used_on_the_holiday))}
    assert forecast_demand(past, day, holidays={MONDAY}).profile[:, 0] == pytest.approx(
        by_kind(day)
    )


def test_a_holiday_on_a_sunday_spoils_nothing_either():
    tuesday = MONDAY + timedelta(days=1)
    past = history(by_kind, before=tuesday)
    past[max(past)] += 50
    assert forecast_demand(past, tuesday, holidays={max(past)}).profile[:, 0] == pytest.approx(
        [10, 20]
    )


def test_holidays_stand_in_where_there_is_no_other_day():
    past = history(lambda _: [4, 5], days=1)
    assert forecast_demand(past, MONDAY, holidays=set(past)).profile[:, 0].tolist() == [4, 5]


def with_a_newcomer(first_readings):
    """Two others, one twice the size of the other. The newcomer's only day is a Saturday."""
    past = history(lambda day: np.outer(by_kind(day), [1, 2, nan]))
    past[max(past)][:, 2] = first_readings
    return forecast_demand(past, MONDAY)


@pytest.mark.parametrize(
    ("saturday", "monday"),
    [([0.6, 1.2], [1, 2]), ([nan, 1.2], [1, 2]), ([0.6, 0], [1, 0]), ([-1, 2], [-1, 2])],
)
def test_a_newcomer_is_scaled_to_its_first_readings(saturday, monday):
    found = with_a_newcomer(saturday)
    assert found.profile[:, 2] == pytest.approx(monday)
    assert found.new.tolist() == [False, False, True]


def test_a_newcomer_is_not_scaled_by_others_who_used_nothing():
    past = history(lambda day: np.outer([day.weekday() < 5] * 2, [8, nan]))
    past[max(past)][:, 1] = 2
    assert forecast_demand(past, MONDAY).profile[:, 1].tolist() == [2, 2]


def test_a_stated_mean_holds_only_until_there_are_readings():
    past = history(lambda _: [[4, nan, nan], [6, nan, nan]])
    found = forecast_demand(past, MONDAY, stated_mean=np.array([9, 1, nan]))
    np.testing.assert_allclose(found.profile, [[4, 1, 4], [6, 1, 6]])


def test_prices_pass_over_gaps():
    past = np.array([[[1, 0], [nan, nan]], [[2, nan], [nan, 5]], [[9, 4], [nan, 7]]], float)
    assert typical_prices(past, "mean").tolist() == [[4, 2], [4, 6]]
    assert typical_prices(past, "median").tolist() == [[2, 2], [2, 6]]


def test_the_clock_across_its_changes():
    for day, three in ((DAY, 3), (SPRING, nan), (AUTUMN, 3.5)):
        slots = regular_slots(day, 3600, HELSINKI)
        profile = by_clock(np.arange(float(len(slots)))[:, None], slots, 3600)
        assert profile[[2, 3, 23], 0] == pytest.approx([2, three, len(slots) - 1], nan_ok=True)
        hours = from_clock(np.arange(24.0)[:, None], slots)[:, 0]
        assert hours.tolist() == [t.hour for t in slots.times]
    mixed = Slots(
        slots.start[0] + np.array([0, 900]), slots.start[0] + np.array([900, 3600]), HELSINKI
    )
    assert from_clock(np.arange(96.0)[:, None], mixed)[:, 0].tolist() == [0, 2]
    assert filled_from_before(np.array([[nan], [1], [nan], [2]]))[:, 0].tolist() == [2, 1, 1, 2]


def test_a_spike_is_spread_over_its_neighbours_and_a_daily_pattern_stays():
    hours = np.arange(24.0)
    past = np.zeros((28, 24, 2))
    past[:, :, 1] = hours**2 + np.arange(28)[:, None]
    past[3, 1, 0], past[5, 9, 0] = 28 * 7, nan
    found = steadied(past, hours)
    assert found[:, 0] == pytest.approx([1] * 5 + [0] * 17 + [1] * 2)
    assert found[:, 1] == pytest.approx(hours**2 + 13.5)
    assert steadied(past[3:4], hours) == pytest.approx(past[3])


def test_the_share_of_a_pattern_that_chance_explains_is_taken_out():
    past = np.array([[[4.0], [0]], [[8], [0]], [[6], [0]]])
    # The difference of 6 has a variance of 4/3 over three days, which is 1/27 of its square.
    assert steadied(past, np.array([0.0, 3]))[:, 0] == pytest.approx([6 - 3 / 27, 3 / 27])


def test_old_readings_count_and_a_working_day_without_any_takes_all_days():
    sunday = MONDAY - timedelta(days=1)
    past = {
        sunday - timedelta(days=13): np.array([[8.0, nan, nan], [8, nan, nan]]),  # a Monday
        sunday - timedelta(days=8): np.array([[1.0, 3, nan], [1, nan, nan]]),
        sunday: np.full((2, 3), nan),
    }
    # The third member has no readings, and gets the median of the two that have some.
    assert forecast_demand(past, MONDAY).profile.tolist() == [[8, 3, 5.5]] * 2
    weekend = {sunday - timedelta(days=1): np.array([[2.0]]), sunday: np.array([[6.0]])}
    assert forecast_demand(weekend, MONDAY).profile[0, 0] == pytest.approx(4.1, abs=0.01)
    working = {sunday - timedelta(days=2): np.array([[4.0], [0]])}
    assert forecast_demand(working, sunday).profile.tolist() == [[4], [0]]


def test_a_time_without_demand_does_not_turn_into_export():
    past = history(lambda d: [0, 9 * (d < MONDAY - timedelta(days=2))])
    assert forecast_demand(past, MONDAY).profile[0, 0] == 0


def test_an_hour_takes_the_mean_of_its_quarters():
    for step, expected in ((1800, [0.5, 2.5]), (3600, [1.5, 5.5])):
        found = from_clock(np.arange(96.0)[:, None], regular_slots(DAY, step, HELSINKI))
        assert found[:2, 0].tolist() == expected


@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_pattern_that_is_all_chance_is_flattened_and_no_more(unit):
    past = np.array([[[11.0], [0]], [[-9], [0]]]) * unit
    assert steadied(past, np.array([0.0, 1]))[:, 0] == pytest.approx([0.5 * unit] * 2)
    uneven = np.array([[[9.0], [0], [0]], [[-7], [0], [0]]])
    assert steadied(uneven, np.array([0.0, 3, 6]))[:, 0] == pytest.approx([1 / 2, 1 / 3, 0])

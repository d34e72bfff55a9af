"""The forecasts themselves, on arrays."""

from datetime import date, timedelta

import numpy as np
import pytest
from conftest import AUTUMN, DAY, HELSINKI, SPRING

from eaprice.forecast.clock import by_clock, filled_from_before, from_clock
from eaprice.forecast.demand import forecast_demand
from eaprice.forecast.prices import steadied, typical_prices
from eaprice.forecast.wind import forecast_wind, views_of
from eaprice.model.slots import Slots, regular_slots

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


def test_speeds_are_averaged_over_the_hours_around():
    speed = np.zeros((24, 1))
    speed[10], speed[0] = 16, nan
    given, averaged = views_of(speed, regular_slots(DAY, 3600, HELSINKI))
    assert given[10, 0] == 16
    assert averaged[6:15, 0] == pytest.approx([0, 1, 2, 3, 4, 3, 2, 1, 0])
    assert np.isnan(averaged[0, 0])
    quarters = views_of(np.full((96, 1), 5.0), regular_slots(DAY, 900, HELSINKI))
    assert quarters == pytest.approx(5)


def test_a_power_curve_and_its_spread_are_learnt_and_lent():
    rng = np.random.default_rng(0)
    speed, other = rng.uniform(0, 14, (2, 6000, 3))
    share = np.clip(speed / 12, 0, 1) ** 2 * [0.8, 0.4, 1] + rng.normal(0, 0.05, speed.shape) + 0.1
    share[71:, 2] = nan
    ahead = np.array([[[6.0] * 3, [13] * 3], [[1] * 3] * 2])
    for views, future in (([speed, other], ahead), ([other, speed], ahead[::-1])):
        found = forecast_wind(np.array(views), share, np.ones(6000), future)
        np.testing.assert_allclose(found.share, [[0.3, 0.2, 0.25], [0.9, 0.5, 0.7]], atol=0.02)
        assert found.spread[:2] == pytest.approx([0.05, 0.05], rel=0.08)
        assert found.spread[2] > 0.1
        assert found.borrowed.tolist() == [False, False, True]


def test_a_curve_never_falls_and_rows_count_by_their_hours():
    speed, share = np.array([[2.0], [6], [9]]), np.array([[0.1], [0.8], [0.4]])
    ahead = np.array([[[0.0], [4], [7], [30]]])
    found = forecast_wind(speed[None], share, np.array([32.0, 10, 30]), ahead)
    assert found.share[:, 0] == pytest.approx([0.1, 0.3, 0.5, 0.5])
    assert found.spread[0] == pytest.approx(((10 * 0.09 + 30 * 0.01) / 72) ** 0.5)
    assert not found.borrowed[0]


def test_the_standard_curve_stands_in_for_no_history():
    found = forecast_wind(
        np.full((2, 5, 1), nan), np.zeros((5, 1)), np.ones(5), np.full((2, 1, 1), 9.0)
    )
    assert (found.share[0, 0], found.spread[0], found.borrowed[0]) == (0.62, 0.2, True)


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


def test_a_longer_slot_weighs_more_in_the_mean_speed():
    slots = Slots(np.array([0, 900]), np.array([900, 4500]), HELSINKI)
    averaged = views_of(np.array([[0.0], [10]]), slots)[1]
    assert averaged[0, 0] == pytest.approx(10 * 3.375 / (4 * 0.25 + 3.375))


def test_turbines_pool_their_hours_and_a_curve_stays_within_the_capacity():
    speed, ahead = np.array([[[0.0, 0], [9, 150]]]), np.array([[[0.0, 0], [9, 9]]])
    share = np.array([[-0.04, -0.04], [1.08, 1.08]])
    found = forecast_wind(speed, share, np.array([35.0, 1]), ahead)
    assert found.borrowed.all()
    assert found.share.tolist() == [[0, 0], [1, 1]]
    short = forecast_wind(speed, share, np.array([34.0, 1]), ahead)
    assert short.share[1].tolist() == [0.62, 0.62]  # the standard curve


def test_a_spread_is_at_most_half_the_capacity():
    speed, share = np.full((1, 2, 1), 5.0), np.array([[-0.05], [1.1]])
    assert forecast_wind(speed, share, np.full(2, 40.0), speed).spread.tolist() == [0.5]


@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_pattern_that_is_all_chance_is_flattened_and_no_more(unit):
    past = np.array([[[11.0], [0]], [[-9], [0]]]) * unit
    assert steadied(past, np.array([0.0, 1]))[:, 0] == pytest.approx([0.5 * unit] * 2)
    uneven = np.array([[[9.0], [0], [0]], [[-7], [0], [0]]])
    assert steadied(uneven, np.array([0.0, 3, 6]))[:, 0] == pytest.approx([1 / 2, 1 / 3, 0])

"""The forecast of the wind, on arrays."""

from datetime import UTC, date, timedelta

import numpy as np
import pytest
from conftest import DAY, HELSINKI
from scipy.optimize import isotonic_regression

from eaprice.model.slots import Slots, regular_slots
from eaprice.planning.forecast.curves import (
    STANDARD_CURVE,
    common_curve,
    learn_curve,
    never_falling,
    views_of,
)
from eaprice.planning.forecast.wind import Conditions, forecast_wind

nan = np.nan
HOURS = 60 * 24


def curve(speed):
    return np.clip(speed / 12, 0, 1) ** 2 * 0.9


def breezes(turbines=1, seed=0):
    """Speeds from 0 to 14 m/s that change over some hours."""
    noise = np.random.default_rng(seed).normal(size=(turbines, HOURS + 8))
    smooth = np.array([np.convolve(row, np.ones(9) / 3, "valid") for row in noise])
    return np.clip(7 + 3 * smooth.T, 0, 14)


def forecast(speed, share, ahead, spot=None, spot_ahead=50.0, stops=False):
    spot = np.full(len(speed), 50.0) if spot is None else spot

    def day(number, speeds, prices):
        slots = regular_slots(date(2026, 1, 1) + timedelta(days=number), 3600, UTC)
        return Conditions.of_day(slots, speeds, prices)

    days = len(speed) // 24
    past = list(map(day, range(days), np.split(speed, days), np.split(spot, days)))
    ahead = np.broadcast_to(np.array(ahead, float), (24, speed.shape[1]))
    stops = np.broadcast_to(stops, share.shape)
    return forecast_wind(
        past, np.where(stops, nan, share), stops, day(days + 1, ahead, np.full(24, spot_ahead))
    )


def test_speeds_are_averaged_over_the_hours_around():
    speed = np.zeros((24, 1))
    speed[12], speed[0] = 64, nan
    given, near, far = views_of(speed, regular_slots(DAY, 3600, HELSINKI))[0]
    assert given[12] == 64
    assert near[8:17] == pytest.approx([0, 4, 8, 12, 16, 12, 8, 4, 0])
    assert far[10:15] == pytest.approx([6, 7, 8, 7, 6])
    assert np.isnan([near[0], far[0]]).all()
    assert views_of(np.full((96, 1), 5.0), regular_slots(DAY, 900, HELSINKI)) == pytest.approx(5)


def test_a_longer_slot_weighs_more_in_the_mean_speed():
    slots = Slots(np.array([0, 900]), np.array([900, 4500]), HELSINKI)
    averaged = views_of(np.array([[0.0], [10]]), slots)[0, 1]
    assert averaged[0] == pytest.approx(10 * 3.375 / (4 * 0.25 + 3.375))


def test_a_curve_never_falls_and_rows_count_by_their_hours():
    found = learn_curve(
        0, np.array([2.0, 6, 9]), np.array([0.1, 0.8, 0.4]), np.array([32.0, 10, 30])
    )
    assert found.at(np.array([[0.0, 4, 7, 30]])) == pytest.approx([0.1, 0.3, 0.5, 0.5])
    assert found.error == pytest.approx(((10 * 0.09 + 30 * 0.01) / 72) ** 0.5)


@pytest.mark.parametrize("size", [1, 2, 40])
def test_the_isotonic_regression_agrees_with_scipy(size):
    for values, weights in np.random.default_rng(0).uniform(0.01, 1, (20, 2, size)):
        rising = values + np.linspace(0, 2, size)
        assert never_falling(rising, weights) == pytest.approx(
            isotonic_regression(rising, weights=weights).x
        )


def test_turbines_pool_their_hours():
    views, shares = np.array([[[0.0, 9]], [[0, 150]]]), np.array([[0.0, 1], [0, 1]])
    assert common_curve(views, shares, np.array([35.0, 1])).at(np.array([[9.0]])) == [1]
    assert common_curve(views, shares, np.array([34.0, 1])) is STANDARD_CURVE


def test_a_curve_and_its_spread_are_learnt_and_lent():
    speed = breezes(3)
    noise = np.random.default_rng(1).normal(0, 0.05, speed.shape)
    share = curve(speed) * [0.8, 0.4, 1] + noise + 0.1
    share[71:, 2] = nan
    found = forecast(speed, share, 8)
    assert found.share.mean(axis=0) == pytest.approx([0.42, 0.26, 0.34], abs=0.02)
    assert found.spread[:2] == pytest.approx([0.05, 0.05], rel=0.08)
    assert found.spread[2] > 0.08
    assert found.borrowed.tolist() == [False, False, True]


def test_the_standard_curve_stands_in_for_no_history():
    found = forecast(np.full((24, 1), nan), np.zeros((24, 1)), 9)
    assert (found.share[0, 0], found.spread[0], found.borrowed[0]) == (0.62, 0.2, True)


def test_a_forecast_stays_within_the_capacity_and_a_spread_within_half_of_it():
    speed = breezes()
    share = np.where(speed > 7, 1.08, -0.04)
    assert forecast(speed, share, 13).share.max() == 1
    assert forecast(speed, share, 1).share.min() == 0
    tossed = np.random.default_rng(0).choice([-0.05, 1.1], speed.shape)
    assert forecast(speed, tossed, 7).spread.tolist() == [0.5]


def test_the_time_of_day_is_learnt_from_one_column_for_all():
    speed = np.repeat(breezes(), 3, axis=1)
    by_day = 1 - 0.2 * np.cos(2 * np.pi * (np.arange(HOURS)[:, None] + 0.5) / 24)
    share = curve(speed) * by_day * [0.8, 0.6, 0.4]
    expected = curve(8) * by_day[:24] * [0.8, 0.6, 0.4]
    np.testing.assert_allclose(forecast(speed, share, 8).share, expected, atol=0.015)


@pytest.mark.parametrize("turbines", [5, 300])
def test_the_neighbours_forecasts_mend_a_turbines_own(turbines):
    real = breezes()
    speed = np.abs(real + (breezes(turbines, seed=1) - 7) / 2).clip(0, 14)
    share = np.repeat(curve(real), turbines, axis=1)
    ahead = np.full(turbines, 5.0)
    ahead[0] = 9
    alone, together = forecast(speed[:, :1], share[:, :1], 9), forecast(speed, share, ahead)
    assert alone.share.mean() > 0.4
    assert together.share[:, 0].mean() < 0.3
    assert together.spread[0] < 0.7 * alone.spread[0]


def test_a_neighbour_without_a_forecast_costs_nobody_else_theirs():
    speed = breezes(3)
    share = curve(speed)
    speed[: HOURS // 2, 1] = nan
    found = forecast(speed, share, [8, 8, nan]).share
    assert found[:, :2] == pytest.approx(0.4, abs=0.02)
    assert np.isnan(found[:, 2]).all()


def test_recent_days_count_more():
    speed = np.full((HOURS, 1), 9.0)
    share = np.where(np.arange(HOURS) < HOURS // 2, 0.9, 0.6)[:, None]
    # The earlier 30 days have half the weight of the later 30.
    assert forecast(speed, share, 9).share.mean() == pytest.approx(0.7, abs=0.002)


def after_a_storm(*spells):
    """Each spell is a speed, what the turbine gave at it, and for how many hours."""
    speed = breezes()
    share = curve(speed)
    for number, (gale, output, hours) in enumerate(spells, 1):
        during = slice(240 * number, 240 * number + hours)
        speed[during], share[during] = gale, output
    return lambda ahead: forecast(speed, share, ahead).share.mean()


@pytest.mark.parametrize(
    ("spells", "runs_at", "stops_at"),
    [
        ([], 24.9, 25),
        ([(28, 0, 24)], 24.9, 25),
        ([(21, 0, 3)], 20.9, 21),
        ([(18, 0, 24), (16, 0.9, 5)], 24.9, 25),
        ([(18, 0, 4), (19, 0, 4), (16, 0.9, 5)], 17.9, 18),
        ([(22, 0.5, 48)], 24.9, 25),
        ([(18, 0, 2)], 24.9, 25),
        ([(18, 0, 6), (20, 0.9, 12)], 24.9, 25),
        ([(27, 0.9, 6), (31, 0, 6)], 30.9, 31),
    ],
)
def test_a_turbine_stops_where_it_was_seen_to_and_its_curve_is_not_bent(spells, runs_at, stops_at):
    at = after_a_storm(*spells)
    assert [at(12.5), at(runs_at)] == pytest.approx([0.9, 0.9], abs=0.015)
    assert at(stops_at) == 0


def test_a_turbine_that_runs_through_storms_is_believed():
    assert after_a_storm((27, 0.9, 6))(40) == pytest.approx(0.9, abs=0.015)


def after_negative_prices(kept_at_minus_5, kept_at_minus_30):
    speed, spot = breezes(), np.full(HOURS, 50.0)
    share, hour = curve(speed), np.arange(HOURS) % 72
    for first, price, kept in ((10, -5, kept_at_minus_5), (34, -30, kept_at_minus_30)):
        if kept is not None:
            during = (hour >= first) & (hour < first + 8)
            spot[during] = price
            share[during] *= kept
    return [forecast(speed, share, 10, spot, price).share.mean() for price in (nan, 0, -5, -30)]


@pytest.mark.parametrize(
    ("seen", "expected"),
    [
        ((0, 0), [1, 1, 0, 0]),
        ((None, 0), [1, 1, 0, 0]),
        ((1, 0), [1, 1, 1, 0]),
        ((0.3, 0.3), [1, 1, 0.3, 0.3]),
        ((0.7, 0.7), [1, 1, 1, 1]),
        ((1, 1), [1, 1, 1, 1]),
    ],
)
def test_curtailment_is_expected_at_the_prices_at_which_it_was_seen(seen, expected):
    assert after_negative_prices(*seen) == pytest.approx(curve(10) * np.array(expected), abs=0.015)


def test_a_turbine_that_ignores_prices_keeps_its_curve_when_all_are_negative():
    speed = breezes()
    found = forecast(speed, curve(speed), 10, np.full(HOURS, -1.0), -1)
    assert found.share == pytest.approx(curve(10), abs=0.015)
    assert not found.borrowed[0]


@pytest.mark.parametrize(("hours_after_the_gale", "expected"), [(2, 0), (30, 0.9)])
def test_doubted_stops_teach_a_cut_out_only_if_they_end_with_the_gale(
    hours_after_the_gale, expected
):
    speed, stops = breezes(), np.zeros((HOURS, 1), bool)
    for first in (240, 480):
        speed[first : first + 10], stops[first : first + 10 + hours_after_the_gale] = 17, True
    found = forecast(speed, curve(speed), 17, stops=stops)
    assert found.share == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(
    ("stopped_in", "ran_in", "paid", "unpaid"), [(17, 12, 0.9, 0), (22, 23, 0.9, 0), (22, 12, 0, 0)]
)
def test_a_stop_in_strong_wind_is_put_down_to_the_price_unless_it_was_a_storm(
    stopped_in, ran_in, paid, unpaid
):
    speed, spot = breezes(), np.full(HOURS, 50.0)
    speed[700:705] = ran_in
    share = curve(speed)
    for during in (slice(240, 252), slice(480, 492)):
        speed[during], share[during], spot[during] = stopped_in, 0, -20
    found = [forecast(speed, share, stopped_in, spot, price).share.mean() for price in (50, -20)]
    assert found == pytest.approx([paid, unpaid], abs=0.015)


def test_a_weak_new_turbine_is_not_taken_for_one_that_stops():
    speed = np.full((24, 1), 21.0)
    assert forecast(speed, np.full((24, 1), 0.4), 21).share.min() > 0

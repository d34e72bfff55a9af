"""What is doubted of one meter, and what is ordinary. Values are in kW here, and hourly."""

import numpy as np
import pytest

from eaprice.judging import rules

DAYS = 28
HOURS = np.ones(24 * DAYS)
CLOCK = np.arange(24 * DAYS) % 24
WEEKEND = np.arange(24 * DAYS) // 24 % 7 > 4


def building(mean, seed=0):
    noise = np.random.default_rng(seed).normal(1, 0.07, len(CLOCK))
    return (mean * (1 + 0.4 * np.sin(CLOCK / 24 * 2 * np.pi)) * noise).round(3)


def too_large(kw, community=np.inf, believed=0.0):
    found = rules.too_large(kw / 1000, np.arange(0, len(kw), 24), community / 1000, believed / 1000)
    return np.flatnonzero(found).tolist()


def stuck(kw, hours=HOURS):
    return np.flatnonzero(rules.stuck_meter(kw / 1000, hours)).tolist()


def with_values(values, where, value):
    changed = values.copy()
    changed[where] = value
    return changed


@pytest.mark.parametrize("count", [1, 2, 5, 28, 100, 330])
def test_error_codes_never_hide_each_other(count):
    rng = np.random.default_rng(count)
    where = sorted(rng.choice(len(CLOCK), count, replace=False).tolist())
    codes = rng.choice([9999, -9999, 47_850.2, 65_535, 4_294_967], count)
    assert too_large(with_values(building(15), where, codes)) == where


@pytest.mark.parametrize("every", [24, 3])
def test_a_small_code_that_comes_every_day_does_not_become_the_usual_peak(every):
    where = list(range(3, len(CLOCK), every))
    assert too_large(with_values(building(0.6), where, 255)) == where
    assert too_large(with_values(building(0.6), where, 99.9)) == where


def test_a_fault_that_is_most_readings_is_told_by_the_size_of_the_community():
    in_wh = with_values(building(0.6), slice(24, None), building(600)[24:])
    assert too_large(in_wh) == too_large(in_wh, community=700) == []
    assert too_large(in_wh, community=60) == list(range(24, len(CLOCK)))
    assert too_large(with_values(in_wh, 0, np.nan), community=60) == []
    only_a_code = np.full(len(CLOCK), 999.0)
    assert len(too_large(only_a_code, community=199)) == len(CLOCK)
    assert too_large(only_a_code, community=200) == too_large(only_a_code / 4, community=1) == []
    assert too_large(building(20_000), community=60) == []  # a factory among houses


def test_the_size_of_the_community_is_that_of_its_median_member():
    assert rules.community_size(np.array([20.0, 30, 35, 9999, np.nan, 0])) == 4 * 30
    assert rules.community_size(np.array([20.0, 30, 35])) == np.inf


def test_a_ladder_of_codes_has_no_gap_and_is_found_by_the_daily_peak():
    assert too_large(with_values(building(15), [5, 50, 500], [600, 7000, 65_535])) == [5, 50, 500]


@pytest.mark.parametrize(
    ("usual", "reading", "doubted"),
    [(27, 539, False), (27, 541, True), (27, -541, True), (1, 49, False), (1, 51, True)],
)
def test_the_limit_is_twenty_daily_peaks_and_fifty_kilowatts(usual, reading, doubted):
    values = with_values(np.where(CLOCK == 18, usual, usual / 2), 100, reading)
    assert too_large(values) == ([100] if doubted else [])


def test_what_is_large_but_usual_is_believed():
    pump = np.where((CLOCK < 3) & ~WEEKEND, building(75), building(0.2))
    seldom_from_zero = with_values(np.zeros(len(CLOCK)), slice(100, 110), 75)
    plant_with_a_stop = with_values(building(30_000), slice(0, 24 * 10), 100)
    assert too_large(pump) == too_large(seldom_from_zero) == too_large(plant_with_a_stop) == []
    dryer = with_values(building(2), [100, 101], [110, 130])
    assert (too_large(dryer), too_large(dryer, believed=120)) == ([100, 101], [101])


def test_a_newcomers_second_day_is_held_against_its_first():
    values = with_values(building(1), slice(0, -48), np.nan)
    assert too_large(with_values(values, -3, 255)) == [len(CLOCK) - 3]


@pytest.mark.parametrize("value", [0, 31, 9.5, -1])
@pytest.mark.parametrize(("first", "stop"), [(0, 12), (300, 468), (660, 672), (48, 672)])
def test_a_lively_meter_is_stuck_after_twelve_hours(value, first, stop):
    assert stuck(with_values(building(15), slice(first, stop), value)) == list(range(first, stop))


def test_eleven_hours_are_not_enough_and_a_gap_does_not_end_a_stretch():
    assert stuck(with_values(building(15), slice(100, 111), 31)) == []
    gappy = with_values(with_values(building(15), slice(100, 114), 31), [105, 106], np.nan)
    assert stuck(gappy) == [*range(100, 105), *range(107, 114)]


@pytest.mark.parametrize(("mean", "hours"), [(15, 24), (4, 72)])
def test_a_meter_in_coarse_steps_gets_longer(mean, hours):
    coarse = building(mean).round()
    assert stuck(with_values(coarse, slice(100, 99 + hours), 7.5)) == []
    assert stuck(with_values(coarse, slice(100, 100 + hours), 7.5)) == list(range(100, 100 + hours))


def test_hours_count_and_not_readings():
    quarters = np.full(len(CLOCK), 0.25)
    assert stuck(with_values(building(15), slice(100, 147), 31), quarters) == []
    assert len(stuck(with_values(building(15), slice(100, 148), 31), quarters)) == 48


def test_a_meter_that_dies_twice_does_not_pass_for_resting():
    twice = with_values(building(15), np.r_[100:268, 400:568], 0)
    assert stuck(twice) == [*range(100, 268), *range(400, 568)]
    dead = [hour for hour in range(168, 672) if hour not in (300, 420, 500, 600)]
    assert stuck(with_values(building(15), dead, 0)) == dead


def test_a_newcomers_weekends_are_ordinary_from_the_second_on():
    shop = np.where(WEEKEND, 0, building(15))
    for days in range(13, DAYS + 1):
        assert stuck(shop[: 24 * days], HOURS[: 24 * days]) == []
        assert stuck(shop[-24 * days :], HOURS[: 24 * days]) == []
    two_faults = with_values(building(15), np.r_[200:248, 300:348], 0)
    assert len(stuck(two_faults)) == 96


@pytest.mark.parametrize("rest", [0, 2.5])
def test_a_meter_that_often_rests_may_rest_long(rest):
    shop = np.where((CLOCK < 8) | (CLOCK > 17) | WEEKEND, rest, building(15))
    assert stuck(shop) == stuck(with_values(shop, slice(200, 500), rest)) == []
    assert stuck(np.where(WEEKEND, rest, building(15))) == []
    hall = with_values(np.full(len(CLOCK), rest), slice(300, 372), building(15)[:72])
    assert stuck(hall) == []
    assert stuck(with_values(shop, slice(24, 72), 14.2)) == list(range(24, 72))


def test_a_meter_that_never_moves_or_has_shown_too_little_is_not_judged():
    assert stuck(np.full(len(CLOCK), 7.0)) == stuck(np.full(len(CLOCK), np.nan)) == []
    assert stuck(with_values(building(15), slice(47, None), 31)) == []
    assert stuck(with_values(np.where(CLOCK < 12, 5.0, 9), slice(100, 200), 7)) == []


@pytest.mark.parametrize(
    ("mean", "level", "doubted"),
    [(0.6, 0, False), (0.6, 0.25, False), (0.15, 0.1, False), (0.6, 0.45, True), (3.5, 0, True)],
)
def test_an_empty_house_is_ordinary(mean, level, doubted):
    assert bool(stuck(with_values(building(mean), slice(300, None), level))) is doubted


@pytest.mark.parametrize(
    ("share", "hours", "doubted"),
    [(0.5, 23, False), (0.5, 24, True), (0.95, 71, False), (0.95, 72, True), (0, 200, False)],
)
def test_a_turbine_may_stay_at_full_power_longer(share, hours, doubted):
    shares = with_values(building(0.4), slice(100, 100 + hours), share)
    assert rules.stuck_turbine(shares, HOURS).sum() == (hours if doubted else 0)
    assert not rules.stuck_turbine(np.full(len(CLOCK), share), HOURS).any()


@pytest.mark.parametrize(
    ("hours", "wind", "doubted"),
    [(10, 0.41, True), (10, 0.3, False), (168, 0.19, False), (21, 0.2, True), (99, np.nan, False)],
)
def test_a_standstill_is_a_stop_only_through_good_wind(hours, wind, doubted):
    shares = with_values(building(0.4), slice(100, 100 + hours), 0)
    shares[101], shares[102] = -0.004, 0.0005  # it draws a little, and idles
    found = rules.stopped_turbine(shares, HOURS, np.full(len(CLOCK), wind))
    assert np.flatnonzero(found).tolist() == (list(range(100, 100 + hours)) if doubted else [])


def test_a_gap_is_no_standstill_and_quarters_count_as_such():
    wind = np.full(len(CLOCK), 0.5)
    assert not rules.stopped_turbine(with_values(wind, slice(0, 99), np.nan), HOURS, wind).any()
    for readings, doubted in ((31, False), (32, True)):
        shares = with_values(wind, slice(0, readings), 0)
        assert rules.stopped_turbine(shares, HOURS / 4, wind).any() == doubted

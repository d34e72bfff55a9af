"""How demand's response to the weather is learnt, on arrays."""

from datetime import date, timedelta

import numpy as np
import pytest

from eaprice.planning.forecast.demand import forecast_demand
from eaprice.planning.forecast.weather import SUN, TEMPERATURE, Weather

nan = np.nan
DAYS = [date(2026, 3, 1) + timedelta(days=n) for n in range(30)]  # the last is forecast


class Month:
    """Made-up weather and ordinary use, as days × times of day × columns."""

    def __init__(self, members=1, times=24, seed=0):
        rng, self.hour = np.random.default_rng(seed), (np.arange(times)[:, None] + 0.5) * 24 / times
        daylight = np.maximum(np.cos((self.hour - 12) / 4.5), 0)
        self.sun = 900 * daylight * rng.uniform(0.1, 1, (30, 1, 1))
        spells = np.convolve(rng.normal(0, 2.5, 32), np.ones(3), "valid")[:, None, None]
        self.celsius = 8 + spells + 4 * daylight
        busy = 1 + rng.normal(0, 0.05, (30, 1, members))
        self.use = (2 + np.sin(self.hour / 4)) * busy + rng.normal(0, 0.1, (30, times, members))

    def forecast(self, demand, weather=True, days=28):
        history = dict(zip(DAYS[28 - days : 28], demand[28 - days : 28], strict=True))
        kinds = [
            Weather(kind, dict(zip(DAYS, values, strict=True)))
            for kind, values in ((SUN, self.sun), (TEMPERATURE, self.celsius))
        ]
        return forecast_demand(history, DAYS[-1], kinds if weather else []).profile

    def error(self, demand, weather=True):
        return np.abs(self.forecast(demand, weather) - demand[-1]).mean(axis=0)


@pytest.mark.parametrize("times", [24, 96])
@pytest.mark.parametrize(("heats_below", "tomorrow"), [(15, -6), (15, 19), (17, -6), (12, 0)])
def test_a_heat_pump_is_learnt(heats_below, tomorrow, times):
    month = Month(times=times)
    month.celsius[-1] = tomorrow
    demand = month.use + 0.3 * np.maximum(heats_below - month.celsius, 0)
    assert month.error(demand) < 0.25 * month.error(demand, weather=False)


def test_cooling_is_learnt():
    month = Month()
    month.celsius += 14
    month.celsius[-1] = 32
    demand = month.use + 0.4 * np.maximum(month.celsius - 22, 0)
    assert month.error(demand) < 0.2 * month.error(demand, weather=False)


@pytest.mark.parametrize("facing", [-1, 0, 1])
def test_panels_are_learnt_beside_a_heat_pump_whichever_way_they_face(facing):
    month = Month()
    month.sun[-1] *= 900 / month.sun[-1].max()
    panels = 0.01 * month.sun * (1 + facing * (month.hour - 12) / 8)
    demand = month.use - panels + 0.2 * np.maximum(15 - month.celsius, 0)
    assert month.error(demand) < 0.2
    assert month.error(demand, weather=False) > 0.8
    assert month.forecast(demand).min() < 0


def test_nearly_all_who_do_not_respond_are_forecast_exactly_as_without_weather():
    month = Month(members=500)
    same = month.forecast(month.use) == month.forecast(month.use, weather=False)
    assert same.all(axis=0).mean() > 0.97
    assert month.error(month.use).mean() <= 1.005 * month.error(month.use, weather=False).mean()


@pytest.mark.parametrize("step", [0.2, 0.5, -0.5])
def test_a_lasting_change_of_use_while_the_season_turns_is_no_response(step):
    month = Month(members=300)
    month.celsius -= np.linspace(0, 6, 30)[:, None, None]
    changed = np.arange(30)[:, None, None] >= np.random.default_rng(1).integers(5, 24, 300)
    demand = month.use * np.where(changed, 1 + step, 1)
    assert month.error(demand).mean() <= 1.02 * month.error(demand, weather=False).mean()


def test_a_closure_during_the_only_cold_spell_is_no_response():
    month = Month()
    month.celsius[8:17] -= 12
    month.celsius[-1] -= 12
    month.use[8:17] *= 0.3
    assert month.forecast(month.use).tolist() == month.forecast(month.use, weather=False).tolist()


def test_one_odd_day_proves_no_response():
    month = Month()
    month.celsius[10], month.use[10] = -25, 30
    assert month.forecast(month.use).tolist() == month.forecast(month.use, weather=False).tolist()


def test_a_members_forecast_rests_on_its_own_column_and_its_own_gaps():
    month, other = Month(members=3), Month(seed=1)
    month.sun = np.concatenate([month.sun, other.sun, np.full_like(other.sun, nan)], axis=2)
    demand = month.use - 0.01 * np.nan_to_num(month.sun)
    demand[:14, :, 1] = demand[20, 5:14, 0] = nan
    together, suns = month.forecast(demand), month.sun
    assert np.abs(together - demand[-1]).mean(axis=0).max() < 0.2
    for member in range(3):
        month.sun = suns[:, :, [member]]
        np.testing.assert_allclose(month.forecast(demand[:, :, [member]]), together[:, [member]])


def test_gaps_in_the_weather_take_its_usual_value():
    month = Month()
    demand = month.use - 0.01 * month.sun
    month.sun[:10] = month.celsius[:] = nan
    assert month.error(demand) < 0.5
    month.sun[-1] = np.nanmean(month.sun[:28], axis=0)
    usual = month.forecast(demand)
    month.sun[-1] = nan
    np.testing.assert_allclose(month.forecast(demand), usual)


def test_nothing_is_learnt_from_less_than_a_week():
    month = Month()
    demand = month.use - 0.01 * month.sun
    assert month.forecast(demand, days=6).tolist() == month.forecast(demand, False, days=6).tolist()


def test_a_meter_that_has_never_shown_an_export_is_not_forecast_to():
    month = Month()
    month.sun[-1] *= 1800 / month.sun[-1].max()
    demand = np.maximum(month.use - 0.004 * month.sun, 0)
    assert month.forecast(demand).min() == 0


def test_a_meter_that_never_moves_has_no_response():
    month = Month()
    assert month.forecast(np.full_like(month.use, 0.3)) == pytest.approx(0.3)

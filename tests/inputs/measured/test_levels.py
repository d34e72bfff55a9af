"""The rules about levels and about padding, on arrays of days × slots × members in kW."""

from dataclasses import replace
from datetime import UTC, date, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from eaprice.judging.doubt_list import doubts_on
from eaprice.judging.doubts import Reason, about_doubts
from eaprice.judging.history import History
from eaprice.judging.judge import judge, planned_wind
from eaprice.judging.levels import Levels, doubts_without_plans
from eaprice.judging.readings import Readings
from eaprice.judging.turbine_levels import turbines_off_plan
from eaprice.members.members import Members
from eaprice.members.outages import Outage, Outages
from eaprice.model.market import Community
from eaprice.model.slots import DAY, midnight, regular_slots
from eaprice.planning.forecast.demand import forecast_demand

SUNDAY = date(2026, 4, 26)
FARM, SHOP, HOUSE = range(3)
EVERYBODY = slice(None)


def day(number):
    return SUNDAY + timedelta(days=number)


def as_readings(kind, kilowatts, capacity, zone):
    origin = SimpleNamespace(kind=kind, key=kind, place=lambda slot, who: (slot.stamps[0], "cell"))
    found = {}
    for number, values in enumerate(kilowatts):
        slots = regular_slots(day(number), DAY // len(values), zone)
        values = np.resize(values, (len(slots), len(capacity))) / 1000
        found[day(number)] = Readings(
            day(number), slots, np.arange(len(capacity)), capacity, values,
            np.zeros(values.shape, bool), {}, np.zeros(values.shape, np.uint8), origin, (), (), (),
        )  # fmt: skip
    return found


def history_of(used, wind=None, peak=0, net_of_wind=False, outages=(), zone=UTC):
    """With `wind`, the first member has a turbine of 50 kW."""
    count = used.shape[2]
    capacity = np.where((np.arange(count) == 0) & (wind is not None), 0.05, 0)
    members = Members.of_run(Community([str(i) for i in range(count)], np.zeros(count), capacity))
    members.rows.peak_demand[:] = peak / 1000
    history = History(members, Outages(outages), net_of_wind)
    history = replace(history, meters=as_readings("demand", used, capacity, zone))
    if wind is not None:
        history = replace(
            history, turbines=as_readings("wind", wind * (capacity > 0), capacity, zone)
        )
    return judge(history, planned_wind({}))


def doubts_of(judged, plans, invoiced=()):
    """`plans` are by the day's number. The turbine is planned at 20 kW."""
    levels, community = Levels(judged, invoiced), judged.members.community(max(judged.meters))
    for number, plan in plans.items():
        shape = judged.meters[day(number)].values.shape
        wind = np.broadcast_to(0.4 * community.wind_capacity, shape)
        demand, turbines = np.resize(plan, shape) / 1000, np.flatnonzero(community.wind_capacity)
        levels.check(day(number), np.arange(shape[1]), demand, turbines, wind[:, turbines])
    return doubts_on([day(number) for number in plans], judged) + levels.doubts()


def held(doubts):
    return {int(doubt.prosumer) for doubt in doubts}


def village(days=5, slots=24):
    """A farm, a shop and a house, from a Sunday on."""
    return [30, 40, 1] * np.random.default_rng(1).uniform(0.9, 1.1, (days, slots, 3))


def invoice(used, invoiced=(), **keys):
    """Of the village's last three days."""
    plans = dict.fromkeys(range(len(used) - 3, len(used)), (30, 40, 1))
    return doubts_of(history_of(used, **keys), plans, invoiced)


def nights(used, first):
    """The plans that the nights would have made, from readings that are two days old."""
    return {
        number: forecast_demand(
            {day(past): used[past] for past in range(max(0, number - 29), number - 1)}, day(number)
        ).profile
        for number in range(first, len(used))
    }


def households(rng, days, count):
    """Noisy ones that go on holiday. Some are holiday homes, charge a car or have solar panels."""
    hour, shape = np.arange(24)[:, None], (days, 24, count)
    size = rng.lognormal(-0.7, 0.6, count)
    used = size * (
        0.4 + 0.6 * np.exp(-((hour - 7) ** 2) / 4) + 1.5 * np.exp(-((hour - 19) ** 2) / 8)
    )
    used = used * rng.lognormal(0, 0.5, shape) * rng.lognormal(0, 0.25, (days, 1, count))
    used += 11 * (rng.random(count) < 0.2) * (rng.random((days, 1, count)) < 0.3) * (hour < 5)
    leaves, stays = rng.integers(-20, 2 * days, count), rng.integers(2, 22, count)
    number = np.arange(days)[:, None, None]
    away = ((leaves <= number) & (number < leaves + stays)) ^ (rng.random(count) < 0.15)
    standby = rng.choice([0, 0.005, 0.03, 0.1], count) * rng.uniform(0.7, 1.3, shape)
    sun = np.maximum(1 - ((hour - 12.5) / 7) ** 2, 0) ** 2 * rng.uniform(0.05, 1, (days, 1, 1))
    return (np.where(away, standby, used) - 6 * sun * (rng.random(count) < 0.25)).round(3)


def shops(rng, days, count):
    """They close at night and at weekends, down to a base load that may be zero."""
    hour, weekday = np.arange(24)[:, None], (np.arange(days)[:, None, None] - 1) % 7
    is_open = (weekday < rng.choice([5, 6], count)) & (hour >= 8) & (hour < 18)
    used = np.where(is_open, 1, rng.choice([0, 0.05, 0.2, 0.5], count))
    used = used * rng.lognormal(0, 0.1, used.shape) * rng.lognormal(0, 0.1, (days, 1, count))
    return (used * rng.uniform(5, 45, count)).round(3)


WHEN = {
    "from a day on": np.s_[-2:, :],
    "for some hours": np.s_[-2, 10:14],
    "with its history": np.s_[:, :],
    "from the second day of its history": np.s_[1:, :],
}
WIND = np.random.default_rng(2).uniform(8, 12, (5, 24, 1))


@pytest.mark.parametrize("days", [5, 21])
@pytest.mark.parametrize("when", WHEN)
@pytest.mark.parametrize(("who", "expected"), [(FARM, {FARM}), (EVERYBODY, {FARM, SHOP, HOUSE})])
def test_a_rescaled_export_holds_those_it_concerns(days, when, who, expected):
    for factor in (1000, 10, 4, 1 / 4, 1 / 10, 1 / 1000, -1, 0):
        used = village(days)
        used[(*WHEN[when], who)] *= factor
        assert held(invoice(used)) == expected, factor


@pytest.mark.parametrize("when", ["from a day on", "with its history"])
@pytest.mark.parametrize(
    ("factor", "expected"),
    [(10, {HOUSE}), (4, set()), (0.1, set()), (0, set()), (0.001, {HOUSE}), (-1, {HOUSE})],
)
def test_a_house_is_believed_within_what_a_house_can_be(when, factor, expected):
    used = village()
    used[(*WHEN[when], HOUSE)] *= factor
    assert held(invoice(used)) == expected


@pytest.mark.parametrize("standby", [0, 0.001, 0.02])
@pytest.mark.parametrize("heating", [1, 4])
def test_a_holiday_home_is_empty_and_then_lived_in(standby, heating):
    used = village(60)
    used[10:45, :, HOUSE] = (standby * used[10:45, :, HOUSE]).round(3)
    used[45:, :, HOUSE] *= heating
    judged = history_of(used)
    doubts = doubts_of(judged, nights(used, 2)) + doubts_without_plans(judged, ())
    # To the rule about stuck meters, a member that usually takes over 3 kW is no house.
    assert {each.reason for each in doubts} <= ({Reason.STUCK} if heating > 3 else set())


@pytest.mark.parametrize("when", [when for when in WHEN if when != "for some hours"])
@pytest.mark.parametrize("other", [SHOP, HOUSE])
def test_swapped_columns_hold_both_members(when, other):
    used = village()
    days = used[WHEN[when]]
    days[..., [FARM, other]] = days[..., [other, FARM]]
    doubts = invoice(used)
    assert (held(doubts), {each.reason for each in doubts}) == ({FARM, other}, {Reason.SWAPPED})


def test_the_message_has_the_reading_the_plan_and_the_earlier_days():
    used = village(slots=96)
    used[3:, :, FARM] = 0.03 * np.linspace(0.9, 1.1, 96)
    (notice,) = about_doubts(invoice(used), "It is billed.", UTC)
    assert notice.text == (
        '2026-04-29T00:00:00+00:00: the meter of "0" is far outside its usual range from '
        "2026-04-29 00:00 to 2026-05-01 00:00. On 2026-04-29, it averages 0.03 kW then. The plan "
        "had 30 kW. The hours of the earlier days lay within 28.3 to 31.9 kW. It is billed. Check "
        "the unit, the sign and the columns of the file, also on the days after."
    )


@pytest.mark.parametrize(
    ("factor", "phrase"), [(0, "every meter shows"), (4, "most meters are far outside")]
)
def test_a_fault_of_all_is_told_once_and_holds_each(factor, phrase):
    used = village()
    used[3, 13:] *= factor
    doubts = invoice(used)
    (notice,) = about_doubts(doubts, "", UTC)
    assert phrase in notice.text
    assert "from 2026-04-29 13:00 to 2026-04-30 00:00" in notice.text
    assert held(doubts) == {FARM, SHOP, HOUSE}


def test_padding_is_left_out_of_forecasts_but_a_level_is_not():
    used = village()
    used[3], used[4, -1] = used[3] / 1000, 0
    left_out = [np.isnan(each.trusted().values).sum() for each in history_of(used).meters.values()]
    assert left_out == [0, 0, 0, 0, 3]


def test_shops_that_switch_off_together_every_night_are_not_padded():
    used = village(14)
    used[:, :6] = 0
    assert invoice(used) == []


def test_a_day_in_doubt_is_no_yardstick_until_it_is_invoiced():
    used = village(21)
    used[12:, :, FARM] /= 4
    assert held(invoice(used)) == {FARM}
    assert invoice(used, invoiced=[day(12)]) == []


def test_without_plans_it_takes_a_week():
    for days, expected in ((8, set()), (9, {FARM}), (28, {FARM})):
        used = village(days)
        used[-2:, :, FARM] /= 10
        assert held(doubts_without_plans(history_of(used), ())) == expected
    assert doubts_without_plans(history_of(used), [day(26)]) == []


def test_a_peak_demand_has_high_readings_believed():
    used = village()
    used[3:] *= 4
    assert invoice(used, peak=200) == []
    assert held(invoice(village() / 4, peak=200)) == {FARM, SHOP, HOUSE}


def test_a_newcomer_with_a_guessed_plan():
    used = village(20)
    used[:5, :, FARM] = np.nan
    judged = history_of(used)
    judged.members.rows.first_day[FARM] = day(5).toordinal()
    judged = replace(judged, members=Members(judged.members.ids, judged.members.rows, 0))
    assert doubts_of(judged, dict.fromkeys(range(2, 20), (1, 40, 1))) == []


def test_the_first_sunny_day_is_no_fault():
    used = village(21)
    used[-2, :, FARM] -= 28 * np.exp(-(((np.arange(24) - 12) / 4) ** 2))
    used[-1, :, SHOP] -= 90 * np.exp(-(((np.arange(24) - 12) / 3) ** 2))
    assert invoice(used) == []


def test_gaps_in_the_readings_and_between_the_stretches():
    used = village(50)
    used[3:9], used[20, 5:, SHOP], used[45:, :, HOUSE] = np.nan, np.nan, np.nan
    used[[11, 47], :, FARM] /= 10
    doubts = doubts_of(history_of(used), dict.fromkeys([8, 10, 11, 20, 47, 48], (30, 40, 1)))
    assert [each.days(UTC) for each in doubts] == [[day(11)], [day(47)]]


def test_a_day_of_25_hours():
    used, change = village(184), (date(2026, 10, 25) - SUNDAY).days
    used[change] /= 4
    zone = ZoneInfo("Europe/Copenhagen")
    plans = dict.fromkeys(range(change - 1, change + 2), (30, 40, 1))
    doubts = doubts_of(history_of(used, zone=zone), plans)
    assert [each.end - each.start for each in doubts] == [25 * 3600] * 3


def test_a_meter_behind_a_turbine_is_judged_with_the_wind_added_back():
    used, wind = village(), WIND.copy()
    wind[3:] *= 4
    used[:, :, :1] -= wind
    assert invoice(used, wind=wind, net_of_wind=True) == []
    assert held(invoice(used, wind=wind)) == {FARM}


@pytest.mark.parametrize(("factor", "count"), [(2, 0), (1, 0), (0, 0), (0.25, 1), (0.001, 1)])
def test_a_turbine_that_turns_but_gives_next_to_nothing(factor, count):
    doubts = invoice(village(), wind=WIND * factor)
    assert [(each.what, each.reason) for each in doubts] == [("wind", Reason.OFF_PLAN)] * count
    outage = Outage(FARM, midnight(day(0), UTC), midnight(day(5), UTC))
    assert invoice(village(), wind=WIND * factor, outages=(outage,)) == []


def test_a_turbine_that_gives_far_more_than_its_plan():
    shares, planned = np.full((24, 2), 0.6), np.full((24, 2), [0.05, 0.15])
    assert turbines_off_plan(shares, planned).tolist() == [True, False]


@pytest.mark.parametrize(("homes", "businesses"), [(3, 0), (4, 2), (0, 4), (950, 50)])
@pytest.mark.parametrize("history", [2, 28])
def test_ordinary_communities_draw_no_doubt_of_a_level(homes, businesses, history):
    rng, days = np.random.default_rng(0), history + 14
    used = np.dstack([households(rng, days, homes), shops(rng, days, businesses)])
    judged = history_of(used)
    doubts = doubts_of(judged, nights(used, history)) + doubts_without_plans(judged, ())
    assert [each for each in doubts if each.reason is not Reason.STUCK] == []

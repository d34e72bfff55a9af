"""The balance that a night prices against: no day is counted twice, or forgotten."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import column, edit, read_rows, snapshot, warnings_in
from town import DAYS, Town, day

from eaprice.reserve import priced_days, timing
from eaprice.runs import counting


@pytest.fixture
def town(cli):
    return Town(cli)


@pytest.fixture
def week(town):
    """Days 0 to 6 are priced."""
    assert town.nights(0, 6).err == ""
    return town


@pytest.fixture
def month(town):
    town.nights(0, 24)
    return town


def test_a_day_is_realised_once_it_is_older_than_the_lag(week):
    by_hand = [*map(week.realised, range(5)), week.expected(5)]
    assert list(week.counted(6).values()) == pytest.approx(by_hand)
    assert week.balance(6) == pytest.approx(5000 + sum(by_hand))
    assert week.record(6)["reserve"]["allowance"] == pytest.approx(sum(by_hand) / 7)


def test_thirty_nights_give_the_backtests_prices(town):
    """The files grow night by night, and one day is never read."""
    never = 12
    town.unread = {never}
    replayed = town.run("backtest", f"--from={day(0)}", f"--to={day(29)}", "--format=csv").rows
    for number in range(30):
        town.unpublished = set(range(number - 1, DAYS)) - {0}
        town.unread = town.unpublished | {never}
        town.night(number)
    totals = [town.record(number)["totals"] for number in range(30) if number != never]
    for name in ("expected_profit", "expected_social_cost"):
        assert [each[name] for each in totals] == pytest.approx(column(replayed, name), rel=1e-9)
    results = [town.expected(n) if n == never else town.realised(n) for n in range(30)]
    assert column(replayed, "reserve") == pytest.approx(np.delete(5000 + np.cumsum(results), never))
    gain = column(replayed, "realised_no_balancing_cost") - column(replayed, "realised_social_cost")
    members = gain - column(replayed, "realised_profit")
    assert column(replayed, "realised_members_gain") == pytest.approx(members, abs=1e-3)


def test_nothing_later_than_the_lag_moves_a_night(week):
    before = snapshot(week.folder(6))
    week.revisions = {5: 100, 6: 100}
    edit("meters.csv", lambda row: row | {"a": "90"} if row["time"] >= str(day(5)) else row)
    week.night(6)
    assert snapshot(week.folder(6)) == before


def test_a_missed_night_counts_nothing_until_it_is_priced(month):
    assert "the reserve counts nothing for 2026-01-26," in month.night(26).err
    assert 25 not in month.counted(26)
    assert month.nights(27, 45).err == ""
    month.nights(0, 45, "--missing")
    month.night(46)
    assert month.counted(46)[25] == pytest.approx(month.realised(25))


@pytest.mark.parametrize("number", [2, 20, 24])
def test_a_replaced_run_takes_the_place_of_the_earlier_one(month, number):
    month.night(25)
    month.night(number, "--set=market.a=0.3")
    month.night(26)
    before, after = month.counted(25), month.counted(26)
    assert after[number] == pytest.approx(month.realised(number))
    assert after[number] != pytest.approx(before[number])
    assert list(after) == list(range(26))


def test_a_revised_price_is_taken_up_for_two_weeks(month):
    oldest = 25 - 2 - (timing.REVISED_DAYS - 1)
    month.revisions = {oldest - 1: 50, oldest: 50}
    month.night(25)
    assert month.counted(25)[oldest] == pytest.approx(month.realised(oldest))
    assert month.counted(25)[oldest] != month.counted(24)[oldest]
    assert month.counted(25)[oldest - 1] == month.counted(24)[oldest - 1]


@pytest.mark.parametrize("what", ["unpublished", "unread"])
def test_what_is_late_is_warned_of_once_and_taken_up_when_it_comes(town, what):
    getattr(town, what).add(3)
    (warning,) = warnings_in(town.nights(0, 24))
    assert "still counts the expected result of 2026-01-04," in warning
    assert [number for number in range(25) if town.record(number)["warnings"]] == [8]
    assert town.counted(24)[3] == pytest.approx(town.expected(3))
    getattr(town, what).clear()
    town.night(25)
    assert town.counted(25)[3] == pytest.approx(town.realised(3))


def test_a_counted_day_outlives_its_run_and_its_measurements(month):
    for number in range(20):
        shutil.rmtree(month.folder(number))
    month.unpublished = set(range(23))
    assert month.night(25).err == ""
    month.reserve["balance"] = 6000
    month.night(26)
    assert [month.counted(26)[n] for n in range(23)] == [month.counted(24)[n] for n in range(23)]


def test_a_damaged_run_stops_no_night(week):
    (week.folder(3) / "demand.npy").write_bytes(b"?")
    assert "keeps its earlier figure for 2026-01-04" in week.night(7).err
    assert week.counted(7)[3] == week.counted(6)[3]


def test_a_damaged_record_is_passed_over(week):
    (week.folder(6) / "reserve.csv").write_text("day,result\n")
    result = week.night(7, "--set=market.ramp.initial=0")
    assert "counts nothing for 2026-01-07" in result.err
    assert list(week.counted(7).values()) == pytest.approx(list(map(week.realised, range(6))))


def test_a_new_balance_and_day_restate_it(week):
    week.reserve |= {"balance": 900, "from": day(4), "target": 5000}
    assert week.night(7).err == ""
    assert week.balance(7) == pytest.approx(
        900 + week.realised(4) + week.realised(5) + week.expected(6)
    )


def test_runs_from_before_there_was_a_reserve_count_too(town):
    reserve = town.config["pricing"].pop("reserve")
    town.write()
    whole = Path("demand.csv").read_text()
    edit("demand.csv", lambda row: row if row["time"] < str(day(3)) else None)
    assert town.cli("solve", "config.yaml", "--quiet").code == 0  # one run of three days
    Path("demand.csv").write_text(whole)
    town.config["pricing"]["reserve"] = reserve
    assert town.night(3).err == ""
    profit = column(read_rows(town.folder(0) / "prices.csv"), "expected_profit")
    assert list(town.counted(3)) == [0, 1, 2]
    assert town.counted(3)[2] == pytest.approx(profit[48:].sum())


def test_another_communitys_record_is_not_taken_over(week):
    other, config = Path("other.yaml"), Path("config.yaml").read_text()
    for name in ("demand.csv", "meters.csv"):
        shutil.copy(name, f"their-{name}")
        config = config.replace(name, f"their-{name}")
    other.write_text(config)
    assert week.cli("solve", other, f"--day={day(7)}", "--quiet").code == 0
    assert week.counted(7) == {}


def test_a_night_opens_only_the_runs_of_two_weeks(month, monkeypatch):
    opened = set()

    def noting(folder, honest=counting.load_run):
        opened.add(folder.name)
        return honest(folder)

    monkeypatch.setattr(counting, "load_run", noting)
    monkeypatch.setattr(priced_days, "load_run", noting)
    month.night(25)
    assert opened == {str(day(number)) for number in range(10, 25)}


@pytest.mark.parametrize("seed", range(2))
def test_any_order_of_events_leaves_the_balance_of_a_fresh_count(town, seed):
    rng = np.random.default_rng(seed)
    first = 0
    for tonight in range(1, 36):
        past, recent = int(rng.integers(tonight)), max(tonight - int(rng.integers(1, 8)), 0)
        event = rng.choice(["again", "late", "comes", "revised", "restated", "missed"])
        if event == "missed":
            continue
        if event == "again":
            town.night(past, f"--set=market.a={rng.uniform(0.3, 0.5)}")
        elif event == "late":
            town.unpublished.add(tonight - 1)
        elif event == "comes" and town.unpublished:
            town.unpublished.remove(min(town.unpublished))
        elif event == "revised":
            town.revisions[recent] = int(rng.integers(-20, 20))
        elif event == "restated" and rng.random() < 0.3:
            first = past // 2
            town.reserve |= {"from": day(first), "balance": int(rng.integers(9000))}
        town.night(tonight)
        by_hand = {
            n: town.expected(n) if n == tonight - 1 or n in town.unpublished else town.realised(n)
            for n in range(first, tonight)
            if town.folder(n).exists()
        }
        assert town.counted(tonight) == pytest.approx(by_hand, abs=1e-6), (tonight, event)
        assert town.balance(tonight) == pytest.approx(
            town.reserve["balance"] + sum(by_hand.values())
        )

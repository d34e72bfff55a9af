"""Holding each day's readings against its plan and the sound days before it, in both directions."""

from collections.abc import Container
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from eaprice.judging.doubts import Doubt, Reason
from eaprice.judging.findings import Finding, about_others, as_doubts
from eaprice.judging.history import History
from eaprice.judging.hourly import Hourly, Memory
from eaprice.judging.meter_day import MeterDay
from eaprice.judging.padding import is_a_copy
from eaprice.judging.rules import ROUNDING
from eaprice.judging.turbine_levels import about_turbines
from eaprice.model.arrays import Floats, Ints, Mask

_LEAST_DAYS, _WEEK = 2, 7  # of earlier readings, with plans and without
_NEARLY_ALL = 0.8  # of a member's days
_TURBINE_SLACK = 0.05  # of its capacity


class Levels:
    """Is given the priced days in order, and keeps no plan."""

    def __init__(
        self, judged: History, invoiced: Container[date], least_days: int = _LEAST_DAYS
    ) -> None:
        """Earlier days that are `invoiced` are sound, since the operator has accepted them."""
        self._history, self._invoiced, self._least_days = judged, invoiced, least_days
        self._everyone = np.arange(len(judged.members.ids))
        self._waiting = sorted(judged.meters)
        self._memory = Memory(len(self._waiting), len(self._everyone))
        self._findings, self._off_plan = list[Finding](), list[Finding]()
        self._days_with_plan = np.zeros(len(self._everyone), np.int64)
        self._is_old: Mask | None = None  # a newcomer's plan is a guess

    def check(self, day: date, who: Ints, demand: Floats, turbines: Ints, wind: Floats) -> None:
        """The plan: slots × `who`, and slots × `turbines`. Both are positions."""
        while (earliest := self._waiting.pop(0)) < day:
            self.learn(earliest)
        assert earliest == day
        self._check_meters(day, self._in_roster(demand, who))
        if day in self._history.turbines:
            self._findings += about_turbines(self._history, day, turbines, wind)

    def learn(self, day: date, low_only: bool = False) -> list[Finding]:
        """Of a day without a plan: what is wrong with it, and so must not become a yardstick."""
        today = self._meter_day(day, None, low_only=low_only)
        found = [] if day in self._invoiced else today.all_out_of_range() or today.out_of_range()
        self._remember(today, found)
        return found

    def doubts(self) -> list[Doubt]:
        """About the days that were checked."""
        return as_doubts(self._findings + self._lasting(), self._history.members)

    def _check_meters(self, day: date, plan: Floats) -> None:
        today = self._meter_day(day, plan)
        if self._is_old is None:
            self._is_old = today.judged | today.members.on(day - timedelta(days=1)).present
        has_plan = self._is_old & today.members.on(day).present & ~np.isnan(today.plan.size)
        has_plan &= (today.earlier.days_read >= _LEAST_DAYS) & ~np.isnan(today.used.size)
        found = today.all_out_of_range() or self._repeated(day)
        if not found:
            found = today.newly_swapped(has_plan & today.judged)
            found += about_others(today.out_of_range(), found)
        self._findings += found
        self._off_plan += about_others(today.off_plan(has_plan), found)
        self._days_with_plan += has_plan & self._remember(today, found)

    def _repeated(self, day: date) -> list[Finding]:
        """Made-up readings may be the same every day, so some earlier ones must have differed."""
        meters, present = self._history.meters, self._history.members.on(day).present
        readings, before = meters[day], meters.get(day - timedelta(days=1))
        if before is None or not is_a_copy(readings, before):
            return []
        earlier = (each for each in meters.values() if each.day < day and each.has_values.any())
        if sum(not is_a_copy(one, other) for one, other in pairwise(earlier)) < _LEAST_DAYS:
            return []
        all_day = np.ones(round(readings.slots.hours.sum()), bool)
        return [Finding(Reason.REPEATED, readings, np.flatnonzero(present).tolist(), all_day, "")]

    def _lasting(self) -> list[Finding]:
        """Any plan is wrong on some days, but not on nearly all, nor for a week on end."""
        days_of: dict[int, list[date]] = {}
        for each in self._off_plan:
            for member in each.who:
                days_of.setdefault(member, []).append(each.readings.day)
        lasting = {
            member
            for member, days in days_of.items()
            if len(days) >= _NEARLY_ALL * self._days_with_plan[member] > 0 or _fill_a_week(days)
        }
        # A finding about the community goes by most of its members.
        return [
            each
            for each in self._off_plan
            if 2 * len(lasting.intersection(each.who)) > len(each.who)
        ]

    def _remember(self, today: MeterDay, found: list[Finding]) -> Mask:
        """Returns whose day is sound."""
        sound = np.ones(len(self._everyone), bool)
        for each in found:
            sound[each.who] = False
        self._memory.add(today.readings.day, today.used, sound)
        return sound

    def _in_roster(self, plan: Floats, who: Ints) -> Floats:
        if np.array_equal(who, self._everyone):
            return plan
        spread = np.full((len(plan), len(self._everyone)), np.nan)
        spread[:, who] = plan
        return spread

    def _consumed(self, day: date) -> Floats:
        measured, meters = self._history.on(day), self._history.meters[day]
        if measured.net_of_wind and measured.turbines is None:  # only a bill refuses that
            return np.where(meters.capacity > 0, np.nan, meters.trusted().values)
        return measured.trusted().consumed(self._everyone)

    def _meter_day(self, day: date, plan: Floats | None, low_only: bool = False) -> MeterDay:
        history, members = self._history, self._history.members.on(day)
        readings, earlier = history.meters[day], self._memory.before(day)
        used = Hourly.of(self._consumed(day), readings.slots)
        no_plan = Hourly(np.full(used.values.shape, np.nan), used.dark)
        return MeterDay(
            members=history.members,
            readings=readings,
            used=used,
            plan=no_plan if plan is None else Hourly.of(plan, readings.slots),
            earlier=earlier,
            judged=members.present & (earlier.days_in_use >= self._least_days),
            believed=members.peak_demand * ROUNDING + (np.inf if low_only else 0),
            slack=members.wind_capacity[self._everyone]
            * (_TURBINE_SLACK if history.net_of_wind else 0),
        )


def doubts_without_plans(judged: History, invoiced: Container[date]) -> list[Doubt]:
    """What the readings show by themselves, once there is a week of them."""
    levels, days, found = Levels(judged, invoiced, _WEEK), list(judged.meters), []
    for day in days:
        # A history may begin in a school's holidays. With no plan to say that it was open before,
        # only the last week has enough days behind it to be too high.
        found += levels.learn(day, low_only=day not in days[-_WEEK:])
    return as_doubts(found, judged.members)


def _fill_a_week(days: list[date]) -> bool:
    ends = zip(days, days[_WEEK - 1 :], strict=False)
    return any((last - first).days < _WEEK for first, last in ends)

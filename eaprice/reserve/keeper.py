"""The balance that a night prices against. docs/reserve.md gives the rules in words.

Each run records the result of every earlier day. The next night takes that record over, and works
out again only the days that can have changed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import groupby

from eaprice.common.days import days_from
from eaprice.config.schema import Reserve
from eaprice.errors import InputError
from eaprice.inputs.project import Project
from eaprice.reserve.outturn import expected_result
from eaprice.reserve.priced_days import PricedDays
from eaprice.reserve.realising import PastResults
from eaprice.reserve.timing import REVISED_DAYS, Timing
from eaprice.runs.balance import Balance, DayResult
from eaprice.runs.run import Run

Results = dict[date, DayResult]


@dataclass(frozen=True)
class Troubles:
    unusable_runs: dict[date, InputError] = field(default_factory=dict)
    unmeasured: dict[date, InputError] = field(default_factory=dict)


@dataclass(frozen=True)
class Count:
    balance: Balance
    earlier: Balance | None  # the record that it continues
    troubles: Troubles


class Keeper:
    def __init__(self, project: Project, terms: Reserve, last_night: date) -> None:
        """It serves the nights up to the one that prices `last_night`, reading each file once."""
        self._project, self._terms, self._last_night = project, terms, last_night
        self._timing = Timing.of(project.config)
        self._past: PastResults | None = None

    @classmethod
    def of(cls, project: Project, last_night: date) -> "Keeper | None":
        terms = project.config.pricing.reserve
        return None if terms is None else cls(project, terms, last_night)

    def count(self, night: date, priced: PricedDays) -> Count:
        """`night` is the day being priced."""
        terms, timing = self._terms, self._timing
        earlier = priced.latest_balance(terms.first_day, night)
        results = {result.day: result for result in earlier.results} if earlier else {}
        if earlier and (earlier.stated, earlier.first_day) != (terms.balance, terms.first_day):
            earlier = None  # it has been restated, so every day is looked at again
        days = days_from(terms.first_day, night - timedelta(days=1))
        due = [
            day
            for day in days
            if earlier is None
            or timing.age(day, earlier.day) < 0
            or timing.is_open(day, results.get(day), night)
            or priced.may_have_changed(day, results.get(day))
        ]
        troubles = self._bring_up_to_date(results, due, night, priced)
        balance = Balance(
            day=night,
            stated=terms.balance,
            first_day=terms.first_day,
            target=terms.wanted,
            days=terms.days,
            steers=self._project.reserve_steers,
            results=tuple(results[day] for day in days if day in results),
        )
        return Count(balance, earlier, troubles)

    def _bring_up_to_date(
        self, results: Results, due: Sequence[date], night: date, priced: PricedDays
    ) -> Troubles:
        """A fortnight at a time, as each run holds its files open."""
        troubles = Troubles()
        for fortnight, days in groupby(due, lambda d: self._timing.age(d, night) // REVISED_DAYS):
            may_be_known = fortnight >= 0
            runs = _count_runs(results, list(days), priced, may_be_known, troubles)
            if not runs or not may_be_known:
                continue
            last = night - timedelta(days=self._timing.lag_days + fortnight * REVISED_DAYS)
            for day, result in self._past_since(min(runs)).realised(runs, last).items():
                if not isinstance(result, InputError):
                    results[day] = replace(results[day], money=result, realised=True)
                elif not results[day].realised:
                    troubles.unmeasured[day] = result
        return troubles

    def _past_since(self, first: date) -> PastResults:
        if self._past is None or first < self._past.first:
            last = self._last_night - timedelta(days=self._timing.lag_days)
            self._past = PastResults(self._project, first, last)
        return self._past


def _count_runs(
    results: Results, days: list[date], priced: PricedDays, may_be_known: bool, troubles: Troubles
) -> dict[date, Run]:
    """Gives each day's run, and counts its expected result unless the realised one is known.

    A day that has been counted stays counted, whatever becomes of its run or its measurements.
    """
    runs = {}
    for day in days:
        try:
            found = priced.run_of(day)
        except InputError as error:
            troubles.unusable_runs[day] = error
            continue
        if found is None:
            continue
        run, name, known = found.run, found.folder.name, results.get(day)
        runs[day] = run
        if known and known.realised and may_be_known and known.checksum == run.checksum:
            results[day] = replace(known, run=name)
        else:
            results[day] = DayResult(day, expected_result(*run.on(day)), False, name, run.checksum)
    return runs

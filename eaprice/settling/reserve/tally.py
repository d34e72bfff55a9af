"""The balance that a night prices against. docs/reserve.md gives the rules in words.

Each run records the result of every earlier day. The next night takes that record over, and works
out again only the days that can have changed.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Protocol

from eaprice.common.days import days_from
from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.model.market import Market, Prices
from eaprice.settling.outturn import expected_result
from eaprice.settling.reserve.balance import Balance, Booked, DayResult
from eaprice.settling.reserve.timing import REVISED_DAYS, Timing


@frozen
class DayRun:
    """The part for one day of the run that counts for it."""

    name: str
    checksum: str
    market: Market
    prices: Prices
    prices_forecast: bool
    trial: str = ""  # a sentence, if the run may be a forgotten trial


class PricedDays(Protocol):
    def records(self, first: date, night: date) -> Iterator[Balance]:
        """Of the nights since `first`: backwards from the one before `night`, and then onwards."""

    def open_ahead(self, days: Iterable[date]) -> None:
        """Their runs will soon be asked for."""

    def run_of(self, day: date) -> DayRun | None:
        """Refuses a run that is there and cannot be used."""

    def may_have_changed(self, day: date, counted: DayResult | None) -> bool:
        """It is asked of every day since the reserve began, so it must be quick."""

    def is_trial(self, name: str) -> bool:
        """Whether a run of this name is removed to undo it, and not to archive it."""


# What some days really earned, by their measurements as they stood on the day given with them.
Realise = Callable[[Mapping[date, DayRun], date], Mapping[date, float | InputError]]


class Tally:
    """A day that has been counted stays counted, whatever becomes of its run or measurements."""

    def __init__(
        self, opening: Balance, timing: Timing, priced: PricedDays, booked: Mapping[date, Booked]
    ) -> None:
        """`opening` has tonight's terms, and no results. It takes over the earlier records."""
        self._opening, self.timing, self._priced, self.booked = opening, timing, priced, booked
        self.night = opening.day
        self.results: dict[date, DayResult] = {}
        self.earlier: Balance | None = None  # the record of the latest night before this one
        self.unusable_runs: dict[date, InputError] = {}
        self.unmeasured: dict[date, InputError] = {}
        self.new_trials: dict[date, str] = {}  # with a sentence about each
        self.dropped_trials: list[date] = []
        self._take_over()
        days = days_from(opening.first_day, self.night - timedelta(days=1))
        self.due = [day for day in days if self._is_due(day)]

    @property
    def balance(self) -> Balance:
        return replace(self._opening, results=tuple(self.results[d] for d in sorted(self.results)))

    @property
    def fortnights(self) -> dict[date, list[date]]:
        """The days whose outcome is to be worked out, by the last day of their fortnight."""
        last_known, found = self.timing.last_known(self.night), dict[date, list[date]]()
        for day in self.due:
            if day <= last_known:
                back = (last_known - day).days // REVISED_DAYS * REVISED_DAYS
                found.setdefault(last_known - timedelta(days=back), []).append(day)
        return found

    def open_ahead(self) -> None:
        """Only as many runs as a usual night needs, as each holds its files open."""
        self._priced.open_ahead(self.due[-REVISED_DAYS - self.timing.lag.days :])

    def count(self, realise: Realise) -> None:
        """Work out the days that are due."""
        for day in self.due:
            if day > self.timing.last_known(self.night) and (run := self._find(day)):
                self.results[day] = _expected(day, run)
        # A fortnight at a time, as each run holds its files open.
        for last, days in self.fortnights.items():
            found = {day: self._expect_unless_realised(day) for day in days}
            if runs := {day: run for day, run in found.items() if run}:
                self._take_outcomes(runs, realise(runs, last))

    def _take_over(self) -> None:
        """The latest record may have a later `from`. Others then supply the days before that."""
        first = self._opening.first_day
        if self.night <= first:
            return
        for record in self._priced.records(first, self.night):
            if self.earlier is None and record.day < self.night:
                self.earlier = record
            for result in record.results:
                if first <= result.day < self.night:
                    self.results.setdefault(result.day, result)
            if record.first_day <= first:
                break

    def _is_due(self, day: date) -> bool:
        old, new = self.earlier, self._opening
        if old is None or (old.stated, old.first_day) != (new.stated, new.first_day):
            return True
        if day > self.timing.last_known(old.day):
            return True
        if day in self.booked and self.booked[day].sequence > old.last_batch:
            return True
        result = self.results.get(day)
        if result and self.timing.is_open(result, self.night):
            return True
        return self._priced.may_have_changed(day, result)

    def _expect_unless_realised(self, day: date) -> DayRun | None:
        """Gives the day's run, from which to realise it."""
        run, known = self._find(day), self.results.get(day)
        if run is None:
            if known and (result := self._invoiced_result(day)) is not None:
                self.results[day] = replace(known, money=result, realised=True)
            elif known and not known.realised and day not in self.unusable_runs:
                self.unmeasured[day] = InputError(f"its run {known.run} is gone. Restore it.")
        elif known and known.realised and known.checksum == run.checksum:
            self.results[day] = replace(known, run=run.name)
        else:
            self.results[day] = _expected(day, run)
        return run

    def _take_outcomes(
        self, days: Iterable[date], outcomes: Mapping[date, float | InputError]
    ) -> None:
        for day in days:
            outcome = outcomes.get(day)
            money = outcome if isinstance(outcome, float) else self._invoiced_result(day)
            if money is not None:
                self.results[day] = replace(self.results[day], money=money, realised=True)
            elif isinstance(outcome, InputError) and not self.results[day].realised:
                self.unmeasured[day] = outcome

    def _invoiced_result(self, day: date) -> float | None:
        """It counts where the day cannot be worked out again as it was invoiced."""
        return self.booked[day].result if day in self.booked else None

    def _find(self, day: date) -> DayRun | None:
        known = self.results.get(day)
        try:
            run = self._priced.run_of(day)
        except InputError as error:
            self.unusable_runs[day] = error
            return None
        if run is None:
            if known and self._priced.is_trial(known.run):
                del self.results[day]
                self.dropped_trials.append(day)
        elif run.trial and (known is None or known.run != run.name):
            self.new_trials[day] = run.trial
        return run


def _expected(day: date, run: DayRun) -> DayResult:
    money = expected_result(run.market, run.prices)
    return DayResult(day, money, realised=False, run=run.name, checksum=run.checksum)

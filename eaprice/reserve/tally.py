"""One night's tally of the reserve: each earlier day's result, and what got in the way."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from eaprice.errors import InputError
from eaprice.reserve.outturn import expected_result
from eaprice.reserve.priced_days import PricedDays
from eaprice.runs.balance import Balance, DayResult
from eaprice.runs.counting import StoredRun
from eaprice.runs.find import day_in_name
from eaprice.runs.run import Run


class Tally:
    """A day that has been counted stays counted, whatever becomes of its run or measurements."""

    def __init__(self, opening: Balance) -> None:
        """`opening` has tonight's terms, and no results."""
        self._opening, self.night = opening, opening.day
        self.results: dict[date, DayResult] = {}
        self.earlier: Balance | None = None  # the record of the latest night before this one
        self.unusable_runs: dict[date, InputError] = {}
        self.unmeasured: dict[date, InputError] = {}
        self.new_trials: dict[date, str] = {}  # with a sentence about each
        self.dropped_trials: list[date] = []

    @property
    def balance(self) -> Balance:
        return replace(self._opening, results=tuple(self.results[d] for d in sorted(self.results)))

    @property
    def is_restated(self) -> bool:
        old, new = self.earlier, self._opening
        return old is not None and (old.stated, old.first_day) != (new.stated, new.first_day)

    def take_over(self, record: Balance) -> None:
        """Where two records have the same day, the one that was taken over first holds."""
        if self.earlier is None and record.day < self.night:
            self.earlier = record
        for result in record.results:
            if self._opening.first_day <= result.day < self.night:
                self.results.setdefault(result.day, result)

    def expect(self, day: date, priced: PricedDays) -> None:
        """For a day whose outcome the night cannot know."""
        if found := self._find(day, priced):
            self.results[day] = _expected(day, found)

    def expect_unless_realised(self, day: date, priced: PricedDays) -> Run | None:
        """Gives the day's run, from which to `realise` it."""
        found, known = self._find(day, priced), self.results.get(day)
        if found is None:
            if known and not known.realised and day not in self.unusable_runs:
                self.unmeasured[day] = InputError(f"its run {known.run} is gone. Restore it.")
            return None
        if known and known.realised and known.checksum == found.run.checksum:
            self.results[day] = replace(known, run=found.folder.name)
        else:
            self.results[day] = _expected(day, found)
        return found.run

    def realise(self, outcomes: Mapping[date, float | InputError]) -> None:
        for day, outcome in outcomes.items():
            if not isinstance(outcome, InputError):
                self.results[day] = replace(self.results[day], money=outcome, realised=True)
            elif not self.results[day].realised:
                self.unmeasured[day] = outcome

    def _find(self, day: date, priced: PricedDays) -> StoredRun | None:
        known = self.results.get(day)
        try:
            found = priced.run_of(day)
        except InputError as error:
            self.unusable_runs[day] = error
            return None
        if found is None:
            if known and not day_in_name(Path(known.run)):  # a trial is removed to undo it
                del self.results[day]
                self.dropped_trials.append(day)
            return None
        is_new = known is None or known.run != found.folder.name
        if is_new and (remark := found.about_its_name(day)):
            self.new_trials[day] = remark
        return found


def _expected(day: date, found: StoredRun) -> DayResult:
    money = expected_result(*found.run.on(day))
    return DayResult(day, money, realised=False, run=found.folder.name, checksum=found.run.checksum)

"""The balance that a night prices against. docs/reserve.md gives the rules in words.

Each run records the result of every earlier day. The next night takes that record over, and works
out again only the days that can have changed.
"""

from datetime import date, timedelta
from itertools import groupby

from eaprice.common.days import days_from
from eaprice.config.schema import Reserve
from eaprice.inputs.measured.measurements import MeasuredFiles
from eaprice.inputs.project import Project
from eaprice.reserve.priced_days import PricedDays
from eaprice.reserve.realising import PastResults
from eaprice.reserve.tally import Tally
from eaprice.reserve.timing import REVISED_DAYS, Timing
from eaprice.runs.balance import Balance


class Keeper:
    def __init__(
        self, project: Project, terms: Reserve, last_night: date, given: MeasuredFiles | None = None
    ) -> None:
        """It serves the nights up to the one that prices `last_night`, reading each file once.

        The wind of `given` takes the place of the config's.
        """
        self._project, self._terms, self._given = project, terms, given
        self._timing = Timing.of(project.config)
        self._last_known = self._timing.last_known(last_night)
        self._past: PastResults | None = None

    def tally(self, night: date, priced: PricedDays) -> Tally:
        """`night` is the day being priced."""
        tally = self._taken_over(night, priced)
        days = days_from(self._terms.first_day, night - timedelta(days=1))
        due = [day for day in days if self._is_due(day, tally, priced)]
        last_known = self._timing.last_known(night)
        for day in due:
            if day > last_known:
                tally.expect(day, priced)
        # A fortnight at a time, as each run holds its files open.
        knowable = (day for day in due if day <= last_known)
        for fortnights_back, fortnight in groupby(
            knowable, lambda d: (last_known - d).days // REVISED_DAYS
        ):
            found = {day: tally.expect_unless_realised(day, priced) for day in fortnight}
            if runs := {day: run for day, run in found.items() if run}:
                last = last_known - timedelta(days=fortnights_back * REVISED_DAYS)
                tally.realise(self._past_since(min(runs)).realised(runs, last))
        return tally

    def _taken_over(self, night: date, priced: PricedDays) -> Tally:
        """The latest record may have a later `from`. Others then supply the days before that."""
        terms, steers = self._terms, self._project.reserve_steers
        opening = Balance(
            day=night,
            stated=terms.balance,
            first_day=terms.first_day,
            target=terms.wanted,
            days=terms.days,
            steers=steers,
            results=(),
        )
        tally = Tally(opening)
        if night > terms.first_day:
            for record in priced.records(terms.first_day, night):
                tally.take_over(record)
                if record.first_day <= terms.first_day:
                    break
        return tally

    def _is_due(self, day: date, tally: Tally, priced: PricedDays) -> bool:
        if tally.earlier is None or tally.is_restated:
            return True
        if day > self._timing.last_known(tally.earlier.day):
            return True
        result = tally.results.get(day)
        if result and self._timing.is_open(result, tally.night):
            return True
        return priced.may_have_changed(day, result)

    def _past_since(self, first: date) -> PastResults:
        if self._past is None or first < self._past.first:
            self._past = PastResults(self._project, first, self._last_known, self._given)
        return self._past

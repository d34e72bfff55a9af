"""One night after another, with the ramp and the reserve carried over in memory."""

from datetime import date, timedelta
from math import nan

import numpy as np

from eaprice.errors import InputError
from eaprice.jobs import night
from eaprice.jobs.own_runs import runs_of
from eaprice.jobs.planning import Plan
from eaprice.jobs.project import Project
from eaprice.jobs.reserve.keeper import count, open_tally, timing_of
from eaprice.jobs.reserve.priced_days import ReplayedDays
from eaprice.reading.sources.keys import Key
from eaprice.store.runs.continuity import stored_start
from eaprice.store.runs.run import RampStart, Run


class Replay:
    def __init__(self, project: Project, first: date, last: date, wind: Key | None) -> None:
        """`wind` is the measured one, which the command line may have named."""
        config = project.config
        self._project, self._first, self._last = project, first, last
        self._initial = config.market.ramp.initial if config.market.ramp else None
        self._latest: Run | None = None
        self._terms = config.pricing.reserve
        self._wind, self._priced = wind, ReplayedDays(timing_of(project))
        # With hindsight, so it knows each day's result before any night does.
        self.realised_balance = self._terms.balance if self._terms else nan

    def price(self, day: date, plan: Plan) -> Run:
        if day == self._first:
            self._compare_with_the_nights(plan)
        tally = open_tally(self._project, day, self._priced, booked={})
        balance = count(self._project, tally, self._wind) if tally else None
        run = night.price(self._project, plan, night.CarriedOver(self._ramp_on(day), balance))
        self._latest = run
        if balance:
            self._priced.add(run, balance)
        return run

    def book(self, day: date, result: float) -> None:
        if self._terms and day >= self._terms.first_day:
            self.realised_balance += result

    def _ramp_on(self, day: date) -> RampStart:
        if self._latest and day - timedelta(days=1) in self._latest.market.slots.days:
            return RampStart(self._latest.score.ramp_end, "previous_run")
        initial = self._initial
        return RampStart() if initial is None else RampStart((initial, initial), "config")

    def _compare_with_the_nights(self, plan: Plan) -> None:
        notes, market = self._project.notes, plan.market
        if self._initial is not None and self._last > self._first:
            notes.warn(
                "the backtest uses `market.ramp.initial` on its first day and then carries the "
                "ramp over, but the nightly job would start from it every night. Remove the key, "
                "and both carry the ramp over."
            )
        elif self._initial is None and np.isfinite([market.ramp_up, market.ramp_down]).any():
            try:
                stored = stored_start(runs_of(self._project), market)
            except InputError:
                return  # a damaged run is no concern of a backtest
            if stored and not np.allclose(stored.range, 0):
                notes.warn(
                    f"the backtest starts the ramp from 0, but the nightly job would continue from "
                    f"{stored.level} MW, where the run {stored.previous_run} leaves it."
                )

"""Where the reserve finds the days that were priced: in stored runs, or in a replay."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Protocol

from eaprice.errors import InputError, quote
from eaprice.reserve.timing import Timing
from eaprice.runs.balance import Balance, DayResult
from eaprice.runs.counting import CountingRuns, StoredRun
from eaprice.runs.run import Run
from eaprice.runs.sealed import ends_with_checksum
from eaprice.runs.store import MANIFEST, is_run, load_run, read_manifest


class PricedDays(Protocol):
    def latest_balance(self, first: date, before: date) -> Balance | None:
        """The latest that a run has recorded, among the runs of the days between these two."""

    def run_of(self, day: date) -> StoredRun | None:
        """Refuses a run that is there and cannot be used."""

    def may_have_changed(self, day: date, counted: DayResult | None) -> bool:
        """It is asked of every day since the reserve began, so it must be quick."""


class StoredDays:
    def __init__(self, runs: CountingRuns, currency: str) -> None:
        self._runs, self._currency = runs, currency

    def latest_balance(self, first: date, before: date) -> Balance | None:
        for entry in self._runs.shelf.readable_before(before):
            if entry.start.date() <= first:
                break
            with suppress(InputError):  # an earlier night's record will do
                if read_manifest(entry.folder)["reserve"]:
                    run = load_run(entry.folder)
                    if self._runs.owns(run) and run.currency == self._currency:
                        return run.balance
        return None

    def run_of(self, day: date) -> StoredRun | None:
        found = self._runs.for_day(day)
        if found and found.run.currency != self._currency:
            raise InputError(
                f"{found.folder} is in {quote(found.run.currency)}, which is not `currency`. "
                "Restate the reserve with a later `from`."
            )
        return found

    def may_have_changed(self, day: date, counted: DayResult | None) -> bool:
        shelf = self._runs.shelf
        if counted is None:
            return is_run(shelf.runs / str(day)) or shelf.has_what_ifs
        folder = shelf.runs / counted.run
        if counted.run != str(day) and is_run(shelf.runs / str(day)):
            return True
        if ends_with_checksum(folder / MANIFEST, counted.checksum):
            return False
        return is_run(folder)  # one that has been archived stays counted as it is


class ReplayedDays:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._runs: dict[date, Run] = {}

    def add(self, night: date, run: Run) -> None:
        """Forgets the runs that no later night will ask for."""
        self._runs[night] = run
        counted = {result.day: result for result in run.balance.results} if run.balance else {}
        for day in list(self._runs):
            if not self._timing.is_open(day, counted.get(day), night):
                del self._runs[day]

    def latest_balance(self, first: date, before: date) -> Balance | None:
        latest = max(self._runs, default=first)
        return self._runs[latest].balance if latest > first else None

    def run_of(self, day: date) -> StoredRun | None:
        return StoredRun(Path(str(day)), self._runs[day]) if day in self._runs else None

    def may_have_changed(self, day: date, counted: DayResult | None) -> bool:
        return False

"""Where the reserve finds the days that were priced: in stored runs, or in a replay."""

from collections.abc import Iterator
from datetime import date
from itertools import chain, takewhile
from pathlib import Path
from typing import Protocol

from eaprice.errors import InputError, quote
from eaprice.reserve.timing import Timing
from eaprice.runs.balance import Balance, DayResult
from eaprice.runs.counting import CountingRuns, StoredRun
from eaprice.runs.find import day_in_name
from eaprice.runs.run import Run
from eaprice.runs.sealed import ends_with_checksum
from eaprice.runs.store import MANIFEST, is_run, load_run, read_manifest


class PricedDays(Protocol):
    def records(self, first: date, night: date) -> Iterator[Balance]:
        """Of the nights since `first`: backwards from the one before `night`, and then onwards."""

    def run_of(self, day: date) -> StoredRun | None:
        """Refuses a run that is there and cannot be used."""

    def may_have_changed(self, day: date, counted: DayResult | None) -> bool:
        """It is asked of every day since the reserve began, so it must be quick."""


class StoredDays:
    def __init__(self, runs: CountingRuns, currency: str) -> None:
        self._runs, self._index, self._currency = runs, runs.index, currency

    def records(self, first: date, night: date) -> Iterator[Balance]:
        earlier = takewhile(lambda e: e.start.date() >= first, self._index.readable_before(night))
        for entry in chain(earlier, self._index.readable_from(night)):
            try:
                run = load_run(entry.folder) if read_manifest(entry.folder)["reserve"] else None
            except InputError:
                continue  # another night's record will do
            if run and run.balance and self._runs.owns(run) and run.currency == self._currency:
                yield run.balance

    def run_of(self, day: date) -> StoredRun | None:
        found = self._runs.for_day(day)
        if found is None or day not in found.run.market.slots.days:  # its zone may be another
            return None
        if found.run.currency != self._currency:
            raise InputError(
                f"{found.folder} is in {quote(found.run.currency)}, which is not `currency`. "
                "Correct that, or restate the reserve with a later `from`."
            )
        return found

    def may_have_changed(self, day: date, counted: DayResult | None) -> bool:
        if counted is None:
            return self._index.may_cover(day)
        folder = self._index.runs / counted.run
        if counted.run != str(day) and is_run(self._index.runs / str(day)):
            return True
        if ends_with_checksum(folder / MANIFEST, counted.checksum):
            return False
        is_archived = day_in_name(folder) and not is_run(folder)
        return not is_archived


class ReplayedDays:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._runs: dict[date, Run] = {}
        self._record: Balance | None = None

    def add(self, run: Run, record: Balance) -> None:
        """Forgets the runs that no later night will ask for."""
        still_open = (each.day for each in record.results if self._timing.is_open(each, record.day))
        self._runs = {day: self._runs[day] for day in still_open} | {record.day: run}
        self._record = record

    def records(self, first: date, night: date) -> Iterator[Balance]:
        if self._record:
            yield self._record

    def run_of(self, day: date) -> StoredRun | None:
        return StoredRun(Path(str(day)), self._runs[day]) if day in self._runs else None

    def may_have_changed(self, day: date, counted: DayResult | None) -> bool:
        return False

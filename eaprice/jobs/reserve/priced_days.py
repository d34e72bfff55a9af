"""Where the reserve finds the days that were priced: in stored runs, or in a replay."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date
from itertools import chain, takewhile
from pathlib import Path

from eaprice.errors import InputError, quote
from eaprice.settling.reserve.balance import Balance, DayResult
from eaprice.settling.reserve.tally import DayRun
from eaprice.settling.reserve.timing import Timing
from eaprice.store.runs.counting import CountingRuns, StoredRun
from eaprice.store.runs.find import day_in_name
from eaprice.store.runs.run import Run
from eaprice.store.runs.store import MANIFEST, is_run, load_run, read_manifest
from eaprice.store.sealed import ends_with_checksum


def _day_run(day: date, found: StoredRun) -> DayRun:
    run, (market, prices) = found.run, found.run.on(day)
    trial = found.about_its_name(day)
    return DayRun(found.folder.name, run.checksum, market, prices, run.prices_forecast, trial)


class StoredDays:
    def __init__(self, runs: CountingRuns, currency: str) -> None:
        self._runs, self._index, self._currency = runs, runs.index, currency
        self._opener = ThreadPoolExecutor(1)  # one, as the index of runs is not made for more
        self._opening: dict[date, Future[DayRun | None]] = {}

    def records(self, first: date, night: date) -> Iterator[Balance]:
        earlier = takewhile(lambda e: e.start.date() >= first, self._index.readable_before(night))
        for entry in chain(earlier, self._index.readable_from(night)):
            try:
                run = load_run(entry.folder) if read_manifest(entry.folder)["reserve"] else None
            except InputError:
                continue  # another night's record will do
            if run and run.balance and self._runs.owns(run) and run.currency == self._currency:
                yield run.balance

    def open_ahead(self, days: Iterable[date]) -> None:
        """Checking a large run's files takes time, which can pass while the night forecasts."""
        self._opening = {day: self._opener.submit(self._open, day) for day in days}

    def run_of(self, day: date) -> DayRun | None:
        return (self._opening.pop(day, None) or self._opener.submit(self._open, day)).result()

    def _open(self, day: date) -> DayRun | None:
        found = self._runs.for_day(day)
        if found is None or day not in found.run.market.slots.days:  # its zone may be another
            return None
        if found.run.currency != self._currency:
            raise InputError(
                f"{found.folder} is in {quote(found.run.currency)}, which is not `currency`. "
                "Correct that, or restate the reserve with a later `from`."
            )
        return _day_run(day, found)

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

    def is_trial(self, name: str) -> bool:
        return not day_in_name(Path(name))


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

    def open_ahead(self, days: Iterable[date]) -> None:
        """They are in memory."""

    def run_of(self, day: date) -> DayRun | None:
        run = self._runs.get(day)
        return _day_run(day, StoredRun(Path(str(day)), run)) if run else None

    def may_have_changed(self, day: date, counted: DayResult | None) -> bool:
        return False

    def is_trial(self, name: str) -> bool:
        return False

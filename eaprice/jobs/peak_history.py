"""The daily peaks that fees per kW rest on. They come from the meters, also for invoiced months."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from eaprice.billing.fees import Fee
from eaprice.billing.flows import Flows
from eaprice.billing.peaks import BilledPower, DayPeaks, billed_power, day_peaks
from eaprice.common.days import Span, by_month, days_from, days_in_month, months_back
from eaprice.jobs.fees import Fees
from eaprice.judging.doubts import Reason
from eaprice.judging.history import History
from eaprice.judging.judge import judge_meters
from eaprice.model.arrays import Ints
from eaprice.model.slots import regular_slots
from eaprice.reading.reader import Reader
from eaprice.reading.sources.keys import meters_among

WasPriced = Callable[[date], bool]


class PeakHistory:
    """Each day is worked out once, and only its peaks are kept."""

    def __init__(self, fees: Fees, reader: Reader) -> None:
        self._fees, self._reader, self._members = fees, reader, reader.members
        self._per_kw = [fee for fee in fees.listed if fee.peak]
        self._keys = meters_among(reader.measured)
        self._known: dict[tuple[date, int], dict[Fee, DayPeaks]] = {}  # by day and step

    @property
    def months(self) -> int:
        """How many the longest memory has, the billed one included. 0 without such a fee."""
        return max((fee.peak.months for fee in self._per_kw if fee.peak), default=0)

    def expect(self, period: Span) -> None:
        """Before anything is read."""
        if self.months:
            self._reader.expect((months_back(period[0], self.months - 1), period[1]), self._keys)

    def powers_on(
        self, day: date, step: int, was_priced: WasPriced, judged: History | None = None
    ) -> list[BilledPower]:
        """For those whose last day of its month it is. `step` is that of its priced slots."""
        month = days_from(day.replace(day=1), day)
        due = [fee for fee in self._per_kw if any(map(fee.is_due_on, month))]
        if not due or not len(who := self._closing(day)):
            return []
        self._learn(days_from(months_back(day, self.months - 1), day), step, was_priced, judged)
        return [billed_power(fee, who, self.days_behind(fee, day, step)) for fee in due]

    def days_behind(self, fee: Fee, day: date, step: int) -> dict[date, DayPeaks]:
        """Those of a power that `powers_on` has given."""
        assert fee.peak is not None
        days = days_from(months_back(day, fee.peak.months - 1), day)
        return {each: self._known[each, step][fee] for each in days}

    def read(self, days: Iterable[date], step: int) -> History:
        calendar = self._reader.regular(days, step)
        return self._reader.history(self._keys, calendar, with_rows=calendar)

    def _closing(self, day: date) -> Ints:
        last = day.replace(day=days_in_month(day.year, day.month))
        closes = self._members.on(day).present.copy()
        for later in days_from(day + timedelta(days=1), last):
            closes &= ~self._members.on(later).present
        return np.flatnonzero(closes)

    def _learn(
        self, days: list[date], step: int, was_priced: WasPriced, judged: History | None
    ) -> None:
        for day in days:
            if (day, step) not in self._known and judged and self._is_whole(judged, day, step):
                self._learn_from(judged, day, step, was_priced(day))
        for month in by_month(day for day in days if (day, step) not in self._known):
            history = self.read(month, step)
            history = replace(history, meters=judge_meters(history))
            for day in month:
                self._learn_from(history, day, step, was_priced(day))

    def _is_whole(self, history: History, day: date, step: int) -> bool:
        meters, usual = history.meters.get(day), regular_slots(day, step, self._reader.zone)
        return bool(meters and meters.rows and np.array_equal(meters.slots.end, usual.end))

    def _learn_from(self, history: History, day: date, step: int, was_priced: bool) -> None:
        meters, present = history.meters[day], self._members.on(day).present
        flows, is_holiday = Flows.of(history.on(day)), self._fees.is_holiday(day)
        doubted = (meters.reasons == Reason.TOO_LARGE).any(axis=0)
        # An export may begin in the middle of a day, or have zeros from before the meter was there.
        is_a_scrap = np.zeros(len(present), bool)
        if not was_priced:
            is_a_scrap |= np.isnan(meters.values).any(axis=0) | ~meters.values.any(axis=0)
        self._known[day, step] = {}
        for fee in self._per_kw:
            peaks = day_peaks(fee, flows, step, present, doubted, is_holiday)
            peaks.kw[is_a_scrap] = np.nan
            self._known[day, step][fee] = peaks

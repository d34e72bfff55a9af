"""One settled day's fees, and what they lack."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

import numpy as np

from eaprice.billing import fee_amounts
from eaprice.billing.fee_amounts import Amounts, FeeAmounts, added_up, for_payers
from eaprice.billing.fees import Fee
from eaprice.billing.flows import Flows
from eaprice.billing.gaps import Gap
from eaprice.billing.peaks import BilledPower
from eaprice.billing.period import BilledFees
from eaprice.common.days import day_ranges, days_from
from eaprice.errors import InputError, listing, quote
from eaprice.jobs.day_terms import choices_if_readable
from eaprice.jobs.fees import minutes_in
from eaprice.jobs.project import Project
from eaprice.judging.history import History
from eaprice.model.arrays import Ints, Mask
from eaprice.settling.day import Settled


class DayFees:
    """`is_business` says of an earlier day whether it was priced, so that it must have readings."""

    def __init__(
        self,
        project: Project,
        settled: Settled,
        flows: Flows,
        judged: History,
        is_business: Callable[[date], bool],
    ) -> None:
        self._project, self._flows, self._is_business = project, flows, is_business
        self._day, self._slots = settled.priced.day, settled.priced.market.slots
        self._size, attendance = len(project.members.ids), settled.priced.attendance
        self._takes_wp = np.zeros(self._size, bool)
        self._takes_wp[attendance.who] = settled.outcome.selection
        self.gaps: list[Gap] = []
        fees = project.fees
        # What everybody would pay, whoever each fee is for.
        self._by_the_day = {fee: self._per_kwh(fee) for fee in fees.due_on(self._day, "kWh")}
        for fee in fees.due_on(self._day, "month"):
            self._by_the_day[fee] = dict(fee_amounts.per_month(fee, self._day, self._size))
        self._powers = project.peaks.powers_on(self._day, self._slots.step, judged)
        for power in self._powers:
            self.gaps += self._lacking_for(power)
        if flows.meter.counterflow is not None:
            self._warn_of_netting()

    def billed(self) -> BilledFees:
        chosen = added_up(self._amounts(flipped=False))
        by_package = any(fee.package for fee in self._project.fees.listed)
        other = added_up(self._amounts(flipped=True)) if by_package else chosen
        return BilledFees(chosen, other, self._powers)

    def _amounts(self, flipped: bool) -> Amounts:
        for fee, amounts in self._by_the_day.items():
            yield from for_payers(amounts, self._payers(fee, self._day, flipped))
        month = days_from(self._day.replace(day=1), self._day)
        for power in self._powers:
            due = filter(power.fee.is_due_on, month)
            pays = {day: self._payers(power.fee, day, flipped) for day in due}
            yield from fee_amounts.per_kw(power, pays, self._size)

    def _payers(self, fee: Fee, day: date, flipped: bool = False) -> Mask:
        members, takes_wp = self._project.members, self._takes_wp
        if fee.package and day != self._day and (choices := choices_if_readable(self._project)):
            chosen = choices.known(day)
            takes_wp = np.where(np.isnan(chosen), takes_wp, chosen == 1)
        today = members.on(day)
        return today.present & fee.payers(members.group_digests[today.row], takes_wp != flipped)

    def _per_kwh(self, fee: Fee) -> FeeAmounts:
        day, flows, minutes = self._day, self._flows, minutes_in(self._slots)
        pays = self._payers(fee, day)
        prices = self._project.fees.prices(fee, day, minutes, self._project.notes)
        if isinstance(prices, InputError):
            what, who = f"prices of the fee {quote(fee.name)}", np.flatnonzero(pays)
            self.gaps.append(Gap(what, day, who, lambda _: f"The first: {prices}", unnamed_from=1))
            return {}
        edge = fee_amounts.edge_of_changes(prices, minutes)
        if (too_coarse := pays & flows.too_coarse(fee, edge)).any():
            need = f"Its price changes within them, and readings of {np.gcd(edge // 60, 60)} min"
            self.gaps.append(self._too_coarse(fee, day, too_coarse, need))
        of_rows = prices[np.searchsorted(minutes.start, flows.slots.start, "right") - 1]
        power = flows.power(fee, self._slots.start)
        return dict(fee_amounts.per_kwh(fee, day, power, flows.slots, of_rows))

    def _too_coarse(self, fee: Fee, of_day: date, who: Mask, need: str) -> Gap:
        def cause(some: Ints) -> str:
            name = quote(self._project.members.ids[some[0]])
            return (
                f"The readings of {name} on {of_day} are too long for it. {need} would do. Export "
                "those, or give such members a `group` with a fee of its own."
            )

        what = f"readings fine enough for the fee {quote(fee.name)}"
        return Gap(what, self._day, np.flatnonzero(who), cause)

    def _lacking_for(self, power: BilledPower) -> Iterator[Gap]:
        """Other days count as far as they have readings."""
        fee, step = power.fee, self._slots.step
        assert fee.peak is not None
        month = filter(fee.is_due_on, days_from(self._day.replace(day=1), self._day))
        pays = np.any([self._payers(fee, day) for day in month], axis=0)
        pays &= np.isin(np.arange(self._size), power.who)
        behind = self._project.peaks.days_behind(fee, self._day, step)
        owed = {
            day: peaks
            for day, peaks in behind.items()
            if fee.is_due_on(day) and self._is_business(day)
        }
        coarse = {day: pays & peaks.too_coarse for day, peaks in owed.items()}
        if first := next((day for day, who in coarse.items() if who.any()), None):
            need = f"It needs each peak of {fee.peak.minutes} min, and readings of that length"
            yield self._too_coarse(fee, first, np.any(list(coarse.values()), axis=0), need)
        gaps = {day: pays & peaks.has_gaps for day, peaks in owed.items() if day != self._day}
        if gaps and (who := np.any(list(gaps.values()), axis=0)).any():
            what = f"earlier readings for the fee {quote(fee.name)}"
            yield Gap(what, self._day, np.flatnonzero(who), partial(self._first_gap, gaps))

    def _first_gap(self, gaps: dict[date, Mask], who: Ints) -> str:
        days = [day for day, lacking in gaps.items() if lacking[who].any()]
        measured = self._project.peaks.read(days[:1], self._slots.step).on(days[0])
        text = f"Its peak rests on {day_ranges(days)} too, so keep those readings in their files."
        try:
            measured.require(who[gaps[days[0]][who]])
        except InputError as error:
            return f"{text} The first: {error}"
        return text

    def _warn_of_netting(self) -> None:
        unsaid = [
            fee
            for fee in self._project.fees.listed
            if fee.per != "month" and fee.netting is None and fee.is_due_on(self._day)
        ]
        if unsaid:
            self._project.notes.warn(
                "the meters count what is taken and what is fed in apart, but the config does not "
                f"say how to net them for {listing(fee.name for fee in unsaid)}. So they cancel "
                "within each slot. Give each such fee `netting: slot` to keep that, or "
                "`netting: none` to bill each register as it stands.",
                topic="netting",
            )

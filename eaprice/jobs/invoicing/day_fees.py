"""One settled day's fees, and what they lack."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property, partial

import numpy as np

from eaprice.billing import fee_amounts
from eaprice.billing.fee_amounts import Amounts, FeeAmounts, added_up, edge_of_changes, for_payers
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
from eaprice.judging.rows import held
from eaprice.members.terms import paying
from eaprice.model.arrays import Ints, Mask
from eaprice.settling.day import Settled
from eaprice.store.runs.counting import CountingRuns


class DayFees:
    """What cannot be worked out is NaN, and a gap of those who must pay it."""

    def __init__(
        self, project: Project, settled: Settled, flows: Flows, judged: History, runs: CountingRuns
    ) -> None:
        self._project, self._flows, self._runs = project, flows, runs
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
        self._powers = project.peaks.powers_on(self._day, self._slots.step, runs.was_priced, judged)
        for power in self._powers:
            self.gaps += self._lacking_for(power)
        metered = [*fees.due_on(self._day, "kWh"), *fees.due_on(self._day, "kW")]
        self._ask_for_netting(metered)
        self._warn_of_ignored_turbines(metered)

    def billed(self) -> BilledFees:
        chosen = added_up(self._amounts(flipped=False))
        by_package = any(fee.package for fee in self._project.fees.listed)
        other = added_up(self._amounts(flipped=True)) if by_package else chosen
        owners = frozenset(self._flows.beside_a_turbine.tolist())
        return BilledFees(chosen, other, self._powers, owners)

    def _amounts(self, flipped: bool) -> Amounts:
        for fee, amounts in self._by_the_day.items():
            yield from for_payers(amounts, self._payers(fee, self._day, flipped))
        for power in self._powers:
            pays = self._payers_this_month(power.fee, flipped)
            yield from fee_amounts.per_kw(power, pays, self._size)

    def _in_its_groups(self, fee: Fee, day: date) -> Mask:
        members, today = self._project.members, self._project.members.on(day)
        groups = members.group_digests[today.row]
        return today.present & paying(None, fee.groups, groups, self._takes_wp)

    def _payers(self, fee: Fee, day: date, flipped: bool = False) -> Mask:
        pays = self._in_its_groups(fee, day)
        if fee.package:
            takes_wp = self._takes_wp if day == self._day else self._earlier_packages[day]
            pays &= (takes_wp != flipped) == (fee.package == "WP")
        return pays

    def _payers_this_month(self, fee: Fee, flipped: bool = False) -> dict[date, Mask]:
        due = filter(fee.is_due_on, days_from(self._day.replace(day=1), self._day))
        return {day: self._payers(fee, day, flipped) for day in due}

    @cached_property
    def _earlier_packages(self) -> dict[date, Mask]:
        """Who took WP in this month: by the run, or else by the choices, or else as today."""
        choices, found = choices_if_readable(self._project), {}
        for day in days_from(self._day.replace(day=1), self._day)[:-1]:
            chosen = choices.known(day) if choices else np.full(self._size, np.nan)
            with suppress(InputError):  # an invoiced day's run may be archived
                stored = self._runs.for_day(day)
                if stored and (selection := stored.run.market.selection) is not None:
                    who = self._project.members.roster.find_all(stored.run.market.community.ids)
                    chosen[who[who >= 0]] = selection[who >= 0]
            found[day] = np.where(np.isnan(chosen), self._takes_wp, chosen == 1)
        return found

    def _per_kwh(self, fee: Fee) -> FeeAmounts:
        day, flows, minutes = self._day, self._flows, minutes_in(self._slots)
        pays, power = self._payers(fee, day), flows.power(fee, self._slots.start)
        prices = self._project.fees.prices(fee, day, minutes, self._project.notes)
        if isinstance(prices, InputError):
            what, cause = f"price for the fee {quote(fee.name)}", str(prices)
            self.gaps.append(Gap(what, day, np.flatnonzero(pays), lambda _: cause, unnamed_from=1))
            prices = np.full(len(minutes), np.nan)
        else:
            edge = edge_of_changes(prices, minutes)
            too_coarse = flows.too_coarse(fee, edge)
            power[:, too_coarse] = np.nan
            if (pays & too_coarse).any():
                step = np.gcd(edge // 60, 60)
                need = f"Its price changes in the middle of one. Readings of {step} min would do."
                self.gaps.append(self._too_coarse(fee, day, pays & too_coarse, need))
        of_rows = held(prices, minutes, flows.slots)
        return dict(fee_amounts.per_kwh(fee, day, power, flows.slots, of_rows))

    def _too_coarse(self, fee: Fee, of_day: date, who: Mask, need: str) -> Gap:
        ids = self._project.members.ids

        def cause(some: Ints) -> str:
            return (
                f"The readings of {quote(ids[some[0]])} on {of_day} are too coarse for that fee. "
                f"{need} Export those, or give such members a `group` with a fee of its own."
            )

        what = f"readings fine enough for the fee {quote(fee.name)}"
        return Gap(what, self._day, np.flatnonzero(who), cause)

    def _lacking_for(self, power: BilledPower) -> Iterator[Gap]:
        """A day must have readings if it was priced, and the fee was due for the member's group."""
        fee, pays = power.fee, np.zeros(self._size, bool)
        assert fee.peak is not None
        pays[power.who] = np.any(list(self._payers_this_month(fee).values()), axis=0)[power.who]
        has_no_power = np.isin(np.arange(self._size), power.who[np.isnan(power.kw)])
        coarse, gaps = dict[date, Mask](), dict[date, Mask]()
        for day, peaks in self._project.peaks.days_behind(fee, self._day, self._slots.step).items():
            is_owed = pays & has_no_power & (day == self._day)  # if no other day has a peak
            if fee.is_due_on(day) and self._runs.was_priced(day):
                is_owed = is_owed | (pays & self._in_its_groups(fee, day))
            if (who := is_owed & peaks.too_coarse).any():
                coarse[day] = who
            if (who := is_owed & peaks.has_gaps & ~peaks.too_coarse).any() and day != self._day:
                gaps[day] = who
        if coarse:
            need = f"It needs readings of {fee.peak.minutes} min for its peaks."
            yield self._too_coarse(fee, min(coarse), np.any(list(coarse.values()), axis=0), need)
        if gaps:
            what = f"earlier readings for the fee {quote(fee.name)}"
            lacking = np.flatnonzero(np.any(list(gaps.values()), axis=0))
            yield Gap(what, self._day, lacking, partial(self._first_gap, gaps))

    def _first_gap(self, gaps: dict[date, Mask], who: Ints) -> str:
        days = [day for day, lacking in gaps.items() if lacking[who].any()]
        measured = self._project.peaks.read(days[:1], self._slots.step).on(days[0])
        text = f"Its peak rests on {day_ranges(days)} too, so keep those readings in their files."
        try:
            measured.require(who[gaps[days[0]][who]])
        except InputError as error:
            return f"{text} The first: {error}"
        return text

    def _ask_for_netting(self, fees: list[Fee]) -> None:
        unsaid = dict.fromkeys(fee.name for fee in fees if fee.netting is None)
        if unsaid and self._flows.meter.counterflow is not None:
            self._project.notes.warn(
                "the meters have one register for what is taken and one for what is fed in, but "
                f"{listing(unsaid)} has no `netting`. So the two cancel within each slot. Give "
                "each such fee `netting: slot` to keep that, or `netting: none` to bill each "
                "register as it stands.",
                topic="netting",
            )

    def _warn_of_ignored_turbines(self, fees: list[Fee]) -> None:
        owners = self._flows.beside_a_turbine
        for fee in (each for each in fees if each.netting == "none"):
            pays = self._payers(fee, self._day)[owners]
            if names := self._project.members.names_of(owners[pays]):
                self._project.notes.warn(
                    f"the fee {quote(fee.name)} has `netting: none`, so it goes by the meters "
                    f"alone, and takes no account of the turbine of {listing(names)}. If the meter "
                    "sits behind that, set `measured.demand.net_of_wind`. If the turbine stands "
                    "elsewhere, list it under `plants`. Otherwise use `netting: slot`.",
                    topic="netting beside a turbine",
                )

"""Every member's days in a period, settled and ready to be billed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eaprice.billing.accounts import Daily
from eaprice.billing.changed_terms import Compared
from eaprice.billing.fee_amounts import FeeAmounts
from eaprice.billing.fees import Fee
from eaprice.billing.gaps import Gap
from eaprice.billing.peaks import BilledPower
from eaprice.billing.usage import ON_THE_OTHER_PACKAGE, Usage, on_the_other_package
from eaprice.common.frozen import frozen
from eaprice.judging.doubts import Doubt
from eaprice.members.members import Members
from eaprice.members.terms import Prices
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.settling.contradictions import OtherSpot
from eaprice.settling.day import Settled


@frozen
class Contradictions:
    """Where today's files say something else of a day than its run does."""

    spot: OtherSpot | None
    choices: Ints  # whose choice differs from the run's own selection
    terms: Compared
    announcement: str  # a sentence, if members were told other prices


class BilledFees(NamedTuple):
    chosen: FeeAmounts
    other: FeeAmounts  # on the other package; the same object if no fee depends on that
    powers: Sequence[BilledPower]
    beside_a_turbine: frozenset[int]  # as in `Flows`

    def is_paid(self, fee: Fee, member: int) -> bool:
        return any(line.fee is fee and each.quantity[member] for line, each in self.chosen.items())

    def note_days_behind(self, usage: Usage) -> None:
        """So that readings which are archived later do not pass for a correction."""
        for power in self.powers:
            usage["peak_days"][power.who] += power.days_read
            usage["peak_gaps"][power.who] += power.days_unread


class PlantDay(NamedTuple):
    id: str
    kwh: float
    shares: Floats  # of everybody in the roster
    all_shares: float


@frozen
class BilledDay:
    """What is kept of a settled day once its slots are added up."""

    day: date
    usage: Usage  # for everybody in the roster
    other_package: Usage  # the fields that would have differed on it
    fees: BilledFees
    prices: dict[int, Prices]  # by the `fees` of the usage
    plants: list[PlantDay]
    payments: tuple[float, float]  # for day-ahead energy and for balancing
    has_regulation_prices: bool
    price_range: Floats  # the lowest and the highest price of a slot, on LS and then on WP
    readings_move_others: bool
    packages_move_others: bool
    against_the_run: Contradictions

    @classmethod
    def of(
        cls,
        settled: Settled,
        usage: Usage,
        fees: BilledFees,
        prices: dict[int, Prices],
        against_the_run: Contradictions,
        members: Members,
    ) -> "BilledDay":
        priced = settled.priced
        return cls(
            day=priced.day,
            usage=usage,
            other_package=on_the_other_package(settled, usage),
            fees=fees,
            prices=prices,
            plants=_plant_days(settled, members),
            payments=settled.outcome.market_payments,
            has_regulation_prices=settled.regulation is not None and not settled.regulation.problem,
            price_range=_price_range(settled),
            readings_move_others=priced.readings_move_others,
            packages_move_others=priced.packages_move_others,
            against_the_run=against_the_run,
        )

    def kept_in(self, column: Usage) -> "BilledDay":
        """With its usage moved into its period's, so that it is held only once."""
        column[:] = self.usage
        return replace(self, usage=column)


def _plant_days(settled: Settled, members: Members) -> list[PlantDay]:
    priced, plants = settled.priced, settled.outcome.delivery.plants
    if plants is None:
        return []
    kwh = (1000 * priced.market.slots.hours @ plants.output).tolist()
    listed = zip(members.names_of(priced.plants), kwh, priced.shares, strict=True)
    return [PlantDay(name, made, shares, float(shares.sum())) for name, made, shares in listed]


def _price_range(settled: Settled) -> Floats:
    prices, markup = settled.priced.prices, settled.priced.market.markup
    markups = [markup.buy, -markup.sell]
    ranges = []
    for package in (prices.ls, prices.wp):
        slots = np.append(package, settled.outcome.deviation_price)
        ranges.append([slots.min() + min(markups), slots.max() + max(markups)])
    return np.array(ranges)


@frozen
class Period:
    days: list[date]  # in order, but not always in a row
    wanted: Mask  # who in the roster is to be invoiced
    known: Mask  # roster × days: where the usage could be worked out
    usage: Usage  # roster × days
    billed: dict[date, BilledDay]  # the days that could be settled
    gaps: Sequence[Gap]  # why the rest is not known
    doubts: list[Doubt]

    @classmethod
    def of(
        cls,
        days: list[date],
        usage: Usage,
        billed: Sequence[BilledDay],
        gaps: Sequence[Gap],
        wanted: Mask,
        doubts: list[Doubt],
    ) -> "Period":
        """`usage` is that which the `billed` days are `kept_in`."""
        by_day = {each.day: each for each in billed}
        known, gaps = np.ones(usage.shape, bool), [gap for gap in gaps if len(gap.who)]
        for gap in gaps:
            known[slice(None) if gap.moves_others else gap.who, days.index(gap.day)] = False
        return cls(days, wanted, known, usage, by_day, gaps, doubts)

    @cached_property
    def other_package(self) -> Usage:
        """Roster × days."""
        other = np.zeros(self.usage.shape, ON_THE_OTHER_PACKAGE)
        for day, each in self.billed.items():
            other[:, self.column_of[day]] = each.other_package
        return other

    @cached_property
    def fees(self) -> FeeAmounts:
        """Each is roster × days."""
        return self._side_by_side({day: each.fees.chosen for day, each in self.billed.items()})

    @cached_property
    def prices(self) -> dict[int, Prices]:
        return {key: each for day in self.billed.values() for key, each in day.prices.items()}

    @cached_property
    def other_fees(self) -> FeeAmounts | None:
        """The same on the other package. None if no fee depends on that."""
        if all(each.fees.other is each.fees.chosen for each in self.billed.values()):
            return None
        return self._side_by_side({day: each.fees.other for day, each in self.billed.items()})

    def _side_by_side(self, by_day: dict[date, FeeAmounts]) -> FeeAmounts:
        lines = dict.fromkeys(line for amounts in by_day.values() for line in amounts)
        in_order = sorted(lines, key=lambda line: (line.fee.position, line.is_for_other_times))
        whole = {line: Daily(*np.zeros((2, *self.usage.shape))) for line in in_order}
        for day, amounts in by_day.items():
            for line, (quantity, amount) in amounts.items():
                whole[line].quantity[:, self.column_of[day]] = quantity
                whole[line].amount[:, self.column_of[day]] = amount
        return whole

    @cached_property
    def column_of(self) -> dict[date, int]:
        return {day: column for column, day in enumerate(self.days)}

    def columns(self, days: Iterable[date]) -> list[int]:
        """Of those of the days that lie in the period."""
        return [self.column_of[day] for day in days if day in self.column_of]

    @property
    def payments(self) -> list[float]:
        """For day-ahead energy and for balancing. Each is NaN if it is not known."""
        if any(gap.day not in self.billed for gap in self.gaps):
            return [np.nan, np.nan]
        return [sum(each.payments[side] for each in self.billed.values()) for side in (0, 1)]

    @property
    def without_regulation_prices(self) -> list[date]:
        return [day for day, each in self.billed.items() if not each.has_regulation_prices]

    @cached_property
    def other_spot(self) -> dict[date, OtherSpot]:
        found = ((day, each.against_the_run.spot) for day, each in self.billed.items())
        return {day: spot for day, spot in found if spot}

    @cached_property
    def shared_readings(self) -> set[date]:
        """The days on which one member's reading moves the amounts of the others."""
        return {day for day, each in self.billed.items() if each.readings_move_others}

    @cached_property
    def shared_packages(self) -> set[date]:
        """The same for one member's package."""
        return {day for day, each in self.billed.items() if each.packages_move_others}

"""Every member's days in a period, settled and ready to be billed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from eaprice.billing.changed_terms import Compared
from eaprice.billing.gaps import Gap
from eaprice.billing.usage import USAGE, Usage
from eaprice.common.frozen import frozen
from eaprice.judging.doubts import Doubt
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


@frozen
class BilledDay:
    """What is kept of a settled day once its slots are added up."""

    day: date
    usage: Usage  # for everybody in the roster
    payments: tuple[float, float]  # for day-ahead energy and for balancing
    has_regulation_prices: bool
    price_range: Floats  # the lowest and the highest price of a slot, on LS and then on WP
    readings_move_others: bool
    packages_move_others: bool
    against_the_run: Contradictions

    @classmethod
    def of(cls, settled: Settled, usage: Usage, against_the_run: Contradictions) -> "BilledDay":
        priced = settled.priced
        return cls(
            day=priced.day,
            usage=usage,
            payments=settled.outcome.market_payments,
            has_regulation_prices=settled.regulation is not None and not settled.regulation.problem,
            price_range=_price_range(settled),
            readings_move_others=priced.readings_move_others,
            packages_move_others=priced.packages_move_others,
            against_the_run=against_the_run,
        )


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
        billed: Sequence[BilledDay],
        gaps: Sequence[Gap],
        wanted: Mask,
        doubts: list[Doubt],
    ) -> "Period":
        usage, by_day = np.zeros((len(wanted), len(days)), USAGE), {}
        for each in billed:
            column = days.index(each.day)
            usage[:, column] = each.usage
            by_day[each.day] = replace(each, usage=usage[:, column])  # so that it is kept once
        known, gaps = np.ones(usage.shape, bool), [gap for gap in gaps if len(gap.who)]
        for gap in gaps:
            known[slice(None) if gap.moves_others else gap.who, days.index(gap.day)] = False
        return cls(days, wanted, known, usage, by_day, gaps, doubts)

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

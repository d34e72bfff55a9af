"""Every member's days in a period, settled and ready to be billed."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from eaprice.billing.gaps import Gap
from eaprice.billing.usage import USAGE, Usage, usage_of
from eaprice.common.frozen import frozen
from eaprice.judging.doubts import Doubt
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.settling.contradictions import OtherSpot
from eaprice.settling.day import Settled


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
    other_spot: OtherSpot | None
    other_choices: Ints  # whose choice differs from the run's own selection

    @classmethod
    def of(
        cls, settled: Settled, rates: tuple[float, Floats], spot: OtherSpot | None, choices: Ints
    ) -> "BilledDay":
        """`rates` are those of `vat_rates`."""
        priced, (vat, sales_vat) = settled.priced, rates
        usage = np.zeros(len(sales_vat), USAGE)
        usage[priced.attendance.members] = usage_of(settled)[priced.attendance.is_member]
        usage["vat"], usage["sales_vat"] = vat, sales_vat
        return cls(
            day=priced.day,
            usage=usage,
            payments=settled.outcome.market_payments,
            has_regulation_prices=settled.regulation is not None and not settled.regulation.problem,
            price_range=_price_range(settled),
            readings_move_others=priced.readings_move_others,
            packages_move_others=priced.packages_move_others,
            other_spot=spot,
            other_choices=choices,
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
    days: list[date]
    wanted: Mask  # who in the roster is to be invoiced
    complete: Mask  # whose usage is known on every day; true for all who are wanted
    usage: Usage  # roster × days
    day_ahead_payment: float  # NaN if it is not known
    balancing_payment: float
    without_regulation_prices: list[date]
    price_ranges: dict[date, Floats]  # as in `BilledDay`
    doubts: list[Doubt]
    other_spot: dict[date, OtherSpot]
    other_choices: dict[date, Ints]  # whose choice differs from the run's own selection
    # The days on which one member's reading, or its package, moves the amounts of the others.
    shared_readings: set[date]
    shared_packages: set[date]

    @classmethod
    def of(
        cls,
        days: list[date],
        billed: Sequence[BilledDay],
        gaps: Sequence[Gap],
        wanted: Mask,
        doubts: list[Doubt],
    ) -> "Period":
        """None of the `gaps` may be in the way of a wanted member."""
        usage, payments = np.zeros((len(wanted), len(days)), USAGE), np.zeros(2)
        for each in billed:
            usage[:, days.index(each.day)] = each.usage
            payments += each.payments
        complete, settled = np.ones(len(wanted), bool), {each.day for each in billed}
        for gap in gaps:
            complete[gap.who] = False
            if gap.day not in settled and len(gap.who):
                payments += np.nan
        day_ahead_payment, balancing_payment = payments.tolist()
        return cls(
            days=days,
            wanted=wanted,
            complete=complete,
            usage=usage,
            day_ahead_payment=day_ahead_payment,
            balancing_payment=balancing_payment,
            without_regulation_prices=[
                each.day for each in billed if not each.has_regulation_prices
            ],
            price_ranges={each.day: each.price_range for each in billed},
            doubts=doubts,
            other_spot={each.day: each.other_spot for each in billed if each.other_spot},
            other_choices={
                each.day: each.other_choices for each in billed if len(each.other_choices)
            },
            shared_readings={each.day for each in billed if each.readings_move_others},
            shared_packages={each.day for each in billed if each.packages_move_others},
        )

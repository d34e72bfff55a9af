"""What the fees come to on one day, for everybody in the roster: a quantity at each rate."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from eaprice.billing.accounts import Daily
from eaprice.billing.fees import Fee
from eaprice.billing.lines import LineKind
from eaprice.billing.money import as_typed
from eaprice.billing.peaks import BilledPower
from eaprice.common.days import days_in_month
from eaprice.members.terms import value_on
from eaprice.model.arrays import Floats, Mask
from eaprice.model.slots import Slots


class FeeLine(NamedTuple):
    """What becomes a line, once the member's VAT rate is known."""

    fee: Fee
    price: Decimal | None  # None for the prices of a file, which make one line
    own_vat: Decimal | None

    @classmethod
    def of(cls, fee: Fee, price: float | None, day: date) -> "FeeLine":
        vat = fee.vat_on(day)
        return cls(
            fee=fee,
            price=None if price is None else as_typed(price),
            own_vat=None if vat is None else as_typed(vat),
        )

    @property
    def is_for_other_times(self) -> bool:
        """Whether its fee has bands, and none of them has this price."""
        prices = set[Decimal]()
        for _, value in self.fee.bands:
            prices.update(map(as_typed, value.values() if isinstance(value, dict) else [value]))
        return bool(prices) and self.price not in prices

    @property
    def kind(self) -> LineKind:
        if self.fee.per == "kWh":
            is_fed_in = self.fee.energy == "fed_in"
            return LineKind.FEE_ON_FEED_IN if is_fed_in else LineKind.FEE_PER_KWH
        if self.fee.per == "kW":
            return LineKind.FEE_BY_STEP if self.fee.steps else LineKind.FEE_PER_KW
        return LineKind.FEE_PER_MONTH


Amounts = Iterator[tuple[FeeLine, Daily]]
FeeAmounts = dict[FeeLine, Daily]


def added_up(amounts: Iterable[tuple[FeeLine, Daily]]) -> FeeAmounts:
    total: FeeAmounts = {}
    for line, daily in amounts:
        if line in total:
            daily = Daily(total[line].quantity + daily.quantity, total[line].amount + daily.amount)
        total[line] = daily
    return total


def for_payers(amounts: FeeAmounts, pays: Mask) -> Amounts:
    for line, (quantity, amount) in amounts.items():
        yield line, Daily(np.where(pays, quantity, 0.0), np.where(pays, amount, 0.0))


def per_month(fee: Fee, day: date, size: int) -> Amounts:
    price, share = fee.amount_on(day) or 0.0, np.full(size, 1 / days_in_month(day.year, day.month))
    yield FeeLine.of(fee, price, day), Daily(share, share * price)


def per_kwh(fee: Fee, day: date, power: Floats, rows: Slots, prices: Floats) -> Amounts:
    """`power` is rows × roster in MW, and `prices` has each row's."""
    kwh_per_mw = 1000 * rows.hours
    if fee.has_a_file:
        yield FeeLine.of(fee, None, day), Daily(kwh_per_mw @ power, (kwh_per_mw * prices) @ power)
        return
    distinct = np.unique(prices[prices != 0])
    by_price = np.where(prices == distinct[:, None], kwh_per_mw, 0.0) @ power
    for price, kwh in zip(distinct.tolist(), by_price, strict=True):
        yield FeeLine.of(fee, price, day), Daily(kwh, kwh * price)


def per_kw(power: BilledPower, pays: Mapping[date, Mask], size: int) -> Amounts:
    """`pays` has the days of the month so far on which the fee is due, each with its payers."""
    fee, share = power.fee, 1 / days_in_month(power.day.year, power.day.month)
    kw, is_closing = np.zeros(size), np.zeros(size, bool)
    kw[power.who], is_closing[power.who] = power.kw, True
    for day, payers in pays.items():
        if fee.steps:
            quantities = [(price, share * on_it) for price, on_it in _steps(fee, day, kw)]
        else:
            quantities = [(fee.amount_on(day) or 0.0, share * kw)]
        for price, quantity in quantities:
            if price:
                due = np.where(payers & is_closing, quantity, 0.0)
                yield FeeLine.of(fee, price, day), Daily(due, due * price)


def _steps(fee: Fee, day: date, kw: Floats) -> Iterator[tuple[float, Floats]]:
    """The amount of each, with 1 for whoever reaches it and no higher one. NaN stays NaN."""
    is_placed = np.zeros(len(kw), bool)
    for start, dated in reversed(fee.steps):
        if (amount := value_on(dated, day)) is not None:
            yield amount, np.where(np.isnan(kw), np.nan, (kw >= start) & ~is_placed)
            is_placed |= kw >= start


def edge_of_changes(prices: Floats, minutes: Slots) -> int:
    """The longest step in seconds on whose edges the price always changes. 0 if it never does."""
    changes = 1 + np.flatnonzero(prices[1:] != prices[:-1])
    return int(np.gcd.reduce(minutes.clock[changes]))

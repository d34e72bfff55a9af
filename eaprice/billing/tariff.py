"""What a member's days are charged: energy, fees and adjustments, each at its VAT rate."""

from collections.abc import Sequence
from dataclasses import field
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from eaprice.billing.accounts import Account, Daily
from eaprice.billing.lines import Charge, LineKind
from eaprice.billing.money import as_typed
from eaprice.billing.usage import Usage
from eaprice.common.days import days_in_month
from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.members.members import Members
from eaprice.members.terms import Dated, entry_on
from eaprice.model.arrays import Floats, Mask


@frozen
class Fee:
    name: str
    per: Literal["month", "kWh"]
    amount: Dated
    package: Literal["WP", "LS"] | None  # only days on this one pay it


@frozen
class Adjustment:
    member: int  # a position in the roster
    day: date
    text: str
    amount: float
    place: str = field(compare=False)  # in its file


class _ModelLine(NamedTuple):
    """A line that the model gives, with the fields of a day's usage that it takes."""

    name: str
    quantity: str | None
    amount: str
    rate: str = "vat"


_MODEL_LINES = {
    LineKind.SUPPLIED: _ModelLine("Electricity supplied", "supplied_kwh", "supplied_amount"),
    LineKind.BOUGHT: _ModelLine(
        "Electricity bought from you", "bought_kwh", "bought_amount", "sales_vat"
    ),
    LineKind.PLANNED: _ModelLine("Planned energy", "planned_kwh", "planned_amount"),
    LineKind.DEVIATION: _ModelLine("Deviation from the plan", "deviation_kwh", "deviation_amount"),
    LineKind.REBATE: _ModelLine("Rebate", None, "rebate"),
    LineKind.WIND_RISK: _ModelLine("Wind risk", None, "wind_risk"),
}
MODEL_KINDS = tuple(_MODEL_LINES)
Charges = dict[Charge, Daily]


def value_on(dated: Dated, day: date) -> float | None:
    """None before the first date."""
    entry = entry_on(dated, day)
    return entry[0] if entry else None


def vat_rates(
    rate: Dated, sales_rate: Dated | None, members: Members, day: date
) -> tuple[float, Floats]:
    """The day's rate, and each member's rate on what it sells."""
    vat = _rate_on(rate, "vat", day)
    usual = vat if sales_rate is None else _rate_on(sales_rate, "sales_vat", day)
    own = members.rows.sales_vat[members.on(day).row]
    return vat, np.where(np.isnan(own), usual, own)


def _rate_on(dated: Dated, key: str, day: date) -> float:
    if (rate := value_on(dated, day)) is None:
        raise InputError(f"`invoices.{key}` has no rate for {day}. Add the rate that held then.")
    return rate


def model_charge(kind: LineKind, rate: Decimal) -> Charge:
    return Charge(kind, _MODEL_LINES[kind].name, rate)


def model_charges(usage: Usage, split_by_plan: bool) -> Charges:
    energy = (LineKind.SUPPLIED, LineKind.BOUGHT)
    if split_by_plan:
        energy = (LineKind.PLANNED, LineKind.DEVIATION)
    charges: Charges = {}
    for kind in (*energy, LineKind.REBATE, LineKind.WIND_RISK):
        line = _MODEL_LINES[kind]
        quantity = usage[line.quantity] if line.quantity else np.zeros(len(usage))
        _add(charges, kind, line.name, Daily(quantity, usage[line.amount]), usage[line.rate])
    return charges


class Tariff:
    def __init__(self, fees: Sequence[Fee], adjustments: Sequence[Adjustment]) -> None:
        self._fees = fees
        self._adjustments: dict[int, list[Adjustment]] = {}
        for adjustment in adjustments:
            self._adjustments.setdefault(adjustment.member, []).append(adjustment)
        self._prices = cache(self._prices_on)  # most members have the same days

    def account(
        self, member: int, days: tuple[date, ...], usage: Usage, split_by_plan: bool = False
    ) -> Account:
        charges = model_charges(usage, split_by_plan)
        for fee, prices in zip(self._fees, self._prices(days), strict=True):
            _add_fee(charges, fee, prices, days, usage)
        for adjustment in self._adjustments.get(member, ()):
            amount = np.array([adjustment.amount if day == adjustment.day else 0.0 for day in days])
            daily = Daily(np.zeros(len(days)), amount)
            _add(charges, LineKind.ADJUSTMENT, adjustment.text, daily, usage["vat"])
        return Account(days, usage, charges, split_by_plan)

    def _prices_on(self, days: tuple[date, ...]) -> list[tuple[float, ...]]:
        """For each fee, its price on each day."""
        return [tuple(value_on(fee.amount, day) or 0.0 for day in days) for fee in self._fees]


def _add_fee(
    charges: Charges, fee: Fee, prices: tuple[float, ...], days: tuple[date, ...], usage: Usage
) -> None:
    pays = usage["is_member"]
    if fee.package:
        pays = pays & (usage["takes_wp"] == (fee.package == "WP"))
    if fee.per == "kWh":
        kind, quantities = LineKind.FEE_PER_KWH, usage["taken_kwh"]
    else:
        kind, quantities = LineKind.FEE_PER_MONTH, _shares_of_a_month(days)
    for price, at_this_price in _days_by_value(prices):
        if price:
            quantity = np.where(pays & at_this_price, quantities, 0.0)
            daily = Daily(quantity, quantity * float(price))
            _add(charges, kind, fee.name, daily, usage["vat"], price)


def _add(
    charges: Charges,
    kind: LineKind,
    name: str,
    daily: Daily,
    rates: Floats,
    price: Decimal | None = None,
) -> None:
    """As one charge for each VAT rate, unless there is nothing to charge."""
    by_rate = _days_by_value(tuple(rates.tolist()))
    for rate, at_this_rate in by_rate:
        quantity, amount = daily
        if len(by_rate) > 1:
            quantity, amount = np.where(at_this_rate, daily, 0.0)
        charge = Charge(kind, name, rate, price)
        if charge in charges:
            quantity, amount = np.add(charges[charge], (quantity, amount))
        if kind is LineKind.SUPPLIED or amount.any() or quantity.any():
            charges[charge] = Daily(quantity, amount)


@cache
def _days_by_value(values: tuple[float, ...]) -> list[tuple[Decimal, Mask]]:
    return [(as_typed(value), np.equal(values, value)) for value in dict.fromkeys(values)]


@cache
def _shares_of_a_month(days: tuple[date, ...]) -> Floats:
    return np.array([1 / days_in_month(day.year, day.month) for day in days])

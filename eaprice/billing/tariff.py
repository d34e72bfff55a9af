"""What a member's days are charged: energy, fees and adjustments, each at its VAT rate."""

from collections.abc import Sequence
from dataclasses import field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from eaprice.billing.accounts import Account, Daily, lines_of
from eaprice.billing.fee_amounts import FeeAmounts
from eaprice.billing.lines import FEE_KINDS, SIGNED_ENERGY, Charge, Figures, LineKind
from eaprice.billing.money import as_typed
from eaprice.billing.period import Period
from eaprice.billing.usage import ON_THE_OTHER_PACKAGE, Usage
from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.members.members import Members
from eaprice.members.terms import Dated, value_on
from eaprice.model.arrays import Floats, Ints, Mask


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
_OTHER_FIELDS = list(ON_THE_OTHER_PACKAGE.names or ())
Charges = dict[Charge, Daily]
Columns = slice | Ints
DaysByRate = list[tuple[Decimal, Mask]]


def vat_rates(
    rate: Dated, sales_rate: Dated | None, members: Members, day: date
) -> tuple[float, Floats]:
    """The day's rate, and each member's rate on what it sells."""
    vat, usual = usual_vat_rates(rate, sales_rate, day)
    own = members.rows.sales_vat[members.on(day).row]
    return vat, np.where(np.isnan(own), usual, own)


def usual_vat_rates(rate: Dated, sales_rate: Dated | None, day: date) -> tuple[float, float]:
    vat = _rate_on(rate, "vat", day)
    return vat, vat if sales_rate is None else _rate_on(sales_rate, "sales_vat", day)


def _rate_on(dated: Dated, key: str, day: date) -> float:
    if (rate := value_on(dated, day)) is None:
        raise InputError(f"`invoices.{key}` has no rate for {day}. Add the rate that held then.")
    return rate


def model_charge(kind: LineKind, rate: Decimal) -> Charge:
    return Charge(kind, _MODEL_LINES[kind].name, rate)


def model_charges(usage: Usage, split_by_plan: bool) -> Charges:
    energy = SIGNED_ENERGY
    if split_by_plan:
        energy = (LineKind.PLANNED, LineKind.DEVIATION)
    charges: Charges = {}
    rates = {field: _days_by_rate(usage[field].tobytes()) for field in ("vat", "sales_vat")}
    for kind in (*energy, LineKind.REBATE, LineKind.WIND_RISK):
        line = _MODEL_LINES[kind]
        quantity = usage[line.quantity] if line.quantity else np.zeros(len(usage))
        _add(charges, kind, line.name, Daily(quantity, usage[line.amount]), rates[line.rate])
    return charges


class Tariff:
    """For the days of one period. `columns` are those of an account's days in it."""

    def __init__(self, period: Period, adjustments: Sequence[Adjustment]) -> None:
        self._period = period
        self._adjustments: dict[int, list[Adjustment]] = {}
        for adjustment in adjustments:
            self._adjustments.setdefault(adjustment.member, []).append(adjustment)

    def account(
        self,
        member: int,
        days: tuple[date, ...],
        columns: Columns,
        usage: Usage,
        split_by_plan: bool = False,
    ) -> Account:
        charges = model_charges(usage, split_by_plan)
        rates = _days_by_rate(usage["vat"].tobytes())
        _add_fees(charges, self._period.fees, member, columns, rates)
        for adjustment in self._adjustments.get(member, ()):
            amount = np.array([adjustment.amount if day == adjustment.day else 0.0 for day in days])
            daily = Daily(np.zeros(len(days)), amount)
            _add(charges, LineKind.ADJUSTMENT, adjustment.text, daily, rates)
        return Account(days, usage, charges, split_by_plan, self._period.prices)

    def other_package_total(
        self, member: int, columns: Columns, usage: Usage, figures: Figures
    ) -> Decimal | None:
        """What an invoice with these `figures` would have come to, unless a fee's data lack."""
        other_fees = self._period.other_fees
        if other_fees is None and not self._has_other_amounts[member]:
            return figures.total
        other = usage.copy()
        other[_OTHER_FIELDS] = self._period.other_package[member, columns]
        charges, replaced = model_charges(other, split_by_plan=False), set(MODEL_KINDS)
        if other_fees is not None:
            _add_fees(charges, other_fees, member, columns, _days_by_rate(usage["vat"].tobytes()))
            replaced.update(FEE_KINDS)
        kept = [line for line in figures.lines if line.charge.kind not in replaced]
        lines = [*lines_of(charges, figures.digits), *kept]
        total = Figures.of(figures.energies, lines, figures.digits).total
        return None if total.is_nan() else total

    @cached_property
    def _has_other_amounts(self) -> Mask:
        usage, other = self._period.usage, self._period.other_package
        return np.asarray(np.any([usage[name] != other[name] for name in _OTHER_FIELDS], (0, 2)))


def _add_fees(
    charges: Charges, fees: FeeAmounts, member: int, columns: Columns, rates: DaysByRate
) -> None:
    for line, (quantity, amount) in fees.items():
        daily = Daily(quantity[member, columns], amount[member, columns])
        own_rates = (
            rates if line.own_vat is None else [(line.own_vat, np.ones(len(daily.amount), bool))]
        )
        _add(charges, line.kind, line.fee.name, daily, own_rates, line.price)


def _add(
    charges: Charges,
    kind: LineKind,
    name: str,
    daily: Daily,
    rates: DaysByRate,
    price: Decimal | None = None,
) -> None:
    """As one charge for each VAT rate, unless there is nothing to charge."""
    for rate, at_this_rate in rates:
        quantity, amount = daily
        if len(rates) > 1:
            quantity, amount = np.where(at_this_rate, daily, 0.0)
        charge = Charge(kind, name, rate, price)
        if charge in charges:
            quantity, amount = np.add(charges[charge], (quantity, amount))
        if kind is LineKind.SUPPLIED or np.count_nonzero(amount) or np.count_nonzero(quantity):
            charges[charge] = Daily(quantity, amount)


@cache
def _days_by_rate(rates: bytes) -> DaysByRate:
    """From an array's bytes, as most members have the same."""
    values = np.frombuffer(rates)
    return [(as_typed(value), values == value) for value in dict.fromkeys(values.tolist())]

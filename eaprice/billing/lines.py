"""The lines of a document, each rounded once, and the VAT on them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from eaprice.billing.money import rounded
from eaprice.common.frozen import frozen

KWH_DIGITS = 3


class LineKind(StrEnum):
    """In the order of a page. The values are stored in the ledger."""

    SUPPLIED = "supplied"
    BOUGHT = "bought"
    PLANNED = "planned"  # this and the next stand for the first two in ledger format 1
    DEVIATION = "deviation"
    REBATE = "rebate"
    WIND_RISK = "wind_risk"
    FEE_PER_KWH = "fee_per_kwh"
    FEE_PER_MONTH = "fee_per_month"
    ADJUSTMENT = "adjustment"


FEE_KINDS = (LineKind.FEE_PER_KWH, LineKind.FEE_PER_MONTH)
_PLACE = {kind: place for place, kind in enumerate(LineKind)}
_IN_KWH = {
    LineKind.SUPPLIED,
    LineKind.BOUGHT,
    LineKind.PLANNED,
    LineKind.DEVIATION,
    LineKind.FEE_PER_KWH,
}


class Charge(NamedTuple):
    """What a line is for. Amounts with the same charge are added up in one line."""

    kind: LineKind
    name: str
    vat_rate: Decimal
    price: Decimal | None = None  # of a fee, per kWh or per month


@frozen
class Line:
    charge: Charge
    quantity: Decimal  # in kWh or in months, and else zero
    amount: Decimal

    @property
    def kwh(self) -> Decimal | None:
        return self.quantity if self.charge.kind in _IN_KWH else None


@frozen
class Figures:
    """All the numbers on a document."""

    consumed: Decimal  # kWh
    produced: Decimal
    lines: tuple[Line, ...]
    vat_by_rate: Mapping[Decimal, Decimal]
    digits: int  # of money

    @classmethod
    def of(
        cls, consumed: Decimal, produced: Decimal, lines: Iterable[Line], digits: int
    ) -> "Figures":
        """VAT is worked out for each rate, on the sum of the rounded lines."""
        in_order = _in_order(lines)
        vat = {rate: rounded(net * rate, digits) for rate, net in _net_by_rate(in_order).items()}
        return cls(consumed, produced, in_order, vat, digits)

    @classmethod
    def nothing(cls, digits: int) -> "Figures":
        no_energy = rounded(0, KWH_DIGITS)
        return cls.of(no_energy, no_energy, (), digits)

    @cached_property
    def net_by_rate(self) -> dict[Decimal, Decimal]:
        return _net_by_rate(self.lines)

    @cached_property
    def net(self) -> Decimal:
        return sum((line.amount for line in self.lines), rounded(0, self.digits))

    @cached_property
    def vat(self) -> Decimal:
        return sum(self.vat_by_rate.values(), rounded(0, self.digits))

    @property
    def total(self) -> Decimal:
        return self.net + self.vat

    @property
    def moves_money(self) -> bool:
        """Lines that cancel out within one VAT rate change nothing that is owed."""
        return any(self.net_by_rate.values())

    def __sub__(self, earlier: "Figures") -> "Figures":
        """Line by line, without the lines that are the same in both."""
        lines = {line.charge: line for line in self.lines}
        for old in earlier.lines:
            new = lines.get(old.charge, Line(old.charge, Decimal(0), Decimal(0)))
            lines[old.charge] = Line(
                old.charge, new.quantity - old.quantity, new.amount - old.amount
            )
        changed = _in_order(line for line in lines.values() if line.quantity or line.amount)
        no_vat = rounded(0, self.digits)
        vat = {
            rate: self.vat_by_rate.get(rate, no_vat) - earlier.vat_by_rate.get(rate, no_vat)
            for rate in _net_by_rate(changed)
        }
        consumed, produced = self.consumed - earlier.consumed, self.produced - earlier.produced
        return Figures(consumed, produced, changed, vat, self.digits)


def _in_order(lines: Iterable[Line]) -> tuple[Line, ...]:
    return tuple(sorted(lines, key=lambda line: _PLACE[line.charge.kind]))


def _net_by_rate(lines: Iterable[Line]) -> dict[Decimal, Decimal]:
    net: dict[Decimal, Decimal] = {}
    for line in lines:
        rate = line.charge.vat_rate
        net[rate] = net.get(rate, 0) + line.amount
    return net

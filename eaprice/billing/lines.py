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
    FEE_ON_FEED_IN = "fee_on_feed_in"
    FEE_PER_KW = "fee_per_kw"
    FEE_BY_STEP = "fee_by_step"
    FEE_PER_MONTH = "fee_per_month"
    ADJUSTMENT = "adjustment"


SIGNED_ENERGY = (LineKind.SUPPLIED, LineKind.BOUGHT)
ENERGY_FEES = (LineKind.FEE_PER_KWH, LineKind.FEE_ON_FEED_IN)
PEAK_FEES = (LineKind.FEE_PER_KW, LineKind.FEE_BY_STEP)
FEE_KINDS = (*ENERGY_FEES, *PEAK_FEES, LineKind.FEE_PER_MONTH)
_PLACE = {kind: place for place, kind in enumerate(LineKind)}
_IN_KWH = {
    LineKind.SUPPLIED,
    LineKind.BOUGHT,
    LineKind.PLANNED,
    LineKind.DEVIATION,
    *ENERGY_FEES,
}


class Charge(NamedTuple):
    """What a line is for. Amounts with the same charge are added up in one line."""

    kind: LineKind
    name: str
    vat_rate: Decimal
    price: Decimal | None = None  # of a fee, unless a file has its prices


@frozen
class Line:
    charge: Charge
    quantity: Decimal  # in kWh, in months or in kW times months, and else zero
    amount: Decimal

    @property
    def kwh(self) -> Decimal | None:
        return self.quantity if self.charge.kind in _IN_KWH else None


class Energies(NamedTuple):
    """In kWh. Ledger formats 1 and 2 did not keep what was taken and fed in."""

    consumed: Decimal
    produced: Decimal  # with the member's parts of the plants
    of_plants: Decimal
    taken: Decimal | None
    fed_in: Decimal | None

    def less(self, earlier: "Energies") -> "Energies":
        def difference(new: Decimal | None, old: Decimal | None) -> Decimal | None:
            return None if new is None or old is None else new - old

        return Energies(
            consumed=self.consumed - earlier.consumed,
            produced=self.produced - earlier.produced,
            of_plants=self.of_plants - earlier.of_plants,
            taken=difference(self.taken, earlier.taken),
            fed_in=difference(self.fed_in, earlier.fed_in),
        )


NO_KWH = rounded(0, KWH_DIGITS)


@frozen
class Figures:
    """All the numbers on a document."""

    energies: Energies
    lines: tuple[Line, ...]
    vat_by_rate: Mapping[Decimal, Decimal]
    digits: int  # of money

    @classmethod
    def of(cls, energies: Energies, lines: Iterable[Line], digits: int) -> "Figures":
        """VAT is worked out for each rate, on the sum of the rounded lines."""
        in_order = _in_order(lines)
        vat = {rate: rounded(net * rate, digits) for rate, net in _net_by_rate(in_order).items()}
        return cls(energies, in_order, vat, digits)

    @classmethod
    def nothing(cls, digits: int) -> "Figures":
        return cls.of(Energies(NO_KWH, NO_KWH, NO_KWH, NO_KWH, NO_KWH), (), digits)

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
        return Figures(self.energies.less(earlier.energies), changed, vat, self.digits)


def _in_order(lines: Iterable[Line]) -> tuple[Line, ...]:
    return tuple(sorted(lines, key=lambda line: _PLACE[line.charge.kind]))


def _net_by_rate(lines: Iterable[Line]) -> dict[Decimal, Decimal]:
    net: dict[Decimal, Decimal] = {}
    for line in lines:
        rate = line.charge.vat_rate
        net[rate] = net.get(rate, 0) + line.amount
    return net

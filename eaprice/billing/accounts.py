"""The unrounded days behind a document, from which its lines and its corrections are worked out."""

from collections.abc import Mapping
from dataclasses import field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from eaprice.billing.lines import KWH_DIGITS, Charge, Energies, Figures, Line, LineKind
from eaprice.billing.money import rounded
from eaprice.billing.usage import Usage
from eaprice.common.frozen import frozen
from eaprice.members.terms import Prices
from eaprice.model.arrays import Floats, Mask


class Daily(NamedTuple):
    """A charge's quantity and amount on each day of an account, or for each member."""

    quantity: Floats
    amount: Floats


def lines_of(charges: Mapping[Charge, Daily], digits: int) -> list[Line]:
    lines = []
    for charge, daily in charges.items():
        quantity = rounded(daily.quantity.sum(), KWH_DIGITS)
        amount = rounded(daily.amount.sum(), digits)
        if quantity or amount or charge.kind is LineKind.SUPPLIED:
            lines.append(Line(charge, quantity, amount))
    return lines


@frozen
class Account:
    days: tuple[date, ...]
    usage: Usage  # a record for each of the days
    charges: Mapping[Charge, Daily]
    split_by_plan: bool = False  # as in ledger format 1, whose corrections keep its lines
    prices: Mapping[int, Prices] = field(default_factory=dict)  # by the usage's `fees`

    def figures(self, digits: int) -> Figures:
        return Figures.of(self._energies(), lines_of(self.charges, digits), digits)

    def _energies(self) -> Energies:
        def total(name: str) -> Decimal:
            return rounded(self.usage[name].sum(), KWH_DIGITS)

        taken, fed_in = total("meter_taken_kwh"), total("meter_fed_in_kwh")
        return Energies(
            consumed=total("consumed_kwh"),
            produced=total("produced_kwh"),
            of_plants=total("plant_kwh"),
            taken=None if taken.is_nan() else taken,
            fed_in=None if fed_in.is_nan() else fed_in,
        )

    def days_where(self, chosen: Mask) -> list[date]:
        return [self.days[row] for row in np.flatnonzero(chosen).tolist()]

    def daily(self, charge: Charge) -> Daily:
        nothing = np.zeros(len(self.days))
        return self.charges.get(charge, Daily(nothing, nothing))

    def amounts(self, *kinds: LineKind) -> Floats:
        """Day by day, of all the charges of these kinds."""
        chosen = [daily.amount for charge, daily in self.charges.items() if charge.kind in kinds]
        return sum(chosen, np.zeros(len(self.days)))

    def updated(self, fresh: "Account", renewed: Mask) -> "Account":
        """With the `renewed` days from `fresh`, which has the same days."""
        charges = {}
        for charge in {**self.charges, **fresh.charges}:
            old, new = self.daily(charge), fresh.daily(charge)
            charges[charge] = Daily(
                np.where(renewed, new.quantity, old.quantity),
                np.where(renewed, new.amount, old.amount),
            )
        prices = {**self.prices, **fresh.prices}
        usage = np.where(renewed, fresh.usage, self.usage)
        return Account(self.days, usage, charges, self.split_by_plan, prices)

"""The unrounded days behind a document, from which its lines and its corrections are worked out."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from eaprice.billing.lines import KWH_DIGITS, Charge, Figures, Line, LineKind
from eaprice.billing.money import rounded
from eaprice.billing.usage import Usage
from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Mask


class Daily(NamedTuple):
    """A charge's quantity and amount on each day of an account."""

    quantity: Floats
    amount: Floats


@frozen
class Account:
    days: tuple[date, ...]
    usage: Usage  # a record for each of the days
    charges: Mapping[Charge, Daily]
    split_by_plan: bool = False  # as in ledger format 1, whose corrections keep its lines

    def figures(self, digits: int) -> Figures:
        lines = []
        for charge, daily in self.charges.items():
            quantity = rounded(daily.quantity.sum(), KWH_DIGITS)
            amount = rounded(daily.amount.sum(), digits)
            if quantity or amount or charge.kind is LineKind.SUPPLIED:
                lines.append(Line(charge, quantity, amount))
        consumed = rounded(self.usage["consumed_kwh"].sum(), KWH_DIGITS)
        produced = rounded(self.usage["produced_kwh"].sum(), KWH_DIGITS)
        return Figures.of(consumed, produced, lines, digits)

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
        usage = np.where(renewed, fresh.usage, self.usage)
        return Account(self.days, usage, charges, self.split_by_plan)

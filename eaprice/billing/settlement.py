"""One run's final amounts: day by day as for invoices, but with no fees or VAT."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from eaprice.billing.books import Books
from eaprice.billing.money import digits_of, rounded
from eaprice.billing.usage import energy_amount, usage_of
from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen
from eaprice.members.members import Members
from eaprice.members.selection import package_names
from eaprice.model.arrays import Floats
from eaprice.settling.day import Settled


@frozen
class Settlement:
    ids: list[str]
    packages: list[str]
    amounts: list[Decimal]
    consumed_kwh: Floats
    produced_kwh: Floats
    demand_measured: bool
    books: Books

    @property
    def demand(self) -> str:
        return "measured" if self.demand_measured else "plan"

    def table(self) -> Columns:
        return {
            "prosumer": self.ids,
            "package": self.packages,
            "amount": self.amounts,
            "consumed_kwh": self.consumed_kwh,
            "produced_kwh": self.produced_kwh,
            "demand": [self.demand] * len(self.ids),
        }


def settlement_of(days: Sequence[Settled], members: Members, currency: str) -> Settlement:
    """The days must have the same members, and all their measurements."""
    first, payments = days[0], np.zeros(2)
    attendance = first.priced.attendance
    amounts, consumed, produced = np.zeros((3, len(attendance.members)))
    for settled in days:
        usage = usage_of(settled)[attendance.is_member]
        amounts += energy_amount(usage)
        consumed += usage["consumed_kwh"]
        produced += usage["produced_kwh"]
        payments += settled.outcome.market_payments

    digits = digits_of(currency)
    due = [rounded(amount, digits) for amount in amounts.tolist()]
    day_ahead, balancing = (rounded(payment, digits) for payment in payments.tolist())
    return Settlement(
        ids=members.names_of(attendance.members),
        packages=package_names(first.outcome.selection[attendance.is_member]),
        amounts=due,
        consumed_kwh=consumed,
        produced_kwh=produced,
        demand_measured=first.measured.meters is not None,
        books=Books(sum(due, rounded(0, digits)), day_ahead, balancing),
    )

"""The aggregator's own side of some days."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from eaprice.common.frozen import frozen


@frozen
class Books:
    invoiced: Decimal  # without VAT
    day_ahead_payment: Decimal | None  # None if it is not known yet
    balancing_payment: Decimal | None
    left_out: Sequence[str] = ()  # the members whose documents are still to come
    without_regulation_prices: Sequence[date] = ()

    @property
    def result(self) -> Decimal | None:
        """It takes the rounding differences, so the books balance exactly."""
        if self.left_out or self.day_ahead_payment is None or self.balancing_payment is None:
            return None
        return self.invoiced - self.day_ahead_payment - self.balancing_payment

"""Rounding to the cent."""

from decimal import ROUND_HALF_UP, Decimal

_CENT = Decimal("0.01")


def to_cents(value: float | Decimal) -> Decimal:
    """Half a cent goes away from zero. 1.005 is a half, though its double is a hair less."""
    cents = Decimal(f"{value:.9f}").quantize(_CENT, ROUND_HALF_UP)
    return cents + 0  # adding zero drops a minus zero

"""Rounding money to a currency's smallest unit."""

from decimal import ROUND_HALF_UP, Decimal
from functools import cache

_USUAL_DIGITS = 2


@cache
def digits_of(currency: str) -> int:
    """The decimals of an ISO 4217 currency. Any other label is taken to have cents."""
    from iso4217 import Currency  # reads its table when imported, and most commands need none

    try:
        digits = Currency(currency.upper()).exponent
    except ValueError:
        return _USUAL_DIGITS
    return _USUAL_DIGITS if digits is None else int(digits)


def rounded(value: float | Decimal, digits: int) -> Decimal:
    """A half goes away from zero. 1.005 is a half, though its double is a hair less."""
    nearest = Decimal(f"{value:.9f}").quantize(_unit(digits), ROUND_HALF_UP)
    return nearest + 0  # adding zero drops a minus zero


@cache
def _unit(digits: int) -> Decimal:
    return Decimal(1).scaleb(-digits)


@cache
def as_typed(value: float) -> Decimal:
    """A rate or a price from the config, without the noise in the last digits of a double."""
    return Decimal(f"{value:z.12g}")

"""What a forecast rests on, as run.json records it."""

from collections.abc import Sequence
from datetime import date

from eaprice.common.frozen import frozen


@frozen
class Basis:
    what: str  # prices, demand or wind
    method: str
    first_day: str
    last_day: str
    days: int  # that had data

    @classmethod
    def of(cls, what: str, method: str, days: Sequence[date]) -> "Basis":
        return cls(what, method, str(min(days, default="")), str(max(days, default="")), len(days))

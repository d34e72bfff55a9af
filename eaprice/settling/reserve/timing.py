"""How long the reserve keeps looking at a past day. A night is named by the day that it prices."""

from datetime import date, timedelta

from eaprice.common.frozen import frozen
from eaprice.planning.night import LATE_DAYS
from eaprice.settling.reserve.balance import DayResult

REVISED_DAYS = 14  # for so many nights, a revised price or reading is taken up
AWAITED_DAYS = 92  # for so many, one that is missing is looked for


@frozen
class Timing:
    lag: timedelta
    has_prices: bool  # without regulation prices no day is ever realised, so none is awaited

    def last_known(self, night: date) -> date:
        return night - self.lag

    def is_open(self, result: DayResult, night: date) -> bool:
        nights = AWAITED_DAYS if self.has_prices and not result.realised else REVISED_DAYS
        return (self.last_known(night) - result.day).days < nights

    def is_overdue(self, day: date, night: date) -> bool:
        return self.has_prices and (self.last_known(night) - day).days >= LATE_DAYS

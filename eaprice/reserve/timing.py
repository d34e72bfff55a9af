"""How long the reserve keeps looking at a past day."""

from dataclasses import dataclass
from datetime import date

from eaprice.config.schema import Config
from eaprice.inputs.look_back import LATE_DAYS
from eaprice.runs.balance import DayResult

REVISED_DAYS = 14  # for so long, a revised price or reading is taken up
AWAITED_DAYS = 92  # for so long, one that is missing is looked for


@dataclass(frozen=True)
class Timing:
    lag_days: int
    awaits_measurements: bool

    @classmethod
    def of(cls, config: Config) -> "Timing":
        measured, has_price_history = config.measured, config.pricing.price_forecast_days
        awaits = measured.prices or measured.demand or measured.wind or has_price_history
        return cls(config.forecast.lag_days, bool(awaits))

    def age(self, past: date, night: date) -> int:
        """It is 0 on the first night that may know the day's outcome, and negative before."""
        return (night - past).days - self.lag_days

    def is_open(self, past: date, counted: DayResult | None, night: date) -> bool:
        awaited = counted is not None and not counted.realised and self.awaits_measurements
        return self.age(past, night) < (AWAITED_DAYS if awaited else REVISED_DAYS)

    def is_overdue(self, past: date, night: date) -> bool:
        return self.awaits_measurements and self.age(past, night) >= LATE_DAYS

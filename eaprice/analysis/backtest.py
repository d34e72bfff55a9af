"""What a backtest has found: each day's score, and how far the forecasts were off."""

from dataclasses import fields
from datetime import date

import numpy as np

from eaprice.analysis.forecast_errors import Track
from eaprice.common.days import day_ranges, unbroken_stretches
from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats

_LISTED_STRETCHES = 5


@frozen
class ScoredDay:
    """These are the columns of the CSV, in their order."""

    day: date
    expected_social_cost: float
    expected_profit: float
    baseline_cost: float
    budget_shortfall: float
    relaxed_slots: int
    realised_social_cost: float
    realised_profit: float
    realised_baseline_cost: float
    no_balancing_cost: float
    realised_no_balancing_cost: float
    realised_members_gain: float
    reserve: float  # the realised balance after the day; NaN without a reserve


@frozen
class ForecastError:
    """In words, for the terminal and the page."""

    what: str  # demand or wind
    figure: str
    unit: str
    naive_method: str
    naive_figure: str | None  # None without the history for it

    @property
    def label(self) -> str:
        return f"{self.what.capitalize()} forecast error"


@frozen
class Backtest:
    days: list[ScoredDay]
    skipped: dict[date, str]  # with the reason
    currency: str
    method: str
    at_spot: bool
    balances: bool  # whether the limits allow any balancing to be planned
    demand: Track
    wind: Track
    reserve_target: float | None  # None without a reserve

    def column(self, name: str) -> Floats:
        return np.array([getattr(day, name) for day in self.days])

    def table(self) -> Columns:
        figures = {
            field.name: self.column(field.name)
            for field in fields(ScoredDay)
            if field.name != "day"
        }
        return {"day": [str(day.day) for day in self.days], **figures}

    @property
    def gain(self) -> Floats:
        return self.column("realised_no_balancing_cost") - self.column("realised_social_cost")

    def summary(self) -> dict[str, Floats]:
        """The daily figures that are shown as a total and a median, the honest yardstick first."""
        cost, baseline = self.column("realised_social_cost"), self.column("realised_baseline_cost")
        lines = {"Cost without balancing": self.column("realised_no_balancing_cost")}
        if self.balances:
            lines |= {"Realised social cost": cost, "Gain from balancing": self.gain}
        lines["Members' gain"] = self.column("realised_members_gain")
        lines["Realised profit"] = self.column("realised_profit")
        if self.balances:
            lines["Profit expected when priced"] = self.column("expected_profit")
            lines["Budget shortfall when priced"] = self.column("budget_shortfall")
        if not self.at_spot:
            lines["The paper's baseline"] = baseline
        return lines

    def errors(self) -> list[ForecastError]:
        """Of each forecast that could be scored."""
        found = []
        if (error := self.demand.error.value) is not None:
            naive = self.demand.naive
            found.append(
                ForecastError(
                    what="demand",
                    figure=f"{error:.2%}",
                    unit="of the demand",
                    naive_method="the same time a week before",
                    naive_figure=None if naive is None else f"{naive:.2%}",
                )
            )
        if (error := self.wind.error.value) is not None:
            naive = self.wind.naive
            found.append(
                ForecastError(
                    what="wind",
                    figure=f"{error**0.5:.3f}",
                    unit="of capacity (root mean square)",
                    naive_method="the mean of the last four weeks",
                    naive_figure=None if naive is None else f"{naive**0.5:.3f}",
                )
            )
        return found

    @property
    def at_lowest_reserve(self) -> ScoredDay:
        return min(self.days, key=lambda day: day.reserve)

    @property
    def days_short(self) -> int:
        return int(np.count_nonzero(self.column("budget_shortfall") >= 0.005))

    @property
    def days_lost(self) -> int:
        return int(np.count_nonzero(self.column("realised_profit") <= -0.005))


def describe_skipped(skipped: dict[date, str]) -> list[str]:
    """A line for each of the first stretches of days, with the reason on its first day."""
    stretches = unbroken_stretches(skipped)[:_LISTED_STRETCHES]
    lines = [
        f"{a} is skipped: {skipped[a]}"
        if a == b
        else f"{a} to {b} are skipped. On {a}: {skipped[a]}"
        for a, b in stretches
    ]
    listed_until = max((last for _, last in stretches), default=date.max)
    if rest := [day for day in skipped if day > listed_until]:
        lines.append(f"{day_ranges(rest)} are skipped too.")
    return lines

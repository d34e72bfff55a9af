"""A priced market, with the record of where it came from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from eaprice.errors import InputError
from eaprice.model.arrays import Mask
from eaprice.model.market import Market, Prices, Range
from eaprice.model.score import Score, score


@dataclass(frozen=True)
class RampStart:
    range: Range = (0.0, 0.0)
    origin: Literal["config", "previous_run", "zero"] = "zero"
    previous_run: str | None = None


@dataclass(frozen=True)
class Totals:
    expected_social_cost: float
    expected_profit: float
    baseline_cost: float
    saving: float
    budget_shortfall: float
    ramp_excess_mw: float
    relaxed_slots: int


@dataclass(frozen=True)
class Run:
    market: Market
    prices: Prices
    proven: Mask
    config: dict[str, Any]  # with its defaults filled in
    ramp_start: RampStart
    inputs: dict[str, str] = field(default_factory=dict)  # SHA-256 by path
    warnings: tuple[str, ...] = ()

    @property
    def currency(self) -> str:
        return str(self.config["currency"])

    @property
    def forecast_days(self) -> int | None:
        days: int | None = self.config["pricing"].get("price_forecast_days")
        return days

    @cached_property
    def score(self) -> Score:
        return score(self.market, self.prices)

    @cached_property
    def totals(self) -> Totals:
        checked = self.score
        cost, baseline = float(checked.social_cost.sum()), float(checked.baseline_cost.sum())
        return Totals(
            expected_social_cost=cost,
            expected_profit=float(checked.profit.sum()),
            baseline_cost=baseline,
            saving=baseline - cost,
            budget_shortfall=float(checked.shortfall.sum()),
            ramp_excess_mw=float(checked.ramp_excess.sum()),
            relaxed_slots=int(checked.relaxed.sum()),
        )

    def slot_index(self, number: int) -> int:
        """From a user's slot number, which counts from 1."""
        if not 1 <= number <= len(self.market.slots):
            raise InputError(f"--slot {number}: this run has slots 1 to {len(self.market.slots)}.")
        return number - 1

"""What a backtest has found: each day's score, each member's sums, and the forecasts' errors."""

from dataclasses import fields, replace
from datetime import date
from itertools import groupby
from typing import Literal

import numpy as np

from eaprice.analysis.forecast_errors import Track
from eaprice.common.days import day_ranges, unbroken_stretches
from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen
from eaprice.common.scale import Scale
from eaprice.model.arrays import Floats, Ints
from eaprice.model.market import Range, Supply
from eaprice.model.realised import Delivery

Grouping = Literal["month", "prosumer"]
_LISTED_STRETCHES = 5
_SUMMED_MONEY = (
    "expected_social_cost", "expected_profit", "baseline_cost", "budget_shortfall",
    "realised_social_cost", "realised_profit", "realised_baseline_cost", "no_balancing_cost",
    "realised_no_balancing_cost", "realised_members_gain", "realised_exchange_cost",
    "realised_merit_order_cost", "realised_lost_margin", "wind_risk_cost",
)  # fmt: skip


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
    markup_buy: float
    planned_imbalance_mwh: float
    realised_exchange_cost: float  # this and the next are NaN without a spot price
    realised_merit_order_cost: float
    realised_lost_margin: float
    wind_risk_cost: float  # in the realised costs, apart from those two, unless wind is measured
    taken_mwh: float
    generator_overrun_mwh: float


class MemberSums:
    """Of everybody in the roster, over the scored days."""

    def __init__(self, ids: list[str]) -> None:
        self.ids, self.days = ids, np.zeros(len(ids), int)
        self.taken, self.fed_in, self.paid, self.at_spot = np.zeros((4, len(ids)))

    def add_day(self, who: Ints, delivery: Delivery, paid: Floats) -> None:
        energy = (delivery.demand - delivery.all_wind()) * delivery.market.slots.hours[:, None]
        self.days[who] += 1
        self.taken[who] += energy.clip(min=0).sum(axis=0)
        self.fed_in[who] -= energy.clip(max=0).sum(axis=0)
        self.paid[who] += paid
        self.at_spot[who] += delivery.market.spot_price @ energy

    def table(self) -> Columns:
        who = np.flatnonzero(self.days)
        return {
            "prosumer": [self.ids[i] for i in who.tolist()],
            "days": self.days[who],
            "taken_mwh": self.taken[who],
            "fed_in_mwh": self.fed_in[who],
            "amount": self.paid[who],
            "spot_amount": self.at_spot[who],
        }


@frozen
class Backtest:
    days: list[ScoredDay]
    skipped: dict[date, str]  # with the reason
    currency: str
    scale: Scale
    method: str
    supply: Supply
    has_budget: bool
    is_measured: bool  # whether any demand or wind is scored at its readings
    members: MemberSums
    demand: Track
    wind: Track
    reserve_target: float | None  # None without a reserve
    markup_bounds: Range | None  # None unless the reserve steers the markup

    @property
    def balances(self) -> bool:
        """Whether the limits allow any balancing to be planned."""
        return self.supply.limits != (0, 0)

    def column(self, name: str) -> Floats:
        return np.array([getattr(day, name) for day in self.days])

    def total(self, name: str) -> float:
        return float(self.column(name).sum())

    def table(self) -> Columns:
        figures = {
            field.name: self.column(field.name)
            for field in fields(ScoredDay)
            if field.name != "day"
        }
        return {"day": [str(day.day) for day in self.days], **figures}

    def totals(self) -> Columns:
        """A table of one row."""
        row = {
            **{name: self.total(name) for name in _SUMMED_MONEY},
            "lowest_reserve": self.column("reserve").min(),
            "days": len(self.days),
            "planned_imbalance_mwh": self.total("planned_imbalance_mwh"),
            "taken_mwh": self.total("taken_mwh"),
        }
        return {name: np.array([value]) for name, value in row.items()}

    def by_day(self) -> dict[str, "Backtest"]:
        """Only their `days` differ from the whole."""
        return {str(day.day): replace(self, days=[day]) for day in self.days}

    def by_month(self) -> dict[str, "Backtest"]:
        months = groupby(self.days, lambda day: f"{day.day:%Y-%m}")
        return {month: replace(self, days=list(days)) for month, days in months}

    @property
    def gain(self) -> Floats:
        return self.column("realised_no_balancing_cost") - self.column("realised_social_cost")

    @property
    def paid(self) -> Floats:
        """By all members together."""
        return self.column("realised_social_cost") + self.column("realised_profit")

    @property
    def at_lowest_reserve(self) -> ScoredDay:
        return min(self.days, key=lambda day: day.reserve)

    @property
    def days_short(self) -> int:
        return int(np.count_nonzero(self.column("budget_shortfall") >= 0.005))

    @property
    def days_at_a_bound(self) -> int:
        return int(np.isin(self.column("markup_buy"), self.markup_bounds or ()).sum())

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

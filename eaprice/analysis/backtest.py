"""The nightly job replayed over past days, and scored at what really happened."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from eaprice.billing.measurements import at_real_prices, measured_wind, refuse_forgotten_keys
from eaprice.common.formats import Columns
from eaprice.common.notes import Notes
from eaprice.config.schema import PowerSource
from eaprice.errors import InfeasibleError, InputError
from eaprice.inputs.project import Project
from eaprice.model import costs
from eaprice.model.arrays import Floats
from eaprice.model.market import Market
from eaprice.model.realised import wind_surprise
from eaprice.model.score import without_noise
from eaprice.nightly import configured_start, price
from eaprice.runs.run import RampStart, Run


@dataclass(frozen=True)
class Day:
    day: date
    expected_social_cost: float
    expected_profit: float
    baseline_cost: float
    budget_shortfall: float
    relaxed_slots: int
    realised_social_cost: float
    realised_profit: float
    realised_baseline_cost: float


@dataclass(frozen=True)
class Backtest:
    days: list[Day]
    skipped: dict[date, str]  # with the reason
    currency: str
    method: str

    def column(self, name: str) -> Floats:
        return np.array([getattr(day, name) for day in self.days])

    def table(self) -> Columns:
        figures = {field.name: self.column(field.name) for field in fields(Day)[1:]}
        return {"day": [str(day.day) for day in self.days], **figures}

    def summary(self) -> dict[str, Floats]:
        """The daily figures that are shown as a total and a median."""
        cost, baseline = self.column("realised_social_cost"), self.column("realised_baseline_cost")
        return {
            "Expected social cost": self.column("expected_social_cost"),
            "Expected profit": self.column("expected_profit"),
            "Budget shortfall": self.column("budget_shortfall"),
            "Realised social cost": cost,
            "Realised baseline cost": baseline,
            "Realised saving": baseline - cost,
            "Realised profit": self.column("realised_profit"),
        }

    @property
    def days_short(self) -> int:
        return int(np.count_nonzero(self.column("budget_shortfall")))

    @property
    def days_lost(self) -> int:
        return int(np.count_nonzero(self.column("realised_profit") <= -0.005))


def backtest(
    project: Project,
    first: date,
    last: date,
    wind: PowerSource | None,
    day_done: Callable[[], None] = lambda: None,
) -> Backtest:
    if last < first:
        raise InputError(f"--to {last} is before --from {first}. Swap them.")
    notes = Notes(project.notes.warnings)
    measurements = project.sources_in(Path(), "--set ", notes)
    fresh = configured_start(project) or RampStart()
    start, days, skipped = fresh, [], {}
    for offset in range((last - first).days + 1):
        day = first + timedelta(days=offset)
        try:
            run = price(project, project.load(day), start)
        except (InputError, InfeasibleError) as error:
            skipped[day], start = str(error), fresh
        else:
            # The job ran that night, whether or not the day can be scored.
            start = RampStart(run.score.ramp_end, "previous_run")
            try:
                real = at_real_prices(run.market, project.sources, project.config.inputs.prices)
                measured = None if wind is None else measured_wind(real, measurements, wind)
                days.append(_scored(day, run, real, measured))
            except InputError as error:
                skipped[day] = str(error)
        day_done()
    refuse_forgotten_keys(project.resolved_config, notes.readings)
    if not days:
        raise InputError(
            f"no day from {first} to {last} can be priced. On {first}:\n{skipped[first]}"
        )
    pricing = project.config.pricing
    known = (
        f"prices forecast from {pricing.price_forecast_days} days"
        if pricing.price_forecast_days
        else "prices known in advance"
    )
    method = f"{pricing.horizon} horizon, {known}, {'mean' if wind is None else 'measured'} wind"
    return Backtest(days, skipped, project.config.currency, method)


def _scored(day: date, run: Run, real: Market, wind: Floats | None) -> Day:
    cost = costs.expected_social_cost(real, run.prices)
    profit = costs.expected_profit(real, run.prices)
    baseline = costs.baseline_cost(real)
    if wind is not None:
        extra_cost, extra_profit = wind_surprise(real, run.prices, wind)
        cost, profit = cost + extra_cost, profit + extra_profit
        baseline = baseline + wind_surprise(real, costs.baseline_prices(real), wind)[0]
    totals, hours = run.totals, real.slots.hours
    return Day(
        day=day,
        expected_social_cost=totals.expected_social_cost,
        expected_profit=totals.expected_profit,
        baseline_cost=totals.baseline_cost,
        budget_shortfall=totals.budget_shortfall,
        relaxed_slots=totals.relaxed_slots,
        realised_social_cost=float(hours @ cost),
        realised_profit=float(without_noise(hours * profit, run.score.money_scale).sum()),
        realised_baseline_cost=float(hours @ baseline),
    )

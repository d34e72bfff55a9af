"""The nightly job replayed over past days, and scored at what really happened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from pathlib import Path

import numpy as np

from eaprice import nightly
from eaprice.analysis.hindsight import Hindsight, read_days
from eaprice.billing.delivery import attendance_on, delivery_of, warn_of_oddities
from eaprice.billing.option_files import Known, refuse_forgotten_keys, with_given_files
from eaprice.billing.own_runs import run_config, runs_of
from eaprice.common.days import day_ranges, day_runs, days_from
from eaprice.common.formats import Columns
from eaprice.errors import InfeasibleError, InputError
from eaprice.inputs.measured.doubts import Reason
from eaprice.inputs.measured.measurements import MeasuredFiles, Measurements
from eaprice.inputs.planner import Plan, Planner
from eaprice.inputs.project import Project
from eaprice.model.arrays import Floats, Mask
from eaprice.model.realised import Delivery, Outcome, expected_outcome
from eaprice.model.score import without_noise
from eaprice.runs.continuity import stored_start
from eaprice.runs.run import RampStart, Run
from eaprice.runs.wording import method

_LISTED_STRETCHES = 5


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
    no_balancing_cost: float
    realised_no_balancing_cost: float


@dataclass(frozen=True)
class Backtest:
    days: list[Day]
    skipped: dict[date, str]  # with the reason
    currency: str
    method: str
    at_spot: bool
    balances: bool  # whether the limits allow any balancing to be planned
    demand_error: float | None  # Σ|error| / Σ demand
    wind_error: float | None  # the root mean square, as a share of capacity

    def column(self, name: str) -> Floats:
        return np.array([getattr(day, name) for day in self.days])

    def table(self) -> Columns:
        figures = {field.name: self.column(field.name) for field in fields(Day)[1:]}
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
        lines["Realised profit"] = self.column("realised_profit")
        if self.balances:
            lines["Profit expected when priced"] = self.column("expected_profit")
            lines["Budget shortfall when priced"] = self.column("budget_shortfall")
        if not self.at_spot:
            lines["The paper's baseline"] = baseline
        return lines

    def errors(self) -> list[tuple[str, str, str]]:
        """A label, a figure and a remark for each forecast that could be scored."""
        found = []
        if self.demand_error is not None:
            found.append(("Demand forecast error", f"{self.demand_error:.2%}", "of the demand"))
        if self.wind_error is not None:
            remark = "of capacity (root mean square)"
            found.append(("Wind forecast error", f"{self.wind_error:.3f}", remark))
        return found

    @property
    def days_short(self) -> int:
        return int(np.count_nonzero(self.column("budget_shortfall") >= 0.005))

    @property
    def days_lost(self) -> int:
        return int(np.count_nonzero(self.column("realised_profit") <= -0.005))


def describe_skipped(skipped: dict[date, str]) -> list[str]:
    """A line for each of the first stretches of days, with the reason on its first day."""
    stretches = day_runs(skipped)
    lines = [
        f"{a} is skipped: {skipped[a]}"
        if a == b
        else f"{a} to {b} are skipped. On {a}: {skipped[a]}"
        for a, b in stretches[:_LISTED_STRETCHES]
    ]
    if rest := [day for day in skipped if day > stretches[:_LISTED_STRETCHES][-1][1]]:
        lines.append(f"{day_ranges(rest)} are skipped too.")
    return lines


def backtest(
    project: Project,
    first: date,
    last: date,
    wind: Sequence[Path] = (),
    wind_settings: Sequence[str] = (),
    day_done: Callable[[], None] = lambda: None,
) -> Backtest:
    config, planner = project.config, Planner(project, (first, last), delivered=True)
    known = Known(run_config(project), {}, [first, last])
    files = with_given_files(
        _files_to_score_at(planner), project.site, known, {"wind": wind}, wind_settings
    )
    measured = read_days(planner, files, first, last)
    refuse_forgotten_keys(files, known)
    hindsight = Hindsight(planner, files, measured)
    initial = config.market.ramp.initial if config.market.ramp else None
    fresh = RampStart() if initial is None else RampStart((initial, initial), "config")
    start, days, skipped, errors, scored = fresh, [], {}, np.zeros(4), None
    for day in days_from(first, last):
        try:
            plan = planner.plan(day)
            if day == first:
                _compare_with_the_nights(project, plan, initial, several=last > first)
            run = nightly.price(project, plan, start)
        except (InputError, InfeasibleError) as error:
            skipped[day], start = str(error), fresh
        else:
            # The job ran that night, whether or not the day can be scored.
            start = RampStart(run.score.ramp_end, "previous_run")
            hindsight.add_doubts(plan.doubts)
            try:
                who = project.members.on(day).who
                delivery = _trusted_delivery(project, files, run, hindsight.on(day))
                selection = project.choices.selection([day], who) if project.choices else None
            except InputError as error:
                skipped[day] = str(error)
            else:
                days.append(
                    _scored(
                        day, run, _with_plan_in_gaps(delivery), selection, bool(files.named.wind)
                    )
                )
                errors, scored = errors + _errors(delivery), run
        day_done()
    hindsight.warn(
        "Forecasts leave it out. In the score a standstill counts, and the plan stands in for any "
        "other doubtful reading."
    )
    if scored is None:
        raise InputError(
            f"no day from {first} to {last} can be scored. On {first}:\n{skipped[first]}"
        )
    named, supply = files.named, project.supply
    planned = [role for role in ("demand", "wind") if not getattr(named, role)]
    text = method(scored) + " Regulation prices were known in advance." * (
        not scored.prices_forecast
    )
    text += f" The plan stands in for measured {' and '.join(planned)}." * bool(planned)
    return Backtest(
        days, skipped, config.currency, text, supply.at_spot, supply.limits != (0, 0),
        demand_error=errors[0] / errors[1] if named.demand and errors[1] else None,
        wind_error=(errors[2] / errors[3]) ** 0.5 if named.wind and errors[3] else None,
    )  # fmt: skip


def _files_to_score_at(planner: Planner) -> MeasuredFiles:
    """Without measured prices, those of `inputs` stand in."""
    files, given = planner.measured, planner.project.config.inputs.prices
    if files.named.prices:
        return files
    if given is None:
        path = planner.project.path
        raise InputError(f"{path}: a backtest needs `measured.prices` to score at. Add it.")
    named = files.named.model_copy(update={"prices": given})
    return replace(files, named=named, sources={**files.sources, "prices": planner.inputs})


def _trusted_delivery(
    project: Project, files: MeasuredFiles, run: Run, measured: Measurements
) -> Delivery:
    """With NaN for doubtful readings. But a turbine that stood still has really cost money."""
    attendance = attendance_on(project.members, run.market, measured.day, project.notes)
    measured.require(attendance.members)
    warn_of_oddities(files, measured)
    trusted = measured.trusted(despite=[Reason.STOPPED])
    regulation = files.prices(measured.day, measured.slots)
    return delivery_of(files, run.market, attendance, trusted, regulation)


def _with_plan_in_gaps(delivery: Delivery) -> Delivery:
    demand, wind, plan = delivery.demand, delivery.wind, delivery.market
    return replace(
        delivery,
        demand=np.where(np.isnan(demand), plan.demand, demand),
        wind=np.where(np.isnan(wind), plan.wind, wind),
    )


def _compare_with_the_nights(
    project: Project, plan: Plan, initial: float | None, several: bool
) -> None:
    if initial is not None and several:
        project.notes.warn(
            "the backtest uses `market.ramp.initial` on its first day and then carries the ramp "
            "over, but the nightly job would start from it every night. Remove the key, and both "
            "carry the ramp over."
        )
    elif initial is None and np.isfinite([plan.market.ramp_up, plan.market.ramp_down]).any():
        try:
            stored = stored_start(runs_of(project), plan.market)
        except InputError:
            return  # a damaged run is no concern of a backtest
        if stored and not np.allclose(stored.range, 0):
            project.notes.warn(
                f"the backtest starts the ramp from 0, but the nightly job would continue from "
                f"{stored.level} MW, where the run {stored.previous_run} leaves it."
            )


def _errors(delivery: Delivery) -> Floats:
    """The sums behind the two forecast errors, without doubtful readings and outages."""
    market = delivery.market
    hours, capacity = market.slots.hours, market.community.wind_capacity
    wind_error = np.where(delivery.insured, delivery.wind - market.wind, np.nan)
    off = wind_error[:, capacity > 0] / capacity[capacity > 0]
    parts = (
        np.abs(delivery.demand - market.demand),
        np.abs(delivery.demand),
        off**2,
        ~np.isnan(off),
    )
    return np.array([(hours @ np.nan_to_num(part)).sum() for part in parts])


def _scored(
    day: date, run: Run, delivery: Delivery, selection: Mask | None, wind_known: bool
) -> Day:
    totals, hours = run.totals, run.market.slots.hours
    if selection is None:
        cost, profit = (float(hours @ part) for part in expected_outcome(delivery, run.prices))
    else:
        outcome = Outcome(delivery, run.prices, selection)
        cost = sum(outcome.market_payments)
        profit = outcome.amounts.sum() - cost
    # Without measured wind the money is expected over it, which adds what its variance costs.
    risk = run.market.supply.a * (hours @ run.market.priced_variance) * (not wind_known)
    cost += risk.sum()
    on_wp = run.market.community.wp_probability if selection is None else selection
    profit -= float(risk @ (1 - on_wp))
    return Day(
        day=day,
        expected_social_cost=totals.expected_social_cost,
        expected_profit=totals.expected_profit,
        baseline_cost=totals.baseline_cost,
        budget_shortfall=totals.budget_shortfall,
        relaxed_slots=totals.relaxed_slots,
        realised_social_cost=float(cost),
        realised_profit=float(without_noise(np.array(profit), run.score.money_scale.sum())),
        realised_baseline_cost=float(hours @ delivery.baseline_cost() + risk.sum()),
        no_balancing_cost=totals.no_balancing_cost,
        realised_no_balancing_cost=float(hours @ delivery.no_balancing_cost() + risk.sum()),
    )

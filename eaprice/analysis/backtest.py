"""The nightly job replayed over past days, and scored at what really happened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.analysis.forecast_errors import ForecastErrors, Track
from eaprice.analysis.hindsight import Hindsight, read_days
from eaprice.analysis.replay import Replay
from eaprice.billing.delivery import attendance_on, warn_of_oddities
from eaprice.billing.option_files import ConfiguredSources, refuse_forgotten_keys, with_given_files
from eaprice.billing.own_runs import run_config
from eaprice.common.days import day_ranges, days_from, unbroken_stretches
from eaprice.common.formats import Columns, amount
from eaprice.config.schema import Measured, Reserve
from eaprice.errors import InfeasibleError, InputError
from eaprice.inputs.measured.measurements import MeasuredFiles, Measurements
from eaprice.inputs.planner import Planner
from eaprice.inputs.project import Project
from eaprice.model.arrays import Floats
from eaprice.model.score import without_noise
from eaprice.reserve.outturn import Outturn, expected_result, outturn_of, with_real_prices
from eaprice.runs.run import Run
from eaprice.runs.wording import method

_LISTED_STRETCHES = 5


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Backtest:
    days: list[ScoredDay]
    skipped: dict[date, str]  # with the reason
    currency: str
    method: str
    at_spot: bool
    balances: bool  # whether the limits allow any balancing to be planned
    demand: Track
    wind: Track
    reserve: Reserve | None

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


def backtest(
    project: Project,
    first: date,
    last: date,
    wind: Sequence[Path] = (),
    wind_settings: Sequence[str] = (),
    day_done: Callable[[], None] = lambda: None,
) -> Backtest:
    config, planner = project.config, Planner(project, (first, last), delivered=True)
    configured = ConfiguredSources(run_config(project), {}, [first, last])
    files = with_given_files(
        _files_to_score_at(planner), project.site, configured, {"wind": wind}, wind_settings
    )
    measured = read_days(planner, files, first, last)
    refuse_forgotten_keys(files, configured)
    hindsight = Hindsight(planner, files, measured)
    replay = Replay(project, first, last, files if wind else None)
    errors = ForecastErrors(files, hindsight.days, config.forecast.lag_days)
    days, skipped, scored = [], {}, None
    for day in days_from(first, last):
        try:
            plan = planner.plan(day)
            run = replay.price(day, plan)
        except (InputError, InfeasibleError) as error:
            skipped[day] = str(error)
        else:
            # The job ran that night, whether or not the day can be scored.
            hindsight.add_doubts(plan.doubts)
            try:
                outturn = _outturn(project, files, run, hindsight.on(day))
            except InputError as error:
                skipped[day] = str(error)
                replay.book(day, expected_result(run.market, run.prices))
            else:
                replay.book(day, outturn.profit)
                days.append(_scored(day, run, outturn, replay.realised_balance))
                errors.add_day(day, outturn.delivery)
                scored = run
        day_done()
    hindsight.warn(
        "Forecasts leave it out. In the score a standstill counts, and the plan stands in for any "
        "other doubtful reading."
    )
    if scored is None:
        raise InputError(
            f"no day from {first} to {last} can be scored. On {first}:\n{skipped[first]}"
        )
    _warn_of_the_reserve(project, first, days)
    named, supply = files.named, project.supply
    return Backtest(
        days=days,
        skipped=skipped,
        currency=config.currency,
        method=_method(scored, named, first),
        at_spot=supply.at_spot,
        balances=supply.limits != (0, 0),
        demand=errors.demand,
        wind=errors.wind,
        reserve=config.pricing.reserve,
    )


def _warn_of_the_reserve(project: Project, first: date, days: list[ScoredDay]) -> None:
    if (terms := project.config.pricing.reserve) is None:
        return
    if first < terms.first_day:
        project.notes.warn(
            f"the days before `pricing.reserve.from` ({terms.first_day}) are priced against the "
            "stated balance, and are not added to it. To count them, give --set "
            f"pricing.reserve.from={first}."
        )
    if in_debt := [day.day for day in days if round(day.reserve, 2) < 0]:
        project.notes.warn(
            f"the reserve is below zero after {day_ranges(in_debt)}. `eaprice fit` proposes a size "
            "that would have lasted."
        )


def _method(run: Run, named: Measured, first: date) -> str:
    sentences = [method(run)]
    if not run.prices_forecast:
        sentences.append("Regulation prices were known in advance.")
    if planned := [role for role in ("demand", "wind") if not getattr(named, role)]:
        sentences.append(f"The plan stands in for measured {' and '.join(planned)}.")
    if run.market.supply.limits == (0, 0):
        sentences.append("Nothing is gained by balancing, so any profit is paid by the members.")
    if balance := run.balance:
        sentences.append(
            f"The reserve starts from {amount(balance.stated)} {run.currency} on "
            f"{max(first, balance.first_day)}."
        )
    return " ".join(sentences)


def _files_to_score_at(planner: Planner) -> MeasuredFiles:
    files = with_real_prices(planner.measured, planner.project.config, planner.inputs)
    if files.named.prices is None:
        path = planner.project.path
        raise InputError(f"{path}: a backtest needs `measured.prices` to score at. Add it.")
    return files


def _outturn(project: Project, files: MeasuredFiles, run: Run, measured: Measurements) -> Outturn:
    attendance = attendance_on(project.members, run.market, measured.day, project.notes)
    measured.require(attendance.members)
    warn_of_oddities(files, measured)
    regulation = files.prices(measured.day, measured.slots)
    return outturn_of(run, attendance, measured, regulation, files, project.selection_table)


def _scored(day: date, run: Run, outturn: Outturn, reserve: float) -> ScoredDay:
    totals, scale = run.totals, run.score.money_scale.sum()
    members_gain = outturn.no_balancing_cost - outturn.social_cost - outturn.profit
    return ScoredDay(
        day=day,
        expected_social_cost=totals.expected_social_cost,
        expected_profit=totals.expected_profit,
        baseline_cost=totals.baseline_cost,
        budget_shortfall=totals.budget_shortfall,
        relaxed_slots=totals.relaxed_slots,
        realised_social_cost=outturn.social_cost,
        realised_profit=float(without_noise(np.array(outturn.profit), scale)),
        realised_baseline_cost=outturn.baseline_cost,
        no_balancing_cost=totals.no_balancing_cost,
        realised_no_balancing_cost=outturn.no_balancing_cost,
        realised_members_gain=float(without_noise(np.array(members_gain), scale)),
        reserve=reserve,
    )

"""The main job: load, forecast, price, publish. Every command and the library price through it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.billing.protection import may_stay
from eaprice.common.days import days_from
from eaprice.errors import EapriceError, InfeasibleError, InputError, SolverError
from eaprice.inputs.choices import contradiction
from eaprice.inputs.planner import Plan, Planner
from eaprice.inputs.project import Project
from eaprice.inputs.scale import warn_of_huge_trades
from eaprice.model.arrays import Mask
from eaprice.model.market import Prices
from eaprice.runs import continuity
from eaprice.runs.publish import Published
from eaprice.runs.relaxations import describe_relaxations, worth_telling
from eaprice.runs.run import RampStart, Run, RunConfig
from eaprice.runs.store import save_run


def nights(
    project: Project, first: date, last: date, select: Callable[[Plan], Mask | None], runs: Path
) -> Iterator[tuple[date, tuple[Run, Published] | EapriceError]]:
    """A run per day. As with cron, a night that fails does not stop the next."""
    planner = Planner(project, (first, last))
    for day in days_from(first, last):
        try:
            plan = planner.plan(day)
            run = price(project, plan, ramp_start(project, plan, runs), select(plan))
            yield day, (run, publish(project, run, runs / str(day)))
        except (InputError, InfeasibleError, SolverError) as error:
            yield day, error


def ramp_start(project: Project, plan: Plan, runs: Path | None = None) -> RampStart:
    runs, ramp, notes = runs or project.output, project.config.market.ramp, project.notes
    continuity.warn_of_stale_files(runs, plan.market, plan.undated, project.digests(), notes)
    initial = ramp.initial if ramp else None
    return continuity.ramp_start(runs, plan.market, run_config(project, plan), initial, notes)


def price(
    project: Project,
    plan: Plan,
    start: RampStart,
    selection: Mask | None = None,
    day_done: Callable[[], None] = lambda: None,
) -> Run:
    from eaprice.pricing.solve import solve_market  # `evaluate` and `check` need no solver

    if selection is not None and (problem := contradiction(plan.market.community, selection)):
        raise InputError(f"{problem} Correct the selection or the probability.")
    market = plan.market.starting(start.range, selection)
    solution = solve_market(market, day_done)
    warn_of_huge_trades(market, solution.prices, project.config, project.notes)
    run = as_run(project, replace(plan, market=market), start, solution.prices, solution.proven)
    if not worth_telling(run):
        return run
    refused = project.config.pricing.on_infeasible == "fail"
    relaxations = describe_relaxations(run, refused)
    if refused:
        raise InfeasibleError(
            f"{relaxations}\nNothing is written, because `pricing.on_infeasible` is `fail`."
        )
    return replace(run, warnings=(*run.warnings, relaxations))


def publish(project: Project, run: Run, folder: Path | None = None) -> Published:
    folder = folder or project.output / str(min(run.market.slots.days))
    return save_run(run, folder, lambda: may_stay(project, run, folder))


def as_run(
    project: Project, plan: Plan, start: RampStart, prices: Prices, proven: Mask | None = None
) -> Run:
    """Without `proven`, the prices were found elsewhere."""
    market = plan.market.starting(start.range, plan.market.selection)
    return Run(
        market,
        prices,
        np.zeros(len(market.slots), bool) if proven is None else proven,
        run_config(project, plan),
        start,
        project.digests(without=plan.idle_files),
        tuple(project.notes.warnings_on(market.slots.days)),
        plan.forecasts,
    )


def run_config(project: Project, plan: Plan) -> RunConfig:
    config = project.resolved_config
    return RunConfig(config, project.path.resolve(), project.config.currency, plan.limits_in_file)

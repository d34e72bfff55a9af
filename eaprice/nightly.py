"""The pricing job. `solve`, `backtest` and the library all price through `price`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from eaprice.errors import InfeasibleError, InputError
from eaprice.inputs.choices import contradiction
from eaprice.inputs.project import Project
from eaprice.model.arrays import Mask
from eaprice.model.market import Market, Prices
from eaprice.runs.find import carried_ramp
from eaprice.runs.relaxations import describe_relaxations
from eaprice.runs.run import RampStart, Run


def configured_start(project: Project) -> RampStart | None:
    ramp = project.config.market.ramp
    if ramp is None or ramp.initial is None:
        return None
    return RampStart((ramp.initial, ramp.initial), "config")


def ramp_start(project: Project, market: Market) -> RampStart:
    """From the config, else from the previous night's run, else zero."""
    if start := configured_start(project):
        return start
    if np.isinf(market.ramp_up[0]) and np.isinf(market.ramp_down[0]):
        return RampStart()
    return carried_ramp(project.output, market.slots, project.notes)


def default_folder(project: Project, market: Market) -> Path:
    return project.output / str(min(market.slots.days))


def price(
    project: Project,
    market: Market,
    start: RampStart,
    selection: Mask | None = None,
    day_done: Callable[[], None] = lambda: None,
) -> Run:
    from eaprice.pricing.solve import solve_market  # `evaluate` and `check` need no solver

    if selection is not None and (problem := contradiction(market.community, selection)):
        raise InputError(f"{problem} Correct the selection or the probability.")
    market = replace(market, ramp_start=start.range, selection=selection)
    solution = solve_market(market, day_done)
    relaxations = describe_relaxations(market, solution.score, project.config.currency)
    if relaxations and project.config.pricing.on_infeasible == "fail":
        raise InfeasibleError(
            f"{relaxations}\nNothing is written, because `pricing.on_infeasible` is `fail`."
        )
    return _run(project, market, solution.prices, solution.proven, start, relaxations)


def evaluate(project: Project, market: Market, start: RampStart, prices: Prices) -> Run:
    """A run of prices that were found elsewhere."""
    market = replace(market, ramp_start=start.range)
    return _run(project, market, prices, np.zeros(len(market.slots), bool), start, None)


def _run(
    project: Project,
    market: Market,
    prices: Prices,
    proven: Mask,
    start: RampStart,
    warning: str | None,
) -> Run:
    warnings = (*project.notes.warnings, *filter(None, [warning]))
    return Run(
        market,
        prices,
        proven,
        project.resolved_config,
        start,
        project.digests,
        warnings,
    )

"""Price a delivery day at once: least ramp excess, then least shortfall, then least cost."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from eaprice.errors import SolverError
from eaprice.pricing.chain import Chain, Step
from eaprice.pricing.conic import DayProgram
from eaprice.pricing.plane import HalfPlane, Point, clip
from eaprice.pricing.slot import within

_PENALTIES = (1e2, 1e4, 1e6)  # prices of a unit of shortfall, tried until none can be avoided
_LINEARISATIONS = 10
_ACCURACY = 1e-9  # of the conic solver, as a share of the day's power or money


class _Plan(NamedTuple):
    steps: list[Step]
    excess: float
    shortfall: float
    cost: float


def whole_day(chain: Chain, slot_by_slot: list[Step]) -> tuple[list[Step], bool]:
    """The day's steps, never worse than `slot_by_slot`, and whether they are proven optimal."""
    rules = chain.market.rules
    linked_by_ramp = min(chain.rise[1:] + chain.fall[1:], default=inf) < inf
    if not linked_by_ramp and (rules.budget == "none" or rules.budget_period == "slot"):
        return slot_by_slot, True
    try:
        return _improved(chain, slot_by_slot)
    except SolverError as error:
        raise SolverError(f"day {chain.market.slots.period}: {error}") from error


def _improved(chain: Chain, start: list[Step]) -> tuple[list[Step], bool]:
    convex = all(slot.up_price >= slot.down_price for slot in chain.slots)
    program = DayProgram(chain, [step.point for step in start])
    best = _plan(chain, start)
    excess = program.least_excess() if best.excess else 0.0
    excess = excess if excess > _ACCURACY * program.power else 0.0
    # In an inverted slot E[g] is concave, so any one piece overstates it. Solving with the piece
    # at the current point can only improve the day; this repeats while it does.
    for _ in range(1 if convex else _LINEARISATIONS):
        plan, converged = _lexicographic(chain, program, excess)
        proven = convex and converged and program.accurate
        if not _better(plan, best, program, _ACCURACY):
            # The convex optimum can tie with the start, but losing to it voids the proof.
            return best.steps, proven and not _better(best, plan, program, 1e3 * _ACCURACY)
        best = plan
        program = DayProgram(chain, [step.point for step in plan.steps])
    return best.steps, proven


def _lexicographic(chain: Chain, program: DayProgram, excess: float) -> tuple[_Plan, bool]:
    """Least shortfall, then least cost, and whether the second stage reached the first's figure."""

    def solve(cost_weight: float, pinned: dict[int, Point]) -> tuple[_Plan, float]:
        """The refined plan, and the shortfall that the penalty left before or after refining."""
        rough = _steps(chain, program.minimise(excess, cost_weight, _PENALTIES[0], pinned), excess)
        plan = _plan(chain, _refined(chain, rough))
        return plan, max(plan.shortfall, _plan(chain, rough).shortfall)

    noise = _ACCURACY * program.money
    best, left = solve(1, {})
    if left <= noise / 100:
        return best, True
    thriftiest, _ = solve(0, {})
    least = thriftiest.shortfall
    # The loss is strictly convex, so what falls short is in the same place in every answer of
    # least shortfall. Only the other slots are left to choose.
    per_day = chain.market.rules.budget_period == "day"
    pinned = {
        i: step.point
        for i, step in enumerate(thriftiest.steps)
        if (least if per_day else step.loss) > 100 * noise
    }
    if len(pinned) == len(chain.slots):
        return thriftiest, True
    for penalty in _PENALTIES if pinned else _PENALTIES[1:]:
        plan, left = solve(_PENALTIES[0] / penalty, pinned)
        if left <= least * (1 + _ACCURACY) + noise / 100:
            return plan, True
        if _better(plan, best, program, _ACCURACY):
            best = plan
    if _better(thriftiest, best, program, 100 * _ACCURACY):
        return thriftiest, False
    return best, True


def _steps(chain: Chain, points: list[Point], total_excess: float) -> list[Step]:
    steps = []
    for i, (slot, point) in enumerate(zip(chain.slots, points, strict=True)):
        cuts = slot.ramp(chain.window(i, points[i - 1] if i else None))
        excess = max((p * point[0] + q * point[1] - limit for p, q, limit in cuts), default=0.0)
        real = total_excess and excess > _ACCURACY * slot.power
        steps.append(chain.step(slot, point, excess if real else 0.0))
    return steps


def _refined(chain: Chain, rough: list[Step]) -> list[Step]:
    """Solve each slot again between its neighbours, with the exact slot solver.

    That removes the interior-point method's small violations, makes equal prices equal, and
    gives an inverted slot its global optimum.
    """
    steps, hours = list(rough), chain.market.slots.hours
    for i, slot in enumerate(chain.slots):
        low, high = chain.window(i, steps[i - 1].point if i else None)
        excess = max(rough[i].excess, slot.least_excess((low, high)))
        ramp = slot.ramp((low - excess, high + excess))
        leeway = 0.0
        while True:
            cuts = _tightest(ramp + _look_ahead(chain, rough, i, leeway))
            if clip(slot.above_floors(), cuts, slot.power_tolerance):
                break
            leeway = 2 * leeway + 10 * slot.power_tolerance
            if not leeway < slot.power:
                raise SolverError("Clarabel's answer breaks the ramp rule")
        target = slot
        if slot.loss is not None and chain.market.rules.budget_period == "day":
            others = float(hours @ [step.loss for step in steps]) - hours[i] * steps[i].loss
            target = replace(slot, loss=slot.loss.plus(0, 0, float(others / hours[i])))
        with chain.naming(i):
            best = chain.search.best(target, cuts)
        steps[i] = chain.step(slot, best.optimum.point, excess)
    return steps


def _look_ahead(chain: Chain, steps: list[Step], index: int, leeway: float) -> list[HalfPlane]:
    """Where a slot may settle so that the next one's point stays within reach."""
    after = index + 1
    if after == len(steps):
        return []
    (x, v), slot = steps[after].point, chain.slots[after]
    low, high = sorted((x - slot.lowest * v, x - slot.highest * v))
    leeway += steps[after].excess
    window = (high - chain.rise[after] - leeway, low + chain.fall[after] + leeway)
    return [cut for t in chain.settling for cut in within(t, window)]


def _tightest(cuts: list[HalfPlane]) -> list[HalfPlane]:
    limits: dict[Point, float] = {}
    for p, q, limit in cuts:
        limits[p, q] = min(limit, limits.get((p, q), inf))
    return [(p, q, limit) for (p, q), limit in limits.items()]


def _plan(chain: Chain, steps: list[Step]) -> _Plan:
    hours = chain.market.slots.hours
    losses = hours * [step.loss for step in steps]
    if chain.market.rules.budget_period == "day":
        losses = losses.sum()
    return _Plan(
        steps=steps,
        excess=sum(step.excess for step in steps),
        shortfall=float(np.maximum(losses, 0).sum()),
        cost=float(hours @ [step.cost for step in steps]),
    )


def _better(one: _Plan, other: _Plan, program: DayProgram, accuracy: float) -> bool:
    for mine, theirs, scale in (
        (one.excess, other.excess, program.power),
        (one.shortfall, other.shortfall, program.money),
        (one.cost, other.cost, program.money),
    ):
        if abs(mine - theirs) > accuracy * (scale + abs(theirs)):
            return mine < theirs
    return False

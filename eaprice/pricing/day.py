"""Price a delivery day at once: least ramp excess, then least shortfall, then least cost."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from eaprice.errors import SolverError
from eaprice.model.market import Rules
from eaprice.pricing.chain import Chain, SlotAnswer
from eaprice.pricing.conic import DayProgram
from eaprice.pricing.neighbours import ACCURACY, answers_at, refined
from eaprice.pricing.plane import Point

_PENALTIES = (1e2, 1e4, 1e6)  # prices of a unit of shortfall, tried until none can be avoided
_LINEARISATIONS = 10


class _DayAnswer(NamedTuple):
    answers: list[SlotAnswer]
    excess: float
    shortfall: float
    cost: float


def whole_day(chain: Chain, slot_by_slot: list[SlotAnswer]) -> tuple[list[SlotAnswer], bool]:
    """The day's answers, never worse than `slot_by_slot`, and whether they are proven optimal."""
    rules = chain.market.rules
    linked_by_ramp = min(chain.rise[1:] + chain.fall[1:], default=inf) < inf
    if not linked_by_ramp and (rules.budget == "none" or rules.budget_period == "slot"):
        return slot_by_slot, True
    counts = chain.market.community.counts
    no_choice = chain.market.supply.limits == (0, 0) and counts.lowest < counts.highest
    if no_choice and not any(answer.excess for answer in slot_by_slot):
        return slot_by_slot, True  # only one pair of prices balances nothing
    try:
        return _with_a_smaller_allowance(chain) or _improved(chain, slot_by_slot)
    except SolverError as error:
        raise SolverError(f"day {chain.market.slots.period}: {error}") from error


def _with_a_smaller_allowance(chain: Chain) -> tuple[list[SlotAnswer], bool] | None:
    """An allowance far beyond the day's turnover would drown the solver's digits.

    The same prices then come from no budget at all, or from one that asks for less and still
    cannot be met.
    """
    market, hours, subspaces = chain.market, chain.market.slots.hours, chain.search.subspaces
    allowance = market.rules.allowance
    turnover = float(hours @ [slot.power**2 / slot.response for slot in chain.slots])
    if abs(allowance) <= turnover or market.rules.budget == "none":
        return None
    if allowance > 0:
        answers, proven = _under_other_rules(
            chain, replace(market.rules, budget="none", allowance=0.0)
        )
        return None if _summed(chain, answers).shortfall else (answers, proven)
    least_losses = [
        subspaces.minima(slot, slot.loss).values.min() for slot in chain.slots if slot.loss
    ]
    out_of_reach = float(hours @ least_losses) - turnover
    if out_of_reach <= 0:
        return None
    return _under_other_rules(chain, replace(market.rules, allowance=allowance + out_of_reach))


def _under_other_rules(chain: Chain, rules: Rules) -> tuple[list[SlotAnswer], bool]:
    """Solves the day under other rules, and states the answer's losses under its own."""
    other = Chain(replace(chain.market, rules=rules), chain.search)
    answers, proven = _improved(other, other.slot_by_slot())
    pairs = zip(chain.slots, answers, strict=True)
    return [chain.answer(slot, answer.point, answer.excess) for slot, answer in pairs], proven


def _improved(chain: Chain, start: list[SlotAnswer]) -> tuple[list[SlotAnswer], bool]:
    """The best plan that the conic program finds from `start`, and whether it is proven optimal."""
    convex = all(slot.up_price >= slot.down_price for slot in chain.slots)
    program = DayProgram(chain, [answer.point for answer in start])
    best = _summed(chain, start)
    excess = program.least_excess() if best.excess else 0.0
    # Where the up price is below the down price, E[g] is concave, so any one piece overstates it.
    # Solving with the piece at the current point can then only improve the day, and is repeated
    # for as long as it does.
    for _ in range(1 if convex else _LINEARISATIONS):
        plan, converged = _least_shortfall_then_cost(chain, program, excess)
        proven = convex and converged and program.accurate
        if not _better(plan, best, program, ACCURACY):
            # The convex optimum can tie with the start, but losing to it voids the proof.
            return best.answers, proven and not _better(best, plan, program, 1e3 * ACCURACY)
        best = plan
        program = DayProgram(chain, [answer.point for answer in plan.answers])
    return best.answers, proven


def _least_shortfall_then_cost(
    chain: Chain, program: DayProgram, excess: float
) -> tuple[_DayAnswer, bool]:
    """Least shortfall, then least cost, and whether the second stage reached the first's figure."""

    def solve(cost_weight: float, pinned: dict[int, Point]) -> tuple[_DayAnswer, float]:
        """The refined plan, and the shortfall that the penalty left before or after refining."""
        rough = answers_at(
            chain, program.minimise(excess, cost_weight, _PENALTIES[0], pinned), excess
        )
        plan = _summed(chain, refined(chain, rough))
        return plan, max(plan.shortfall, _summed(chain, rough).shortfall)

    noise = ACCURACY * program.money
    best, left = solve(cost_weight=1, pinned={})
    if left <= noise / 100:  # the usual day, on which the budget can be kept
        return best, True
    thriftiest, _ = solve(cost_weight=0, pinned={})
    least = thriftiest.shortfall
    # The loss is strictly convex, so what falls short is in the same place in every answer of
    # least shortfall. Only the other slots are left to choose.
    per_day = chain.market.rules.budget_period == "day"
    pinned = {
        i: answer.point
        for i, answer in enumerate(thriftiest.answers)
        if program.accurate and (least if per_day else answer.loss) > 100 * noise
    }
    if len(pinned) == len(chain.slots):
        return thriftiest, True
    untried = _PENALTIES if pinned else _PENALTIES[1:]
    for penalty in untried:
        # Lowering the weight of cost is the same as raising the penalty, and keeps numbers small.
        plan, left = solve(_PENALTIES[0] / penalty, pinned)
        if left <= least * (1 + ACCURACY) + noise / 100:
            return plan, True
        if _better(plan, best, program, ACCURACY):
            best = plan
    if _better(thriftiest, best, program, 100 * ACCURACY):
        return thriftiest, False
    return best, True


def _summed(chain: Chain, answers: list[SlotAnswer]) -> _DayAnswer:
    hours = chain.market.slots.hours
    losses = hours * [answer.loss for answer in answers]
    if chain.market.rules.budget_period == "day":
        losses = losses.sum()
    return _DayAnswer(
        answers=answers,
        excess=sum(answer.excess for answer in answers),
        shortfall=float(np.maximum(losses, 0).sum()),
        cost=float(hours @ [answer.cost for answer in answers]),
    )


def _better(one: _DayAnswer, other: _DayAnswer, program: DayProgram, accuracy: float) -> bool:
    """By ramp excess, then shortfall, then cost. A difference within `accuracy` is a tie."""
    for mine, theirs, scale in (
        (one.excess, other.excess, program.power),
        (one.shortfall, other.shortfall, program.money),
        (one.cost, other.cost, program.money),
    ):
        if abs(mine - theirs) > accuracy * (scale + abs(theirs)):
            return mine < theirs
    return False

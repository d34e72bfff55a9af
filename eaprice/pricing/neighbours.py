"""One slot of a day's plan, between the slots before and after it."""

from dataclasses import replace
from math import inf

from eaprice.common.frozen import frozen
from eaprice.errors import SolverError
from eaprice.pricing.chain import Chain, SlotAnswer
from eaprice.pricing.plane import HalfPlane, Point, overshoot
from eaprice.pricing.slot import SlotProblem, within

ACCURACY = 1e-9  # of a day's plan, as a share of its power or money


@frozen
class SlotBetweenNeighbours:
    """A slot's problem while all other slots keep their prices."""

    slot: SlotProblem
    ramp: list[HalfPlane]
    excess: float


def answers_at(chain: Chain, points: list[Point], total_excess: float) -> list[SlotAnswer]:
    """The plan that visits given points. Without a total excess, any overshoot is rounding."""
    answers = []
    for i, (slot, point) in enumerate(zip(chain.slots, points, strict=True)):
        cuts = slot.ramp(chain.window(i, points[i - 1] if i else None))
        excess = max((overshoot(cut, point) for cut in cuts), default=0.0)
        is_rounding = not total_excess or excess <= ACCURACY * slot.power
        answers.append(chain.answer(slot, point, 0.0 if is_rounding else excess))
    return answers


def refined(chain: Chain, rough: list[SlotAnswer]) -> list[SlotAnswer]:
    """Solve each slot again between its neighbours, with the exact slot solver.

    That removes the interior-point method's small violations, makes equal prices equal, and
    finds the global optimum of a slot whose up price is below its down price.
    """
    answers = list(rough)
    for i, slot in enumerate(chain.slots):
        with chain.naming(i):
            problem = between_neighbours(chain, answers, i)
            best = chain.search.best(problem.slot, problem.ramp)
        answers[i] = chain.answer(slot, best.optimum.point, problem.excess)
    return answers


def between_neighbours(
    chain: Chain, answers: list[SlotAnswer], index: int
) -> SlotBetweenNeighbours:
    slot, rules = chain.slots[index], chain.market.rules
    low, high = chain.window(index, answers[index - 1].point if index else None)
    excess = max(answers[index].excess, slot.least_excess((low, high)))
    own = slot.ramp((low - excess, high + excess))
    if rules.horizon == "slot":
        return SlotBetweenNeighbours(slot, own, excess)
    # The neighbours' points are rough, and may leave this slot no room by a rounding error.
    leeway = 0.0
    while True:
        ramp = _tightest(own + _look_ahead(chain, answers, index, leeway))
        if slot.region(ramp):
            break
        leeway = 2 * leeway + 10 * slot.power_tolerance
        if not leeway < slot.power:
            raise SolverError("the day's plan breaks the ramp rule")
    if slot.loss is not None and rules.budget_period == "day":
        # The day has one budget, so what the other slots lose or earn is a constant in this one.
        hours = chain.market.slots.hours
        others = hours @ [answer.loss for answer in answers] / hours[index] - answers[index].loss
        slot = replace(slot, loss=slot.loss.plus(0, 0, float(others)))
    return SlotBetweenNeighbours(slot, ramp, excess)


def _look_ahead(
    chain: Chain, answers: list[SlotAnswer], index: int, leeway: float
) -> list[HalfPlane]:
    """Where a slot may end so that the next one's point stays within reach."""
    after = index + 1
    if after == len(answers):
        return []
    (x, v), slot = answers[after].point, chain.slots[after]
    low, high = sorted((x - slot.lowest * v, x - slot.highest * v))
    leeway += answers[after].excess
    window = (high - chain.rise[after] - leeway, low + chain.fall[after] + leeway)
    return [cut for t in chain.ramp_origins for cut in within(t, window)]


def _tightest(cuts: list[HalfPlane]) -> list[HalfPlane]:
    """Of parallel cuts, only the one that binds. OSQP is given a fixed number of rows."""
    limits: dict[Point, float] = {}
    for p, q, limit in cuts:
        limits[p, q] = min(limit, limits.get((p, q), inf))
    return [(p, q, limit) for (p, q), limit in limits.items()]

"""One sub-space's problem: a QP plus the quadratic budget constraint, loss ≤ 0.

OSQP takes linear constraints only, so it minimises cost + μ·loss. The loss at its answer falls
as μ grows, and the μ at which that loss is zero solves the constrained problem exactly.
An infinite μ gives the least shortfall.
"""

from math import inf, sqrt
from typing import NamedTuple

from eaprice.errors import SolverError
from eaprice.pricing.plane import Corner, HalfPlane, Point, Quadratic, overshoot
from eaprice.pricing.qp import Optimum, QpSolver
from eaprice.pricing.slot import SlotProblem

_MAX_STEPS = 200
_ZERO_UNTRIED = -1.0  # in place of a μ that is too low, while even μ = 0 may keep the budget


class Candidate(NamedTuple):
    """The best point of one sub-space, with money per hour."""

    wedge: int
    optimum: Optimum
    cost: float  # less the slot's fixed cost
    shortfall: float
    budget_multiplier: float

    def beats(self, other: "Candidate | None", tolerance: float) -> bool:
        if other is None:
            return True
        if abs(self.shortfall - other.shortfall) > tolerance:
            return self.shortfall < other.shortfall
        return self.cost < other.cost


def blend(cost: Quadratic, loss: Quadratic | None, multiplier: float) -> Quadratic:
    """(cost + μ·loss) / (1 + μ)."""
    if loss is None or multiplier == 0:
        return cost
    if multiplier == inf:
        return loss
    return Quadratic(
        *(
            (one + multiplier * other) / (1 + multiplier)
            for one, other in zip(cost, loss, strict=True)
        )
    )


def best_point(
    solver: QpSolver,
    slot: SlotProblem,
    wedge: int,
    payment: Point,
    cuts: list[HalfPlane],
    corners: list[Corner],
    first_guess: float = 0.0,
) -> Candidate:
    """The least shortfall, and then the least cost, in the region of `cuts`.

    `payment` is the gradient of E[g] in this wedge. `first_guess` is a rough μ, which only saves
    time.
    """
    cost = slot.cost.plus(*payment)
    loss = None if slot.loss is None else slot.loss.plus(*payment)
    tolerance = slot.money_tolerance

    def candidate(optimum: Optimum, multiplier: float) -> Candidate:
        lost = 0.0 if loss is None else loss.at(*optimum.point)
        shortfall = lost if lost > tolerance else 0.0
        return Candidate(wedge, optimum, cost.at(*optimum.point), shortfall, multiplier)

    x0, v0, _ = corners[0]
    if all(w and abs(x - x0) + abs(v - v0) < 100 * slot.power_tolerance for x, v, w in corners):
        return candidate(Optimum((x0, v0), {}), 0.0)  # a single point leaves nothing to choose

    # The μ that is sought lies between `too_low` and `enough`, which close in on it.
    multiplier, too_low, enough = 0.0, 0.0, inf
    affordable: Candidate | None = None
    if first_guess and loss is not None:
        free = blend(cost, loss, first_guess).minimum()
        crossed = (cut for cut in reversed(cuts) if overshoot(cut, free) > 0)
        guess = _break_even(cost, loss, next(crossed, None))
        if guess < inf:
            multiplier, too_low = guess, _ZERO_UNTRIED

    for _ in range(_MAX_STEPS):
        objective = blend(cost, loss, multiplier)
        optimum = solver.minimise(objective, cuts, corners, slot.power_tolerance)
        if loss is None:
            return candidate(optimum, 0.0)

        lost = loss.at(*optimum.point)
        breaks_even = abs(lost) <= tolerance
        loses_at_best = lost > 0 and multiplier == inf
        earns_at_least_cost = lost <= 0 and multiplier == 0
        if breaks_even or loses_at_best or earns_at_least_cost:
            return candidate(optimum, multiplier)

        if lost > 0:
            too_low = multiplier
        else:
            enough, affordable = multiplier, candidate(optimum, multiplier)
        if affordable and too_low >= enough * (1 - 1e-14):  # the two differ only by rounding
            return affordable

        at_a_corner = len(optimum.multipliers) == 2
        if too_low == _ZERO_UNTRIED and at_a_corner:
            multiplier = 0.0  # a corner that keeps the budget is most often the cheapest point too
            continue

        # A guess is exact if the answer stays on the same cut, so bisection is the last resort.
        faces: list[HalfPlane | None] = [*(cuts[i] for i in optimum.multipliers), None]
        guesses = (_break_even(cost, loss, face) for face in faces)
        halfway = _halfway(too_low, enough) if affordable else inf
        multiplier = next((guess for guess in guesses if too_low < guess < enough), halfway)
    raise SolverError("the budget's multiplier did not converge")


def _halfway(low: float, high: float) -> float:
    """By ratio and not by difference, because μ may be of any size."""
    if low == _ZERO_UNTRIED:
        return 0.0
    if high == inf:
        return 4 * low + 1
    return sqrt(low * high) if low else high / 8


def _break_even(cost: Quadratic, loss: Quadratic, face: HalfPlane | None) -> float:
    """The μ at which the loss would be zero if just `face` stayed active; infinite if none.

    On a face the loss exceeds its minimum by Σ r/(1 + κμ)², a term per free direction. Newton's
    method on the inverse square root of that sum converges from below in a few steps.
    """
    if face is None:
        cheapest, richest = cost.minimum(), loss.minimum()
    else:
        cheapest, richest = cost.minimum_on(face), loss.minimum_on(face)
    (cheap_x, cheap_v), (rich_x, rich_v) = cheapest, richest
    rise_x, rise_v = loss.xx * (cheap_x - rich_x) ** 2, loss.vv * (cheap_v - rich_v) ** 2

    # Each term is (r, κ): the loss that the cheapest point adds, and the ratio of the curvatures.
    if face is None:
        terms = [(rise_x, loss.xx / cost.xx), (rise_v, loss.vv / cost.vv)]
    else:
        p, q, _ = face
        ratio = (loss.xx * q * q + loss.vv * p * p) / (cost.xx * q * q + cost.vv * p * p)
        terms = [(rise_x + rise_v, ratio)]

    margin = -loss.at(*richest)
    if not 0 < margin < sum(rise for rise, _ in terms):
        return inf
    multiplier = 0.0
    for _ in range(_MAX_STEPS):
        above = falling = 0.0
        for rise, ratio in terms:
            shrink = 1 / (1 + ratio * multiplier)
            above += rise * shrink**2
            falling += rise * ratio * shrink**3
        step = above / falling * (sqrt(above / margin) - 1)
        multiplier += step
        if step <= 1e-15 * multiplier:
            break
    return multiplier

"""One sub-space's problem: a QP plus the quadratic budget constraint, loss ≤ 0.

OSQP takes linear constraints only, so it minimises cost + μ·loss. The loss at its answer falls
as μ grows, and the μ at which that loss is zero solves the constrained problem exactly.
An infinite μ gives the least shortfall.
"""

from math import inf, sqrt
from typing import NamedTuple

from eaprice.errors import SolverError
from eaprice.pricing.plane import (
    Corner,
    HalfPlane,
    Point,
    Quadratic,
    is_within,
    lowest_corner,
    overshoot,
    rises_from,
)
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
    is_only_point: bool = False  # then no QP is solved, and there are no multipliers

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
    whole = 1 + multiplier
    return Quadratic(
        (cost.xx + multiplier * loss.xx) / whole,
        (cost.vv + multiplier * loss.vv) / whole,
        (cost.x + multiplier * loss.x) / whole,
        (cost.v + multiplier * loss.v) / whole,
        (cost.constant + multiplier * loss.constant) / whole,
    )


def best_point(
    solver: QpSolver,
    slot: SlotProblem,
    wedge: int,
    payment: Point,
    cuts: list[HalfPlane],
    corners: list[Corner],
) -> Candidate:
    """The least shortfall, and then the least cost, in the region of `cuts`.

    `payment` is the gradient of E[g] in this wedge.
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
        return candidate(Optimum((x0, v0), {}), 0.0)._replace(is_only_point=True)

    # The μ that is sought lies between `too_low` and `enough`, which close in on it.
    multiplier = 0.0 if loss is None else _first_guess(cost, loss, cuts, corners, slot)
    too_low, enough = _ZERO_UNTRIED, inf
    affordable: Candidate | None = None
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


def _first_guess(
    cost: Quadratic,
    loss: Quadratic,
    cuts: list[HalfPlane],
    corners: list[Corner],
    slot: SlotProblem,
) -> float:
    """The μ to try first. Any would do, but with the right one a single QP is enough."""
    cheapest = lowest_corner(cost, corners)
    earns_at_least_cost = loss.at(*cheapest) <= slot.money_tolerance
    if earns_at_least_cost and rises_from(cost, cheapest, corners):
        return 0.0
    richest = lowest_corner(loss, corners)
    if loss.at(*richest) > slot.money_tolerance and rises_from(loss, richest, corners):
        return inf

    # The budget may be just met, on a cut that is in the way or else in the open.
    for face in _faces_between(cost.minimum(), loss.minimum(), cuts):
        if (guess := _break_even(cost, loss, face)) == inf:
            continue
        objective = blend(cost, loss, guess)
        if face is None:
            point = objective.minimum()
        elif overshoot(face, objective.minimum()) > 0:
            point = objective.minimum_on(face)
        else:
            continue
        if is_within(cuts, point, slot.power_tolerance):
            return guess
    return 0.0 if earns_at_least_cost else inf


def _faces_between(one: Point, other: Point, cuts: list[HalfPlane]) -> list[HalfPlane | None]:
    """The cuts that shut out both points, None for no cut, and the cuts that shut out one."""
    (x0, v0), (x1, v1) = one, other
    shut_out_both: list[HalfPlane] = []
    shut_out_one: list[HalfPlane] = []
    for cut in cuts:
        p, q, limit = cut
        first, second = p * x0 + q * v0 > limit, p * x1 + q * v1 > limit
        if first and second:
            shut_out_both.append(cut)
        elif first or second:
            shut_out_one.append(cut)
    return [*shut_out_both, None, *shut_out_one]


def _halfway(low: float, high: float) -> float:
    """By ratio and not by difference, because μ may be of any size."""
    if low == _ZERO_UNTRIED:
        return 0.0
    if high == inf:
        return 4 * low + 1
    return sqrt(low * high) if low else high / 8


def _break_even(cost: Quadratic, loss: Quadratic, face: HalfPlane | None) -> float:
    """The μ at which the loss would be zero if just `face` stayed active; infinite if none.

    On a face the loss exceeds its minimum by Σ r/(1 + κμ)², a term per free direction. With two,
    Newton's method on the inverse square root of that sum converges from below in a few steps.
    """
    if face is None:
        cheapest, richest = cost.minimum(), loss.minimum()
    else:
        cheapest, richest = cost.minimum_on(face), loss.minimum_on(face)
    (cheap_x, cheap_v), (rich_x, rich_v) = cheapest, richest
    rise_x, rise_v = loss.xx * (cheap_x - rich_x) ** 2, loss.vv * (cheap_v - rich_v) ** 2
    margin = -loss.at(*richest)
    if not 0 < margin < rise_x + rise_v:
        return inf
    if face is not None:
        p, q, _ = face
        ratio = (loss.xx * q * q + loss.vv * p * p) / (cost.xx * q * q + cost.vv * p * p)
        return (sqrt((rise_x + rise_v) / margin) - 1) / ratio

    # Each term is (r, κ): the loss that the cheapest point adds, and the ratio of the curvatures.
    terms = [(rise_x, loss.xx / cost.xx), (rise_v, loss.vv / cost.vv)]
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

"""Algorithm 1 for one slot: the best of all sub-spaces, solving only those that can win.

The multipliers of any solved sub-space give, by weak duality, a lower bound in every other. Most
often they show at once that no other can win. The bounds need no convexity across sub-spaces, so
the answer is the global one also where the up price is below the down price.
"""

from math import inf

import numpy as np

from eaprice.errors import SolverError
from eaprice.model.arrays import Mask
from eaprice.model.counts import Counts
from eaprice.pricing.budget import Candidate, best_point, blend
from eaprice.pricing.plane import Corner, HalfPlane, Quadratic, bearing_range, clip, extent
from eaprice.pricing.qp import QpSolver
from eaprice.pricing.slot import SlotProblem
from eaprice.pricing.subspaces import Subspaces

# Multipliers of the budget that are tried on the bounds before any wedge is solved. They only save
# time: any multiplier gives a valid bound.
_TRIAL_MULTIPLIERS = np.append(0.0, np.geomspace(0.05, 200, 19))[:, None]
_FEW_WEDGES = 3  # are solved faster than the bounds for all those multipliers are worked out


class Search:
    """Solves slots of one community."""

    def __init__(self, counts: Counts) -> None:
        self.subspaces = Subspaces(counts, counts.relevant)
        self.solver = QpSolver()

    def best(self, slot: SlotProblem, ramp: list[HalfPlane]) -> Candidate:
        """The optimum above the floors and within `ramp`, which must leave some room."""
        cuts = slot.floors() + ramp
        region = slot.region(ramp)
        first = self._likeliest(slot, region)
        best = self._solve(self.subspaces, slot, first, cuts, region)
        if best and self._beats_all(best, slot, cuts):
            return best

        waiting = self.subspaces.seen_under(*bearing_range(region, slot.power_tolerance))
        waiting[first] = False
        bounds = _Bounds(self.subspaces, slot, waiting)
        if best:
            waiting &= bounds.could_beat(best)
        while waiting.any():
            wedge = bounds.most_promising(waiting, best)
            waiting[wedge] = False
            found = self._solve(self.subspaces, slot, wedge, cuts, region)
            if found is None:
                continue
            if self._beats_all(found, slot, cuts):
                return found
            if best is None or found.beats(best, slot.money_tolerance):
                best = found
            if waiting.any():
                bounds.tighten(found, cuts)
                waiting &= bounds.could_beat(best)
        if best is None:
            raise SolverError("no prices were found within the floors and the limits on balancing")
        return best

    def every(
        self, subspaces: Subspaces, slot: SlotProblem, ramp: list[HalfPlane]
    ) -> list[Candidate | None]:
        """Each sub-space's best point, with no pruning; None where floors and ramp leave none."""
        region = slot.region(ramp)
        cuts = slot.floors() + ramp
        return [
            self._solve(subspaces, slot, wedge, cuts, region) for wedge in range(len(subspaces))
        ]

    def _likeliest(self, slot: SlotProblem, region: list[Corner]) -> int:
        """Most answers have prices so close together that all counts buy, or all sell."""
        (least, most), _ = extent(region)
        loss = slot.loss
        goal = loss if loss and loss.constant > 0 else slot.cost  # the budget comes first
        buying_pays = goal.x + slot.up_price < 0
        all_buy = most > 0 and (buying_pays or least >= 0)
        return self.subspaces.beside_the_axis(right=all_buy, above=loss is not None and loss.v < 0)

    def _beats_all(self, found: Candidate, slot: SlotProblem, cuts: list[HalfPlane]) -> bool:
        """With the walls' pull added to its payment, the point is the best even without walls.

        So it is the best of all, if that payment is nowhere above the true one.
        """
        if found.is_only_point:
            return False
        along_x, along_v = self.subspaces.payment(slot, found.wedge)
        for position, pull in found.optimum.multipliers.items():
            if position >= len(cuts):  # the walls follow the cuts
                p, q, _ = self.subspaces.walls(found.wedge)[position - len(cuts)]
                along_x, along_v = along_x + pull * p, along_v + pull * q
        return self.subspaces.payment_is_at_least(slot, (along_x, along_v))

    def _solve(
        self,
        subspaces: Subspaces,
        slot: SlotProblem,
        wedge: int,
        cuts: list[HalfPlane],
        region: list[Corner],
    ) -> Candidate | None:
        walls = subspaces.walls(wedge)
        # `clip` needs corners in order. Without floors the region has none, but a wedge has.
        if slot.has_floors:
            corners = clip(region, walls, slot.power_tolerance)
        else:
            corners = clip(subspaces.corners(wedge), cuts, slot.power_tolerance)
        if not corners:
            return None
        payment = subspaces.payment(slot, wedge)
        return best_point(self.solver, slot, wedge, payment, cuts + walls, corners)


class _Bounds:
    """For each wedge: the least loss it can have, and its least cost within the budget."""

    def __init__(self, subspaces: Subspaces, slot: SlotProblem, waiting: Mask) -> None:
        self._subspaces, self._slot = subspaces, slot
        if slot.loss is None:
            self._cost = subspaces.minima(slot, slot.cost).values
            self._loss = np.full(len(subspaces), -inf)
            self._least_loss_at_origin = np.zeros(len(subspaces), bool)
            return
        trials = _TRIAL_MULTIPLIERS
        if np.count_nonzero(waiting) <= _FEW_WEDGES:
            trials = trials[:1]
        # A row for the blend at each multiplier, and a last one for the loss alone.
        cost, loss = np.array(slot.cost), np.array(slot.loss)
        blends = np.vstack([(cost + trials * loss) / (1 + trials), loss])
        values, at_origin = subspaces.minima(slot, Quadratic(*blends.T[:, :, None]))
        self._cost = (values[:-1] * (1 + trials)).max(axis=0)
        self._loss, self._least_loss_at_origin = values[-1], at_origin[-1]

    def most_promising(self, waiting: Mask, best: Candidate | None) -> int:
        wedges = np.flatnonzero(waiting)
        cost, loss = self._cost[wedges], self._loss[wedges]
        if best is None:
            # First those that may keep the budget, then the cheapest. lexsort's last key leads.
            cannot_earn = loss > -self._slot.money_tolerance
            return int(wedges[np.lexsort((loss, cost, cannot_earn))[0]])
        return int(wedges[np.argmin(loss if best.shortfall else cost)])

    def tighten(self, found: Candidate, cuts: list[HalfPlane]) -> None:
        """Raise every wedge's bound with the multipliers of one that was solved."""
        weight = found.budget_multiplier
        lagrangian = blend(self._slot.cost, self._slot.loss, weight)
        for position, pull in found.optimum.multipliers.items():
            if position < len(cuts):  # the rest are the walls of that one wedge
                p, q, limit = cuts[position]
                lagrangian = lagrangian.plus(pull * p, pull * q, -pull * limit)
        bound, at_origin = self._subspaces.minima(self._slot, lagrangian)
        if weight == inf:  # only the loss was minimised, so the bound is on the loss
            self._least_loss_at_origin = np.where(
                bound > self._loss, at_origin, self._least_loss_at_origin
            )
            self._loss = np.maximum(self._loss, bound)
        else:
            self._cost = np.maximum(self._cost, bound * (1 + weight))

    def could_beat(self, best: Candidate) -> Mask:
        tolerance = self._slot.money_tolerance
        hopeful = self._loss <= best.shortfall + tolerance
        if not best.shortfall:
            hopeful &= self._cost < best.cost - tolerance
        if best.cost <= tolerance:
            # A wedge that can tie on the shortfall only at the origin costs zero there.
            hopeful &= ~(self._least_loss_at_origin & (self._loss >= best.shortfall - tolerance))
        return hopeful

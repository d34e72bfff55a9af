"""The only module that talks to Clarabel: a day's slots as one conic program.

Each slot has five variables, whatever the community's size: x and v of `plane`, the ramp excess,
the balancing payment E[g], and a bound on the loss. E[g] is the maximum of one linear piece per
sub-space; pieces are added only when an answer shows that they are needed.
"""

from collections.abc import Sequence
from itertools import product
from math import inf, sqrt

import clarabel
import numpy as np
from scipy import sparse

from eaprice.errors import SolverError
from eaprice.model.arrays import Floats
from eaprice.pricing.chain import Chain
from eaprice.pricing.plane import Point

X, V, EXCESS, PAYMENT, LOSS = range(5)
_VARIABLES_PER_SLOT = 5
_FIRST_PIECES = 16
_MAX_ROUNDS = 60
# (size of the budget cones, Clarabel's own scaling), tried in turn. A cone is most accurate when
# its size is near that of its quadratic term. Balancing is usually a few percent of `power`; None
# takes the sizes from where the last attempt stopped.
_ATTEMPTS = ((1e-3, True), (None, True), (1e-1, False), (None, False), (1e2, True))
# Relative residuals: good enough to stop trying, to count as the optimum, and to use at all.
_GOOD, _OPTIMAL, _USABLE = 1e-10, 1e-7, 1e-5

# (terms, limit) stands for Σ coefficient·variable ≤ limit, where each term is (the variable's
# position, its coefficient). Clarabel takes equalities and the entries of a cone in the same form.
Constraint = tuple[list[tuple[int, float]], float]


class DayProgram:
    """Powers are in units of `power` and money in units of `money`, so that both are near one."""

    def __init__(self, chain: Chain, around: Sequence[Point]) -> None:
        """`around` has a point for each slot, near which the answer is expected.

        Where the up price is below the down price, E[g] is concave. Such a slot gets only the piece
        at its point, which bounds E[g] from above.
        """
        self._chain, self._hours = chain, chain.market.slots.hours
        self._count = len(chain.slots)
        self.power = float(np.median([slot.power for slot in chain.slots]))
        self.money = self.power**2 / chain.market.response
        subspaces = chain.search.subspaces
        spaced = np.linspace(0, len(subspaces) - 1, _FIRST_PIECES).round().astype(int).tolist()
        # For each slot, the wedges whose formula for E[g] it has so far.
        self._pieces: list[set[int]] = []
        for slot, point in zip(chain.slots, around, strict=True):
            pieces = {subspaces.containing(point)}
            if slot.up_price > slot.down_price:
                pieces.update(spaced)
            self._pieces.append(pieces)
        # The position of the one variable that belongs to the day as a whole.
        self._shortfall = _VARIABLES_PER_SLOT * self._count
        self.accurate = True  # whether every answer so far counts as an optimum

    def _at(self, variable: int, slot: int) -> int:
        """The position of one slot's variable. All slots' X come first, then all V, and so on."""
        return variable * self._count + slot

    def _all(self, variable: int) -> slice:
        return slice(self._at(variable, 0), self._at(variable + 1, 0))

    def least_excess(self) -> float:
        """The least total ramp excess in MW: a linear program."""
        linear = np.zeros(self._at(EXCESS + 1, 0))
        linear[self._all(EXCESS)] = 1
        answer = self._solve(
            np.zeros(len(linear)), linear, [], self._limits() + self._excess_signs()
        )
        return max(float(linear @ answer), 0.0) * self.power

    def minimise(
        self, excess: float, cost_weight: float, shortfall_weight: float, pinned: dict[int, Point]
    ) -> list[Point]:
        """Minimise a weighted sum of cost and shortfall, within a total ramp excess.

        The budget is a penalty, because as a constraint it often leaves no interior, which this
        kind of solver needs. `pinned` are the slots whose point is given.
        """
        quadratic, linear = np.zeros((2, self._shortfall + 1))
        for i, slot in enumerate(self._chain.slots):
            weight = cost_weight * self._hours[i]
            quadratic[self._at(X, i)] = 2 * weight * slot.cost.xx * self.power**2 / self.money
            quadratic[self._at(V, i)] = 2 * weight * slot.cost.vv * self.power**2 / self.money
            linear[self._at(X, i)] = weight * slot.cost.x * self.power / self.money
            linear[self._at(PAYMENT, i)] = weight
        linear[self._shortfall] = shortfall_weight
        equalities: list[Constraint] = []
        for i, (x, v) in pinned.items():
            equalities.append(([(self._at(X, i), 1.0)], x / self.power))
            equalities.append(([(self._at(V, i), 1.0)], v / self.power))
        limits = self._limits()
        excesses = [(self._at(EXCESS, i), 1.0) for i in range(self._count)]
        if excess:
            limits += [*self._excess_signs(), (excesses, excess / self.power + 1e-11)]
        else:
            equalities += [([entry], 0.0) for entry in excesses]
        if self._chain.market.rules.budget != "none":
            limits += self._budget()
        else:  # the losses and the shortfall mean nothing then, and are held at zero
            equalities += [([(i, 1.0)], 0.0) for i in range(self._at(LOSS, 0), len(linear))]
        for _ in range(_MAX_ROUNDS):
            answer = self._solve(quadratic, linear, equalities, limits + self._payments())
            xs, vs = (self.power * answer[self._all(variable)] for variable in (X, V))
            points = list(zip(xs.tolist(), vs.tolist(), strict=True))
            if not self._add_missing_pieces(points):
                return points
        raise SolverError("the day's balancing payments did not converge")

    def _limits(self) -> list[Constraint]:
        """Floors, the limits on balancing, the capacity and the ramp rule."""
        chain = self._chain
        rows: list[Constraint] = []
        for i, slot in enumerate(chain.slots):
            x, v, excess = self._at(X, i), self._at(V, i), self._at(EXCESS, i)
            for p, q, limit in slot.floors():
                rows.append(([(x, p), (v, q)], limit / self.power))
            # Only the first slot's ramp starts from a known value.
            window = chain.window(0, None) if i == 0 else chain.limits[i]
            for p, q, limit in slot.ramp(window):
                rows.append(([(x, p), (v, q), (excess, -1.0)], limit / self.power))
            if i > 0:
                rows += self._ramp_into(i)
        return rows

    def _ramp_into(self, i: int) -> list[Constraint]:
        """Balancing x − t·v may differ only so much from that of the slot before, at any count."""
        chain, rows = self._chain, []
        for sign, most in ((1.0, chain.rise[i]), (-1.0, chain.fall[i])):
            if most == inf:
                continue
            for t, t_before in product(chain.slots[i].extreme_offsets, chain.ramp_origins):
                now = [(self._at(X, i), sign), (self._at(V, i), -sign * t)]
                before = [(self._at(X, i - 1), -sign), (self._at(V, i - 1), sign * t_before)]
                rows.append(([*now, *before, (self._at(EXCESS, i), -1.0)], most / self.power))
        return rows

    def _excess_signs(self) -> list[Constraint]:
        """Left out where the excess is fixed at zero, as together they leave no interior."""
        return [([(self._at(EXCESS, i), -1.0)], 0.0) for i in range(self._count)]

    def _payments(self) -> list[Constraint]:
        """Each slot's PAYMENT is at least each of its pieces of E[g]."""
        rows, scale = [], self.power / self.money
        for i, slot in enumerate(self._chain.slots):
            for wedge in sorted(self._pieces[i]):
                p, q = self._chain.search.subspaces.payment(slot, wedge)
                terms = [(self._at(X, i), p * scale), (self._at(V, i), q * scale)]
                rows.append(([*terms, (self._at(PAYMENT, i), -1.0)], 0.0))
        return rows

    def _cones(self, fixed_size: float | None, guess: Floats) -> list[Constraint]:
        """αx² + γv² ≤ r, where r is the bound on the loss less the loss's linear part.

        For any size s > 0 that is the cone ‖r − s, 2√(sα)·x, 2√(sγ)·v‖ ≤ r + s.
        """
        rows: list[Constraint] = []
        scale = self.power / self.money
        for i, slot in enumerate(self._chain.slots):
            if slot.loss is None:
                continue
            x, v, loss = self._at(X, i), self._at(V, i), slot.loss
            xx, vv = loss.xx * self.power * scale, loss.vv * self.power * scale
            size = fixed_size or max(xx * guess[x] ** 2 + vv * guess[v] ** 2, 1e-3)
            minus_r = [(x, loss.x * scale), (v, loss.v * scale)]
            minus_r += [(self._at(PAYMENT, i), 1.0), (self._at(LOSS, i), -1.0)]
            rows += [
                (minus_r, size - loss.constant / self.money),
                (minus_r, -size - loss.constant / self.money),
                ([(x, 2 * sqrt(size * xx))], 0.0),
                ([(v, 2 * sqrt(size * vv))], 0.0),
            ]
        return rows

    def _budget(self) -> list[Constraint]:
        """The day's shortfall covers its slots' losses; gains offset them only per day."""
        losses = [(self._at(LOSS, i), float(hours)) for i, hours in enumerate(self._hours)]
        per_slot = self._chain.market.rules.budget_period == "slot"
        at_least_zero = [index for index, _ in losses] if per_slot else [self._shortfall]
        rows: list[Constraint] = [([(index, -1.0)], 0.0) for index in at_least_zero]
        return [*rows, ([*losses, (self._shortfall, -1.0)], 0.0)]

    def _add_missing_pieces(self, points: list[Point]) -> bool:
        """Add pieces wherever those so far understate E[g] at a point. Says whether any was."""
        subspaces, added = self._chain.search.subspaces, False
        for slot, pieces, (x, v) in zip(self._chain.slots, self._pieces, points, strict=True):
            wedge = subspaces.containing((x, v))
            if slot.up_price <= slot.down_price or wedge in pieces:
                continue
            gradients = (subspaces.payment(slot, j) for j in (wedge, *pieces))
            true_payment, *by_pieces = (p * x + q * v for p, q in gradients)
            if true_payment - max(by_pieces) > 1e-13 * self.money:
                pieces.update(j % len(subspaces) for j in (wedge - 1, wedge, wedge + 1))
                added = True
        return added

    def _solve(
        self,
        quadratic: Floats,
        linear: Floats,
        equalities: list[Constraint],
        limits: list[Constraint],
    ) -> Floats:
        """Clarabel cannot always give the digits asked for, so its residuals decide."""
        guess = best = np.zeros(len(linear))
        status, least_error = "", inf
        for size, rescale in _ATTEMPTS:
            has_losses = len(linear) > self._shortfall  # `least_excess` has fewer variables
            cones = self._cones(size, guess) if has_losses else []
            guess, error, status = _clarabel(quadratic, linear, equalities, limits, cones, rescale)
            if error < least_error:
                best, least_error = guess, error
            if error < _GOOD:
                break
        if not least_error < _USABLE:
            raise SolverError(f'Clarabel stopped with status "{status}"')
        self.accurate &= least_error < _OPTIMAL
        return best


def _clarabel(
    quadratic: Floats,
    linear: Floats,
    equalities: list[Constraint],
    limits: list[Constraint],
    cones: list[Constraint],
    rescale: bool,
) -> tuple[Floats, float, str]:
    """The answer, its largest relative residual, and Clarabel's status. A cone has four entries."""
    rows = equalities + limits + cones
    entries = [(i, j, value) for i, (terms, _) in enumerate(rows) for j, value in terms if value]
    row_of, column_of, values = zip(*entries, strict=True)
    kinds = [clarabel.ZeroConeT(len(equalities)), clarabel.NonnegativeConeT(len(limits))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.equilibrate_enable = False, rescale
    settings.max_threads, settings.direct_solve_method = 1, "qdldl"  # repeatable digits
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    solution = clarabel.DefaultSolver(
        sparse.diags(quadratic, format="csc"),
        linear,
        sparse.csc_matrix((values, (row_of, column_of)), shape=(len(rows), len(linear))),
        np.array([limit for _, limit in rows]),
        kinds + [clarabel.SecondOrderConeT(4)] * (len(cones) // 4),
        settings,
    ).solve()
    gap = abs(solution.obj_val - solution.obj_val_dual) / max(1, abs(solution.obj_val))
    error = float(np.max([solution.r_prim, solution.r_dual, gap]))
    return np.nan_to_num(solution.x), error, str(solution.status)

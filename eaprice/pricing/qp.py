"""The only module that talks to OSQP: minimise a diagonal quadratic over a polygon."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import hypot, inf, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eaprice.errors import SolverError
from eaprice.pricing.plane import Corner, HalfPlane, Point, Quadratic

if TYPE_CHECKING:
    import osqp

_ROWS = 15  # two floors, six ramp sides, three walls and a bounding box
_FAR = 3.0  # in scaled units the answer lies within 2 of the centre
_IDLE = (0.0, 0.0, _FAR)  # a row that constrains nothing, and so does not slow ADMM


class _Attempt(NamedTuple):
    accuracy: float
    step: float  # ADMM's rho
    iterations: int
    near: float  # a cut this close to OSQP's point counts as tight


# Tried in turn. A long step suits nearly parallel cuts and a short one an answer in the open. The
# step never adapts and no start is reused, so an answer does not depend on earlier solves.
_ATTEMPTS = (
    _Attempt(1e-6, 2.0, 200, 1e-3),
    _Attempt(1e-7, 60.0, 1000, 1e-3),
    _Attempt(1e-8, 1.0, 20_000, 1e-2),
    _Attempt(1e-8, 2000.0, 20_000, 1e-2),
    _Attempt(1e-10, 30.0, 500_000, 1e-1),
)


@dataclass(frozen=True)
class Optimum:
    point: Point
    multipliers: dict[int, float]  # of the active half-planes, by position


class QpSolver:
    """Keeps one OSQP workspace per attempt, because setting one up costs many solves."""

    def __init__(self) -> None:
        self._workspaces: dict[_Attempt, osqp.OSQP] = {}
        self.calls = 0

    def minimise(
        self, objective: Quadratic, cuts: list[HalfPlane], corners: list[Corner], tolerance: float
    ) -> Optimum:
        """Minimise over `cuts`, whose region is not empty and has the given corners."""
        # OSQP gets the problem with a round objective, unit rows and a size of one, so that its
        # tolerances mean the same for a village in kW as for a country.
        unit_x, unit_v = sqrt(objective.xx), sqrt(objective.vv)
        free_x, free_v = objective.minimum()
        size, x0, v0 = min(
            (hypot((x - free_x) * unit_x, (v - free_v) * unit_v), x, v) for x, v, w in corners if w
        )
        size = max(size, 1e6 * tolerance * unit_x)
        unit_x, unit_v = size / unit_x, size / unit_v
        rows = []
        for p, q, limit in [*cuts, *_bounding_box(corners, tolerance)]:
            length = hypot(p * unit_x, q * unit_v)
            room = (limit - p * x0 - q * v0) / length
            rows.append((p * unit_x / length, q * unit_v / length, min(max(room, 0.0), _FAR)))
        data = np.array(
            [row if row[2] < _FAR else _IDLE for row in rows] + [_IDLE] * (_ROWS - len(rows))
        ).T.copy()
        linear = np.array([(x0 - free_x) / unit_x, (v0 - free_v) / unit_v])

        import osqp  # with SciPy a tenth of a second, and a night without balancing solves no QP

        status = ""
        for attempt in _ATTEMPTS:
            workspace = self._workspace(attempt)
            workspace.update(q=linear, u=data[2], Ax=data[:2].ravel())
            result = workspace.solve(raise_error=False)
            self.calls += 1
            status = result.info.status
            if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
                raise KeyboardInterrupt  # OSQP catches the signal, and only reports it
            if osqp.SolverStatus(result.info.status_val).name not in _USABLE:
                continue
            s, t = result.x.tolist()
            tight = [
                i
                for i, (p, q, room) in enumerate(rows[: len(cuts)])
                if room - p * s - q * t < attempt.near
            ]
            for optimum in _polished(objective, cuts, tight, tolerance):
                x, v = optimum.point
                if hypot((x - x0) / unit_x - s, (v - v0) / unit_v - t) < attempt.near:
                    return optimum
        raise SolverError(
            f'OSQP found no point that passes the optimality test (status "{status}")'
        )

    def _workspace(self, attempt: _Attempt) -> "osqp.OSQP":
        if attempt not in self._workspaces:
            import osqp
            from scipy import sparse

            workspace = osqp.OSQP(algebra="builtin")
            workspace.setup(
                P=sparse.identity(2, format="csc"),
                q=np.zeros(2),
                A=sparse.csc_matrix(np.ones((_ROWS, 2))),
                l=np.full(_ROWS, -inf),
                u=np.ones(_ROWS),
                eps_abs=attempt.accuracy,
                eps_rel=attempt.accuracy,
                eps_prim_inf=1e-14,
                rho=attempt.step,
                max_iter=attempt.iterations,
                adaptive_rho=False,
                warm_starting=False,
                scaling=0,
                polishing=False,
                verbose=False,
            )
            self._workspaces[attempt] = workspace
        return self._workspaces[attempt]


# An iterate at the iteration limit is as good as any other once it passes the optimality test.
_USABLE = ("OSQP_SOLVED", "OSQP_SOLVED_INACCURATE", "OSQP_MAX_ITER_REACHED")


def _bounding_box(corners: list[Corner], tolerance: float) -> list[HalfPlane]:
    """Redundant cuts that blunt every sharp corner, where ADMM would crawl."""
    xs = [x if w else x * inf for x, _, w in corners if w or x]
    vs = [v if w else v * inf for _, v, w in corners if w or v]
    sides = [(1.0, 0.0, max(xs)), (-1.0, 0.0, -min(xs)), (0.0, 1.0, max(vs)), (0.0, -1.0, -min(vs))]
    return [(p, q, limit + tolerance) for p, q, limit in sides if limit < inf]


def _polished(
    objective: Quadratic, cuts: list[HalfPlane], tight: list[int], tolerance: float
) -> Iterator[Optimum]:
    """Put OSQP's point exactly on the cuts that it found tight, and test the KKT conditions.

    OSQP's own polishing does the same, but prints to stdout whatever `verbose` says.
    """
    for optimum in _stationary_points(objective, cuts, tight):
        x, v = optimum.point
        slack = 10 * tolerance + 1e-14 * (abs(x) + abs(v))
        if all(p * x + q * v - limit <= slack for p, q, limit in cuts):
            yield optimum


def _stationary_points(
    objective: Quadratic, cuts: list[HalfPlane], tight: list[int]
) -> Iterator[Optimum]:
    free_x, free_v = objective.minimum()
    yield Optimum((free_x, free_v), {})
    for i in tight:
        p, q, limit = cuts[i]
        pull = 2 * (p * free_x + q * free_v - limit) / (p * p / objective.xx + q * q / objective.vv)
        if pull >= 0:
            yield Optimum(objective.minimum_on(cuts[i]), {i: pull})
    # Pairs without a wall come first: their multipliers also hold in the neighbouring wedges.
    for i, j in sorted(combinations(tight, 2), key=max):
        (p, q, limit), (r, s, other) = cuts[i], cuts[j]
        determinant = p * s - q * r
        if abs(determinant) > 1e-14:
            point = (limit * s - q * other) / determinant, (p * other - limit * r) / determinant
            along_x, along_v = objective.gradient(*point)
            first = (along_v * r - along_x * s) / determinant
            second = (along_x * q - along_v * p) / determinant
            if min(first, second) >= -1e-15 * (abs(along_x) + abs(along_v)):
                yield Optimum(point, {i: max(first, 0.0), j: max(second, 0.0)})

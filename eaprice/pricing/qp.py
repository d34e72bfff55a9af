"""The only module that talks to OSQP: minimise a diagonal quadratic over a polygon."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from math import hypot, inf, sqrt
from threading import get_ident
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eaprice.errors import SolverError
from eaprice.pricing.plane import Corner, HalfPlane, Point, Quadratic, extent, is_within

if TYPE_CHECKING:
    import osqp

_ROWS = 15  # two floors, six sides of the ramp, three walls of a wedge, and a bounding box
_FAR = 3.0  # in scaled units the answer lies within 2 of the centre


class _Attempt(NamedTuple):
    accuracy: float
    step: float  # ADMM's rho
    iterations: int
    near: float  # a cut this close to OSQP's point counts as tight


# Tried in turn. OSQP need only come near enough to show which cuts are tight, and `_polished` does
# the rest. A long step suits nearly parallel cuts and a short one an answer in the open. The step
# never adapts and no start is reused, so an answer does not depend on earlier solves.
_ATTEMPTS = (
    _Attempt(1e-3, 1.0, 200, 3e-2),
    _Attempt(1e-6, 2.0, 200, 1e-3),
    _Attempt(1e-7, 60.0, 1000, 1e-3),
    _Attempt(1e-8, 1.0, 20_000, 1e-2),
    _Attempt(1e-8, 2000.0, 20_000, 1e-2),
    _Attempt(1e-10, 30.0, 500_000, 1e-1),
)


class Optimum(NamedTuple):
    point: Point
    multipliers: dict[int, float]  # of the active half-planes, by position


class _Scaled(NamedTuple):
    """A QP with a round objective, rows of length one and a size of one.

    OSQP's tolerances then mean the same for a village in kW as for a country.
    """

    origin: Point
    unit_x: float
    unit_v: float
    linear: Point
    # A row for each cut, then those of a bounding box, and then idle ones.
    by_x: list[float]
    by_v: list[float]
    rooms: list[float]

    def in_its_units(self, point: Point) -> Point:
        (x, v), (x0, v0) = point, self.origin
        return (x - x0) / self.unit_x, (v - v0) / self.unit_v

    def tight_at(self, x: float, v: float, cuts: int, near: float) -> list[int]:
        by_x, by_v, rooms = self.by_x, self.by_v, self.rooms
        return [i for i in range(cuts) if by_x[i] * x + by_v[i] * v - rooms[i] > -near]


def _scaled(
    objective: Quadratic, cuts: list[HalfPlane], corners: list[Corner], tolerance: float
) -> _Scaled:
    """The origin is the corner nearest to the free minimum, and their distance is the size."""
    stretch_x, stretch_v = sqrt(objective.xx), sqrt(objective.vv)
    free_x, free_v = objective.minimum()
    size, x0, v0 = min(
        [
            (hypot((x - free_x) * stretch_x, (v - free_v) * stretch_v), x, v)
            for x, v, w in corners
            if w
        ]
    )
    size = max(size, 1e6 * tolerance * stretch_x)
    unit_x, unit_v = size / stretch_x, size / stretch_v

    # A row that is too far away to matter stays idle, and so does not slow ADMM.
    by_x, by_v, rooms = [0.0] * _ROWS, [0.0] * _ROWS, [_FAR] * _ROWS
    for i, (p, q, limit) in enumerate(cuts + _bounding_box(corners, tolerance)):
        along_x, along_v = p * unit_x, q * unit_v
        length = hypot(along_x, along_v)
        room = (limit - p * x0 - q * v0) / length
        if room < _FAR:
            by_x[i] = along_x / length
            by_v[i] = along_v / length
            rooms[i] = room if room > 0 else 0.0
    linear = (x0 - free_x) / unit_x, (v0 - free_v) / unit_v
    return _Scaled((x0, v0), unit_x, unit_v, linear, by_x, by_v, rooms)


class QpSolver:
    def __init__(self) -> None:
        self.calls = 0

    def minimise(
        self, objective: Quadratic, cuts: list[HalfPlane], corners: list[Corner], tolerance: float
    ) -> Optimum:
        """Minimise over `cuts`, whose region is not empty and has the given corners."""
        # With SciPy this takes a tenth of a second, and a night without balancing solves no QP.
        import osqp

        problem = _scaled(objective, cuts, corners, tolerance)
        linear, rooms = np.array(problem.linear), np.array(problem.rooms)
        matrix = np.array(problem.by_x + problem.by_v)  # column by column, as OSQP stores it
        status = ""
        for attempt in _ATTEMPTS:
            workspace = _workspace(attempt, get_ident())
            workspace.update(q=linear, u=rooms, Ax=matrix)
            result = workspace.solve(raise_error=False)
            self.calls += 1
            status = result.info.status
            if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
                raise KeyboardInterrupt  # OSQP catches the signal, and only reports it
            # Whatever the status, a point counts only if it passes the optimality test.
            found_x, found_v = result.x.tolist()
            tight = problem.tight_at(found_x, found_v, len(cuts), attempt.near)
            for optimum in _polished(objective, cuts, tight, tolerance):
                x, v = problem.in_its_units(optimum.point)
                if hypot(x - found_x, v - found_v) < attempt.near:
                    return optimum
        raise SolverError(
            f'OSQP found no point that passes the optimality test (status "{status}")'
        )


@lru_cache(maxsize=64)
def _workspace(attempt: _Attempt, _thread: int) -> "osqp.OSQP":
    """Setting one up costs several solves, so each thread keeps its own."""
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
    return workspace


def _bounding_box(corners: list[Corner], tolerance: float) -> list[HalfPlane]:
    """Redundant cuts that blunt every sharp corner, where ADMM would crawl."""
    (left, right), (bottom, top) = extent(corners)
    sides = [(1.0, 0.0, right), (-1.0, 0.0, -left), (0.0, 1.0, top), (0.0, -1.0, -bottom)]
    return [(p, q, limit + tolerance) for p, q, limit in sides if limit < inf]


def _polished(
    objective: Quadratic, cuts: list[HalfPlane], tight: list[int], tolerance: float
) -> Iterator[Optimum]:
    """Put OSQP's point exactly on the cuts that it found tight, and test the KKT conditions.

    OSQP's own polishing does the same, but prints to stdout whatever `verbose` says.
    """
    for optimum in _stationary_points(objective, cuts, tight):
        if is_within(cuts, optimum.point, tolerance):
            yield optimum


def _stationary_points(
    objective: Quadratic, cuts: list[HalfPlane], tight: list[int]
) -> Iterator[Optimum]:
    """The minimum on no cut, on each tight one, and on each pair, if no multiplier is negative."""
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

"""Geometry of the plane in which a slot is solved.

A pair of prices is a point (x, v), both in MW. x is the expected balancing. v = kN·(R_wp − R_ls) is
how much more is balanced when nobody takes WP than when everybody does.

A count n of WP prosumers has the offset t = (n − E[n])/N, and its balancing is x − t·v. So floors,
ramp limits and the edges of sub-spaces are all straight lines here, and neither cost nor profit has
a term in x·v. That is the reason for these coordinates.
"""

from collections.abc import Iterable
from itertools import pairwise
from math import atan2, hypot, pi, tau
from typing import NamedTuple

Point = tuple[float, float]
# (x, v, w) is a point if w is 1, and a direction if w is 0. A region that is open to one side has
# directions among its corners, and so needs no artificial box around it.
Corner = tuple[float, float, float]
# (p, q, limit) stands for p·x + q·v ≤ limit. As a constraint it is called a cut.
HalfPlane = tuple[float, float, float]
QUADRANTS: list[list[Corner]] = [
    [(0.0, 0.0, 1.0), (x, 0.0, 0.0), (0.0, v, 0.0)] for x in (1.0, -1.0) for v in (1.0, -1.0)
]


class Quadratic(NamedTuple):
    """xx·x² + vv·v² + x·x + v·v + constant."""

    xx: float
    vv: float
    x: float
    v: float
    constant: float

    def at(self, x: float, v: float) -> float:
        return (self.xx * x + self.x) * x + (self.vv * v + self.v) * v + self.constant

    def gradient(self, x: float, v: float) -> Point:
        return 2 * self.xx * x + self.x, 2 * self.vv * v + self.v

    def plus(self, x: float, v: float, constant: float = 0.0) -> "Quadratic":
        """Add an affine function."""
        return Quadratic(self.xx, self.vv, self.x + x, self.v + v, self.constant + constant)

    def minimum(self) -> Point:
        return -self.x / (2 * self.xx), -self.v / (2 * self.vv)

    def minimum_on(self, line: HalfPlane) -> Point:
        """The lowest point on the boundary of a half-plane."""
        p, q, limit = line
        x, v = (limit / p, 0.0) if p else (0.0, limit / q)
        along_x, along_v = self.gradient(x, v)
        step = (along_x * q - along_v * p) / (2 * (self.xx * q * q + self.vv * p * p))
        return x - q * step, v + p * step


def overshoot(cut: HalfPlane, point: Point) -> float:
    """How far a point lies outside a half-plane. It is negative inside."""
    (p, q, limit), (x, v) = cut, point
    return p * x + q * v - limit


def clip(corners: list[Corner], cuts: Iterable[HalfPlane], tolerance: float) -> list[Corner]:
    """Cut a convex region by half-planes. The result is empty if no point is left."""
    for p, q, limit in cuts:
        outside = [p * x + q * v - limit * w for x, v, w in corners]
        margins = [tolerance if w else 1e-15 for _, _, w in corners]
        kept = []
        for i, corner in enumerate(corners):
            before, here = outside[i - 1], outside[i]
            clear_of_the_line = abs(before) > margins[i - 1] and abs(here) > margins[i]
            if clear_of_the_line and before * here < 0:  # the edge to this corner crosses the cut
                kept.append(_between(corners[i - 1], abs(here), corner, abs(before)))
            if here <= margins[i]:
                kept.append(corner)
        corners = kept
    return corners if any(w for _, _, w in corners) else []


def _between(one: Corner, weight: float, other: Corner, other_weight: float) -> Corner:
    (x0, v0, w0), (x1, v1, w1) = one, other
    x = x0 * weight + x1 * other_weight
    v = v0 * weight + v1 * other_weight
    w = w0 * weight + w1 * other_weight
    size = w or hypot(x, v)  # a point gets w = 1 again, and a direction a length of one
    return x / size, v / size, w / size


def bearing_range(corners: list[Corner], tolerance: float) -> tuple[float, float]:
    """The angles under which a region is seen from the origin, as (first, width)."""
    angles = sorted(
        atan2(v, x) % tau for x, v, w in corners if not w or abs(x) + abs(v) > tolerance
    )
    if not angles:
        return 0.0, 0.0
    # The region lies opposite the widest gap between its corners. If no gap is over half a turn,
    # the region surrounds the origin.
    gaps = [angles[0] - angles[-1] + tau, *(later - angle for angle, later in pairwise(angles))]
    gap, first = max(zip(gaps, angles, strict=True))
    return (first, tau - gap) if gap > pi + 1e-9 else (0.0, tau)

"""Geometry of the plane in which a slot is solved.

A point is (x, v), both in MW: x is the expected balancing, and v = kN·(R_wp − R_ls) is how much
more is balanced when nobody takes WP than when everybody does. With t = (n − E[n])/N the
balancing of count n is x − t·v, so floors, ramp limits and sub-space edges are all lines of that
form, and cost and profit have no cross term.
"""

from collections.abc import Iterable
from math import atan2, hypot, pi, tau
from typing import NamedTuple

Point = tuple[float, float]
# (x, v, 1) is a point and (x, v, 0) a direction, so an unbounded region needs no artificial box.
Corner = tuple[float, float, float]
# (p, q, limit) stands for p·x + q·v ≤ limit.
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


def clip(corners: list[Corner], cuts: Iterable[HalfPlane], tolerance: float) -> list[Corner]:
    """Cut a convex region by half-planes; the result is empty if nothing is left."""
    for p, q, limit in cuts:
        outside = [p * x + q * v - limit * w for x, v, w in corners]
        margins = [tolerance if w else 1e-15 for _, _, w in corners]
        kept = []
        for i, corner in enumerate(corners):
            before, here = outside[i - 1], outside[i]
            if abs(before) > margins[i - 1] and abs(here) > margins[i] and before * here < 0:
                kept.append(_between(corners[i - 1], abs(here), corner, abs(before)))
            if here <= margins[i]:
                kept.append(corner)
        corners = kept
    return corners if any(w for _, _, w in corners) else []


def _between(one: Corner, weight: float, other: Corner, other_weight: float) -> Corner:
    x = one[0] * weight + other[0] * other_weight
    v = one[1] * weight + other[1] * other_weight
    w = one[2] * weight + other[2] * other_weight
    size = w or hypot(x, v)
    return x / size, v / size, w / size


def bearing_range(corners: list[Corner], tolerance: float) -> tuple[float, float]:
    """The angles under which a region is seen from the origin, as (first, width)."""
    angles = sorted(
        atan2(v, x) % tau for x, v, w in corners if not w or abs(x) + abs(v) > tolerance
    )
    if not angles:
        return 0.0, 0.0
    gap, first = max(
        (angle - angles[i - 1] + (tau if i == 0 else 0), angle) for i, angle in enumerate(angles)
    )
    return (first, tau - gap) if gap > pi + 1e-9 else (0.0, tau)

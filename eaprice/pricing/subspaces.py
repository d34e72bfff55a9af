"""The paper's sub-spaces (Table II): wedges around the origin, in each of which E[g] is linear."""

from bisect import bisect_right
from math import atan2, tau
from typing import NamedTuple

import numpy as np

from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.counts import Counts
from eaprice.pricing.plane import Corner, HalfPlane, Point, Quadratic
from eaprice.pricing.slot import SlotProblem


class Minima(NamedTuple):
    """An entry for each wedge."""

    values: Floats
    at_origin: Mask


class Subspaces:
    """The wedges between the lines x_n = 0 and v = 0, counter-clockwise from the positive x axis.

    `edges` are the counts that get a line. With all N + 1 there are 2N + 4 wedges. Leaving out
    counts too unlikely to matter merges wedges whose formulas agree to the last digit.
    """

    def __init__(self, counts: Counts, edges: Ints) -> None:
        self.counts, self.edges = counts, edges
        t, mass = (edges - counts.mean) / counts.size, counts.probability[edges]

        # Wedge j lies between rays j and j + 1. The upper half has the x axis, and then the ray
        # (t, 1) on which each count balances nothing. The lower half mirrors it, and the first ray
        # is repeated at the end.
        half_x, half_v = np.append(1.0, t[::-1]), np.append(0.0, np.ones(len(t)))
        self.ray_x = np.concatenate([half_x, -half_x, [1.0]])
        self.ray_v = np.concatenate([half_v, -half_v, [0.0]])
        self._angles = [*(np.arctan2(self.ray_v, self.ray_x)[:-1] % tau).tolist(), tau]

        # Within a wedge, the expected purchase E[max(x_n, 0)] is up_x·x + up_v·v.
        self.up_x, self.up_v = _summed_over_buyers(mass), -_summed_over_buyers(mass * t)
        # Next to the x axis all counts buy, or all sell. Exact values spare these sums' rounding.
        all_buy, all_sell = [0, -1], [len(t), len(t) + 1]
        self.up_x[all_buy], self.up_x[all_sell] = 1, 0
        self.up_v[all_buy + all_sell] = 0

        # E[max(x_n, 0)] at the tip of each wedge's first ray.
        bought = self.up_x * self.ray_x[:-1] + self.up_v * self.ray_v[:-1]
        self._tips = np.column_stack([self.ray_x[:-1], self.ray_v[:-1], bought])

    def __len__(self) -> int:
        return len(self.up_x)

    def walls(self, wedge: int) -> list[HalfPlane]:
        """The wedge as half-planes. The last is implied, but keeps a thin tip well-posed."""
        x0, x1 = self.ray_x[wedge : wedge + 2].tolist()
        v0, v1 = self.ray_v[wedge : wedge + 2].tolist()
        walls = [(v0, -x0, 0.0), (-v1, x1, 0.0)]
        return [*walls, (0.0, -v0, 0.0)] if v0 and v1 else walls

    def corners(self, wedge: int) -> list[Corner]:
        rays = zip(self.ray_x[wedge : wedge + 2], self.ray_v[wedge : wedge + 2], strict=True)
        return [(0.0, 0.0, 1.0), *((float(x), float(v), 0.0) for x, v in rays)]

    def payment(self, slot: SlotProblem, wedge: int) -> Point:
        """The gradient of E[g(x_n)] within a wedge."""
        gap = slot.up_price - slot.down_price
        return slot.down_price + gap * self.up_x.item(wedge), gap * self.up_v.item(wedge)

    def payment_is_at_least(self, slot: SlotProblem, gradient: Point) -> bool:
        """Whether a linear function is nowhere above E[g(x_n)]. Both are linear between rays."""
        (along_x, along_v), gap = gradient, slot.up_price - slot.down_price
        above = self._tips.dot((along_x - slot.down_price, along_v, -gap))
        return bool(above.max() <= slot.money_tolerance / slot.power)

    def beside_the_axis(self, right: bool, above: bool) -> int:
        """One of the four wedges that touch the line of equal prices."""
        half = len(self) // 2
        if right:
            return 0 if above else len(self) - 1
        return half - 1 if above else half

    def expected_payment(self, slot: SlotProblem, x: Floats, v: Floats) -> Floats:
        """E[g(x_n)] at many points."""
        wedge = np.searchsorted(self._angles[:-1], np.arctan2(v, x) % tau, "right") - 1
        bought = self.up_x[wedge] * x + self.up_v[wedge] * v
        return slot.down_price * x + (slot.up_price - slot.down_price) * bought

    def containing(self, point: Point) -> int:
        return self._at(atan2(point[1], point[0]))

    def _at(self, angle: float) -> int:
        return min(bisect_right(self._angles, angle % tau), len(self)) - 1

    def seen_under(self, first: float, width: float) -> Mask:
        """The wedges that overlap a range of angles."""
        seen = np.full(len(self), width >= tau)
        start, stop = self._at(first - 1e-12), self._at(first + width + 1e-12)
        if start <= stop:
            seen[start : stop + 1] = True
        else:
            seen[start:] = seen[: stop + 1] = True
        return seen

    def minima(self, slot: SlotProblem, smooth: Quadratic) -> Minima:
        """The minimum of `smooth` + E[g] over each whole wedge, and whether it is at the origin.

        Coefficients that are columns give a row of minima for each of their rows.
        """
        gap = slot.up_price - slot.down_price
        slope_x = gap * self.up_x + (smooth.x + slot.down_price)
        slope_v = gap * self.up_v + smooth.v
        ray_x, ray_v = self.ray_x, self.ray_v

        # `drop` is four times the fall from the origin: first along the better of the two rays.
        descent = np.minimum(slope_x * ray_x[:-1] + slope_v * ray_v[:-1], 0)
        on_edge = descent**2 / (smooth.xx * ray_x[:-1] ** 2 + smooth.vv * ray_v[:-1] ** 2)
        on_next_edge = np.concatenate([on_edge[..., 1:], on_edge[..., :1]], -1)
        drop = np.maximum(on_edge, on_next_edge)

        # Where the free minimum lies inside its wedge, that is lower still.
        x, v = slope_x / -smooth.xx, slope_v / -smooth.vv
        inside = (ray_x[:-1] * v >= ray_v[:-1] * x) & (ray_x[1:] * v <= ray_v[1:] * x)
        drop = np.where(inside, -(slope_x * x + slope_v * v), drop)
        return Minima(smooth.constant - drop / 4, drop == 0)

    def describe(self, wedge: int) -> tuple[str, int]:
        """The paper's name of a wedge: which price is the higher, and the inversion count n_σ."""
        side, position = divmod(wedge, len(self.edges) + 1)
        order = "wp>=ls" if side == 0 else "ls>=wp"
        if position == 0:
            return order, self.counts.size
        if position == len(self.edges):
            return order, -1
        return order, int(self.edges[-position - 1])


def _summed_over_buyers(terms: Floats) -> Floats:
    """For each wedge, the sum of the terms of those counts at which balancing energy is bought.

    Above the x axis these are the low counts, and below it the high ones.
    """
    low, high = np.append(0.0, np.cumsum(terms)), np.append(0.0, np.cumsum(terms[::-1]))
    return np.concatenate([low[::-1], high])

"""The paper's sub-spaces (Table II): wedges around the origin, in each of which E[g] is linear."""

from bisect import bisect_right
from math import atan2, tau

import numpy as np

from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.counts import Counts
from eaprice.pricing.plane import Corner, HalfPlane, Point, Quadratic
from eaprice.pricing.slot import Slot


class Subspaces:
    """The wedges between the lines x_n = 0 and v = 0, counter-clockwise from the positive x axis.

    `edges` are the counts that get a line. With all N + 1 there are 2N + 4 wedges. Leaving out
    counts too unlikely to matter merges wedges whose formulas agree to the last digit.
    """

    def __init__(self, counts: Counts, edges: Ints) -> None:
        self.counts, self.edges = counts, edges
        t, mass = (edges - counts.mean) / counts.size, counts.probability[edges]
        half_x, half_v = np.append(1.0, t[::-1]), np.append(0.0, np.ones(len(t)))
        self.ray_x = np.concatenate([half_x, -half_x, [1.0]])
        self.ray_v = np.concatenate([half_v, -half_v, [0.0]])
        self._angles = [*(np.arctan2(self.ray_v, self.ray_x)[:-1] % tau).tolist(), tau]
        # E[max(x_n, 0)] = up_x·x + up_v·v: above the x axis the low counts buy, below it the high.
        self.up_x, self.up_v = _buyers(mass), -_buyers(mass * t)
        outer = [0, len(t), len(t) + 1, -1]
        self.up_x[outer], self.up_v[outer] = [1, 0, 0, 1], 0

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

    def payment(self, slot: Slot, wedge: int) -> Point:
        """The gradient of E[g(x_n)] within a wedge."""
        gap = slot.up_price - slot.down_price
        return slot.down_price + gap * self.up_x.item(wedge), gap * self.up_v.item(wedge)

    def expected_payment(self, slot: Slot, x: Floats, v: Floats) -> Floats:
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

    def minima(self, slot: Slot, smooth: Quadratic) -> tuple[Floats, Mask]:
        """The minimum of `smooth` + E[g] over each whole wedge, and whether it is at the origin.

        Coefficients that are columns give a row of minima for each of their rows.
        """
        gap = slot.up_price - slot.down_price
        slope_x, slope_v = (
            gap * self.up_x + (smooth.x + slot.down_price),
            gap * self.up_v + smooth.v,
        )
        ray_x, ray_v = self.ray_x, self.ray_v
        descent = np.minimum(slope_x * ray_x[:-1] + slope_v * ray_v[:-1], 0)
        on_edge = descent**2 / (smooth.xx * ray_x[:-1] ** 2 + smooth.vv * ray_v[:-1] ** 2)
        drop = np.maximum(on_edge, np.concatenate([on_edge[..., 1:], on_edge[..., :1]], -1))
        x, v = slope_x / -smooth.xx, slope_v / -smooth.vv
        inside = (ray_x[:-1] * v >= ray_v[:-1] * x) & (ray_x[1:] * v <= ray_v[1:] * x)
        drop = np.where(inside, -(slope_x * x + slope_v * v), drop)
        return smooth.constant - drop / 4, drop == 0

    def describe(self, wedge: int) -> tuple[str, int]:
        """The paper's name of a wedge: which price is the higher, and the inversion count n_σ."""
        side, position = divmod(wedge, len(self.edges) + 1)
        below = len(self.edges) - position
        inversion = self.counts.size if position == 0 else int(self.edges[below - 1])
        return ("wp>=ls", "ls>=wp")[side], inversion if below else -1


def _buyers(terms: Floats) -> Floats:
    low, high = np.append(0.0, np.cumsum(terms)), np.append(0.0, np.cumsum(terms[::-1]))
    return np.concatenate([low[::-1], high])

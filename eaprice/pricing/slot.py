"""One slot's problem (P2), stated in the (x, v) plane of `plane`."""

from dataclasses import dataclass
from math import inf, ulp

import numpy as np

from eaprice.model.arrays import Floats
from eaprice.model.market import Market, Range
from eaprice.pricing.plane import QUADRANTS, Corner, HalfPlane, Point, Quadratic, clip

# Where the count is certain the cost does not depend on v. This much curvature picks the smallest
# spread among equal costs, and moves the mean price by about as small a share.
_TIE_BREAK = 1e-11


@dataclass(frozen=True)
class Slot:
    """Cost and loss leave out E[g(x_n)], which is linear within each sub-space."""

    cost: Quadratic  # per hour, less `fixed_cost`
    fixed_cost: float
    loss: Quadratic | None  # beyond what the budget allows, per hour; None without a budget
    up_price: float
    down_price: float
    wp_share: float  # p
    lowest: float  # t of the smallest possible count
    highest: float  # t of the largest
    wp_cap: float  # the balancing when all pay the WP floor
    ls_cap: float
    wp_floor: float
    ls_floor: float
    neutral_price: float  # the price at which nothing is balanced
    response: float  # kN
    power: float  # a typical size in MW, for tolerances

    @property
    def power_tolerance(self) -> float:
        return 1e-13 * self.power

    @property
    def money_tolerance(self) -> float:
        return 1e-14 * self.power**2 / self.response

    def floors(self) -> list[HalfPlane]:
        cuts = [(1.0, self.wp_share - 1, self.wp_cap), (1.0, self.wp_share, self.ls_cap)]
        return [cut for cut in cuts if cut[2] < inf]

    @property
    def has_floors(self) -> bool:
        return max(self.wp_cap, self.ls_cap) < inf

    def region(self, cuts: list[HalfPlane]) -> list[Corner]:
        """The corners of what the floors and `cuts` leave; in order only if it `has_floors`."""
        if not self.has_floors:
            cuts = self.floors() + cuts
            return [c for part in QUADRANTS for c in clip(part, cuts, self.power_tolerance)]
        # Both prices at their floors, and the two directions in which one of them rises.
        p, gap = self.wp_share, self.ls_cap - self.wp_cap
        above = [(self.ls_cap - p * gap, gap, 1.0), (-p, 1.0, 0.0), (p - 1, -1.0, 0.0)]
        return clip(above, cuts, self.power_tolerance)

    def ramp(self, window: Range) -> list[HalfPlane]:
        """x_n is affine in n, so the two extreme counts stand for all."""
        return [cut for t in sorted({self.lowest, self.highest}) for cut in within(t, window)]

    def least_excess(self, window: Range) -> float:
        """The least widening of the window at which it holds some prices above the floors."""
        low, high = window
        level = min(self.wp_cap, self.ls_cap)
        if low == -inf or 2 * level >= low + high:
            excess = (low - high) / 2
        else:
            # Equal prices at the higher floor balance too little. Lowering the other price lifts
            # each x_n by the share of prosumers who pay it, until the top of the range overshoots.
            least, most = self.lowest + self.wp_share, self.highest + self.wp_share
            if self.wp_cap < self.ls_cap:
                least, most = 1 - most, 1 - least
            drop = abs(self.wp_cap - self.ls_cap)
            if drop:
                drop = min(drop, (low + high - 2 * level) / (least + most))
            excess = low - level - least * drop
        # The last digits are rounded up, so that the widened window cannot miss by one of them.
        return excess + 4 * ulp(abs(low) + excess) if excess > 0 else 0.0

    def prices(self, point: Point) -> tuple[float, float]:
        """(R_wp, R_ls). A package that nobody can take gets the other's price, or its floor."""
        x, v = point
        mean = self.neutral_price - x / self.response
        spread = v / self.response if abs(v) > self.power_tolerance else 0.0
        return (
            max(mean + (1 - self.wp_share) * spread, self.wp_floor),
            max(mean - self.wp_share * spread, self.ls_floor),
        )

    def point(self, wp_price: float, ls_price: float) -> Point:
        mean = self.wp_share * wp_price + (1 - self.wp_share) * ls_price
        spread = wp_price - ls_price if 0 < self.wp_share < 1 else 0.0
        return (self.neutral_price - mean) * self.response, spread * self.response


def within(t: float, window: Range) -> list[HalfPlane]:
    """low ≤ x − t·v ≤ high, leaving out an infinite side."""
    low, high = window
    return [cut for cut in ((1.0, -t, high), (-1.0, t, -low)) if cut[2] < inf]


def _allowance_per_hour(market: Market) -> Floats:
    """Spread over its day, the allowance is a constant in each slot's loss."""
    per_hour = np.empty(len(market.slots))
    for day in market.slots.days.values():
        per_hour[day] = market.rules.allowance / market.slots.hours[day].sum()
    return per_hour


def slots_of(market: Market) -> list[Slot]:
    """State every slot of a market."""
    a, b, counts = market.supply.a, market.base_price, market.community.counts
    size, response, demand = counts.size, market.response, market.net_demand
    p, slope = counts.mean / size, 1 / response
    single_package = counts.highest == 0 or counts.lowest == size
    wp_floor = market.ls_floor if counts.highest == 0 else market.wp_floor
    ls_floor = market.wp_floor if counts.lowest == size else market.ls_floor
    # With one package v has no meaning, and any curvature holds it at zero.
    cost_vv = a if single_package else a * max(counts.variance / size**2, _TIE_BREAK)
    loss_vv = slope * ((size + 1) * p * (1 - p) - counts.variance / size)
    loss_vv = a if single_package else max(loss_vv, a * _TIE_BREAK)

    ignored = np.zeros(len(demand))
    preference = market.wp_net_demand - p * demand if not single_package else ignored
    if market.rules.budget == "lower_bound":
        ignored, preference = demand - size * market.smallest_net_demand, ignored
    neutral = b + slope * demand
    levels = np.abs([market.up_price, market.down_price, wp_floor, ls_floor, b])
    dearest = levels.max(axis=0, where=levels < inf, initial=0)
    columns = {
        "cost_x": -2 * a * demand - b,
        "fixed": a * demand**2 + b * demand + a * market.total_variance,
        "loss_x": -neutral - slope * ignored,
        "loss_v": -slope * preference,
        "loss": neutral * ignored - _allowance_per_hour(market),
        "up": market.up_price,
        "down": market.down_price,
        "wp_cap": demand - response * (wp_floor - b),
        "ls_cap": demand - response * (ls_floor - b),
        "wp_floor": market.wp_floor,
        "ls_floor": market.ls_floor,
        "neutral": neutral,
        "power": np.abs(demand) + ignored + response * np.maximum(dearest, 1e-6),
    }
    rows = [
        dict(zip(columns, row, strict=True)) for row in np.transpose([*columns.values()]).tolist()
    ]
    return [
        Slot(
            cost=Quadratic(a, cost_vv, row["cost_x"], 0.0, 0.0),
            fixed_cost=row["fixed"],
            loss=None
            if market.rules.budget == "none"
            else Quadratic(slope, loss_vv, row["loss_x"], row["loss_v"], row["loss"]),
            up_price=row["up"],
            down_price=row["down"],
            wp_share=p,
            lowest=(counts.lowest - counts.mean) / size,
            highest=(counts.highest - counts.mean) / size,
            wp_cap=row["wp_cap"],
            ls_cap=row["ls_cap"],
            wp_floor=row["wp_floor"],
            ls_floor=row["ls_floor"],
            neutral_price=row["neutral"],
            response=response,
            power=row["power"],
        )
        for row in rows
    ]

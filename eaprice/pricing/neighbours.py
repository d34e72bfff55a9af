"""One slot of a day's plan, between the slots before and after it."""

from dataclasses import dataclass, replace
from math import inf

from eaprice.errors import SolverError
from eaprice.pricing.chain import Chain, Step
from eaprice.pricing.plane import HalfPlane, Point
from eaprice.pricing.slot import Slot, within

ACCURACY = 1e-9  # of a day's plan, as a share of its power or money


@dataclass(frozen=True)
class Setting:
    """A slot's problem while all other slots keep their prices."""

    slot: Slot
    ramp: list[HalfPlane]
    excess: float


def steps_through(chain: Chain, points: list[Point], total_excess: float) -> list[Step]:
    """The plan that visits given points. Without a total excess, any overshoot is rounding."""
    steps = []
    for i, (slot, point) in enumerate(zip(chain.slots, points, strict=True)):
        cuts = slot.ramp(chain.window(i, points[i - 1] if i else None))
        excess = max((p * point[0] + q * point[1] - limit for p, q, limit in cuts), default=0.0)
        real = total_excess and excess > ACCURACY * slot.power
        steps.append(chain.step(slot, point, excess if real else 0.0))
    return steps


def refined(chain: Chain, rough: list[Step]) -> list[Step]:
    """Solve each slot again between its neighbours, with the exact slot solver.

    That removes the interior-point method's small violations, makes equal prices equal, and
    gives an inverted slot its global optimum.
    """
    steps = list(rough)
    for i, slot in enumerate(chain.slots):
        with chain.naming(i):
            setting = setting_of(chain, steps, i)
            best = chain.search.best(setting.slot, setting.ramp)
        steps[i] = chain.step(slot, best.optimum.point, setting.excess)
    return steps


def setting_of(chain: Chain, steps: list[Step], index: int) -> Setting:
    slot, rules = chain.slots[index], chain.market.rules
    low, high = chain.window(index, steps[index - 1].point if index else None)
    excess = max(steps[index].excess, slot.least_excess((low, high)))
    own = slot.ramp((low - excess, high + excess))
    if rules.horizon == "slot":
        return Setting(slot, own, excess)
    leeway = 0.0
    while True:
        ramp = _tightest(own + _look_ahead(chain, steps, index, leeway))
        if slot.region(ramp):
            break
        leeway = 2 * leeway + 10 * slot.power_tolerance
        if not leeway < slot.power:
            raise SolverError("the day's plan breaks the ramp rule")
    if slot.loss is not None and rules.budget_period == "day":
        hours = chain.market.slots.hours
        others = hours @ [step.loss for step in steps] / hours[index] - steps[index].loss
        slot = replace(slot, loss=slot.loss.plus(0, 0, float(others)))
    return Setting(slot, ramp, excess)


def _look_ahead(chain: Chain, steps: list[Step], index: int, leeway: float) -> list[HalfPlane]:
    """Where a slot may settle so that the next one's point stays within reach."""
    after = index + 1
    if after == len(steps):
        return []
    (x, v), slot = steps[after].point, chain.slots[after]
    low, high = sorted((x - slot.lowest * v, x - slot.highest * v))
    leeway += steps[after].excess
    window = (high - chain.rise[after] - leeway, low + chain.fall[after] + leeway)
    return [cut for t in chain.settling for cut in within(t, window)]


def _tightest(cuts: list[HalfPlane]) -> list[HalfPlane]:
    limits: dict[Point, float] = {}
    for p, q, limit in cuts:
        limits[p, q] = min(limit, limits.get((p, q), inf))
    return [(p, q, limit) for (p, q), limit in limits.items()]

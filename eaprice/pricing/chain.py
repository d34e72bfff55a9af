"""Algorithm 1 over time: each slot in turn, its ramp window set by the slot before."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from eaprice.errors import SolverError
from eaprice.model.market import Market, Prices, Range
from eaprice.pricing.plane import Point
from eaprice.pricing.search import Search
from eaprice.pricing.slot import Slot, slots_of


@dataclass(frozen=True)
class Step:
    """A slot's answer with what the solver claims for it, per hour."""

    point: Point
    prices: tuple[float, float]
    cost: float
    loss: float  # beyond what the budget allows; zero without one
    excess: float


def prices_of(steps: list[Step]) -> Prices:
    wp, ls = np.transpose([step.prices for step in steps])
    return Prices(wp, ls)


class Chain:
    """Consecutive slots and the ramp rule that links them."""

    def __init__(self, market: Market, search: Search) -> None:
        self.market, self.search, self.slots = market, search, slots_of(market)
        self.rise: list[float] = (market.ramp_up * market.slots.hours).tolist()
        self.fall: list[float] = (market.ramp_down * market.slots.hours).tolist()
        counts, known = market.community.counts, market.settled_count
        settling = {counts.lowest, counts.highest} if known is None else {known}
        # t of the counts from which the next slot's window is measured
        self.settling = [(n - counts.mean) / counts.size for n in sorted(settling)]

    def window(self, index: int, before: Point | None) -> Range:
        """The allowed range of x_n, after the given point or at the start."""
        low, high = self.market.ramp_start
        if before is not None:
            settled = [before[0] - t * before[1] for t in self.settling]
            low, high = min(settled), max(settled)
        least, most = self.market.supply.limits
        return max(high - self.fall[index], least), min(low + self.rise[index], most)

    def step(self, slot: Slot, point: Point, excess: float) -> Step:
        subspaces = self.search.subspaces
        payment = subspaces.payment(slot, subspaces.containing(point))
        cost = slot.cost.plus(*payment).at(*point) + slot.fixed_cost
        loss = 0.0 if slot.loss is None else slot.loss.plus(*payment).at(*point)
        return Step(point, slot.prices(point), cost, loss, excess)

    def slot_by_slot(self) -> list[Step]:
        steps: list[Step] = []
        for index, slot in enumerate(self.slots):
            low, high = self.window(index, steps[-1].point if steps else None)
            excess = slot.least_excess((low, high))
            with self.naming(index):
                best = self.search.best(slot, slot.ramp((low - excess, high + excess)))
            steps.append(self.step(slot, best.optimum.point, excess))
        return steps

    @contextmanager
    def naming(self, index: int) -> Iterator[None]:
        """Say which slot a solver failure belongs to."""
        try:
            yield
        except SolverError as error:
            raise SolverError(f"slot {self.market.slots.stamps[index]}: {error}") from error

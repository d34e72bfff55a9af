"""Algorithm 1 over time: each slot in turn, its ramp window set by the slot before."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from eaprice.errors import SolverError
from eaprice.model.market import Market, Prices, Range
from eaprice.pricing.plane import Point
from eaprice.pricing.search import Search
from eaprice.pricing.slot import SlotProblem, slot_problems


class SlotAnswer(NamedTuple):
    """A slot's answer with what the solver claims for it, per hour."""

    point: Point
    prices: tuple[float, float]
    cost: float
    loss: float  # beyond what the budget allows; zero without one
    excess: float  # the MW by which the ramp window had to be widened


def prices_of(answers: list[SlotAnswer]) -> Prices:
    wp, ls = np.transpose([answer.prices for answer in answers])
    return Prices(wp, ls)


class Chain:
    """Consecutive slots and the ramp rule that links them."""

    def __init__(self, market: Market, search: Search) -> None:
        self.market, self.search, self.slots = market, search, slot_problems(market)
        # The MW by which balancing may rise and fall on the way into each slot.
        self.rise: list[float] = (market.ramp_up * market.slots.hours).tolist()
        self.fall: list[float] = (market.ramp_down * market.slots.hours).tolist()
        # The range of x_n that each slot allows, whatever the slot before it does.
        least, most = market.supply.limits
        self.limits = [(max(least, needed), most) for needed in market.beyond_capacity.tolist()]
        # The ramp is measured from every count at which the slot before may have ended. These are
        # the offsets t of the extreme ones.
        counts = market.community.counts
        self.ramp_origins = [counts.offset(n) for n in sorted(set(market.extreme_counts))]

    def window(self, index: int, before: Point | None) -> Range:
        """The allowed range of x_n, after the given point or at the start."""
        low, high = self.market.ramp_start
        if before is not None:
            x, v = before
            balancing = [x - t * v for t in self.ramp_origins]
            low, high = min(balancing), max(balancing)
        least, most = self.limits[index]
        return max(high - self.fall[index], least), min(low + self.rise[index], most)

    def answer(self, slot: SlotProblem, point: Point, excess: float) -> SlotAnswer:
        subspaces = self.search.subspaces
        payment = subspaces.payment(slot, subspaces.containing(point))
        _, v = point
        cost = slot.cost.plus(*payment).at(*point) - slot.tie_break * v**2 + slot.fixed_cost
        loss = 0.0 if slot.loss is None else slot.loss.plus(*payment).at(*point)
        return SlotAnswer(point, slot.prices(point), cost, loss, excess)

    def slot_by_slot(self) -> list[SlotAnswer]:
        answers: list[SlotAnswer] = []
        for index, slot in enumerate(self.slots):
            low, high = self.window(index, answers[-1].point if answers else None)
            excess = slot.least_excess((low, high))
            with self.naming(index):
                best = self.search.best(slot, slot.ramp((low - excess, high + excess)))
            answers.append(self.answer(slot, best.optimum.point, excess))
        return answers

    @contextmanager
    def naming(self, index: int) -> Iterator[None]:
        """Say which slot a solver failure belongs to."""
        try:
            yield
        except SolverError as error:
            raise SolverError(f"slot {self.market.slots.stamps[index]}: {error}") from error

"""Why a slot has its prices: each sub-space's best point, with no pruning."""

from math import nan

import numpy as np

from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen
from eaprice.model.score import day_of
from eaprice.pricing.chain import Chain
from eaprice.pricing.neighbours import SlotBetweenNeighbours, answers_at, between_neighbours
from eaprice.pricing.plane import Point
from eaprice.pricing.search import Search
from eaprice.pricing.subspaces import Subspaces
from eaprice.store.runs.run import Run

_ALL_EDGES = 200  # in a larger community, sub-spaces of negligible probability are merged


@frozen
class SlotView:
    """A slot of a stored run as the solver saw it."""

    problem: SlotBetweenNeighbours
    point: Point  # the published prices
    search: Search


def view_of(run: Run, index: int) -> SlotView:
    market, part = day_of(run.market, run.score, index)
    chain, prices = Chain(market, Search(market.community.counts)), run.prices[part]
    points = [
        slot.point(wp, ls)
        for slot, wp, ls in zip(chain.slots, prices.wp.tolist(), prices.ls.tolist(), strict=True)
    ]
    answers = answers_at(chain, points, float(run.score.ramp_excess[part].sum()))
    return SlotView(
        between_neighbours(chain, answers, index - part.start),
        points[index - part.start],
        chain.search,
    )


def _only_pair(run: Run, index: int) -> Columns:
    """Without the rebate no pair of prices is sought."""
    slot = slice(index, index + 1)
    return {
        "side": ["wp>=ls"],
        "inversion_count": np.array([nan]),
        "wp_price": run.prices.wp[slot],
        "ls_price": run.prices.ls[slot],
        "expected_social_cost": run.score.social_cost[slot],
        "budget_shortfall": run.score.shortfall[slot],
        "status": ["best"],
    }


def subspaces_table(run: Run, index: int) -> Columns:
    if not run.market.supply.rebate:
        return _only_pair(run, index)
    view, counts = view_of(run, index), run.market.community.counts
    slot, hours = view.problem.slot, float(run.market.slots.hours[index])
    edges = np.arange(counts.size + 1) if counts.size <= _ALL_EDGES else counts.relevant
    subspaces = Subspaces(counts, edges)
    found = view.search.every(subspaces, slot, view.problem.ramp)
    wp, ls, cost, shortfall = np.full((4, len(found)), nan)
    for wedge, best in enumerate(found):
        if best is not None:
            wp[wedge], ls[wedge] = slot.prices(best.optimum.point)
            cost[wedge] = (best.cost + slot.fixed_cost) * hours
            shortfall[wedge] = best.shortfall * hours

    published = [run.prices.wp[index], run.prices.ls[index]]
    chosen = np.isclose(np.column_stack([wp, ls]), published, rtol=1e-7, atol=1e-9).all(axis=1)
    status = np.select([chosen, np.isnan(wp), shortfall > 0], ["best", "empty", "short"], "dearer")
    sides, inversions = zip(*map(subspaces.describe, range(len(found))), strict=True)
    order = np.lexsort((inversions, sides))
    return {
        "side": [sides[wedge] for wedge in order],
        "inversion_count": np.array(inversions)[order],
        "wp_price": wp[order],
        "ls_price": ls[order],
        "expected_social_cost": cost[order],
        "budget_shortfall": shortfall[order],
        "status": status[order].tolist(),
    }

"""Why a slot has its prices: each sub-space's best point, with no pruning."""

from dataclasses import dataclass
from math import nan

import numpy as np

from eaprice.common.formats import Columns
from eaprice.model.score import day_of
from eaprice.pricing.chain import Chain
from eaprice.pricing.neighbours import PinnedSlot, answers_at, between_neighbours
from eaprice.pricing.plane import Point
from eaprice.pricing.search import Search
from eaprice.pricing.subspaces import Subspaces
from eaprice.runs.run import Run

_ALL_EDGES = 200  # in a larger community, sub-spaces of negligible probability are merged


@dataclass(frozen=True)
class SlotView:
    """A slot of a stored run as the solver saw it."""

    setting: PinnedSlot
    point: Point  # the published prices
    search: Search


def view_of(run: Run, index: int) -> SlotView:
    market, part = day_of(run.market, run.score, index)
    chain, prices = Chain(market, Search(market.community.counts)), run.prices[part]
    points = [
        slot.point(wp, ls)
        for slot, wp, ls in zip(chain.slots, prices.wp.tolist(), prices.ls.tolist(), strict=True)
    ]
    steps = answers_at(chain, points, float(run.score.ramp_excess[part].sum()))
    return SlotView(
        between_neighbours(chain, steps, index - part.start),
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
    slot, hours = view.setting.slot, float(run.market.slots.hours[index])
    edges = np.arange(counts.size + 1) if counts.size <= _ALL_EDGES else counts.relevant
    subspaces = Subspaces(counts, edges)
    found = view.search.every(subspaces, slot, view.setting.ramp)
    figures = np.full((len(found), 4), nan)
    for wedge, best in enumerate(found):
        if best is not None:
            money = (best.cost + slot.fixed_cost) * hours, best.shortfall * hours
            figures[wedge] = (*slot.prices(best.optimum.point), *money)
    published = np.array([run.prices.wp[index], run.prices.ls[index]])
    chosen = np.isclose(figures[:, :2], published, rtol=1e-7, atol=1e-9).all(axis=1)
    status = np.select(
        [chosen, np.isnan(figures[:, 0]), figures[:, 3] > 0], ["best", "empty", "short"], "dearer"
    )
    sides, inversions = zip(*map(subspaces.describe, range(len(found))), strict=True)
    order = np.lexsort((inversions, sides))
    return {
        "side": [sides[wedge] for wedge in order],
        "inversion_count": np.array(inversions)[order],
        **dict(
            zip(
                ("wp_price", "ls_price", "expected_social_cost", "budget_shortfall"),
                figures[order].T,
                strict=True,
            )
        ),
        "status": status[order].tolist(),
    }

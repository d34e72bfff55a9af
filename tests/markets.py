"""Markets built straight from arrays, for tests of the model and the solvers."""

from dataclasses import replace
from datetime import UTC

import numpy as np

from eaprice.model.market import Charges, Community, Market, Rules, Supply
from eaprice.model.slots import Slots

PAPER_Q = [0.35, 0.5, 0.65, 0.7]


def market(
    q,
    net_demand,
    up,
    down,
    *,
    a=0.2,
    b=0.5,
    variance=0.0,
    floors=(10.0, 10.0),
    ramp=(np.inf, np.inf),
    start=(0.0, 0.0),
    minutes=60,
    selection=None,
    spot=None,
    limits=(np.inf, np.inf),
    correlation=0.0,
    **rules,
):
    net_demand = np.atleast_2d(np.asarray(net_demand, float))
    slots, size = net_demand.shape
    begin = 1_500_076_800 + np.arange(slots) * minutes * 60  # a midnight in UTC

    def each(value):
        return np.broadcast_to(np.asarray(value, float), slots)

    return Market(
        supply=Supply(a, b if spot is None else None, 0, *limits),
        community=Community(
            [str(i) for i in range(size)], np.asarray(q, float), np.zeros(size), correlation
        ),
        slots=Slots(begin, begin + minutes * 60, UTC),
        rules=Rules(**rules),
        demand=net_demand,
        wind=np.zeros_like(net_demand),
        wind_variance=np.broadcast_to(np.asarray(variance, float), net_demand.shape),
        up_price=each(up),
        down_price=each(down),
        spot_price=each(np.nan if spot is None else spot),
        wp_floor=each(floors[0]),
        ls_floor=each(floors[1]),
        ramp_up=each(ramp[0]),
        ramp_down=each(ramp[1]),
        ramp_start=start,
        selection=selection,
    )


def random_market(seed, size=None, slots=1, inverted=0.25, **rules):
    """Covers certain choosers, wind surplus, negative and inverted prices, and tight ramps."""
    rng = np.random.default_rng(seed)
    size = size or int(rng.integers(1, 7))
    q = rng.uniform(0.02, 0.98, size)
    certain = rng.random(size) < rng.choice([0, 0, 0, 0.3, 1])
    q[certain] = q[certain].round()
    sizes = rng.uniform(0.2, 1.8, size) + rng.choice([0, 0, -1, 3]) * (q - 0.3)
    level = rng.choice([25, 25, 25, 8, -3])
    net_demand = level * sizes * rng.uniform(0.8, 1.2, (slots, size))
    a = 0.8 / size
    centre = rng.choice([1, 1, 1.5, 2, -0.5]) * (0.5 + a * (1 + 1 / size) * net_demand.sum(axis=1))
    down = centre + rng.normal(0, 5, slots) - 5
    gap = rng.exponential(12, slots) * (rng.random(slots) > 0.15)
    start = rng.choice([0, 0, 1, 4]) * rng.normal(0, 2 * size)
    rules.setdefault("budget", str(rng.choice(["exact", "exact", "exact", "lower_bound", "none"])))
    return market(
        q,
        net_demand,
        down + np.where(rng.random(slots) < inverted, -gap, gap),
        down,
        a=a,
        variance=rng.uniform(0, 3, size),
        floors=[(10, 10), (10, 10), (0.5, 0.5), (10, 25), (22, 5)][rng.integers(5)],
        ramp=np.array([(2.5, 2.5), (2.5, 2.5), (1, 6), (np.inf, np.inf)][rng.integers(4)]) * size,
        start=(start, start + rng.choice([0, 0, 1, 6]) * size),
        **rules,
    )


def with_rules(base, **rules):
    return replace(base, rules=replace(base.rules, **rules))


def exchange_market(seed, slots=1, **rules):
    """Mostly at a spot price of any sign, with limits on balancing, correlation and odd floors."""
    base, rng = random_market(seed, 1 + seed % 4, slots, **rules), np.random.default_rng([seed, 1])
    limits = rng.choice([0, 0.5, 3, 20, 1e6], 2) * (seed % 5 > 0)
    community = replace(base.community, wind_correlation=rng.choice([0, 0.26, 1]))
    if seed % 4 == 3:
        return replace(base, supply=Supply(base.supply.a, 0.5, 0, *limits), community=community)
    spot = rng.normal(0, 30, slots)
    floors = [np.full(slots, rng.choice([-np.inf, -np.inf, -20, 10])) for _ in range(2)]
    return replace(
        base,
        supply=Supply(base.supply.a, None, 0, *limits),
        community=community,
        spot_price=spot,
        up_price=base.up_price + spot,
        down_price=base.down_price + spot,
        wp_floor=floors[0],
        ls_floor=floors[1],
    )


def with_terms(base, seed):
    """Adds a flat markup of either sign. Any generator may get an owner and a capacity."""
    rng, supply = np.random.default_rng([seed, 2]), base.supply
    if not supply.at_spot:
        capacity = rng.choice([0.5, 0.9, 1, 1.1, np.inf]) * np.abs(base.net_demand).mean()
        supply = replace(supply, own=rng.random() < 0.5, capacity=capacity)
    return replace(base, supply=supply, markup=Charges(rng.normal(1, 2), rng.choice([0, 1.5])))

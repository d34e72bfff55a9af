"""One slot, against general solvers."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import peers
from benchmarks.communities import write_community
from benchmarks.measuring import at_least, at_most
from eaprice.jobs.planning import plan_for
from eaprice.jobs.project import Project
from eaprice.pricing.solve import solve_market

AGREEMENT = 1e-5  # relative, in cost; the peers run at their usual tolerances


def timed(work: Callable, *arguments) -> tuple[float, object]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def compare_solvers(root: Path) -> None:
    print(
        "| N | eaprice | one conic program | of which Clarabel | Algorithm 1 | SCIP | largest "
        "cost difference |"
    )
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for size, volatile, conic_slots, slow_slots in (
        (4, False, 96, 24),
        (4, True, 96, 24),
        (100, False, 96, 6),
        (100, True, 96, 6),
        (1000, False, 48, 0),
        (1000, True, 48, 0),
        (10_000, False, 12, 0),
        (10_000, True, 12, 0),
    ):
        name = f"{size:,}" + ", volatile" * volatile
        config = write_community(root / name, size, volatile=volatile)
        market = plan_for(Project(config), None).market
        rounds = [timed(solve_market, market) for _ in range(9)]
        ours, checked = (
            median(seconds for seconds, _ in rounds) / len(market.slots),
            rounds[0][1].score,
        )
        # The peers know no relaxation, and all but Algorithm 1 need a convex slot.
        usable = np.flatnonzero(~checked.relaxed & (market.up_price >= market.down_price))
        seconds: dict[Callable, list[float]] = {
            peers.single_conic: [],
            peers.algorithm_1: [],
            peers.scip: [],
        }
        inner, errors = [], []
        for peer, count in zip(seconds, (conic_slots, slow_slots, slow_slots), strict=True):
            for slot in np.unique(usable[np.linspace(0, len(usable) - 1, count).astype(int)]):
                problem = peers.Problem.of(
                    market, slot, (checked.window_low[slot], checked.window_high[slot])
                )
                took, cost = timed(peer, problem)
                if peer is peers.single_conic:
                    cost, own_time = cost
                    inner.append(own_time)
                seconds[peer].append(took)
                errors.append(abs(cost * market.slots.hours[slot] / checked.social_cost[slot] - 1))
        conic, literal, scip = (median(times) if times else np.nan for times in seconds.values())
        figures = (ours, conic, np.nanmedian(inner), literal, scip)
        cells = " | ".join(
            "not run" if np.isnan(value) else f"{1e3 * value:,.2f}" for value in figures
        )
        print(f"| {name} | {cells} | {max(errors):.0e} |", flush=True)
        at_most(
            f"N = {name}: peers' answers that differ by over {AGREEMENT:g}",
            sum(e > AGREEMENT for e in errors),
            0,
        )
        if size <= 1000:
            at_least(f"N = {name}: one conic program ÷ eaprice", conic / ours, 5)
        if size == 100:
            at_least(f"N = {name}: Algorithm 1 in CVXPY ÷ eaprice", literal / ours, 1000)
        at_least(f"N = {name}: Clarabel alone ÷ eaprice", np.nanmedian(inner) / ours, 1)

"""Phrases about a run that the terminal and the report share."""

import numpy as np

from eaprice.model.market import Market
from eaprice.runs.run import Run, Totals

CONSTRAINTS = {
    "wp_floor": "WP floor",
    "ls_floor": "LS floor",
    "ramp_up": "ramp up",
    "ramp_down": "ramp down",
    "budget": "budget",
}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def extent(market: Market) -> str:
    slots = market.slots
    return (
        f"{slots.period} ({slots.zone}): {counted(len(slots), 'slot')}, "
        f"{counted(len(market.community), 'prosumer')}"
    )


def method(run: Run) -> str:
    rules = run.market.rules
    budget = {"exact": "exact budget", "lower_bound": "the paper's budget bound"}.get(rules.budget)
    parts = [
        f"{rules.horizon} horizon",
        f"{budget} per {rules.budget_period}" if budget else "no budget",
    ]
    if run.forecast_days:
        parts.append(f"regulation prices forecast from {counted(run.forecast_days, 'day')}")
    return ", ".join(parts).capitalize()


def saving_share(totals: Totals) -> str:
    if totals.baseline_cost <= 0:
        return ""
    share = totals.saving / totals.baseline_cost
    return f"{abs(share):.1%} {'below' if share >= 0 else 'above'} the baseline"


def constraint_names(joined: str) -> str:
    """From a cell of the `binding` or `breaches` column."""
    return ", ".join(CONSTRAINTS[name] for name in joined.split("+") if name != "none")


def prices_differ(run: Run) -> int:
    """The number of slots in which the two prices are at least half a cent apart."""
    return int(np.count_nonzero(np.abs(run.prices.wp - run.prices.ls) >= 0.005))

"""Telling the user which slots break which constraint, by how much, and what to change."""

import numpy as np

from eaprice.common.formats import amount
from eaprice.model.market import Market
from eaprice.model.score import Score

_LISTED_SLOTS = 25


def reasons(checked: Score, slot: int, currency: str) -> str:
    """What one slot breaks."""
    breach = {name: float(slack.breach[slot]) for name, slack in checked.slack.items()}
    texts = {
        "wp_floor": "WP price {} below its floor",
        "ls_floor": "LS price {} below its floor",
        "ramp_up": "ramp up exceeded by {} MW",
        "ramp_down": "ramp down exceeded by {} MW",
        "budget": "budget short by {} {}",
    }
    return ", ".join(
        texts[name].format(_size(size), currency) for name, size in breach.items() if size
    )


def _size(value: float) -> str:
    return amount(value) if value >= 0.1 else f"{value:.2g}"


def remedies(market: Market, checked: Score) -> list[str]:
    found, rules = [], market.rules
    if checked.ramp_excess.any():
        needed = (checked.ramp_excess / market.slots.hours).max()
        start = (
            ", set `market.ramp.initial` to where balancing really stands"
            if checked.ramp_excess[0]
            else ""
        )
        found.append(
            f"For the ramp: raise `market.ramp` by {_size(needed)} MW per hour{start}, or lower "
            "`market.price_floor`."
        )
    if checked.shortfall.any():
        options = ["loosen `market.ramp` or `market.price_floor`"]
        if rules.budget == "lower_bound":
            options.insert(0, "set `pricing.budget: exact`, as the paper's bound is far stricter")
        if rules.budget_period == "slot" and rules.horizon == "day":
            options.append("let good slots pay for bad ones with `pricing.budget_period: day`")
        found.append(f"For the budget: {', or '.join(options)}.")
    # Looking ahead can only help a slot that an earlier slot of the same day hems in.
    hemmed_in = checked.relaxed & (
        checked.slack["ramp_up"].binds | checked.slack["ramp_down"].binds
    )
    hemmed_in[[day.start for day in market.slots.days.values()]] = False
    if rules.horizon == "slot" and hemmed_in.any():
        found.append("`pricing.horizon: day` plans the ramp ahead, and may avoid this.")
    return found


def describe_relaxations(market: Market, checked: Score, currency: str) -> str | None:
    relaxed = np.flatnonzero(checked.relaxed).tolist()
    if not relaxed:
        return None
    lines = [
        f"{len(relaxed)} of {len(market.slots)} slots cannot meet every constraint and had to be "
        "relaxed:"
    ]
    lines += [
        f"  slot {slot + 1}, {market.slots.stamps[slot]}: {reasons(checked, slot, currency)}"
        for slot in relaxed[:_LISTED_SLOTS]
    ]
    if len(relaxed) > _LISTED_SLOTS:
        lines.append(
            f"  and {len(relaxed) - _LISTED_SLOTS} more, which prices.csv marks as relaxed"
        )
    return "\n".join(lines + remedies(market, checked))

"""Telling the user which slots break which limit, by how much, and what to change."""

import re

import numpy as np

from eaprice.common.formats import amount
from eaprice.store.runs.run import Run
from eaprice.store.runs.wording import scale_of

_LISTED_SLOTS = 12
# How the warning of `describe_relaxations` begins in stored runs. Release 1.0.0 said "constraint".
_STORED_WARNING = re.compile(r"\d+ of \d+ slots cannot meet every (limit|constraint)")
# The key under `market` that sets each limit.
_KEYS = {
    "wp_floor": "price_floor",
    "ls_floor": "price_floor",
    "ramp_up": "ramp",
    "ramp_down": "ramp",
    "buy_limit": "balancing_limit",
    "sell_limit": "balancing_limit",
    "capacity": "generator.capacity",
}


def reasons(run: Run, slot: int) -> str:
    """What one slot breaks."""
    scale = scale_of(run)
    power, price = (scale.per_mw, scale.power_unit), (scale.per_price, scale.price_unit)
    texts = {
        "wp_floor": ("WP price {} below its floor", *price),
        "ls_floor": ("LS price {} below its floor", *price),
        "ramp_up": ("ramp up exceeded by {}", *power),
        "ramp_down": ("ramp down exceeded by {}", *power),
        "buy_limit": ("limit on buying exceeded by {}", *power),
        "sell_limit": ("limit on selling exceeded by {}", *power),
        "capacity": ("generator's capacity exceeded by {}", *power),
        "budget": ("budget short by {}", 1, run.currency),
    }
    return ", ".join(
        text.format(f"{_size(size * factor)} {unit}")
        for name, (text, factor, unit) in texts.items()
        if (size := float(run.score.slack[name].breach[slot]))
    )


def _size(value: float) -> str:
    return amount(value) if value >= 0.1 else f"{value:.2g}"


def _causes(run: Run) -> dict[str, list[str]]:
    """By the key of each limit that binds in a relaxed slot: where the user has set it."""
    market, checked, found = run.market, run.score, dict[str, list[str]]()
    if not market.supply.rebate:  # there is no price to choose, so no limit is in the way
        return found
    for name, slack in checked.slack.items():
        slots = slack.binds & checked.relaxed
        if name.endswith("floor") and not market.supply.at_spot:
            slots &= getattr(market, name) > market.base_price  # it cannot go below b
        if slots.any() and name != "budget":
            key = _KEYS[name]
            in_file = name in run.config.limits_in_file
            text = f"{name} in `inputs.limits`" if in_file else f"`market.{key}`"
            found[key] = list(dict.fromkeys([*found.get(key, []), text]))
    return found


def remedies(run: Run) -> list[str]:
    market, checked, rules, causes = run.market, run.score, run.market.rules, _causes(run)
    options = []
    for key, places in causes.items():
        verb = "lower" if key == "price_floor" else "raise"
        options.append(f"{verb} {' and '.join(places)}")
    if checked.shortfall.any() and rules.budget == "lower_bound":
        options.insert(0, "set `pricing.budget: exact`, as the paper's bound is far stricter")
    if checked.shortfall.any() and (rules.budget_period, rules.horizon) == ("slot", "day"):
        options.append("let good slots pay for bad ones with `pricing.budget_period: day`")
    if checked.shortfall.any() and market.markup.buy < 0:
        options.append("raise `market.markup`, or set `pricing.budget: none`")
    if run.ramp_start.origin == "config" and "ramp" in causes and checked.relaxed[0]:
        options.append("correct `market.ramp.initial`")
    found = [f"To avoid this, {', or '.join(options)}."] if options else []
    if not market.supply.at_spot and checked.shortfall[market.net_demand < 0].any():
        found.append(
            "The community has a surplus, which it must sell for less than `market.b`. If you can "
            "sell at the spot price, use `b: spot`."
        )
    # Looking ahead can only help a slot that an earlier slot of the same day hems in.
    hemmed_in = checked.relaxed & (
        checked.slack["ramp_up"].binds | checked.slack["ramp_down"].binds
    )
    hemmed_in[[day.start for day in market.slots.days.values()]] = False
    if rules.horizon == "slot" and hemmed_in.any():
        found.append("`pricing.horizon: day` plans the ramp ahead, and may avoid it too.")
    return found


def worth_telling(run: Run) -> bool:
    """A shortfall that rounds to no money at all is not."""
    if run.only_short_of_refill:
        return False
    return bool(run.score.ramp_excess.any() or run.totals.budget_shortfall >= 0.005)


def describe_relaxations(run: Run, refused: bool) -> str:
    slots, relaxed = run.market.slots, np.flatnonzero(run.score.relaxed).tolist()
    outcome = "" if refused else ", so their prices come as close as they can"
    lines = [f"{len(relaxed)} of {len(slots)} slots cannot meet every limit{outcome}:"]
    lines += [
        f"  slot {slot + 1}, {slots.stamps[slot]}: {reasons(run, slot)}"
        for slot in relaxed[:_LISTED_SLOTS]
    ]
    if len(relaxed) > _LISTED_SLOTS:
        lines.append(f"  and {len(relaxed) - _LISTED_SLOTS} more")
    return "\n".join(lines + remedies(run))


def describes_relaxations(warning: str) -> bool:
    """Whether one of a run's warnings was written by `describe_relaxations`."""
    return _STORED_WARNING.match(warning) is not None

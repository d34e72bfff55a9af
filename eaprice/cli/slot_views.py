"""Scenarios and sub-spaces, for people."""

import numpy as np

from eaprice.cli.terminal import Column, say, show_figures, show_table
from eaprice.common.formats import Columns, amount, counted
from eaprice.model.arrays import Floats
from eaprice.model.names import names_in
from eaprice.store.runs.relaxations import reasons, remedies
from eaprice.store.runs.run import Run
from eaprice.store.runs.wording import (
    constraint_names,
    markup_note,
    reserve_effect,
    reserve_note,
    scale_of,
    shortfall_note,
)

_SHOWN_COUNTS = 40
_SHOWN_SUBSPACES = 30
_DIGITS = 7  # of a price per MWh, beyond which two prices differ only by rounding


def _cells(values: Floats, digits: int = 2) -> list[str]:
    return [amount(value, digits) if np.isfinite(value) else "" for value in values.tolist()]


def show_scenarios(run: Run, part: slice, table: Columns) -> None:
    slots, currency, scale = run.market.slots[part], run.currency, scale_of(run)
    markets = names_in(run.market.supply)

    def by_slot(name: str) -> Floats:
        return np.asarray(table[name], float).reshape(len(slots), -1)

    probability = by_slot("probability")[0]
    shown = np.arange(len(probability))
    if "ls" not in table and len(shown) > _SHOWN_COUNTS:
        shown = np.linspace(0, len(shown) - 1, _SHOWN_COUNTS).round().astype(int)

    def power(title: str, name: str) -> Column:
        means = slots.hours @ by_slot(name) / slots.hours.sum()
        return Column(f"{title}\n{scale.power_unit}", scale.powers(means[shown]), optional=True)

    def money(title: str, name: str) -> Column:
        totals = by_slot(name).sum(axis=0)
        return Column(f"{title}\n{currency}", _cells(totals[shown]), amount(totals @ probability))

    columns = [
        Column("WP\ncount", [f"{count:,.0f}" for count in by_slot("wp_count")[0, shown]]),
        Column(
            "Probability",
            [f"{p:.4%}" if p >= 1e-6 or not p else f"{p:.1e}" for p in probability[shown]],
            "Expected",
        ),
        power(markets.balancing, "balancing_mw"),
        power(markets.day_ahead, "day_ahead_mw"),
        money("Social cost", "social_cost"),
        money("Profit", "expected_profit"),
    ]
    if "ls" in table:
        names = [str(name) for name in table["ls"][: len(shown)]]
        columns[:0] = [Column("#", [str(i + 1) for i in shown]), Column("On LS", names, text=True)]
    if len(slots) == 1:
        say(f"Scenarios for the slot at {slots.stamps[0]}", "bold")
    else:
        say(f"Scenarios for {slots.period}", "bold")
        say("Power is the mean and money the total, with the same choices in every slot.")
    show_table(columns)
    if len(shown) < len(probability):
        say(f"These are {len(shown)} of {len(probability):,} counts; --format csv gives them all.")


def show_explanation(run: Run, index: int, table: Columns) -> None:
    market, checked, currency, scale = run.market, run.score, run.currency, scale_of(run)
    names = names_in(market.supply)

    def span(label: str, low: Floats, high: Floats) -> tuple[str, str, str]:
        edges = dict.fromkeys(scale.powers([low[index], high[index]]))
        if low[index] > high[index] and len(edges) > 1:
            return label, "none", "as the limits contradict each other"
        text = " to ".join(edges)
        if np.isinf(high[index]):
            text = f"at least {scale.powers(low[index])[0]}"
        elif np.isinf(low[index]):
            text = f"at most {scale.powers(high[index])[0]}"
        return label, text, scale.power_unit

    def price(label: str, values: Floats, floor: float = -np.inf) -> tuple[str, str, str]:
        remark = f", floor {scale.price(floor)}" if np.isfinite(floor) else ""
        return label, scale.price(values[index]), scale.price_unit + remark

    figures = [
        price("WP price", run.prices.wp, market.wp_floor[index]),
        price("LS price", run.prices.ls, market.ls_floor[index]),
    ]
    if np.isfinite(market.spot_price[index]):
        figures.append(price("Spot price", market.spot_price))
    figures += [
        price(f"{names.up_price} price", market.up_price),
        price(f"{names.down_price} price", market.down_price),
        span(names.balancing, checked.min_balancing, checked.max_balancing),
    ]
    if np.isfinite([checked.window_low[index], checked.window_high[index]]).any():
        figures.append(span(f"{names.balancing} allowed", checked.window_low, checked.window_high))
    money = {
        f"Cost without {names.trade}": checked.no_balancing_cost,
        "Expected social cost": checked.social_cost,
        "Expected profit": checked.profit,
    }
    if market.rules.budget == "lower_bound":
        money["The paper's bound on it"] = checked.budget
    if market.supply.limits != (0, 0):
        money["Members' gain"] = checked.no_balancing_cost - checked.social_cost - checked.profit
    say(f"Slot {index + 1}, {market.slots.stamps[index]}\n", "bold")
    show_figures(figures + [(label, amount(v[index]), currency) for label, v in money.items()])
    say()
    if market.supply.rebate:
        say(f"Limits that the prices reach: {constraint_names(checked.binding[index]) or 'none'}.")
    if run.balance:
        say(f"{reserve_note(run.balance, currency)} {reserve_effect(run)}".rstrip())
    if run.only_short_of_refill:
        say(shortfall_note(run))
    elif checked.relaxed[index]:
        say(f"Not every limit can be met: {reasons(run, index)}.")
        say("\n".join(remedies(run)))
    if market.has_markup:
        say(markup_note(run))
    if not market.supply.a:
        say("There is nothing to choose: members pay the spot price plus the markup.")
        return
    if not market.supply.rebate:
        markup = scale.price(run.prices.wp[index] - market.spot_price[index])
        say(
            "Without the rebate, both prices are the spot price plus the markup. That is "
            f"`market.a` ({market.supply.a:g}) times the community's net demand of "
            f"{scale.power(market.net_demand[index])}, or {markup} {scale.price_unit}."
        )
        return
    if market.rules.horizon == "day":
        say(
            "The day was priced at once, so the next slot's ramp limits this one too. Below, all "
            "other slots keep their prices."
        )
    _show_subspaces(run, table)


def _show_subspaces(run: Run, table: Columns) -> None:
    figures = {name: values for name, values in table.items() if isinstance(values, np.ndarray)}
    status, scale, currency = np.array(table["status"]), scale_of(run), run.currency
    names = names_in(run.market.supply)
    wp, ls = figures["wp_price"], figures["ls_price"]
    cost, shortfall = figures["expected_social_cost"], figures["budget_shortfall"]

    # A pair on an edge is the best of several sub-spaces, and gets one row.
    sharing: dict[tuple[float, float], list[int]] = {}
    for i in np.lexsort((cost, shortfall, status != "best")).tolist():
        if status[i] != "empty":
            sharing.setdefault((round(wp[i], _DIGITS), round(ls[i], _DIGITS)), []).append(i)
    rows = list(sharing.values())[:_SHOWN_SUBSPACES]
    shown = [first for first, *_ in rows]

    def price(title: str, values: Floats) -> Column:
        cells = _cells(values[shown] * scale.per_price, scale.price_digits)
        return Column(f"{title}\n{scale.price_unit}", cells)

    def higher(i: int) -> str:
        if round(wp[i] - ls[i], _DIGITS) == 0:
            return "neither"
        return "WP" if wp[i] > ls[i] else "LS"

    def balancing(row: list[int]) -> str:
        if len(row) > 1:
            return f"{len(row):,} sub-spaces meet"
        turns_after = int(figures["inversion_count"][row[0]])
        return _direction(table["side"][row[0]] == "wp>=ls", turns_after, len(run.market.community))

    say(
        "\nThe solver splits all pairs of prices into sub-spaces: by which price is higher, and by "
        f"whether the community buys from or sells to {names.balancing_market}. That may depend on "
        'how many members take WP. For example, "buys with up to 2 on WP" means that it sells if 3 '
        "or more take WP. Each row is the best pair of a sub-space, the best first."
    )
    show_table(
        [
            Column("Result", status[shown].tolist(), text=True),
            price("WP", wp),
            price("LS", ls),
            Column(f"Cost\n{currency}", _cells(cost[shown])),
            Column(f"Shortfall\n{currency}", _cells(shortfall[shown])),
            Column("Higher", list(map(higher, shown)), text=True),
            Column(names.balancing, list(map(balancing, rows)), text=True, optional=True),
        ]
    )
    if len(rows) < len(sharing):
        say(f"These are the best {len(rows)} of {len(sharing):,}; --format csv gives them all.")
    if empty := int(np.count_nonzero(status == "empty")):
        say(
            f"Left out: {counted(empty, 'sub-space')} in which every pair breaks a floor or "
            "another limit."
        )
    if "short" in status[shown]:
        say('"short" means that the pair misses the budget.')


def _direction(wp_is_higher: bool, inversion_count: int, size: int) -> str:
    """The community does one thing up to `inversion_count` members on WP, and then the other."""
    with_few, with_many = ("buys", "sells") if wp_is_higher else ("sells", "buys")
    if inversion_count < 0:
        return f"always {with_many}"
    if inversion_count >= size:
        return f"always {with_few}"
    if inversion_count == 0:
        return f"{with_few} with none on WP"
    return f"{with_few} with up to {inversion_count:,} on WP"

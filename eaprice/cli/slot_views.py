"""Scenarios and sub-spaces, for people."""

import numpy as np

from eaprice.cli.terminal import Column, say, show_figures, show_table
from eaprice.common.formats import Columns, amount, power_digits
from eaprice.model.arrays import Floats
from eaprice.runs.relaxations import reasons, remedies
from eaprice.runs.run import Run
from eaprice.runs.wording import constraint_names

_SHOWN_COUNTS = 40
_SHOWN_SUBSPACES = 30


def _cells(values: Floats, digits: int = 2) -> list[str]:
    return [amount(value, digits) if np.isfinite(value) else "" for value in values.tolist()]


def show_scenarios(run: Run, part: slice, table: Columns) -> None:
    slots, currency = run.market.slots[part], run.currency

    def grid(name: str) -> Floats:
        return np.asarray(table[name], float).reshape(len(slots), -1)

    probability = grid("probability")[0]
    shown = np.arange(len(probability))
    if "ls" not in table and len(shown) > _SHOWN_COUNTS:
        shown = np.linspace(0, len(shown) - 1, _SHOWN_COUNTS).round().astype(int)

    def power(title: str, name: str) -> Column:
        means = slots.hours @ grid(name) / slots.hours.sum()
        return Column(f"{title}\nMW", _cells(means[shown], power_digits(means)), optional=True)

    def money(title: str, name: str) -> Column:
        totals = grid(name).sum(axis=0)
        return Column(f"{title}\n{currency}", _cells(totals[shown]), amount(totals @ probability))

    columns = [
        Column("WP\ncount", [f"{count:,.0f}" for count in grid("wp_count")[0, shown]]),
        Column(
            "Probability",
            [f"{p:.4%}" if p >= 1e-6 or not p else f"{p:.1e}" for p in probability[shown]],
            "Expected",
        ),
        power("Balancing", "balancing_mw"),
        power("Day-ahead", "day_ahead_mw"),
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
        say("Powers are means and money is totals, with one selection held throughout.")
    show_table(columns)
    if len(shown) < len(probability):
        say(f"These are {len(shown)} of {len(probability):,} counts; --format csv gives them all.")


def show_explanation(run: Run, index: int, table: Columns) -> None:
    market, checked, currency = run.market, run.score, run.currency
    digits = power_digits(
        checked.min_balancing[index : index + 1],
        checked.window_high[index : index + 1],
        checked.max_balancing[index : index + 1],
    )

    def span(low: Floats, high: Floats) -> str:
        return " to ".join(dict.fromkeys(amount(side[index], digits) for side in (low, high)))

    per_mwh = f"{currency}/MWh"
    figures = [
        (
            "WP price",
            amount(run.prices.wp[index]),
            f"{per_mwh}, floor {amount(market.wp_floor[index])}",
        ),
        (
            "LS price",
            amount(run.prices.ls[index]),
            f"{per_mwh}, floor {amount(market.ls_floor[index])}",
        ),
        ("Up-regulation price", amount(market.up_price[index]), per_mwh),
        ("Down-regulation price", amount(market.down_price[index]), per_mwh),
        ("Balancing", span(checked.min_balancing, checked.max_balancing), "MW"),
        ("Expected social cost", amount(checked.social_cost[index]), currency),
        ("Expected profit", amount(checked.profit[index]), currency),
    ]
    if np.isfinite([checked.window_low[index], checked.window_high[index]]).any():
        figures.insert(5, ("Ramp window", span(checked.window_low, checked.window_high), "MW"))
    if market.rules.budget == "lower_bound":
        figures.append(("The paper's bound on it", amount(checked.budget[index]), currency))
    say(f"Slot {index + 1}, {market.slots.stamps[index]}\n", "bold")
    show_figures(figures)
    say(f"\nBinding: {constraint_names(checked.binding[index]) or 'nothing'}.")
    if checked.relaxed[index]:
        say(f"Relaxed: {reasons(checked, index, currency)}.")
        say("\n".join(remedies(market, checked)))
    if market.rules.horizon == "day":
        say(
            "The day was priced at once, so the next slot's ramp limits this one too. Below, all "
            "other slots keep their prices."
        )
    _show_subspaces(table, currency)


def _show_subspaces(table: Columns, currency: str) -> None:
    figures = {
        name: np.asarray(values, float)
        for name, values in table.items()
        if isinstance(values, np.ndarray)
    }
    status = np.array(table["status"])
    rank = np.lexsort(
        (figures["expected_social_cost"], figures["budget_shortfall"], status != "best")
    )
    shown = np.sort(rank[:_SHOWN_SUBSPACES])
    show_table(
        [
            Column(
                "Side",
                [str(table["side"][i]).upper().replace(">=", " >= ") for i in shown],
                text=True,
            ),
            Column("Sign turns\nafter count", _cells(figures["inversion_count"][shown], 0)),
            Column("WP\n/MWh", _cells(figures["wp_price"][shown])),
            Column("LS\n/MWh", _cells(figures["ls_price"][shown])),
            Column(f"Cost\n{currency}", _cells(figures["expected_social_cost"][shown])),
            Column(f"Shortfall\n{currency}", _cells(figures["budget_shortfall"][shown])),
            Column("Result", status[shown].tolist(), text=True),
        ]
    )
    if len(shown) < len(status):
        say(
            f"These are the best {len(shown)} of {len(status):,} sub-spaces; --format csv gives "
            "them all."
        )
    say(
        "A row is a sub-space's best point. short: it misses the budget. empty: floors and ramp "
        "leave no point in it. Several are best where they share the optimum."
    )

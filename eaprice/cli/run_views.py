"""A run's prices and its inputs, for people."""

from collections.abc import Sequence

import numpy as np

from eaprice.cli.rows import Rows
from eaprice.cli.terminal import MOST_ROWS, Column, say, show_figures, show_table
from eaprice.common.formats import Columns, amount
from eaprice.common.notes import Reading
from eaprice.model.market import Market
from eaprice.runs.publish import Published
from eaprice.runs.relaxations import reasons
from eaprice.runs.run import RampStart, Run
from eaprice.runs.wording import counted, extent, method, saving_share

_READING_FIELDS = ("format", "columns", "zone", "unit", "step", "span")
_SHOWN_FILES = 20


def show_prices(run: Run, solved: bool = True) -> None:
    market, checked, totals, currency = run.market, run.score, run.totals, run.currency
    rows = Rows(market.slots, currency)
    say(f"Prices for {extent(market)}", "bold")
    say(f"{method(run)}. Prices are in {currency}/MWh.")
    broken = "Relaxed" if solved else "Breach"
    if rows.daily:
        status = Column(
            f"{broken}\nslots",
            [f"{count:g}" if count else "" for count in rows.sums(checked.relaxed.astype(float))],
        )
    else:
        binding = map(_briefly, checked.binding)
        cells = [
            broken.upper() if relaxed else names
            for relaxed, names in zip(checked.relaxed, binding, strict=True)
        ]
        status = Column("Binding", cells, text=True)
    show_table(
        [
            *rows.labels(),
            rows.price("WP", run.prices.wp),
            rows.price("LS", run.prices.ls),
            rows.price("Up", market.up_price, optional=True),
            rows.price("Down", market.down_price, optional=True),
            rows.power("Balance", checked.expected_balancing, optional=True),
            rows.money("Cost", checked.social_cost),
            rows.money("Profit", checked.profit),
            status,
        ]
    )
    share = saving_share(totals)
    figures = [
        ("Expected social cost", amount(totals.expected_social_cost), currency),
        ("Uncoordinated baseline", amount(totals.baseline_cost), currency),
        ("Saving", amount(totals.saving), currency + (f", {share}" if share else "")),
        ("Aggregator's expected profit", amount(totals.expected_profit), currency),
    ]
    if totals.budget_shortfall:
        figures.append(("Budget shortfall", amount(totals.budget_shortfall), currency))
    if solved:
        figures.append(("Relaxed slots", f"{totals.relaxed_slots:,}", f"of {len(market.slots):,}"))
    show_figures(figures)
    say()
    if totals.saving < 0:
        say("The baseline is cheaper because it knows no floor, ramp limit or budget.")
    if solved and not run.proven.all():
        say("On some day the optimum is not proven, as is usual where up is below down.")
    show_ramp_start(market, run.ramp_start)


def _briefly(binding: str) -> str:
    """Floor, ramp or budget. `explain` and the CSV say which floor, and which way."""
    return "+".join(kind for kind in ("floor", "ramp", "budget") if kind in binding)


def show_ramp_start(market: Market, start: RampStart) -> None:
    if np.isfinite([market.ramp_up[0], market.ramp_down[0]]).any():
        level = " to ".join(dict.fromkeys(f"{round(side, 9):z.4g}" for side in start.range))
        origin = {
            "config": "as configured",
            "previous_run": "where the previous run ends",
            "zero": "as no earlier run ends there",
        }
        say(f"The ramp starts from {level} MW, {origin[start.origin]}.")


def show_breaches(run: Run) -> None:
    broken, slots = np.flatnonzero(run.score.relaxed).tolist(), run.market.slots
    say(
        f"Breaches in {len(broken)} of {counted(len(slots), 'slot')}:"
        if broken
        else "Every constraint is met.",
        "bold",
    )
    for slot in broken[:MOST_ROWS]:
        say(f"  {slots.labels[slot]}  {reasons(run.score, slot, run.currency)}")
    if len(broken) > MOST_ROWS:
        say("  --format csv gives the rest.")


def show_published(what: str, published: Published) -> None:
    print(f"{what} {'is unchanged in' if published.unchanged else 'written to'} {published.folder}")
    if published.replaced:
        print(f"The earlier one is kept in {published.replaced}")


def show_readings(readings: Sequence[Reading]) -> None:
    shown = dict.fromkeys((reading.role for reading in readings), 0)
    for reading in readings:
        shown[reading.role] += 1
        if shown[reading.role] > _SHOWN_FILES:
            continue
        print(f"{reading.role}: {reading.file}")
        details = {name: getattr(reading, name) for name in _READING_FIELDS}
        details["unit"] += " (the default)" * reading.unit_assumed
        for name, text in [*details.items(), *(("note", remark) for remark in reading.remarks)]:
            if text:
                print(f"  {name:<8} {text}")
        print()
    for role, count in shown.items():
        if count > _SHOWN_FILES:
            print(f"{role}: {count - _SHOWN_FILES:,} more files; --format csv lists them.\n")


def readings_table(readings: Sequence[Reading]) -> Columns:
    return {
        "input": [reading.role for reading in readings],
        **{
            name: [getattr(reading, name) for reading in readings]
            for name in ("file", *_READING_FIELDS)
        },
        "notes": ["; ".join(reading.remarks) for reading in readings],
    }

"""The report of one run."""

import numpy as np

from eaprice.common.formats import amount
from eaprice.report import day_charts
from eaprice.report.drawing import TimeAxis, styled
from eaprice.report.page import Figure, Grid, Notice, Page, Section
from eaprice.report.plane_charts import plane_charts
from eaprice.report.scenario_charts import scenario_charts
from eaprice.runs.relaxations import reasons, remedies
from eaprice.runs.run import Run
from eaprice.runs.wording import counted, method, saving_share

_LISTED_SLOTS = 25
_TABLE_SLOTS = 800


def run_page(run: Run, prosumer: int, slot: int | None) -> Page:
    slots, totals, currency = run.market.slots, run.totals, run.currency
    slot = _most_telling(run) if slot is None else slot
    with styled():
        axis = TimeAxis(slots)
        sections = [
            Section(
                "Prices and costs",
                [
                    day_charts.prices(run, axis),
                    day_charts.social_cost(run, axis),
                    day_charts.energy(run, axis),
                    day_charts.ls_bill(run, axis, prosumer),
                    *day_charts.demand_and_wind(run, axis),
                ],
                [_price_list(run)] if len(slots) <= _TABLE_SLOTS else [],
            ),
            Section(
                f"Slot {slot + 1} ({slots.labels[slot]}) in detail",
                [*plane_charts(run, slot), *scenario_charts(run, slot)],
                lead=f"The WP price is {amount(run.prices.wp[slot])} and the LS price "
                f"{amount(run.prices.ls[slot])} {currency}/MWh.",
            ),
        ]
    shortfall = f"{amount(totals.budget_shortfall)} {currency} short of the budget"
    return Page(
        title=f"Prices for {slots.period}",
        subtitle=(
            f"{counted(len(run.market.community), 'prosumer')}, {counted(len(slots), 'slot')}, "
            f"{slots.zone}. {method(run)}."
        ),
        figures=[
            Figure(
                "Expected social cost",
                amount(totals.expected_social_cost),
                currency,
                f"The baseline is {amount(totals.baseline_cost)}",
            ),
            Figure(
                "Saving against the baseline",
                amount(totals.saving),
                currency,
                saving_share(totals),
                round(totals.saving, 2) < 0,
            ),
            Figure(
                "Aggregator's expected profit",
                amount(totals.expected_profit),
                currency,
                shortfall if totals.budget_shortfall else "",
                round(totals.expected_profit, 2) < 0,
            ),
            Figure(
                "Relaxed slots",
                f"{totals.relaxed_slots:,}",
                f"of {len(slots):,}",
                "See below" if totals.relaxed_slots else "Every constraint is met",
                totals.relaxed_slots > 0,
            ),
        ],
        notices=_notices(run),
        sections=sections,
        footnote="Money is expected over the prosumers' choices of package and over the wind.",
    )


def _most_telling(run: Run) -> int:
    """The first relaxed slot, else the one whose prices are furthest apart, else the dearest."""
    spread = np.abs(run.prices.wp - run.prices.ls).round(2)
    return int(
        next(
            (order for order in (run.score.relaxed, spread) if order.any()), run.score.social_cost
        ).argmax()
    )


def _notices(run: Run) -> list[Notice]:
    notices, relaxed = [], np.flatnonzero(run.score.relaxed).tolist()
    if relaxed:
        items = [
            f"Slot {slot + 1}, {run.market.slots.labels[slot]}: "
            f"{reasons(run.score, slot, run.currency)}"
            for slot in relaxed[:_LISTED_SLOTS]
        ]
        items += [f"and {len(relaxed) - _LISTED_SLOTS:,} more"] * (len(relaxed) > _LISTED_SLOTS)
        notices.append(
            Notice(
                "Relaxed slots: no prices could meet every constraint",
                items,
                remedies(run.market, run.score),
            )
        )
    # The last warning of a run with relaxed slots is the one that describes them.
    if others := run.warnings[: -1 if relaxed else None]:
        notices.append(
            Notice(
                "Warnings about the inputs",
                [text.replace("`", "") for text in others[:_LISTED_SLOTS]],
            )
        )
    return notices


def _price_list(run: Run) -> Grid:
    market, checked, per_mwh = run.market, run.score, f"{run.currency}/MWh"
    columns = {
        f"WP ({per_mwh})": run.prices.wp,
        f"LS ({per_mwh})": run.prices.ls,
        f"Cost ({run.currency})": checked.social_cost,
        f"Profit ({run.currency})": checked.profit,
    }
    rows = [
        [label, *(amount(values[i]) for values in columns.values())]
        for i, label in enumerate(market.slots.labels)
    ]
    return Grid("The prices, slot by slot", ["Start", *columns], rows, folded=True)

"""Bills, settlements, risk and backtests, for people."""

from typing import TYPE_CHECKING

import numpy as np

from eaprice.billing.bill import Itemised
from eaprice.cli.rows import Rows
from eaprice.cli.terminal import Column, say, show_figures, show_table
from eaprice.common.formats import amount
from eaprice.runs.run import Run
from eaprice.runs.wording import counted

if TYPE_CHECKING:  # `bill` should not pay for importing these
    from eaprice.analysis.backtest import Backtest
    from eaprice.analysis.risk import Risk
    from eaprice.billing.settlement import Settlement

_SHOWN_DAYS = 62


def show_bill(bill: Itemised) -> None:
    run, parts = bill.run, bill.charges
    rows, currency = Rows(run.market.slots, run.currency), run.currency
    kind = "Wholesale (WP) cost" if bill.takes_wp else "Lump-sum (LS) bill"
    say(f"{kind} of prosumer {bill.prosumer} for {run.market.slots.period}", "bold")
    if not bill.selected:
        say("Expected over the others' choices; --ls or --selection gives the exact bill.")
    elif bill.takes_wp:
        say("Expected over the wind; `eaprice settle` gives the final invoice.")
    show_table(
        [
            *rows.labels(),
            rows.price("Price", run.prices.wp if bill.takes_wp else run.prices.ls, optional=True),
            rows.power("Balancing", bill.expected(parts.balancing), optional=True),
            rows.power("Day-ahead", bill.expected(parts.day_ahead), optional=True),
            rows.money("Balancing", bill.expected(parts.balancing_cost)),
            rows.money("Day-ahead", bill.expected(parts.day_ahead_cost)),
            rows.money("Amount", bill.expected(parts.amount)),
        ]
    )
    total, risk = bill.total(parts.amount), bill.total(parts.wind_risk_cost)
    credit = ", a credit: the aggregator pays the prosumer" if round(total, 2) < 0 else " to pay"
    show_figures(
        [
            ("Balancing energy", amount(bill.total(parts.balancing_cost)), currency),
            ("Day-ahead energy", amount(bill.total(parts.day_ahead_cost) - risk), currency),
            ("Wind uncertainty", amount(risk), currency),
            ("Total", amount(total), currency + credit),
        ]
    )
    by_count = parts.amount.sum(axis=0)[bill.probability >= min(1e-6, bill.probability.max())]
    if amount(by_count.min()) != amount(by_count.max()):
        say(
            f"\nDepending on how many others take WP: {amount(by_count.min())} to "
            f"{amount(by_count.max())} {currency}."
        )


def show_settlement(run: Run, settlement: "Settlement") -> None:
    currency = run.currency
    say(f"Invoices for {run.market.slots.period}", "bold")
    show_table(
        [
            Column("Prosumer", settlement.ids, "Total", text=True),
            Column("Package", settlement.packages, text=True),
            Column(
                f"Amount\n{currency}",
                [amount(invoice) for invoice in settlement.invoices],
                amount(settlement.invoiced),
            ),
            Column(
                "", ["credit" if invoice < 0 else "" for invoice in settlement.invoices], text=True
            ),
        ]
    )
    show_figures(
        [
            ("Invoices", amount(settlement.invoiced), currency),
            ("Paid to the day-ahead market", amount(settlement.day_ahead_payment), currency),
            ("Paid to the balancing market", amount(settlement.balancing_payment), currency),
            (
                "Aggregator's result",
                amount(settlement.result),
                currency + ", a loss" * (settlement.result < 0),
            ),
        ]
    )
    say()


def show_risk(run: Run, risk: "Risk", prosumer: int, seed: int) -> None:
    table, currency = risk.table(), run.currency
    say(
        f"Risk for {run.market.slots.period}, from {counted(risk.samples.shape[1], 'draw')} with "
        f"seed {seed}",
        "bold",
    )
    say(
        f"Money is in {currency}. Payments are those of prosumer "
        f"{run.market.community.ids[prosumer]}."
    )
    titles = {"mean": "Mean", "p01": "1%", "p05": "5%", "p50": "Median", "p95": "95%", "p99": "99%"}
    show_table(
        [
            Column("", ["Social cost", "Profit", "LS payment", "WP payment"], text=True),
            *(
                Column(
                    title,
                    [amount(value) for value in np.asarray(table[name])],
                    optional=name in ("p05", "p95"),
                )
                for name, title in titles.items()
            ),
        ]
    )
    show_figures(
        [
            ("Chance that the aggregator makes a loss", f"{100 * risk.loss_probability:.1f}", "%"),
            (
                f"Reserve that covers {100 * risk.confidence:g}% of the draws",
                amount(risk.reserve),
                currency,
            ),
        ]
    )
    say(
        "\nSelection and wind are drawn. Regulation prices stay as in the run, so their risk is "
        "not in these figures; `eaprice backtest` shows it."
    )


def show_backtest(result: "Backtest") -> None:
    currency, days = result.currency, result.days
    say(f"Backtest of {days[0].day} to {days[-1].day}", "bold")
    say(f"{result.method.capitalize()}.")
    if len(days) <= _SHOWN_DAYS:
        titles = {
            "expected_social_cost": "Expected\ncost",
            "expected_profit": "Expected\nprofit",
            "budget_shortfall": "Budget\nshortfall",
            "realised_social_cost": "Realised\ncost",
            "realised_profit": "Realised\nprofit",
        }
        show_table(
            [
                Column("Day", [str(day.day) for day in days], text=True),
                *(
                    Column(
                        f"{title}\n{currency}",
                        [amount(value) for value in result.column(name)],
                        optional=name.startswith("expected"),
                    )
                    for name, title in titles.items()
                ),
            ]
        )
    summary = result.summary()
    show_table(
        [
            Column("", list(summary), text=True),
            Column(f"Total\n{currency}", [amount(values.sum()) for values in summary.values()]),
            Column(
                f"Median day\n{currency}",
                [amount(float(np.median(values))) for values in summary.values()],
            ),
        ]
    )
    show_figures(
        [
            ("Days scored", f"{len(days):,}", ""),
            ("Days skipped", f"{len(result.skipped):,}", ""),
            ("Days with a budget shortfall", f"{result.days_short:,}", ""),
            ("Days with a realised loss", f"{result.days_lost:,}", ""),
        ]
    )
    if len(days) > _SHOWN_DAYS:
        say("\n--format csv gives a row per day.")

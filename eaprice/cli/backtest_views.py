"""Backtests, for people."""

import numpy as np

from eaprice.analysis.backtest import Backtest, Grouping
from eaprice.analysis.backtest_words import (
    Cells,
    each_day,
    forecast_errors,
    grouped,
    leading_figures,
    overview,
    summary,
    verdict,
)
from eaprice.analysis.variants import Variant, period_of
from eaprice.cli.terminal import Column, say, show_figures, show_table
from eaprice.common.formats import amount

_SHOWN_DAYS = 62


def show_backtest(result: Backtest, by: Grouping | None) -> None:
    currency, days, lines = result.currency, result.days, summary(result)
    say(f"Backtest of {days[0].day} to {days[-1].day}", "bold")
    say(result.method)
    say()
    show_figures(
        [
            (label, value, f"{unit} {remark}")
            for label, value, unit, remark, _ in leading_figures(result)
        ]
    )
    say()
    say(" ".join(verdict(result)))
    if by:
        _show(grouped(result, by))
    elif len(days) <= _SHOWN_DAYS:
        _show(each_day(result))
    _show(
        {
            "": list(lines),
            f"Total\n{currency}": [amount(values.sum()) for values in lines.values()],
            f"Median day\n{currency}": [amount(np.median(values)) for values in lines.values()],
        }
    )
    _show_counts_and_errors(result)
    if len(days) > _SHOWN_DAYS and not by:
        say("\n--format csv gives a row per day, and --by month the totals of each month.")


def show_variants(variants: list[Variant], by: Grouping | None) -> None:
    results = [variant.result for variant in variants]
    say(f"Backtests of {period_of(variants)}", "bold")
    numbers = [str(number) for number in range(1, len(variants) + 1)]
    _show({"#": numbers, **overview(results)})
    for number, variant in zip(numbers, variants, strict=True):
        say(f"{number}: {variant.name}", "bold")
        say(" ".join(verdict(variant.result)))
        if by:
            _show(grouped(variant.result, by))
        else:
            say()
    say("A backtest with --set in place of --vary gives the details of one of them.")


def _show(table: Cells) -> None:
    """The first column is text."""
    show_table([Column(*column, text=i == 0) for i, column in enumerate(table.items())])


def _show_counts_and_errors(result: Backtest) -> None:
    rows = [
        ("Days scored", f"{len(result.days):,}", ""),
        ("Days skipped", f"{len(result.skipped):,}", ""),
    ]
    if result.balances and result.has_budget:
        rows.append(("Days with a budget shortfall", f"{result.days_short:,}", ""))
    rows.append(("Days with a realised loss", f"{result.days_lost:,}", ""))
    if result.reserve_target is not None:
        balances = {"Lowest reserve": result.at_lowest_reserve, "Final reserve": result.days[-1]}
        for label, day in balances.items():
            rows.append((label, amount(day.reserve), f"{result.currency}, after {day.day}"))
    naive_methods = []
    for error in forecast_errors(result):
        remark = error.unit
        if error.naive_figure:
            remark += f"; naive: {error.naive_figure}"
            naive_methods.append(f"of {error.what} is {error.naive_method}")
        rows.append((error.label, error.figure, remark))
    show_figures(rows)
    if naive_methods:
        say(f"\nThe naive forecast {', and that '.join(naive_methods)}.")

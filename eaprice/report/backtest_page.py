"""The report of a backtest, and of several side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eaprice.analysis.backtest import Backtest, Grouping, describe_skipped
from eaprice.analysis.backtest_words import (
    Cells,
    ForecastError,
    each_day,
    forecast_errors,
    grouped,
    leading_figures,
    overview,
    summary,
    verdict,
)
from eaprice.analysis.variants import Variant, period_of
from eaprice.common.formats import KeyFigure, amount, counted
from eaprice.report.backtest_charts import Charts, variant_charts
from eaprice.report.drawing import PALETTE, styled
from eaprice.report.forecast_charts import forecast_charts
from eaprice.report.page import Notice, Page, PageSection, PageTable

_FOOTNOTE = (
    "Realised figures hold each day's prices fixed and score them at what was measured. Unless the "
    "config says who took which package, they are expected over the choices."
)


def backtest_page(result: Backtest, by: Grouping | None) -> Page:
    days, lines = result.days, summary(result)
    with styled():
        charts = Charts(result)
        drawn = [] if result.supply.at_spot or not result.balances else [charts.members_gain()]
        target = result.reserve_target
        drawn.append(charts.profit() if target is None else charts.reserve(target))
        drawn += [charts.markup()] if result.markup_bounds else []
        drawn.append(charts.cost())
        drawn += [charts.gain()] if result.balances else []
        drawn += [charts.shortfall()] if result.balances and result.has_budget else []
    totals = [
        [name, amount(values.sum()), amount(float(np.median(values)))]
        for name, values in lines.items()
    ]
    tables = [
        PageTable(f"Totals in {result.currency}", ["", "Total", "Median day"], totals),
        *([_table(f"By {by}", grouped(result, by))] if by else []),
        _table("Each day", each_day(result), folded=True),
    ]
    return Page(
        title=f"Backtest of {days[0].day} to {days[-1].day}",
        subtitle=f"{counted(len(days), 'day')}. {result.method}",
        figures=[
            *leading_figures(result),
            KeyFigure("Days with a loss", f"{result.days_lost:,}", f"of {len(days):,}"),
            *_lowest_reserve(result),
            *map(_error_figure, forecast_errors(result)),
        ],
        notices=_skipped(result),
        sections=[
            PageSection("Against the simpler ways", lead=_verdict(result)),
            PageSection("Day by day", drawn, tables),
            *_forecasts(result),
        ],
        footnote=_FOOTNOTE,
    )


def variants_page(variants: list[Variant], shared: Sequence[str], by: Grouping | None) -> Page:
    """`shared` are the settings that all of them have."""
    results = [variant.result for variant in variants]
    numbers = [str(number) for number in range(1, len(variants) + 1)]
    settings = {key: [each.settings[key] for each in variants] for key in variants[0].settings}
    tables = [
        _table("Results", {"Variant": numbers, **overview(results)}),
        _table("Settings", {"Variant": numbers, **settings}),
    ]
    with styled():
        charts = variant_charts(results) if len(results) <= len(PALETTE) else []
    each_variant = [
        PageSection(
            f"Variant {number}: {variant.name}",
            tables=[_table(f"By {by}", grouped(variant.result, by))] if by else [],
            lead=f"{_verdict(variant.result)} {variant.result.method}",
        )
        for number, variant in zip(numbers, variants, strict=True)
    ]
    subtitle = f"{counted(len(variants), 'variant')} of one config."
    if shared:
        subtitle += f" All of them have {', '.join(shared)}."
    return Page(
        title=f"Backtests of {period_of(variants)}",
        subtitle=subtitle,
        figures=[],
        notices=[
            replace(notice, title=f"Variant {number}: {notice.title}")
            for number, result in zip(numbers, results, strict=True)
            for notice in _skipped(result)
        ],
        sections=[PageSection("Side by side", charts, tables), *each_variant],
        footnote=_FOOTNOTE,
    )


def _verdict(result: Backtest) -> str:
    return " ".join(verdict(result)).replace("`", "")


def _table(title: str, cells: Cells, folded: bool = False) -> PageTable:
    def heading(lines: str) -> str:
        *words, unit = lines.split("\n")
        return f"{' '.join(words)} ({unit})" if words else lines

    rows = list(zip(*cells.values(), strict=True))
    return PageTable(title, list(map(heading, cells)), rows, folded)


def _error_figure(error: ForecastError) -> KeyFigure:
    remark = error.unit
    if error.naive_figure:
        remark += f". A naive forecast ({error.naive_method}) has {error.naive_figure}."
    return KeyFigure(error.label, error.figure, "", remark)


def _forecasts(result: Backtest) -> list[PageSection]:
    charts = []
    with styled():
        for name, track in (("Demand", result.demand), ("Wind", result.wind)):
            if track.slots:
                charts += forecast_charts(name, track, result.currency)
    return [PageSection("Forecasts", charts)] if charts else []


def _lowest_reserve(result: Backtest) -> list[KeyFigure]:
    if result.reserve_target is None:
        return []
    day = result.at_lowest_reserve
    money, remark = amount(day.reserve), f"after {day.day}"
    return [KeyFigure("Lowest reserve", money, result.currency, remark, day.reserve < 0)]


def _skipped(result: Backtest) -> list[Notice]:
    if not result.skipped:
        return []
    lines = [line.replace("`", "") for line in describe_skipped(result.skipped)]
    return [Notice(f"{counted(len(result.skipped), 'day')} skipped", lines)]

"""The report of a backtest."""

from math import ceil

import numpy as np
from matplotlib.axes import Axes

from eaprice.analysis.backtest import Backtest, ForecastError, describe_skipped
from eaprice.common.formats import amount, counted
from eaprice.model.arrays import Floats
from eaprice.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    day_label,
    figure_with,
    finished,
    styled,
)
from eaprice.report.forecast_charts import forecast_charts
from eaprice.report.page import Chart, KeyFigure, Notice, Page, PageSection, PageTable

_HEADLINES = ("Members' gain", "Realised profit", "Gain from balancing", "Cost without balancing")


def backtest_page(result: Backtest) -> Page:
    currency, summary, days = result.currency, result.summary(), result.days

    def figure(name: str) -> KeyFigure:
        total, median = float(summary[name].sum()), amount(float(np.median(summary[name])))
        is_a_loss = round(total, 2) < 0 and not name.startswith("Cost")
        return KeyFigure(name, amount(total), currency, f"The median day: {median}", is_a_loss)

    with styled():
        charts = _Charts(result)
        drawn = [charts.members_gain()] if result.balances else []
        target = result.reserve_target
        drawn.append(charts.profit() if target is None else charts.reserve(target))
        drawn.append(charts.cost())
        drawn += [charts.gain(), charts.shortfall()] if result.balances else []
    totals = [
        [name, amount(values.sum()), amount(float(np.median(values)))]
        for name, values in summary.items()
    ]
    daily = {
        "Realised cost": result.column("realised_social_cost"),
        "Members' gain": result.column("realised_members_gain"),
        "Realised profit": result.column("realised_profit"),
        "Shortfall": result.column("budget_shortfall"),
    }
    if result.reserve_target is not None:
        daily["Reserve"] = result.column("reserve")
    each_day = [
        [str(day.day), *map(amount, money)]
        for day, *money in zip(days, *daily.values(), strict=True)
    ]
    return Page(
        title=f"Backtest of {days[0].day} to {days[-1].day}",
        subtitle=f"{counted(len(days), 'day')}. {result.method}",
        figures=[
            *map(figure, [name for name in _HEADLINES if name in summary]),
            KeyFigure("Days with a loss", f"{result.days_lost:,}", f"of {len(days):,}"),
            *_lowest_reserve(result),
            *map(_error_figure, result.errors()),
        ],
        notices=_skipped(result),
        sections=[
            PageSection(
                "Day by day",
                drawn,
                [
                    PageTable(f"Totals in {currency}", ["", "Total", "Median day"], totals),
                    PageTable(
                        f"Each day in {currency}",
                        ["Day", *daily],
                        each_day,
                        folded=True,
                    ),
                ],
            ),
            *_forecasts(result),
        ],
        footnote=(
            "Realised figures hold each day's prices fixed and score them at what was measured. "
            "Unless the config says who took which package, they are expected over the choices."
        ),
    )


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


class _Charts:
    def __init__(self, result: Backtest) -> None:
        self._result, self._currency = result, result.currency
        self._x = np.array([(day.day - result.days[0].day).days for day in result.days])
        self._marker = "o" if len(result.days) <= 31 else ""

    def _line(
        self,
        panel: Axes,
        values: Floats,
        colour: str,
        label: str,
        dashes: str = "-",
        width: float = 1.5,
    ) -> None:
        every_day = np.full(self._x[-1] + 1, np.nan)  # a skipped day leaves a break in the line
        every_day[self._x] = values
        panel.plot(
            every_day,
            color=colour,
            label=label,
            linestyle=dashes,
            linewidth=width,
            marker=self._marker,
            markersize=3,
        )

    def _days(self, panel: Axes) -> None:
        ticks = self._x[:: ceil(len(self._x) / 5)]
        names = [day_label(day.day) for day in self._result.days[:: ceil(len(self._x) / 5)]]
        panel.set_xticks(ticks, names)
        panel.set(xlim=(-1, self._x[-1] + 1), xlabel="Day")

    def profit(self) -> Chart:
        figure, (panel,) = figure_with(f"Profit so far ({self._currency})")
        if not self._result.at_spot:
            expected = self._result.column("expected_profit").cumsum()
            self._line(panel, expected, ORANGE, "Expected when priced", width=4)
        self._line(panel, self._result.column("realised_profit").cumsum(), BLUE, "Realised")
        panel.axhline(0, color=GREY, linewidth=0.8)
        self._days(panel)
        return Chart(
            "Cumulative profit", "What the aggregator would have earned, or lost.", finished(figure)
        )

    def members_gain(self) -> Chart:
        figure, (panel,) = figure_with(f"Gain so far ({self._currency})")
        self._line(panel, self._result.gain.cumsum(), GREY, "The whole gain", "--", 1)
        members = self._result.column("realised_members_gain").cumsum()
        self._line(panel, members, GREEN, "The members' gain")
        panel.axhline(0, color=GREY, linewidth=0.8)
        self._days(panel)
        return Chart(
            "Who gets the gain",
            "The gap between the lines is the aggregator's profit.",
            finished(figure),
        )

    def reserve(self, target: float) -> Chart:
        figure, (panel,) = figure_with(f"Balance ({self._currency})")
        self._line(panel, self._result.column("reserve"), BLUE, "Balance")
        panel.axhline(target, color=ORANGE, linestyle="--", linewidth=1, label="Target")
        panel.axhline(0, color=GREY, linewidth=0.8)
        self._days(panel)
        return Chart(
            "The reserve",
            "What it holds after each day, with every realised profit and loss added.",
            finished(figure),
        )

    def cost(self) -> Chart:
        cost, without = (
            self._result.column(name)
            for name in ("realised_social_cost", "realised_no_balancing_cost")
        )
        figure, (panel,) = figure_with(f"Cost per day ({self._currency})")
        if self._result.balances:
            self._line(panel, without, GREY, "Without balancing", "--", 1)
        self._line(panel, cost, BLUE, "With eaprice")
        cut = _keep_readable(panel, without, cost)
        self._days(panel)
        return Chart("Realised cost", f"What the two markets were paid.{cut}", finished(figure))

    def gain(self) -> Chart:
        gain = self._result.gain
        figure, (panel,) = figure_with(f"Gain per day ({self._currency})")
        panel.bar(self._x, gain, 1 if len(gain) > 60 else 0.8, color=np.where(gain < 0, RED, GREEN))
        cut = _keep_readable(panel, gain, np.zeros(1))
        self._days(panel)
        return Chart(
            "Gain from balancing",
            f"Below zero, buying everything a day ahead was cheaper.{cut}",
            finished(figure),
        )

    def shortfall(self) -> Chart:
        shortfall = self._result.column("budget_shortfall")
        figure, (panel,) = figure_with(f"Shortfall ({self._currency})")
        short = shortfall > 0
        panel.vlines(self._x[short], 0, shortfall[short], color=RED)
        panel.plot(self._x[short], shortfall[short], "o", color=RED, markersize=3, clip_on=False)
        panel.set_ylim(0, 1.05 * shortfall.max() or 1)
        if not short.any():
            panel.text(0.5, 0.5, "No day fell short", transform=panel.transAxes, ha="center")
        self._days(panel)
        return Chart(
            "Days with a shortfall",
            "How far the prices missed the budget when they were set.",
            finished(figure),
        )


def _keep_readable(panel: Axes, spiky: Floats, other: Floats) -> str:
    """Let a few price spikes run off the chart rather than flatten it, and say so."""
    low, high = np.quantile(spiky, [0.05, 0.9], method="nearest")
    low, high = min(low, other.min()), max(high, other.max())
    top = high + 1.5 * (high - low)
    beyond = int((spiky > top).sum())
    if not beyond or high == low:
        return ""
    bottom = min(spiky.min(), other.min())
    panel.set_ylim(bottom - 0.03 * (top - bottom), top)
    return f" Off the chart: {counted(beyond, 'day')}, up to {amount(spiky.max(), 0)}."

"""Charts over a backtest's days."""

from datetime import date
from math import ceil

import numpy as np
from matplotlib.axes import Axes

from eaprice.analysis.backtest import Backtest
from eaprice.common.formats import amount, counted
from eaprice.model.arrays import Floats
from eaprice.model.names import names_in
from eaprice.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALETTE,
    RED,
    day_label,
    figure_with,
    finished,
)
from eaprice.report.page import Chart


def variant_charts(results: list[Backtest]) -> list[Chart]:
    """A line for each. There must be a colour for each."""
    first = min(result.days[0].day for result in results)
    charts = [Charts(result, first) for result in results]
    least_paid = min(results, key=lambda result: result.paid.sum())
    extra = [result.paid.cumsum() - _so_far(least_paid, result) for result in results]
    profits = [result.column("realised_profit").cumsum() for result in results]
    drawn = []
    for title, caption, curves in (
        ("What members pay", "Above the variant in which they pay least in all.", extra),
        ("Cumulative profit", "What the aggregator would have earned, or lost.", profits),
    ):
        figure, (panel,) = figure_with(f"So far ({results[0].currency})")
        for i, (chart, curve) in enumerate(zip(charts, curves, strict=True)):
            chart.line(panel, curve, PALETTE[i], f"Variant {i + 1}")
        charts[0].label_days(panel)
        drawn.append(Chart(title, caption, finished(figure, 3)))
    return drawn


def _so_far(result: Backtest, on_the_days_of: Backtest) -> Floats:
    """What its members have paid."""
    paid = {day.day: money for day, money in zip(result.days, result.paid, strict=True)}
    return np.cumsum([paid.get(day.day, 0.0) for day in on_the_days_of.days])


class Charts:
    def __init__(self, result: Backtest, first: date | None = None) -> None:
        """The axis begins on `first`, or else with the first scored day."""
        self._trade, first = names_in(result.supply).trade, first or result.days[0].day
        self._result, self._currency = result, result.currency
        self._x = np.array([(day.day - first).days for day in result.days])
        self._marker = "o" if len(result.days) <= 31 else ""

    def line(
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

    def label_days(self, panel: Axes) -> None:
        ticks = self._x[:: ceil(len(self._x) / 5)]
        names = [day_label(day.day) for day in self._result.days[:: ceil(len(self._x) / 5)]]
        panel.set_xticks(ticks, names)
        panel.set(xlim=(-1, self._x[-1] + 1), xlabel="Day")

    def profit(self) -> Chart:
        figure, (panel,) = figure_with(f"Profit so far ({self._currency})")
        if not self._result.supply.at_spot:
            expected = self._result.column("expected_profit").cumsum()
            self.line(panel, expected, ORANGE, "Expected when priced", width=4)
        self.line(panel, self._result.column("realised_profit").cumsum(), BLUE, "Realised")
        panel.axhline(0, color=GREY, linewidth=0.8)
        self.label_days(panel)
        return Chart(
            "Cumulative profit", "What the aggregator would have earned, or lost.", finished(figure)
        )

    def members_gain(self) -> Chart:
        figure, (panel,) = figure_with(f"Gain so far ({self._currency})")
        self.line(panel, self._result.gain.cumsum(), GREY, "The whole gain", "--", 1)
        members = self._result.column("realised_members_gain").cumsum()
        self.line(panel, members, GREEN, "The members' gain")
        panel.axhline(0, color=GREY, linewidth=0.8)
        self.label_days(panel)
        return Chart(
            "Who gets the gain",
            "The gap between the lines is the aggregator's profit.",
            finished(figure),
        )

    def reserve(self, target: float) -> Chart:
        figure, (panel,) = figure_with(f"Balance ({self._currency})")
        self.line(panel, self._result.column("reserve"), BLUE, "Balance")
        panel.axhline(target, color=ORANGE, linestyle="--", linewidth=1, label="Target")
        panel.axhline(0, color=GREY, linewidth=0.8)
        self.label_days(panel)
        return Chart(
            "The reserve",
            "What it holds after each day, with every realised profit and loss added.",
            finished(figure),
        )

    def markup(self) -> Chart:
        scale = self._result.scale
        figure, (panel,) = figure_with(f"Markup ({scale.price_unit})")
        self.line(panel, scale.per_price * self._result.column("markup_buy"), BLUE, "")
        panel.axhline(0, color=GREY, linewidth=0.8)
        self.label_days(panel)
        caption = "As the reserve set it each day. Below zero, a surplus goes back to the members."
        return Chart("The markup", caption, finished(figure))

    def cost(self) -> Chart:
        cost, without = (
            self._result.column(name)
            for name in ("realised_social_cost", "realised_no_balancing_cost")
        )
        figure, (panel,) = figure_with(f"Cost per day ({self._currency})")
        if self._result.balances:
            self.line(panel, without, GREY, f"Without {self._trade}", "--", 1)
        self.line(panel, cost, BLUE, "With eaprice")
        cut = _keep_readable(panel, without, cost)
        self.label_days(panel)
        return Chart("Realised cost", f"What the two markets were paid.{cut}", finished(figure))

    def gain(self) -> Chart:
        gain = self._result.gain
        figure, (panel,) = figure_with(f"Gain per day ({self._currency})")
        panel.bar(self._x, gain, 1 if len(gain) > 60 else 0.8, color=np.where(gain < 0, RED, GREEN))
        cut = _keep_readable(panel, gain, np.zeros(1))
        self.label_days(panel)
        return Chart(
            f"Gain from {self._trade}",
            f"Below zero, doing without it was cheaper.{cut}",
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
        self.label_days(panel)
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

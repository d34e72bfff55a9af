"""A backtest's forecasts, drawn against what was measured."""

from datetime import timedelta

import numpy as np

from eaprice.analysis.forecast_errors import Track
from eaprice.common.scale import Scale
from eaprice.model.slots import Slots
from eaprice.report.drawing import BLUE, GREY, INK, ORANGE, TimeAxis, figure_with, finished
from eaprice.report.page import Chart

_SHOWN_DAYS = 7


def forecast_charts(name: str, track: Track, currency: str) -> list[Chart]:
    """`name` is Demand or Wind."""
    largest = np.abs(np.concatenate([*track.forecast, *track.measured])).max()
    scale = Scale.fitting(float(largest), currency)
    return [_last_days(name, track, scale), _every_slot(name, track, scale)]


def _last_days(name: str, track: Track, scale: Scale) -> Chart:
    days = [min(slots.days) for slots in track.slots]
    first = sum(day <= days[-1] - timedelta(days=_SHOWN_DAYS) for day in days)
    slots = Slots.joined(track.slots[first:])
    figure, (panel,) = figure_with(f"{name} ({scale.power_unit})")
    axis = TimeAxis(slots)
    for values, colour, label in (
        (track.measured, INK, "Measured"),
        (track.forecast, ORANGE, "Forecast"),
    ):
        in_units = np.concatenate(values[first:]) * scale.per_mw
        axis.line(panel, in_units, width=1.1, color=colour, label=label)
    axis.label(panel)
    caption = f"All members together, {slots.period}."
    return Chart(f"{name}: the last days", caption, finished(figure))


def _every_slot(name: str, track: Track, scale: Scale) -> Chart:
    forecast = np.concatenate(track.forecast) * scale.per_mw
    measured = np.concatenate(track.measured) * scale.per_mw
    figure, (panel,) = figure_with(f"Measured ({scale.power_unit})")
    opacity = float(np.clip(25 / np.sqrt(len(forecast)), 0.1, 0.8))
    panel.scatter(forecast, measured, 6, BLUE, alpha=opacity, linewidths=0, rasterized=True)
    middle = float(np.median(forecast))
    panel.axline((middle, middle), slope=1, color=GREY, linewidth=0.9)
    panel.set_xlabel(f"Forecast ({scale.power_unit})")
    panel.xaxis.set_major_formatter(panel.yaxis.get_major_formatter())
    caption = "A dot for each slot of the period. Above the line, more was measured than forecast."
    return Chart(f"{name}: forecast against measurement", caption, finished(figure))

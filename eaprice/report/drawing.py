"""The look of every chart, and the time axis that most of them share."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from math import ceil
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from eaprice.model.arrays import Floats
from eaprice.model.slots import HOUR, Slots

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, PALE = "#1c2430", "#6b7482", "#dde1e7"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
_DENSE_SLOTS = 800  # beyond this, curves are embedded as pixels to keep the page small

# A figure 4.8 inches wide with 10-point text is still legible on a phone.
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebef",
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "svg.fonttype": "none",
    "svg.hashsalt": "eaprice",
}


@contextmanager
def styled() -> Iterator[None]:
    """eaprice's style in place of the user's. The browser draws the text, whatever its script."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "(Glyph|Matplotlib currently does not support)")
        yield


def figure_with(*units: str, height: float = 3.3) -> tuple[Figure, list[Axes]]:
    """A panel for each y-axis label, one above the other."""
    figure = Figure((4.8, height), layout="constrained")
    panels: list[Axes] = list(figure.subplots(len(units), sharex=True, squeeze=False)[:, 0])
    for panel, unit in zip(panels, units, strict=True):
        panel.set_ylabel(unit)
        panel.yaxis.set_major_locator(MaxNLocator(8 if len(units) == 1 else 5, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_formatter(FuncFormatter(_tick))
    return figure, panels


def _tick(value: float, _: object) -> str:
    return (
        f"{round(value, 12):z,.12g}".replace("-", "−")
        if abs(value) >= 1e-4 or not value
        else f"{value:.7f}".rstrip("0")
    )


def day_label(day: date) -> str:
    return f"{day.day} {day:%b}"


def finished(figure: Figure, legend_columns: int = 2) -> str:
    """The figure with a legend of everything labelled, as a data URI."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            [*entries.values()], [*entries], loc="outside upper center", ncols=legend_columns
        )
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + b64encode(svg.getvalue()).decode()


class TimeAxis:
    """Elapsed hours, labelled with the local clock, so that a repeated hour gets its own place."""

    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self._start, self._end = (
            (edge - slots.start[0]) / HOUR for edge in (slots.start, slots.end)
        )
        self._breaks = 2 * (np.flatnonzero(slots.start[1:] != slots.end[:-1]) + 1)
        self._x = self._with_breaks(np.column_stack([self._start, self._end]).ravel())
        self._dense = len(slots) > _DENSE_SLOTS

    def _with_breaks(self, values: Floats) -> Floats:
        return np.insert(values.astype(float), self._breaks, np.nan)

    def _steps(self, values: Floats) -> Floats:
        return self._with_breaks(np.repeat(values, 2))

    def line(self, panel: Axes, values: Floats, width: float = 1.6, **style: Any) -> None:
        width *= 0.4 if self._dense else 1
        panel.plot(self._x, self._steps(values), linewidth=width, rasterized=self._dense, **style)

    def band(self, panel: Axes, low: Floats, high: Floats, **style: Any) -> None:
        panel.fill_between(
            self._x,
            self._steps(low),
            self._steps(high),
            linewidth=0,
            rasterized=self._dense,
            **style,
        )

    def label(self, panel: Axes) -> None:
        slots = self._slots
        if len(slots.days) > 1:
            firsts = [day.start for day in slots.days.values()]
            ticks = firsts[:: ceil(len(firsts) / 5)]
            names = [day_label(slots.times[i]) for i in ticks]
        else:
            ticks = [i for i, t in enumerate(slots.times) if not (t.minute or t.hour % 4 or t.fold)]
            ticks = ticks if len(ticks) > 2 else list(range(0, len(slots), ceil(len(slots) / 6)))
            names = [f"{slots.times[i]:%H:%M}" for i in ticks]
        panel.set_xticks(self._start[ticks], names)
        panel.set_xlim(0, self._end[-1])
        hours = self._end[-1]
        unusual = (
            f", a {hours:g}-hour day"
            if len(slots.days) == 1 and slots.times[0].utcoffset() != slots.times[-1].utcoffset()
            else ""
        )
        panel.set_xlabel(f"{'Day' if len(slots.days) > 1 else 'Time'} ({slots.zone}{unusual})")

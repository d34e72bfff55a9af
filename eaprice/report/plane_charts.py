"""One slot's price plane: why its prices are what they are."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from eaprice.analysis.explain import SlotView, view_of
from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats
from eaprice.pricing.plane import HalfPlane, Quadratic
from eaprice.report.drawing import BLUE, GREEN, GREY, INK, PURPLE, RED, SKY, figure_with, finished
from eaprice.report.page import Chart
from eaprice.store.runs.run import Run
from eaprice.store.runs.wording import constraint_names, scale_of

_GRID = 241
_MOST_EDGES = 9

Transform = Callable[[Floats, Floats], tuple[Floats, Floats]]


@frozen
class _Frame:
    """A chart's axes, and the way between them and the solver's (x, v)."""

    across: tuple[float, float]
    upward: tuple[float, float]
    to_plane: Transform
    from_plane: Transform

    def scaled(self, factor: float) -> "_Frame":
        """With prices in another unit."""

        def from_plane(x: Floats, v: Floats) -> tuple[Floats, Floats]:
            across, upward = self.from_plane(x, v)
            return factor * across, factor * upward

        return _Frame(
            (factor * self.across[0], factor * self.across[1]),
            (factor * self.upward[0], factor * self.upward[1]),
            lambda across, upward: self.to_plane(across / factor, upward / factor),
            from_plane,
        )


def plane_charts(run: Run, index: int) -> list[Chart]:
    view, scale = view_of(run, index), scale_of(run)
    unit = f"({scale.price_unit})"
    short = bool(run.score.shortfall[index])
    whole, (panel,) = figure_with(f"LS price {unit}", height=4.4)
    panel.set_xlabel(f"WP price {unit}")
    _draw(panel, view, _whole_frame(view).scaled(scale.per_price), run, short)
    close, (panel,) = figure_with(f"WP minus LS price {unit}", height=4.4)
    panel.set_xlabel(f"Mean price {unit}")
    _draw(panel, view, _close_frame(view).scaled(scale.per_price), run, short)

    binding = constraint_names(run.score.binding[index])
    if run.score.relaxed[index]:
        why = "No point meets every limit, so the star is the one that comes closest."
    else:
        why = (
            "The star is the cheapest point that meets every limit. Limits that it reaches: "
            f"{binding or 'none'}."
        )
    if run.market.rules.horizon == "day":
        why += " The other slots are held at their prices."
    if not 0 < view.problem.slot.wp_share < 1:
        why += " Only one package can be taken, so only its price counts."
    return [
        Chart(
            "The price plane",
            "Each point is a pair of prices. The sub-spaces meet where just one market is used; "
            "across each edge, one scenario turns from buying to selling.",
            finished(whole),
        ),
        Chart("The same plane, close up", why, finished(close)),
    ]


def _whole_frame(view: SlotView) -> _Frame:
    slot = view.problem.slot
    p, gain, neutral = slot.wp_share, slot.response, slot.neutral_price
    marks = [slot.wp_floor, slot.ls_floor, neutral, *slot.prices(view.point)]
    marks = [mark for mark in marks if np.isfinite(mark)]
    margin = 0.2 * (max(marks) - min(marks)) or 0.2 * slot.power / gain
    limits = (min(marks) - margin / 2, max(marks) + 1.5 * margin)
    return _Frame(
        limits,
        limits,
        lambda wp, ls: ((neutral - p * wp - (1 - p) * ls) * gain, (wp - ls) * gain),
        lambda x, v: (neutral - (x - (1 - p) * v) / gain, neutral - (x + p * v) / gain),
    )


def _close_frame(view: SlotView) -> _Frame:
    """Mean and spread get a scale each: in a large community a cent of spread is a lot."""
    slot, (x, v) = view.problem.slot, view.point
    corners = slot.region(view.problem.ramp)
    reach = max((abs(corner_x - x) for corner_x, _, w in corners if w), default=0.0)
    reach = 1.2 * float(np.clip(reach, 0.01 * slot.power, 0.1 * slot.power))
    height = (
        reach if slot.loss is None else reach * min(2 * (slot.loss.xx / slot.loss.vv) ** 0.5, 1.5)
    )
    gain, neutral = slot.response, slot.neutral_price
    return _Frame(
        (neutral - (x + reach) / gain, neutral - (x - reach) / gain),
        ((v - height) / gain, (v + height) / gain),
        lambda mean, spread: ((neutral - mean) * gain, spread * gain),
        lambda x, v: (neutral - x / gain, v / gain),
    )


def _draw(panel: Axes, view: SlotView, frame: _Frame, run: Run, falls_short: bool) -> None:
    slot = view.problem.slot
    across, upward = np.meshgrid(
        np.linspace(*frame.across, _GRID), np.linspace(*frame.upward, _GRID)
    )
    x, v = frame.to_plane(across, upward)
    payment = view.search.subspaces.expected_payment(slot, x, v)

    def value(form: Quadratic) -> Floats:
        return (form.xx * x + form.x) * x + (form.vv * v + form.v) * v + form.constant + payment

    def overshoot(cuts: list[HalfPlane]) -> Floats:
        return np.asarray(np.max([p * x + q * v - limit for p, q, limit in cuts], axis=0))

    def region(height: Floats, fill: str, edge: str, label: str) -> None:
        """Shade where `height` is below zero."""
        if height.min() < 0:
            panel.contourf(across, upward, height, [height.min() - 1, 0], colors=[fill], alpha=0.35)
            panel.fill([], [], facecolor=fill + "60", edgecolor=edge, label=label)
        if height.min() < 0 < height.max():
            panel.contour(across, upward, height, [0], colors=[edge], linewidths=1.2)

    panel.contour(
        across, upward, value(slot.cost), 8, colors=[PURPLE], linewidths=0.9, linestyles="dotted"
    )
    panel.plot([], [], color=PURPLE, linewidth=1, linestyle=":", label="Equal social cost")
    _draw_edges(panel, frame, run, float(np.abs([x, v]).max()))
    if slot.floors():
        region(-overshoot(slot.floors()), GREY, INK, "Below a floor")
    if view.problem.ramp:
        region(overshoot(view.problem.ramp), SKY, BLUE, "Within the limits")
    if slot.loss is not None:
        loss, star = value(slot.loss), np.array(view.point)[:, None]
        region(loss, GREEN, GREEN, "Within the budget")
        # Often the budget is met only where nothing is balanced, which is too small to shade.
        if slot.loss.constant == 0:
            origin = frame.from_plane(np.zeros(1), np.zeros(1))
            panel.plot(
                *origin,
                "o",
                color=GREEN,
                markerfacecolor="none",
                markersize=13,
                label="One market, no loss",
            )
        short = slot.loss.at(*view.point) + view.search.subspaces.expected_payment(slot, *star)[0]
        if falls_short and loss.min() < short < loss.max():
            panel.contour(
                across, upward, loss, [short], colors=[GREEN], linewidths=1, linestyles="dashed"
            )
            panel.plot([], [], color=GREEN, linewidth=1, linestyle="--", label="Same shortfall")
    optimum = frame.from_plane(*np.array(view.point)[:, None])
    panel.plot(
        *optimum,
        "*",
        color=RED,
        markeredgecolor="white",
        markeredgewidth=0.6,
        markersize=13,
        label="The prices",
    )
    panel.set(xlim=frame.across, ylim=frame.upward)
    panel.locator_params(axis="x", nbins=6)
    panel.grid(visible=False)


def _draw_edges(panel: Axes, frame: _Frame, run: Run, reach: float) -> None:
    counts = run.market.community.counts
    shown = np.unique(np.linspace(counts.lowest, counts.highest, _MOST_EDGES).round())
    ends = np.array([-2 * reach, 2 * reach])
    lines = [(ends, 0 * ends), *((counts.offset(n) * ends, ends) for n in shown)]
    all_are_shown = len(shown) > counts.highest - counts.lowest
    label = "Sub-space edges" if all_are_shown else "Sub-space edges (some)"
    for line in lines:
        panel.plot(*frame.from_plane(*line), color="#aab1bc", linewidth=0.7, label=label, zorder=1)

"""A day's regulation prices: as published, or forecast from their history."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from eaprice.config.schema import PriceSource
from eaprice.errors import InputError
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats
from eaprice.model.slots import HOUR, Slots, day_span, local
from eaprice.series.align import on_slots
from eaprice.series.series import Block, Series

_MINUTES = 24 * 60


def published_prices(
    sources: Sources, files: Sequence[PriceSource], day: date, slots: Slots
) -> tuple[Floats, Floats]:
    """Up and down on the day's slots."""
    sides = sources.prices(files, day)
    read = {series: on_slots(series, slots) for series in dict.fromkeys(sides.values())}
    up, down = (
        read[sides[side]][:, sides[side].choice.names.index(side)] for side in ("up", "down")
    )
    for side, values in (("up", up), ("down", down)):
        _warn_of_final_zeros(sides[side], side, values, slots)
    return up, down


def forecast_window(day: date, days: int) -> list[date]:
    """When D is priced, D−1 is still running, so D−2 is the last whole day known."""
    return [day - timedelta(days=back) for back in range(days + 1, 1, -1)]


def forecast_prices(
    sources: Sources, files: Sequence[PriceSource], day: date, slots: Slots, days: int
) -> tuple[Floats, Floats]:
    """The median per local time of day. Each past day has one vote, whatever its clock did."""
    window, votes = forecast_window(day, days), []
    first = np.array([60 * moment.hour + moment.minute for moment in slots.times])
    clock = [
        np.arange(start, start + length) % _MINUTES
        for start, length in zip(first, (slots.end - slots.start) // 60, strict=True)
    ]
    for past in reversed(window):
        try:
            profile = _by_minute(sources, files, past, slots)
        except InputError as error:
            raise InputError(
                f"the price history is stale, too short or damaged: the forecast for {day} needs "
                f"{window[0]} to {window[-1]} (`pricing.price_forecast_days`), and {past} cannot "
                f"be read.\n{error}"
            ) from None
        votes.append([profile[minutes].mean(axis=0) for minutes in clock])
    history = np.array(votes)
    # With one day of history, a clock time that it skipped takes the time before.
    for slot in np.flatnonzero(np.isnan(history).all(axis=(0, 2))):
        history[:, slot] = history[:, slot - 1]
    up, down = np.nanmedian(history, axis=0).T
    return up, down


def _by_minute(sources: Sources, files: Sequence[PriceSource], day: date, like: Slots) -> Floats:
    """Up and down per minute of the clock: the mean where it ran twice, NaN where it did not."""
    start, end = day_span(day, like.zone)
    sides, profile = sources.prices(files, day), np.empty((_MINUTES, 2))
    blocks = {series: series.covering(start, end) for series in dict.fromkeys(sides.values())}
    instants = np.arange(start, end, 60)
    clock = np.arange(len(instants))
    if len(instants) != _MINUTES:
        clock = np.array(
            [60 * (t := local(i, like.zone)).hour + t.minute for i in instants.tolist()]
        )
    passes = np.bincount(clock, minlength=_MINUTES)
    for column, side in enumerate(("up", "down")):
        block: Block = blocks[sides[side]]
        values = block.values[:, sides[side].choice.names.index(side)]
        _warn_of_final_zeros(sides[side], side, values, Slots(block.start, block.end, like.zone))
        each_minute = values[np.searchsorted(block.start, instants, "right") - 1]
        profile[:, column] = np.bincount(clock, each_minute, _MINUTES) / np.where(
            passes, passes, np.nan
        )
    return profile


def _warn_of_final_zeros(series: Series, side: str, values: Floats, slots: Slots) -> None:
    zeros = int(np.argmax(np.append(values[::-1] != 0, True)))
    if zeros > 1 and slots.end[-1] - slots.start[-zeros] >= HOUR:
        series.table.notes.warn(
            f"{series.table.path}: the {side} price is exactly zero from {slots.stamps[-zeros]} "
            "to the end of the day, as unpublished prices often are. Check that the export is "
            "complete."
        )

"""A day's spot and regulation prices from the files, checked alike for every command."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from eaprice.config.source_keys import PriceSource, SpotSource
from eaprice.errors import InputError
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats
from eaprice.model.slots import Slots
from eaprice.reading.series import plausibility
from eaprice.reading.series.align import known_on_slots, on_slots
from eaprice.reading.series.series import Series

Align = Callable[[Series, Slots], Floats]


def regulation_prices(
    sources: Sources, files: Sequence[PriceSource], day: date, slots: Slots
) -> Floats:
    """Slots × (up, down). Nothing may be missing."""
    return _regulation(sources, files, day, slots, on_slots)


def known_regulation_prices(
    sources: Sources, files: Sequence[PriceSource], day: date, slots: Slots
) -> Floats:
    """The same with NaN for gaps. Only a file that cannot be read is refused."""
    if any(_no_file_for(sources, "prices", source, day) for source in files):
        return np.full((len(slots), 2), np.nan)
    return _regulation(sources, files, day, slots, known_on_slots)


def require_readable(sources: Sources, files: Sequence[PriceSource], day: date) -> None:
    """Refuse a file of regulation prices that is there and cannot be read, whatever its gaps."""
    if all(sources.path("prices", file, day).exists() for file in files):
        sources.prices(files, day)


def spot_prices(sources: Sources, source: SpotSource, day: date, slots: Slots) -> Floats:
    return _spot(sources, source, day, slots, on_slots)


def known_spot_prices(sources: Sources, source: SpotSource, day: date, slots: Slots) -> Floats:
    if _no_file_for(sources, "spot", source, day):
        return np.full(len(slots), np.nan)
    return _spot(sources, source, day, slots, known_on_slots)


def any_spot_prices(
    sources: Sources, source: SpotSource | None, day: date, slots: Slots, past: bool
) -> Floats:
    """For the wind forecast, which can do without: NaN for whatever is missing or unreadable."""
    unknown = np.full(len(slots), np.nan)
    if source is None or _no_file_for(sources, "spot", source, day):
        return unknown
    if past and "spot" in sources.undated:
        return unknown
    try:
        series = _open_spot(sources, source, day)
    except InputError:
        return unknown
    if past and "spot" in sources.undated:  # it has only now been opened
        return unknown
    return known_on_slots(series, slots)[:, 0]


def _regulation(
    sources: Sources, files: Sequence[PriceSource], day: date, slots: Slots, align: Align
) -> Floats:
    sides = sources.prices(files, day)
    read = {s: _checked(sources, s, day, slots, align) for s in dict.fromkeys(sides.values())}
    up, down = (read[sides[side]][:, sides[side].names.index(side)] for side in ("up", "down"))
    plausibility.check_sides(sides["up"], up, down, day)
    return np.column_stack([up, down])


def _spot(sources: Sources, source: SpotSource, day: date, slots: Slots, align: Align) -> Floats:
    return _checked(sources, _open_spot(sources, source, day), day, slots, align)[:, 0]


def _open_spot(sources: Sources, source: SpotSource, day: date) -> Series:
    return sources.open(sources.request("spot", source), day)


def _checked(sources: Sources, series: Series, day: date, slots: Slots, align: Align) -> Floats:
    values = align(series, slots)
    plausibility.check_gaps(series, series.within(slots), day)
    plausibility.check_prices(series, series.within(slots), day, sources.site.currency)
    return values


def _no_file_for(sources: Sources, role: str, source: PriceSource | SpotSource, day: date) -> bool:
    return "{date}" in source.file and not sources.path(role, source, day).exists()

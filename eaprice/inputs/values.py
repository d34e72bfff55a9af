"""A day's values from the files, checked alike for every command.

With `gaps`, whatever is missing or impossible comes back as NaN. Without, it is refused.
"""

from collections.abc import Sequence
from datetime import date
from functools import partial

import numpy as np

from eaprice.config.schema import impossible_spread
from eaprice.config.sources import MeterSource, PerProsumerSource, PriceSource, SpotSource
from eaprice.errors import InputError, listing, quote
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import Slots
from eaprice.series import plausibility
from eaprice.series.align import known_on_slots, on_slots
from eaprice.series.price_columns import choose_spot
from eaprice.series.prosumer_columns import missing_error
from eaprice.series.series import ALL, WITHIN_REASON, Allowed, Series, Which

# Turbines draw a little at standstill, and pass their nameplate in cold, dense air.
WIND_MARGIN = (-0.05, 1.10)
_FASTEST_WIND = 100.0  # m/s


def _entries(series: Series, slots: Slots) -> slice:
    return series.overlapping(int(slots.start[0]), int(slots.end[-1]))


def _money(sources: Sources, series: Series, day: date, slots: Slots, gaps: bool) -> Floats:
    values = (known_on_slots if gaps else on_slots)(series, slots)
    plausibility.check_prices(series, _entries(series, slots), day, sources.site.currency)
    return values


def regulation_prices(
    sources: Sources, files: Sequence[PriceSource], day: date, slots: Slots, gaps: bool = False
) -> Floats:
    """Slots × (up, down)."""
    if gaps and any(_no_file_for(sources, "prices", source, day) for source in files):
        return np.full((len(slots), 2), np.nan)
    sides = sources.prices(files, day)
    read = {s: _money(sources, s, day, slots, gaps) for s in dict.fromkeys(sides.values())}
    up, down = (read[sides[side]][:, sides[side].names.index(side)] for side in ("up", "down"))
    plausibility.check_sides(sides["up"], up, down, day)
    return np.column_stack([up, down])


def spot_prices(
    sources: Sources, source: SpotSource, day: date, slots: Slots, gaps: bool = False
) -> Floats:
    if gaps and _no_file_for(sources, "spot", source, day):
        return np.full(len(slots), np.nan)
    choose = partial(choose_spot, source=source, currency=sources.site.currency)
    series = sources.open("spot", source, day, "time,spot", choose)
    return _money(sources, series, day, slots, gaps)[:, 0]


def _no_file_for(sources: Sources, role: str, source: PriceSource | SpotSource, day: date) -> bool:
    return "{date}" in source.file and not sources.path(role, source, day).exists()


def per_prosumer(
    sources: Sources,
    role: str,
    source: PerProsumerSource,
    day: date,
    slots: Slots,
    who: Ints,
    capacity: Floats,
    gaps: bool = False,
) -> Floats:
    """Slots × `who`, in MW or m/s. Of wind, those without a turbine have zeros."""
    needed = capacity > (-1 if role == "demand" else 0)
    values, found = None, np.zeros(len(who), bool)
    order = np.argsort(who, kind="stable")
    ranked = who[order]
    for series in sources.per_prosumer(role, source, day, who[needed], gaps):
        entries, positions = _entries(series, slots), series.choice.positions
        if positions is None:
            which, places = np.zeros(1, np.int64), np.flatnonzero(needed)
            sizes = np.zeros(1)
        else:
            at = np.minimum(np.searchsorted(ranked, positions), len(who) - 1)
            places, sizes = order[at], capacity[order[at]]
            wanted = ranked[at] == positions
            spare = np.flatnonzero(wanted & ~needed[places])
            # Wind for someone without a turbine is refused below, but an empty column is harmless.
            stray = np.nan_to_num(series.values[entries, spare]).any(axis=0)
            wanted[spare] = stray & (role != "wind_speed") & (not gaps)
            which, places = np.flatnonzero(wanted), places[wanted]
        found[places] = True
        if not gaps and "{prosumer}" not in source.file and not found[needed].all():
            ids, table = sources.site.roster.ids, series.layout.table
            missing = [ids[position] for position in who[needed & ~found]]
            what = "rows" if series.choice.owners else "column"
            raise missing_error(table, missing, series.choice.strangers, what)
        part = _read(
            series, role, day, slots, ALL if len(which) == len(sizes) else which, sizes, gaps
        )
        if part.shape[1] == len(who) and np.array_equal(places, np.arange(len(who))):
            return part
        if values is None:
            values = np.zeros((len(slots), len(who)))
        values[:, places] = part
    values = np.zeros((len(slots), len(who))) if values is None else values
    values[:, needed & ~found] = np.nan
    return values


def _read(
    series: Series, role: str, day: date, slots: Slots, which: Which, capacity: Floats, gaps: bool
) -> Floats:
    allowed, entries = _allowed(role, series.names, capacity), _entries(series, slots)
    if not len(capacity[which]):
        return np.zeros((len(slots), 0))
    values = (known_on_slots if gaps else on_slots)(series, slots, which, allowed)
    if role == "wind":
        plausibility.check_capacity(series, capacity)
    if role == "demand":
        peaks = plausibility.check_powers(series, entries, day)
        if gaps and peaks:  # an error code must not go into a forecast
            values = np.where(np.isin(np.arange(len(capacity))[which], peaks), np.nan, values)
    if not gaps:
        plausibility.check_estimates(series, entries, day)
    return values


def _allowed(role: str, names: list[str], capacity: Floats) -> Allowed:
    def wind(at: int, value: float) -> str:
        return (
            f"{value:g} MW is well outside 0 to {capacity[at]:g} MW, the wind_capacity of prosumer "
            f"{quote(names[at])}"
        )

    def spread(at: int, value: float) -> str:
        return f"{value:g} is negative" if value < 0 else impossible_spread(value, capacity[at])

    return {
        "wind": Allowed(WIND_MARGIN[0] * capacity, WIND_MARGIN[1] * capacity, wind),
        "wind_std": Allowed(0.0, capacity / 2, spread),
        "wind_speed": Allowed(
            0.0, _FASTEST_WIND, lambda _, value: f"{value:g} m/s is no wind speed"
        ),
    }.get(role, WITHIN_REASON)


def with_own_wind(source: MeterSource, demand: Floats, wind: Floats | None, key: str) -> Floats:
    """Consumption, from a meter that may sit behind the turbine."""
    if not source.net_of_wind:
        return demand
    if wind is None:
        raise InputError(f"`{key}.net_of_wind` needs the measured wind, to add it back. Give it.")
    return demand + wind


def warn_of_outsiders(
    sources: Sources, source: PerProsumerSource, day: date, slots: Slots, outsiders: Ints
) -> None:
    """Demand on a day without membership may mean that `from` or `until` is wrong."""
    if not len(outsiders):
        return
    values = per_prosumer(
        sources, "demand", source, day, slots, outsiders, np.zeros(len(outsiders)), gaps=True
    )
    names = [sources.site.roster.ids[i] for i in outsiders[np.nan_to_num(values).any(axis=0)]]
    if names:
        sources.site.notes.warn(
            f"`{sources.key('demand')}` has readings for {listing(names)} on {day}, who is no "
            "member on that day, so they are left out. Check `from` and `until`.",
            day,
            f"outsiders {names}",
        )

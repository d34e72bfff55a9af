"""`from_arrays`: the project and the plan that a config and its files would give."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from eaprice.common import caps
from eaprice.common.formats import Columns, stacked
from eaprice.config.in_memory import ARRAYS
from eaprice.config.schema import Config
from eaprice.errors import InputError, listing, quote
from eaprice.io.notes import Notes
from eaprice.jobs.planning import Plan
from eaprice.jobs.project import Project
from eaprice.library.arguments import Configured
from eaprice.library.keeping import Borrowed, kept
from eaprice.library.labelled import Labelled, by_member, by_slot
from eaprice.library.placing import for_members, powers_on, prices_on
from eaprice.library.times import moments_in, seconds_in, slots_from, zone_of
from eaprice.members.members import Members
from eaprice.model.arrays import Floats
from eaprice.model.market import Market
from eaprice.model.slots import Slots
from eaprice.model.wind import capped_variance, within_capacity
from eaprice.planning.unit_mixups import about_mixed_units
from eaprice.reading.limits import limits_on
from eaprice.reading.lists.members import members_from
from eaprice.reading.series.plausibility import look_swapped
from eaprice.reading.series.series import WITHIN_REASON
from eaprice.reading.sources.quantities import WIND, WIND_STD

_PRICES = ("up", "down", "spot")
Given = Mapping[str, Labelled]  # by argument


def plan_from(
    arrays: Mapping[str, Any],
    market: Mapping[str, Any],
    time: Any,
    slot_minutes: Any,
    settings: Any,
    notes: Notes,
) -> tuple[Project, Plan, list[Borrowed]]:
    """`arrays` are by argument, and `market` by key. None stands for one that is not given."""
    given = {name: _labelled(name, value) for name, value in arrays.items() if value is not None}
    count, ids = _slots_and_ids(given)
    times_from, moments = _times(given, time, count)
    config = {
        "timezone": zone_of(moments),
        "market": market,
        "prosumers": ARRAYS,
        "inputs": {"demand": ARRAYS, "spot": ARRAYS},
    }
    project = Configured(config, settings, ARRAYS).project(notes, _members(given, ids))
    _refuse_idle_settings(project.config)
    if "timezone" not in project.config.model_fields_set:
        raise InputError(
            f"`{times_from}`: the offsets of its times do not say when a day begins. Name the zone "
            'in `settings`, as in {"timezone": "Europe/Oslo"}.'
        )
    slots = slots_from(moments, count, seconds_in(slot_minutes), project.zone, times_from)

    borrowed: list[Borrowed] = []
    demand = powers_on(slots, ids, given["demand"], WITHIN_REASON)
    limits, limits_in_file = _limits(project, slots)
    per_slot: dict[str, Any] = {
        "demand": kept("demand", demand, given["demand"].values, borrowed),
        **_wind(given, slots, project.members, borrowed),
        **_prices(given, slots, project),
        **limits,
    }
    community = project.members.community(min(slots.days))
    whole = Market(
        project.supply, community, slots, project.rules, markup=project.markup, **per_slot
    )
    notes.tell(about_mixed_units(whole, "demand"))
    return project, Plan(whole, (), (), frozenset(notes.digests), (), limits_in_file), borrowed


def _labelled(name: str, value: Any) -> Labelled:
    if name in _PRICES:
        return by_slot(name, value, "price")
    is_per_slot = name in ("demand", "wind") or (name == "wind_std" and _has_rows(value))
    return by_slot(name, value, "power") if is_per_slot else by_member(name, value)


def _has_rows(value: Any) -> bool:
    return hasattr(value, "columns") or by_member("wind_std", value).values.ndim > 1


def _slots_and_ids(given: Given) -> tuple[int, list[str]]:
    """Only `demand` can name its columns. The order of another argument says nothing of them."""
    shape = given["demand"].values.shape if "demand" in given else ()
    if len(shape) != 2 or not all(shape):
        raise InputError(
            f"`demand` has the shape {shape}. Give a row for each slot and a column for each "
            "member, also if there is only one of them."
        )
    count, size = shape
    if size > caps.PROSUMERS or count > caps.SLOTS or count * size > caps.PROSUMER_SLOTS:
        raise InputError(
            f"`demand` has {count:,} slots of {size:,} members. The limits are {caps.SLOTS:,} "
            f"slots, {caps.PROSUMERS:,} members and {caps.PROSUMER_SLOTS:,} values. Split it."
        )
    return count, given["demand"].ids or [str(number) for number in range(1, size + 1)]


def _times(given: Given, time: Any, count: int) -> tuple[str, list[datetime]]:
    """The argument that says when the slots are, and its times."""
    if time is not None:
        return "time", moments_in(time, "time")
    for name, each in given.items():
        if each.times is not None:
            if len(each.times) != count:
                raise InputError(
                    f"`{name}` has {len(each.times):,} times, but `demand` has {count:,} slots. "
                    "Say with `time` when the first slot begins."
                )
            return name, each.times
    return "slot_minutes", []


def _members(given: Given, ids: list[str]) -> Members:
    columns = {}
    if "wp_probability" in given:
        columns["wp_probability"] = for_members(given["wp_probability"], ids)
    if "wind_capacity" in given:
        # Beside a plain demand, a few whole numbers might be meant as ids or as positions.
        needs_all = given["demand"].ids is None
        columns["wind_capacity"] = for_members(given["wind_capacity"], ids, needs_all)
    has_turbine = columns.get("wind_capacity", np.zeros(len(ids))) > 0
    if "wind_std" in given and given["wind_std"].values.ndim < 2:
        std = for_members(given["wind_std"], ids, has_turbine)
        is_one_for_all = given["wind_std"].values.ndim == 0 and has_turbine.any()
        columns["wind_std"] = np.where(has_turbine, std, 0) if is_one_for_all else std
    return members_from(ids, columns, lambda row, name: f"`{name}`, member {quote(ids[row])}")


def _refuse_idle_settings(config: Config) -> None:
    """Arrays say all about the members and the day, and have no history."""
    stated = config.model_dump(mode="json", exclude_defaults=True)
    stand_in = {"file": ARRAYS}
    idle = [key for key in ("plants", "measured", "forecast") if stated.get(key)]
    if stated["prosumers"] != stand_in:
        idle.append("prosumers")
    for kind, source in stated["inputs"].items():
        if kind != "limits" and source != stand_in:
            idle.append(f"inputs.{kind}")
    for key in ("reserve", "price_forecast_days"):
        if key in stated.get("pricing", {}):
            idle.append(f"pricing.{key}")
    if idle:
        raise InputError(
            f"`settings` has {listing(idle)}, which `from_arrays` cannot use. Leave that out, or "
            "give a mapping and frames to `load`."
        )


def _wind(
    given: Given, slots: Slots, members: Members, borrowed: list[Borrowed]
) -> dict[str, Floats]:
    ids, capacity = members.ids, members.rows.wind_capacity
    if "wind" not in given:
        if capacity.any() or "wind_std" in given:
            raise InputError("`wind` is missing. Give the turbines' expected output in MW.")
        return dict.fromkeys(("wind", "wind_variance"), np.zeros((len(slots), len(ids))))

    def problem(member: int, value: float) -> str:
        return f"{value:g} MW is well outside 0 to {capacity[member]:g} MW, its `wind_capacity`"

    allowed = replace(WIND.allowed(ids, capacity), problem=problem)
    wind = powers_on(slots, ids, given["wind"], allowed, capacity > 0)
    wind = kept("wind", within_capacity(wind, capacity), given["wind"].values, borrowed)
    std = np.nan_to_num(members.rows.wind_std)
    if "wind_std" in given and given["wind_std"].values.ndim >= 2:
        std = powers_on(
            slots, ids, given["wind_std"], WIND_STD.allowed(ids, capacity), capacity > 0
        )
    return {"wind": wind, "wind_variance": capped_variance(wind, std, capacity)}


def _prices(given: Given, slots: Slots, project: Project) -> dict[str, Floats]:
    supply, currency = project.supply, project.config.currency
    prices = {name: prices_on(slots, given[name], currency) for name in _PRICES if name in given}
    if supply.rests_on_spot and "spot" not in prices:
        raise InputError("`spot` is missing. Give the spot price per MWh.")
    spot = prices.pop("spot", np.full(len(slots), np.nan))
    if supply.grid:
        if prices:
            raise InputError("`market.grid` takes no regulation prices. Leave out `up` and `down`.")
        prices["up"], prices["down"] = supply.grid.around(spot)
    elif supply.only_buys_spot and not prices:
        prices = {"up": spot, "down": spot}
    for name in ("up", "down"):
        if name not in prices:
            raise InputError(f"`{name}` is missing. Give the {name}-regulation price per MWh.")
    if look_swapped(prices["up"], prices["down"]):
        project.notes.warn(
            "`up` is below `down` in most slots, which is rare. Check that they are not swapped."
        )
    return {"up_price": prices["up"], "down_price": prices["down"], "spot_price": spot}


def _limits(project: Project, slots: Slots) -> tuple[Columns, tuple[str, ...]]:
    """And the names of those that came from `inputs.limits`."""
    reader, market = project.reader, project.config.market
    days, in_file = [], list[str]()
    for day, part in slots.days.items():
        limits, names = limits_on(reader, market, day, slots[part], project.notes)
        days.append(limits)
        in_file += names
    return stacked(days), tuple(dict.fromkeys(in_file))

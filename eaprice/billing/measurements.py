"""What was measured after delivery, on a run's slots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eaprice.common.notes import Reading
from eaprice.config.schema import PowerSource, PriceSource
from eaprice.errors import InputError
from eaprice.inputs.regulation import published_prices
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats
from eaprice.model.market import Market


def at_real_prices(market: Market, sources: Sources, files: Sequence[PriceSource]) -> Market:
    days = [
        published_prices(sources, files, day, market.slots[part])
        for day, part in market.slots.days.items()
    ]
    up, down = np.concatenate(days, axis=1)
    return replace(market, up_price=up, down_price=down)


def measured_wind(market: Market, sources: Sources, file: PowerSource) -> Floats:
    return np.concatenate(
        [
            sources.power("wind", file, day, market.slots[part])
            for day, part in market.slots.days.items()
        ]
    )


def refuse_forgotten_keys(config: dict[str, Any], readings: Sequence[Reading]) -> None:
    """If the config's file needed a unit or a zone, a measured one that names none may too."""
    inputs, zone = config["inputs"], config["timezone"]
    planned = {"wind": [inputs.get("wind", {})], "prices": inputs["prices"]}
    for reading in readings:
        role = reading.role.partition(".")[0]
        for source in planned[role]:
            if reading.unit_assumed and not source.get("unit", "MW").endswith(("MW", "/MWh")):
                key = "unit"
            elif reading.zone.endswith("from the config") and source.get("timezone", zone) != zone:
                key = "timezone"
            else:
                continue
            raise InputError(
                f"{reading.file}: this file does not state its {key}, and the config's {role} "
                f"file needed `{key}: {source[key]}`. Say which holds here with --set "
                f"{reading.role}.{key}=VALUE."
            )

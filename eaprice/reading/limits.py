"""Each slot's price floors and ramp limits, from the config and from `inputs.limits`."""

from datetime import date

import numpy as np

from eaprice.common import caps
from eaprice.config.market_keys import NO_FLOORS_WITHOUT_REBATE, MarketSection, low_floor
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.model.arrays import Floats
from eaprice.model.slots import Slots
from eaprice.reading.reader import Reader
from eaprice.reading.series.align import strictest_on_slots
from eaprice.reading.series.series import Allowed
from eaprice.reading.sources.parsing import File


def limits_on(
    reader: Reader, market: MarketSection, day: date, slots: Slots, notes: Notes
) -> tuple[dict[str, Floats], list[str]]:
    """The limits by name, and the names of those that came from the file."""
    key, b = reader.inputs.get("limits"), None if market.b == "spot" else market.b
    lowest, floor = -np.inf if b is None else b, market.price_floor
    constants = {
        "wp_floor": lowest if floor.wp is None else floor.wp,
        "ls_floor": lowest if floor.ls is None else floor.ls,
        "ramp_up": market.ramp.up if market.ramp else np.inf,
        "ramp_down": market.ramp.down if market.ramp else np.inf,
    }
    limits = {name: np.full(len(slots), float(value)) for name, value in constants.items()}
    if key is None:
        return limits, []
    series = reader.files.require(File(key.sources[0], day), notes)
    floors = [name.endswith("floor") for name in series.names]
    if any(floors) and not market.rebate:
        raise InputError(f"{series.path}: {NO_FLOORS_WITHOUT_REBATE}.")
    least = np.where(floors, max(lowest, -caps.MAGNITUDE), 1e-300)

    def problem(at: int, value: float) -> str:
        if value > least[at]:
            return f"{value:g} is beyond the limit of {caps.MAGNITUDE:g}"
        return low_floor(value, least[at]) if floors[at] else "a ramp limit must be positive"

    found = strictest_on_slots(series, slots, Allowed(least, caps.MAGNITUDE, problem), floors)
    return limits | dict(zip(series.names, found.T, strict=True)), series.names

"""Each slot's price floors and ramp limits, from the config and from `inputs.limits`."""

from datetime import date

import numpy as np

from eaprice.common import caps
from eaprice.config.schema import NO_FLOORS_WITHOUT_REBATE, low_floor
from eaprice.errors import InputError
from eaprice.inputs.project import Project
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats
from eaprice.model.slots import Slots
from eaprice.reading.series.align import strictest_on_slots
from eaprice.reading.series.series import Allowed


def limits_on(
    project: Project, inputs: Sources, day: date, slots: Slots
) -> tuple[dict[str, Floats], list[str]]:
    """The limits by name, and the names of those that came from the file."""
    market, source, b = project.config.market, project.config.inputs.limits, project.supply.b
    lowest, floor = -np.inf if b is None else b, market.price_floor
    constants = {
        "wp_floor": lowest if floor.wp is None else floor.wp,
        "ls_floor": lowest if floor.ls is None else floor.ls,
        "ramp_up": market.ramp.up if market.ramp else np.inf,
        "ramp_down": market.ramp.down if market.ramp else np.inf,
    }
    limits = {name: np.full(len(slots), float(value)) for name, value in constants.items()}
    if source is None:
        return limits, []
    series = inputs.open(inputs.request("limits", source), day)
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

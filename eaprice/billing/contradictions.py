"""Where today's files say something else than a stored run does."""

from dataclasses import dataclass, replace
from datetime import date
from hashlib import sha256

import numpy as np

from eaprice.billing.delivery import SettledDay
from eaprice.errors import InputError
from eaprice.inputs.market_prices import known_spot_prices
from eaprice.inputs.project import Project
from eaprice.inputs.replies import OtherSubjectError
from eaprice.inputs.sources import Sources
from eaprice.io.notes import Notes
from eaprice.model.arrays import Ints
from eaprice.model.market import Market
from eaprice.model.slots import minute

_ROUNDING = 0.005  # per MWh. Exchanges publish two decimals, and a copy may have more or fewer.


@dataclass(frozen=True)
class OtherSpot:
    """A day whose spot prices have changed in their file since it was priced."""

    example: str
    digest: str  # of the file's prices, by which an accepted difference is known again


class Contradictions:
    def __init__(self, project: Project, first: date, last: date) -> None:
        self._project = project
        # The night has said all that there is to say of this file, and no invoice needs it.
        quiet = replace(project.site, notes=Notes())
        self._inputs = Sources(
            quiet,
            project.folder,
            "inputs.",
            span=lambda _: (first, last),
            may_lack_dates=lambda _: False,  # such a file holds another day by now
        )
        self.spot: dict[date, OtherSpot] = {}
        self.choices: dict[date, Ints] = {}  # whose choice differs from the run's selection

    def look_at(self, settled: SettledDay) -> None:
        market, day = settled.outcome.delivery.market, settled.measured.day
        if market.supply.at_spot and (other := self.other_spot(market, day)):
            self.spot[day] = other
        if market.selection is not None and len(who := self._other_choices(settled)):
            self.choices[day] = who

    def other_spot(self, market: Market, day: date) -> OtherSpot | None:
        if (source := self._project.config.inputs.spot) is None:
            return None
        try:
            in_file = known_spot_prices(self._inputs, source, day, market.slots)
        except OtherSubjectError as error:
            return OtherSpot(str(error), sha256(str(source.area).encode()).hexdigest())
        except InputError:
            return None  # old spot prices need not be kept
        differs = np.abs(in_file - market.spot_price) > _ROUNDING
        if not differs.any():
            return None
        slot = int(differs.argmax())
        example = (
            f"{self._inputs.path('spot', source, day)} has a spot price of {in_file[slot]:.10g} "
            f"for {minute(market.slots.start[slot], market.slots.zone)}, but the day was priced "
            f"with {market.spot_price[slot]:.10g}."
        )
        return OtherSpot(example, sha256(repr(in_file.round(2).tolist()).encode()).hexdigest())

    def _other_choices(self, settled: SettledDay) -> Ints:
        attendance, nobody = settled.attendance, np.zeros(0, int)
        try:
            choices = self._project.selection_table
        except InputError as error:
            self._project.notes.warn(f"{error}\nThe runs' own packages cannot be held against it.")
            return nobody
        if choices is None:
            return nobody
        chosen = choices.known(settled.measured.day)[attendance.who]
        differs = ~np.isnan(chosen) & (chosen != settled.outcome.selection)
        return np.compress(differs & attendance.is_member, attendance.who)

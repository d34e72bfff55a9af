"""Where today's files say something else than a stored run does."""

from hashlib import sha256

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.members.choices import Choices
from eaprice.model.arrays import Floats, Ints
from eaprice.model.market import Market
from eaprice.model.slots import minute
from eaprice.settling.day import Settled

_ROUNDING = 0.005  # per MWh. Exchanges publish two decimals, and a copy may have more or fewer.


@frozen
class OtherSpot:
    """A day whose spot prices have changed in their file since it was priced."""

    example: str
    digest: str  # of the file's prices, by which an accepted difference is known again


def other_spot(market: Market, in_file: Floats, file: str) -> OtherSpot | None:
    """`in_file` has NaN for gaps, as old spot prices need not be kept."""
    differs = np.abs(in_file - market.spot_price) > _ROUNDING
    if not differs.any():
        return None
    slot = int(differs.argmax())
    example = (
        f"{file} has a spot price of {in_file[slot]:.10g} for "
        f"{minute(market.slots.start[slot], market.slots.zone)}, but the day was priced with "
        f"{market.spot_price[slot]:.10g}."
    )
    return OtherSpot(example, sha256(repr(in_file.round(2).tolist()).encode()).hexdigest())


def other_choices(settled: Settled, choices: Choices) -> Ints:
    """The members whose choice differs from the run's own selection."""
    attendance = settled.priced.attendance
    chosen = choices.known(settled.priced.day)[attendance.who]
    differs = ~np.isnan(chosen) & (chosen != settled.outcome.selection)
    return np.compress(differs & attendance.is_member, attendance.who)

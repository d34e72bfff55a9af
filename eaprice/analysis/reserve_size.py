"""How large a reserve must be, by the deepest fall of its balance in a replay."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_UP, Context

import numpy as np

from eaprice.analysis.backtest import Backtest, backtest
from eaprice.inputs.project import Project

SAFETY = 2  # the next period's deepest fall is as likely to be deeper as not


@dataclass(frozen=True)
class Fall:
    depth: float
    day: date  # after which the balance was lowest
    replay: Backtest

    @property
    def reserve_size(self) -> float:
        """Rounded up to two digits."""
        return float(Context(prec=2, rounding=ROUND_UP).create_decimal(SAFETY * self.depth))


def deepest_fall(project: Project, first: date, last: date, day_done: Callable[[], None]) -> Fall:
    """The prices depend only on the distance to the target, so one replay serves for any size."""
    terms = {"balance": 0, "target": 0, "from": first}
    settings = [f"pricing.reserve.{key}={value}" for key, value in terms.items()]
    at_its_target = Project(project.path, [*project.settings, *settings])
    replay = backtest(at_its_target, first, last, day_done=day_done)
    balance = replay.column("reserve")
    # Steering spends a surplus on purpose. Without it, a bad spell may as well come first.
    level = 0.0 if at_its_target.reserve_steers else np.maximum.accumulate(balance).clip(min=0)
    falls = level - balance
    return Fall(float(falls.max()), replay.days[int(falls.argmax())].day, replay)

"""How large a reserve must be, by the deepest fall of its balance in a replay."""

from collections.abc import Callable
from datetime import date
from decimal import ROUND_UP, Context

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.jobs.project import Project
from eaprice.jobs.replaying.backtest import GivenWind, backtest

SAFETY = 2  # the next period's deepest fall is as likely to be deeper as not


@frozen
class Fall:
    depth: float
    day: date  # after which the balance was lowest
    worst_loss: float  # of one day
    days: int  # that could be replayed

    @property
    def reserve_size(self) -> float:
        """Rounded up to two digits. After a lucky start, the worst day says more than the fall."""
        size = SAFETY * max(self.depth, self.worst_loss)
        return float(Context(prec=2, rounding=ROUND_UP).create_decimal(f"{size:.2f}"))


def deepest_fall(project: Project, first: date, last: date, day_done: Callable[[], None]) -> Fall:
    """The prices depend only on the distance to the target, so one replay serves for any size."""
    terms = {"balance": 0, "target": 0, "from": first}
    settings = [f"pricing.reserve.{key}={value}" for key, value in terms.items()]
    at_its_target = project.with_settings(settings)
    replay = backtest(at_its_target, (first, last), GivenWind(), day_done)
    balance = replay.column("reserve")
    # Steering spends a surplus on purpose. Without it, a bad spell may as well come first.
    level = 0.0 if at_its_target.reserve_steers else np.maximum.accumulate(balance).clip(min=0)
    falls = level - balance
    return Fall(
        depth=max(float(falls.max()), 0.0),
        day=replay.days[int(falls.argmax())].day,
        worst_loss=max(-float(replay.column("realised_profit").min()), 0.0),
        days=len(replay.days),
    )

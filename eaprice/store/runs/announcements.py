"""The record of the prices that members were given for a day."""

from dataclasses import asdict
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.store.publish import replace_file
from eaprice.store.runs.run import Run
from eaprice.store.sealed import Sealed, StoredKind, sealed

_FOLDER = ".announced"
_FORMAT_VERSION = 1
_KIND = StoredKind("record of announced prices", "Restore that file, or announce the day again.")


@frozen
class Announcement:
    run: str  # the name of its folder
    starts: list[int]  # of the slots
    end: int
    wp: list[float]
    ls: list[float]
    markup: list[float]
    is_told: bool = True  # false from --replace until the next `announce`

    @classmethod
    def of(cls, run: Run, day: date, name: str) -> "Announcement":
        market, prices = run.on(day)
        starts, end = market.slots.start.tolist(), int(market.slots.end[-1])
        markup = [market.markup.buy, market.markup.sell]
        return cls(name, starts, end, prices.wp.tolist(), prices.ls.tolist(), markup)

    def holds_in(self, run: Run, day: date) -> bool:
        """Whether the run has the day, and these prices in each slot that both have."""
        if day not in run.market.slots.days:
            return False
        market, prices = run.on(day)
        starts = market.slots.start
        shared = (self.starts[0] <= starts) & (starts < self.end)
        own = np.searchsorted(self.starts, starts[shared], "right") - 1
        pairs = [
            (prices.wp[shared], np.array(self.wp)[own]),
            (prices.ls[shared], np.array(self.ls)[own]),
            (np.array([market.markup.buy, market.markup.sell]), np.array(self.markup)),
        ]
        return all(np.allclose(now, then, 1e-9, 1e-9) for now, then in pairs)


def announced(runs: Path, day: date) -> Announcement | None:
    if not (runs / _FOLDER / f"{day}.json").exists():
        return None
    record = Sealed(runs / _FOLDER, _KIND).record(f"{day}.json", _FORMAT_VERSION)
    return Announcement(**record["prices"])


def record_announcement(runs: Path, day: date, announcement: Announcement) -> None:
    record = {"format_version": _FORMAT_VERSION, "prices": asdict(announcement)}
    replace_file(runs / _FOLDER / f"{day}.json", b"".join(sealed(record)))

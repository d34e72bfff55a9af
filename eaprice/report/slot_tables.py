"""The table beside an invoice's page, which shows how it comes about slot by slot."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date

import numpy as np

from eaprice.billing.documents import Document
from eaprice.billing.period import Period
from eaprice.billing.usage import estimated, is_bought, taken_from_the_grid
from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen
from eaprice.io.output import as_csv
from eaprice.members.members import Members
from eaprice.model.arrays import Floats, Ints
from eaprice.settling.day import Settled

# Each group of documents opens every run again, so groups are as large as memory allows.
_SLOTS_AT_A_TIME = 2_000_000
_NUMBERS = (
    "consumed_kwh", "produced_kwh", "planned_kwh", "deviation_kwh", "price", "deviation_price",
    "energy", "rebate", "deviation", "wind_risk", "amount", "billed_kwh", "taken_kwh", "spot_price",
)  # fmt: skip
# The columns that are kept as flags, each with its word for false and for true.
_WORDS = {
    "package": ("LS", "WP"),
    "line": ("supplied", "bought"),
    "reading": ("measured", "estimated"),
}
_SLOT = np.dtype([*((name, float) for name in _NUMBERS), *((name, bool) for name in _WORDS)])


@frozen
class SlotTable:
    times: list[str]
    slots: np.ndarray  # a record for each

    @property
    def prices(self) -> Floats:
        return np.concatenate([self.slots["price"], self.slots["deviation_price"]])

    def as_csv(self) -> bytes:
        words = {
            name: [if_true if flag else if_false for flag in self.slots[name].tolist()]
            for name, (if_false, if_true) in _WORDS.items()
        }
        columns: Columns = {
            "time": self.times,
            "package": words["package"],
            **{name: self.slots[name].copy() for name in _NUMBERS},
            "line": words["line"],
            "reading": words["reading"],
        }
        return as_csv(columns)


def slot_tables(
    members: Members,
    period: Period,
    settle: Callable[[date], Settled],
    documents: Sequence[Document],
) -> Iterator[SlotTable]:
    """One for each document, with those of its days that lie in the period."""
    longest = int(period.usage["readings"].sum(axis=1).max())
    at_a_time = max(_SLOTS_AT_A_TIME // max(longest, 1), 1)
    for first in range(0, len(documents), at_a_time):
        yield from _tables_of_a_group(members, period, settle, documents[first : first + at_a_time])


def _tables_of_a_group(
    members: Members,
    period: Period,
    settle: Callable[[date], Settled],
    documents: Sequence[Document],
) -> Iterator[SlotTable]:
    who = members.roster.find_all([document.prosumer for document in documents])
    own_days = [set(document.days) for document in documents]
    times: list[list[list[str]]] = [[] for _ in documents]
    slots: list[list[np.ndarray]] = [[np.zeros(0, _SLOT)] for _ in documents]
    for column, day in enumerate(period.days):
        is_member = period.usage["is_member"][who, column]
        due = [i for i, days in enumerate(own_days) if day in days and is_member[i]]
        if not due:
            continue
        settled = settle(day)
        for i, own in zip(due, _slots_of(settled, who[due]).T, strict=True):
            times[i].append(settled.priced.market.slots.stamps)
            slots[i].append(own)
    for own_times, own_slots in zip(times, slots, strict=True):
        yield SlotTable([time for day in own_times for time in day], np.concatenate(own_slots))


def _slots_of(settled: Settled, who: Ints) -> np.ndarray:
    """Slots × `who`."""
    outcome, measured, attending = settled.outcome, settled.measured, settled.priced.attendance.who
    order = np.argsort(attending)
    columns = order[np.searchsorted(attending, who, sorter=order)]
    items, takes_wp = outcome.items(columns), outcome.selection[columns]
    slots = np.zeros(items.energy.shape, _SLOT)
    slots["package"] = takes_wp
    slots["consumed_kwh"] = 1000 * items.consumed
    slots["produced_kwh"] = 1000 * items.produced
    slots["planned_kwh"] = 1000 * items.planned
    slots["deviation_kwh"] = 1000 * items.deviated
    slots["price"] = items.price
    slots["deviation_price"] = items.deviation_price
    slots["energy"] = items.energy
    slots["rebate"] = items.rebate
    slots["deviation"] = items.deviation
    slots["wind_risk"] = items.wind_risk
    slots["amount"] = items.amount
    slots["billed_kwh"] = 1000 * items.billed
    slots["taken_kwh"] = 1000 * taken_from_the_grid(items)
    slots["spot_price"] = outcome.delivery.market.spot_price[:, None]
    slots["line"] = is_bought(items)
    for readings in measured.readings:
        slots["reading"] |= estimated(readings, who, len(slots))
    return slots

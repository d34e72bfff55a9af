"""The table beside an invoice's page, which shows how it comes about slot by slot."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import chain

import numpy as np

from eaprice.billing.documents import Document
from eaprice.billing.period import Period
from eaprice.billing.usage import estimated, is_bought
from eaprice.common.threads import in_parallel
from eaprice.io.long_csv import csv_parts, repeated_numbers, repeated_texts
from eaprice.members.members import Members
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.settling.day import Settled
from eaprice.store.publish import Content

# Each group of documents opens every run again, so groups are as large as memory allows.
_SLOTS_IN_A_GROUP = 2_000_000
# Members share their prices, so it pays to spell several tables together.
_SLOTS_AT_A_TIME = 50_000
_COLUMNS = (
    "package", "consumed_kwh", "produced_kwh", "planned_kwh", "deviation_kwh", "price",
    "deviation_price", "energy", "rebate", "deviation", "wind_risk", "amount", "billed_kwh",
    "taken_kwh", "spot_price", "line", "reading",
)  # fmt: skip
_HEADER = (",".join(["time", *_COLUMNS]) + "\n").encode()
# The columns that are kept as flags, each with its word for false and for true.
_WORDS = {
    "package": ("LS", "WP"),
    "line": ("supplied", "bought"),
    "reading": ("measured", "estimated"),
}


def slot_tables(
    members: Members,
    period: Period,
    settle: Callable[[date], Settled],
    documents: Sequence[Document],
) -> Iterator[Content]:
    """A CSV file for each document, with those of its days that were worked out in the period."""
    slots = max(int(period.usage["readings"].max(axis=0).sum()), 1)
    size = max(_SLOTS_IN_A_GROUP // slots, 1)
    for first in range(0, len(documents), size):
        yield from _tables_of_a_group(
            members, period, settle, documents[first : first + size], slots
        )


def _tables_of_a_group(
    members: Members,
    period: Period,
    settle: Callable[[date], Settled],
    documents: Sequence[Document],
    slots: int,
) -> Iterator[Content]:
    """`slots` is how many the whole period has, and so the most that a table can have."""
    who = members.roster.find_all([document.prosumer for document in documents])
    own_days = [set(document.days) for document in documents]
    shape = len(documents), slots
    cells = {name: np.zeros(shape, bool if name in _WORDS else float) for name in _COLUMNS}
    is_listed, times = np.zeros(shape, bool), list[str]()
    for column, day in enumerate(period.days):
        due = period.usage["is_member"][who, column] & [day in days for days in own_days]
        due &= period.known[who, column]
        if day not in period.billed or not due.any():
            continue
        settled = settle(day)
        stamps = settled.priced.market.slots.stamps
        of_the_day = slice(len(times), len(times) + len(stamps))
        times += stamps
        is_listed[due, of_the_day] = True
        for name, values in _columns_of(settled, who[due]).items():
            cells[name][due, of_the_day] = values.T

    def spelt(some: slice) -> list[Content]:
        listed = is_listed[some]
        _, slot_of_row = np.nonzero(listed)
        columns = [repeated_texts(times, slot_of_row)]
        for name in _COLUMNS:
            values = cells[name][some][listed]
            if name in _WORDS:
                columns.append(repeated_texts(_WORDS[name], values.astype(int)))
            else:
                columns.append(repeated_numbers(values))
        return [[_HEADER, rows] for rows in csv_parts(columns, listed.sum(axis=1).tolist())]

    step = max(_SLOTS_AT_A_TIME // slots, 1)
    parts = (slice(first, first + step) for first in range(0, len(documents), step))
    return chain.from_iterable(in_parallel(spelt, parts))


def _columns_of(settled: Settled, who: Ints) -> dict[str, Floats | Mask]:
    """Each is slots × `who`, or can be broadcast to that."""
    outcome, measured, attending = settled.outcome, settled.measured, settled.priced.attendance.who
    order = np.argsort(attending)
    columns = order[np.searchsorted(attending, who, sorter=order)]
    items = outcome.items(columns)
    is_estimated = np.zeros(items.energy.shape, bool)
    for readings in measured.readings:
        is_estimated |= estimated(readings, who, len(is_estimated))
    return {
        "package": outcome.selection[None, columns],
        "consumed_kwh": 1000 * items.consumed,
        "produced_kwh": 1000 * items.produced,
        "planned_kwh": 1000 * items.planned,
        "deviation_kwh": 1000 * items.deviated,
        "price": items.price,
        "deviation_price": items.deviation_price,
        "energy": items.energy,
        "rebate": items.rebate,
        "deviation": items.deviation,
        "wind_risk": items.wind_risk,
        "amount": items.amount,
        "billed_kwh": 1000 * items.billed,
        "taken_kwh": 1000 * items.taken * items.hours,
        "spot_price": outcome.delivery.market.spot_price[:, None],
        "line": is_bought(items),
        "reading": is_estimated,
    }

"""The commands' tables as Arrow has them."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from eaprice.common.formats import Columns
from eaprice.errors import InputError, listing, quote
from eaprice.store.runs.run import Run
from eaprice.store.runs.tables import bills_table, plan_table, prices_table, scenarios_table

_DAYS = ("day", "first_day", "last_day")
_NUMBERS_OF_DOCUMENTS = ("number", "corrects")
_DIGITS = 28
_OF_A_RUN = ("prices", "scenarios", "bills", "plan")


def table_of(run: Run, name: str) -> pa.Table:
    market = run.market
    if name == "prices":
        columns = prices_table(run)
    elif name == "scenarios":
        columns = scenarios_table(run)
    elif name == "bills":
        columns = bills_table(market, run.prices)
    elif name == "plan":
        columns = plan_table(market.slots, market.community.ids, market.demand, market.wind)
    else:
        raise InputError(
            f"there is no table {quote(str(name))}. Ask for one of {listing(_OF_A_RUN)}."
        )
    return as_arrow(columns, str(market.slots.zone))


def as_arrow(columns: Columns, zone: str, varied: Collection[str] = ()) -> pa.Table:
    """Times and days get their types, and an empty cell is null. `varied` columns hold settings."""
    arrays: dict[str, pa.Array] = {}
    for name, values in columns.items():
        cells = _cells(values)
        if name == "time":
            cells = cells.cast(pa.timestamp("us", zone))
        elif name in _DAYS:
            cells = cells.cast(pa.date32())
        elif name in _NUMBERS_OF_DOCUMENTS:
            cells = cells.cast(pa.int64())
        elif pa.types.is_decimal(cells.type):  # of one width, so that tables can be joined
            cells = cells.cast(pa.decimal128(_DIGITS, cells.type.scale))
        elif name == "other_package_total":  # with no amount in any row, it has no type yet
            cells = cells.cast(arrays["total"].type)
        elif name in varied:
            with suppress(pa.ArrowInvalid):  # they stay text unless all are numbers
                cells = cells.cast(pa.float64())
        arrays[name] = cells
    return pa.table(arrays)


def _cells(values: Any) -> pa.Array:
    if not isinstance(values, np.ndarray) or values.dtype.kind != "f":
        return pa.array(values)
    # Adding zero makes a copy, which nobody else can change, and turns −0 into 0.
    return pa.array(values + 0.0, mask=~np.isfinite(values))

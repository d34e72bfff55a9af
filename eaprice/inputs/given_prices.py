"""Package prices from a file, for `evaluate`."""

from functools import partial
from pathlib import Path

import numpy as np

from eaprice.common.names import folded, folded_without_unit
from eaprice.config.schema import SeriesSource
from eaprice.inputs.project import Project
from eaprice.model.market import Market, Prices
from eaprice.series.align import on_slots
from eaprice.series.column_units import check_units_agree
from eaprice.series.price_columns import price_column_unit
from eaprice.series.series import Choice
from eaprice.series.times.columns import TimeColumns
from eaprice.tables.table import Table

_COLUMNS = ("wp_price", "ls_price")


def read_given_prices(project: Project, market: Market, source: SeriesSource) -> Prices:
    sources, b = project.sources_in(Path(), "--set ", project.notes), market.supply.b
    sources.undated_day = min(market.slots.days)
    header = "time," + ",".join(_COLUMNS)
    choose = partial(_choose, currency=project.config.currency)
    days = [
        on_slots(sources.open("prices", source, day, header, choose), market.slots[part])
        for day, part in market.slots.days.items()
    ]
    values = np.concatenate(days)
    if values.min() < b:
        project.notes.warn(
            f"{source.file}: some prices are below b = {b:g}. There the formulas let prosumers "
            "sell to the day-ahead market, which the model forbids, so the costs are not to be "
            "trusted."
        )
    return Prices(*values.T)


def _choose(table: Table, _: TimeColumns, currency: str) -> Choice:
    bare = [folded_without_unit(name) for name in table.header]
    for name in _COLUMNS:
        if bare.count(folded(name)) != 1:
            raise table.error(
                f"there must be one column {name}. Use the header time,{','.join(_COLUMNS)}."
            )
    columns = [bare.index(folded(name)) for name in _COLUMNS]
    units = [price_column_unit(table, column, None, currency) for column in columns]
    check_units_agree(table, columns, units)
    return Choice(list(_COLUMNS), columns, units)

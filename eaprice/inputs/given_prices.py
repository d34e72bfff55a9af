"""Package prices from a file, for `evaluate`."""

from functools import partial
from pathlib import Path

import numpy as np

from eaprice.config.source_keys import MoneySource
from eaprice.inputs.project import Project
from eaprice.inputs.sources import FileRequest, Sources
from eaprice.model.market import Market, Prices
from eaprice.reading.series.align import on_slots
from eaprice.reading.series.price_columns import choose_named
from eaprice.reading.tables.questions import COMMAND_LINE

_COLUMNS = ("wp_price", "ls_price")


def read_given_prices(project: Project, market: Market, source: MoneySource) -> Prices:
    sources, b = Sources(project.site, Path(), COMMAND_LINE, lambda _: None), market.supply.b
    example, choose = "time," + ",".join(_COLUMNS), partial(choose_named, names=_COLUMNS)
    days = [
        on_slots(
            sources.open(FileRequest("prices", source, example, choose), day), market.slots[part]
        )
        for day, part in market.slots.days.items()
    ]
    values = np.concatenate(days)
    if b is not None and values.min() < b:
        project.notes.warn(
            f"{source.file}: some prices are below `market.b` ({b:g}). At such prices the formulas "
            "let prosumers sell to the generator, which they cannot, so do not trust the costs."
        )
    return Prices(wp=values[:, 0], ls=values[:, 1])

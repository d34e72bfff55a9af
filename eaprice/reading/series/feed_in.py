"""Feed-in that would be billed as consumption."""

import numpy as np

from eaprice.config.source_keys import PowerSource, one_or_list
from eaprice.reading.series.layers import Layer
from eaprice.reading.series.layout import Layout

_STANDBY = 5e-5  # MW, which an idle inverter may draw
_STANDBY_ALONE = 3e-4  # the same, where no consumption shows the size of the site
_STANDBY_SHARE = 0.05  # of the largest consumption


def ask_if_negative(layout: Layout, source: PowerSource, layers: list[Layer]) -> None:
    """Subtracting feed-in that is written as negative numbers would add it."""
    exports = [layer for layer in layers if layer.sign < 0]
    if not exports or any((layer.values > 0).any() for layer in exports):
        return
    lowest = min(np.nan_to_num(layer.values).min() for layer in exports)
    taken = [np.nan_to_num(layer.values).max() for layer in layers if layer.sign > 0]
    if -lowest <= (max(_STANDBY, _STANDBY_SHARE * max(taken)) if taken else _STANDBY_ALONE):
        return
    table = layout.table
    problem = (
        "the feed-in is written as negative numbers, so subtracting it would bill it as "
        "consumption. Add it as it stands."
    )
    if isinstance(source.export, dict):
        where = source.where or {}
        merged = {
            name: [*where.get(name, ()), *labels] if name in where else _all_labels(layout, name)
            for name, labels in source.export.items()
        }
        table.ask("where", problem, where | merged)
    elif layout.choice.summed:
        table.ask("value", problem, one_or_list(table.keys(layout.choice.read)))
    table.ask("export", problem, [])


def _all_labels(layout: Layout, name: str) -> list[str]:
    table = layout.table
    return [label for label in table.coded(table.column(name, "export")).labels if label]

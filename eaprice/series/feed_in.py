"""Feed-in that would be lost, or billed as consumption."""

import numpy as np

from eaprice.config.sources import PowerSource, one_or_list
from eaprice.errors import listing
from eaprice.series.grid import Layer, Layout
from eaprice.series.rows import unread_feed_in_rows
from eaprice.series.value_columns import unread_feed_in

_STANDBY = 5e-5  # MW, which an idle inverter may draw
_STANDBY_SHARE = 0.05  # of the largest consumption


def about_unread_feed_in(layout: Layout, source: PowerSource, others: list[int]) -> list[str]:
    """A remark, if the keys leave some out. Fixed keys must say that they mean to."""
    table, choice = layout.table, layout.choice
    if not choice.consumption or source.export is not None:
        return []
    columns = table.keys(unread_feed_in(table, others)) if choice.summed else []
    rows = unread_feed_in_rows(table, source, layout.rows.keep)
    names = columns or [label for labels in rows.values() for label in labels]
    if not names:
        return []
    problem = f"{listing(names)} looks like feed-in, and is not subtracted"
    if not table.origin.questions.may_guess:
        table.ask("export", f"{problem}. Write [] if that is meant.", rows or one_or_list(columns))
    table.settle("export", [])
    return [problem]


def ask_if_negative(layout: Layout, source: PowerSource, layers: list[Layer]) -> None:
    """Subtracting feed-in that is written as negative numbers would add it."""
    exports = [layer for layer in layers if layer.sign < 0]
    if not exports or any((layer.values > 0).any() for layer in exports):
        return
    lowest = min(np.nan_to_num(layer.values).min() for layer in exports)
    taken = [np.nan_to_num(layer.values).max() for layer in layers if layer.sign > 0]
    if -lowest <= max(_STANDBY, _STANDBY_SHARE * max(taken, default=0)):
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
    return [label for label in table.coded(table.column(name, "export"))[1] if label]

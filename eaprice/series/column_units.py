"""Settling a column's unit where the source key, the header and its neighbours may differ."""

from collections.abc import Callable, Sequence

from eaprice.common.units import MW, PER_MWH, Unit
from eaprice.errors import listing
from eaprice.tables.table import Table


def unit_in_column(
    table: Table, columns: Sequence[int], parse: Callable[[str], Unit | None]
) -> Unit | None:
    """The unit in a column of its own, as meter exports have it."""
    for column in columns[:40]:
        if (sample := table.sample(column)) and all(map(parse, sample)):
            units = {
                unit.name: unit for text in table.cells.coded(column)[1] if (unit := parse(text))
            }
            if len(units) > 1:
                raise table.error(
                    f"the unit changes between {listing(units)}. Keep to one per file.",
                    column=column,
                )
            return next(iter(units.values()))
    return None


def stated_unit(table: Table, declared: Unit | None, found: Unit | None, default: Unit) -> Unit:
    """The source key wins over the file, but not silently."""
    if declared and found and not declared.same_scale(found):
        table.notes.warn(
            f"{table.path}: the file says {found.name}, but {table.option('unit')} says "
            f"{declared.name}, which is used. Remove the key if the file is right."
        )
    return declared or found or default


def check_units_agree(table: Table, columns: list[int], units: list[Unit]) -> None:
    """A unit on some headers only may well be meant for all."""
    silent = next(
        (i for i, unit in zip(columns, units, strict=True) if unit is PER_MWH or unit is MW), None
    )
    other = next((unit for unit in units if not unit.same_scale(MW)), None)
    if silent is not None and other:
        raise table.error(
            f"this column names no unit, while another is in {other.name}. Name it in every "
            f"header, or set {table.option('unit')}.",
            column=silent,
        )

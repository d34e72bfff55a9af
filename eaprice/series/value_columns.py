"""Which column holds the values, in a file whose headers name quantities and not prosumers."""

import re

from eaprice.common.names import folded, vocabulary, words
from eaprice.common.units import Dimension, unit_in
from eaprice.config.sources import PerProsumerSource, PowerSource
from eaprice.errors import listing, quote
from eaprice.series.rows import PRODUCTION, is_feed_in
from eaprice.tables.table import Table

OWNER_NAMES = vocabulary("prosumer prosumerid id meter meterid site customer member turbine")
_QUANTITY = re.compile(
    r"value|demand|load|consum|wind|power|forecast|generation|energy|volume|quantity|import|speed"
    r"|verbrauch|bezug|wert|mængde|forbrug|förbruk|määrä|kulutus|verbruik|afname|price",
    re.IGNORECASE,
)
# What a header may call each kind of weather, where one file holds several.
WEATHER_NAMES: dict[Dimension, re.Pattern[str]] = {
    "speed": re.compile(r"speed", re.IGNORECASE),
    "irradiance": re.compile(r"irradia|radiation|^ghi$", re.IGNORECASE),
    "temperature": re.compile(r"temperatur|^temp$", re.IGNORECASE),
}
_ID_WORDS = vocabulary("id ean gsrn mpan tunnus number nummer nr serial code obis zählpunkt cpe")


def names_a_quantity(header: str) -> bool:
    return bool(_QUANTITY.search(header) or unit_in(header))


def names_an_id(header: str) -> bool:
    named = folded(header) in OWNER_NAMES or bool(words(header) & _ID_WORDS)
    return named and not unit_in(header)


def weather_in(header: str) -> Dimension | None:
    """The kind of weather that a header has the unit of, or else the name of."""
    if (unit := unit_in(header)) and unit.dimension != "unknown":
        return unit.dimension if unit.dimension in WEATHER_NAMES else None
    return next((kind for kind, name in WEATHER_NAMES.items() if name.search(header)), None)


def value_candidates(table: Table, free: list[int], dimension: Dimension) -> list[int]:
    """Columns with numbers, and those that should have some: an empty one is not passed over."""

    def is_id(column: int) -> bool:
        name, sample = table.header[column], table.sample(column)
        long_digits = bool(sample) and all(text.isdecimal() and len(text) > 11 for text in sample)
        fixed = len(set(sample)) == 1 and sample[0].isdecimal() and len(sample[0]) > 5
        fixed = fixed and not names_a_quantity(name) and len(table.coded(column)[1]) == 1
        return long_digits or fixed or names_an_id(name)

    def fits(column: int) -> bool:
        unit = unit_in(table.header[column])
        return unit is None or unit.dimension in (dimension, "unknown")

    found = [
        column
        for column in free[:200]
        if not is_id(column) and (table.has_numbers(column) or _awaits_numbers(table, column))
    ]
    return [column for column in found if fits(column)] or found


def _awaits_numbers(table: Table, column: int) -> bool:
    blank = all(
        len(text) < 2 or text.lower() in ("null", "nan", "n/a", "na")
        for text in table.sample(column)
    )
    return blank and names_a_quantity(table.header[column])


def _of_that_weather(table: Table, columns: list[int], dimension: Dimension) -> list[int]:
    """Those that say that they are, or else those that do not say otherwise."""
    kinds = {column: weather_in(table.header[column]) for column in columns}
    if named := [column for column in columns if kinds[column] == dimension]:
        return named
    if unnamed := [column for column in columns if kinds[column] is None]:
        return unnamed
    raise table.error(
        f"there is no column of {dimension}, only {listing(table.header[i] for i in columns)}. "
        f"Name another file, or the column in {table.option('value')}."
    )


def value_columns(
    table: Table, free: list[int], source: PerProsumerSource, dimension: Dimension, demand: bool
) -> tuple[list[int], list[int]]:
    """The columns that are added up, and those that are subtracted."""
    export = source.export if isinstance(source, PowerSource) else None
    names = export if isinstance(export, list) else []
    if "{prosumer}" in source.file and not any(map(is_feed_in, table.header)):
        names = [name for name in names if name in table.header or not is_feed_in(name)]
    exports = [table.column(name, "export") for name in names]  # not every meter feeds in
    if source.value is not None:
        values = [table.column(name, "value") for name in source.value]
        if len({*values, *exports}) < len(values) + len(exports):
            raise table.error(f"a column is named twice. Correct {table.option('value')}.")
        return values, exports
    free = [column for column in free if column not in exports]
    found = value_candidates(table, free, dimension) or free
    if not found:
        raise table.error("there is no column of values. Export the file again.")
    if dimension in WEATHER_NAMES:
        found = _of_that_weather(table, found, dimension)
    out = [i for i in found if demand and is_feed_in(table.header[i])]
    into = [i for i in found if i not in out]
    shown = ", ".join(
        f"{quote(key)} ({' '.join(table.sample(column)[:2]) or 'empty'})"
        for key, column in zip(table.keys(found), found, strict=False)
    )
    problem = f"the values could be in any of {shown}."
    if not into:
        problem = f"{listing(table.keys(out))} looks like feed-in, which is not consumption."
    if len(into) > 1 and dimension not in WEATHER_NAMES:
        problem += " List several to add them up."
    if into and out and not exports:
        problem += f" To subtract the feed-in too, name it in {table.option('export')}."
    if len(found) == 1 and out and PRODUCTION.search(table.header[out[0]]):
        table.warn(f"{table.place()}: {problem} If it is meant, set {table.option('value')}.")
    elif len(found) > 1 or not into:
        sure = table.keys(into)[0] if len(into) == 1 else None
        table.ask("value", problem, sure, table.keys(into or found))
    return (into or found)[:1], exports

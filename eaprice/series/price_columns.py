"""Which columns of a file are the regulation prices, or the per-slot limits."""

from eaprice.common.names import folded, folded_without_unit, words
from eaprice.common.units import (
    MW,
    PER_MWH,
    Unit,
    currency_in,
    power_unit,
    power_unit_in,
    price_unit_in,
)
from eaprice.config.schema import PriceSource
from eaprice.errors import InputError, listing, quote, suggestion
from eaprice.series.column_units import check_units_agree, stated_unit, unit_in_column
from eaprice.series.series import Choice
from eaprice.series.times.columns import TimeColumns
from eaprice.tables.numbers import is_number
from eaprice.tables.table import Table

# A party that is short buys at the up-regulation price; one that is long sells at the other.
_SIDES = {
    "up": {"up", "upward", "upwards", "upregulation", "short", "shortage", "deficit", "incremental"}
    | {"ylös", "ylössäätöhinta", "ylössäätö", "opp", "upp", "opregulering", "oppregulering"},
    "down": {
        "down",
        "dn",
        "downward",
        "downwards",
        "downregulation",
        "long",
        "surplus",
        "decremental",
    }
    | {"alas", "alassäätöhinta", "alassäätö", "ned", "nedregulering"},
}
_PRICE_WORDS = {"price", "prices", "hinta", "pris", "preis", "prix", "prijs"}
_VOLUME_WORDS = {"volume", "volumes", "quantity", "activated", "activation", "energy", "capacity"}
LIMITS = ("wp_floor", "ls_floor", "ramp_up", "ramp_down")


def choose_prices(
    table: Table, times: TimeColumns, source: PriceSource, currency: str, alone: bool
) -> Choice:
    """`alone` says that no other file is listed, so this one must have both prices."""
    free = times.others
    named = {"up": source.up, "down": source.down}
    chosen = {side: table.column(name, side) for side, name in named.items() if name is not None}
    for side in _SIDES if alone or not chosen else ():
        if side in chosen:
            continue
        candidates = _candidates(table, free, side, currency, source.area)
        if len(candidates) > 1:
            raise _several_error(table, free, currency, source.area)
        if candidates:
            chosen[side] = candidates[0]
    missing = [side for side in _SIDES if side not in chosen]
    if len(missing) > (0 if alone else 1):
        raise table.error(
            f"no header says which column is the {' or '.join(missing)} price. Set "
            f"{table.option('up')} and {table.option('down')} from "
            f"{listing((table.header[i] for i in free), 20)}; both may name one column."
        )
    units = [price_column_unit(table, column, source.unit, currency) for column in chosen.values()]
    check_units_agree(table, list(chosen.values()), units)
    return Choice(list(chosen), list(chosen.values()), units)


def _several_error(table: Table, free: list[int], currency: str, area: str | None) -> InputError:
    up, down = (
        listing((table.header[i] for i in _candidates(table, free, side, currency, area)), 20)
        or "none"
        for side in _SIDES
    )
    return table.error(
        f"several columns could be meant. For up: {up}. For down: {down}. Set "
        f"{table.option('up')} and {table.option('down')}."
    )


def _candidates(
    table: Table, free: list[int], side: str, currency: str, area: str | None
) -> list[int]:
    header, other = table.header, _SIDES["down" if side == "up" else "up"]

    def priced(name: str) -> bool:
        return bool(words(name) & _PRICE_WORDS or currency_in(name) or price_unit_in(name))

    found = [
        column
        for column in free
        if (named := words(header[column])) & _SIDES[side]
        and not named & other
        and (priced(header[column]) or not (named & _VOLUME_WORDS or power_unit_in(header[column])))
    ]
    # Each step narrows the field only if something is left.
    found = [i for i in found if area and area.casefold() in words(header[i])] or found
    found = [i for i in found if priced(header[i]) or folded(header[i]) == side] or found
    ours = currency_in(currency)
    return [i for i in found if currency_in(header[i]) in (ours, None)] or found


def price_column_unit(table: Table, column: int, declared: str | None, currency: str) -> Unit:
    name = table.header[column]
    every = range(len(table.header))
    in_file = price_unit_in(name) or unit_in_column(table, every, price_unit_in)
    unit = stated_unit(table, price_unit_in(declared or ""), in_file, PER_MWH)
    if unit is PER_MWH:
        hints = [
            *map(price_unit_in, table.titles),
            power_unit_in(name),
            unit_in_column(table, every, power_unit),
        ]
        doubt = next((hint.name for hint in hints if hint and hint.factor != 1), None)
        if doubt:
            raise table.error(
                f"{quote(doubt)} suggests prices that are not per MWh. Name the unit in the "
                f"header, or set {table.option('unit')}.",
                column=column,
            )
    theirs, ours = unit.currency or currency_in(name), currency_in(currency)
    if theirs and ours and theirs != ours:
        table.notes.warn(
            f"{table.place(column=column)}: the prices are in {theirs}, but `currency` is {ours}, "
            f"and nothing is converted. Set `currency: {theirs}`, with a, b and the floors in "
            f"{theirs}."
        )
    return unit


def choose_limits(table: Table, times: TimeColumns, currency: str) -> Choice:
    chosen: dict[str, tuple[int, Unit]] = {}
    for column in times.others:
        name = table.header[column]
        limit = next(
            (limit for limit in LIMITS if folded(limit) == folded_without_unit(name)), None
        )
        if limit is None and not any(map(is_number, table.sample(column))):
            continue  # remarks; numbers under an unknown name could be a misspelt limit
        if limit is None or limit in chosen:
            problem = "it is repeated." if limit else f"this is no limit.{suggestion(name, LIMITS)}"
            raise table.error(
                f"{problem} The file may have each of {listing(LIMITS)} once.", column=column
            )
        if limit.endswith("floor"):
            chosen[limit] = column, price_column_unit(table, column, None, currency)
        else:
            in_header = power_unit_in(name) or MW
            chosen[limit] = column, Unit(f"{in_header.name}/h", in_header.factor)
            if "min" in words(name) or in_header.per_row:
                raise table.error(
                    "a ramp limit is a power per hour. Give it in MW/h.", column=column
                )
    if not chosen:
        raise table.error(f"there is no limit column. Add any of {listing(LIMITS)}.")
    return Choice(
        list(chosen),
        [column for column, _ in chosen.values()],
        [unit for _, unit in chosen.values()],
    )

"""One-off amounts that the operator adds to a member's invoice."""

from datetime import date
from pathlib import Path

import numpy as np

from eaprice.billing.tariff import Adjustment
from eaprice.common import caps
from eaprice.common.names import folded_without_unit, unguard_formula
from eaprice.common.units import currency_in
from eaprice.config.source_keys import FileSource
from eaprice.errors import quote
from eaprice.io.notes import FileSummary, Notes
from eaprice.reading.lists.plain_tables import ask_for_the_code_page, days_in, read_plain_table
from eaprice.reading.sources.parsing import Site
from eaprice.reading.tables.header import TableShape
from eaprice.reading.tables.table import Table

_KEY = "invoices.adjustments"
_COLUMNS = ("prosumer", "day", "text", "amount")
_SHAPE = TableShape(
    (lambda header, _: "amount" in map(folded_without_unit, header),),
    ",".join(_COLUMNS),
    may_be_empty=True,
)


def read_adjustments(
    folder: Path, source: FileSource, site: Site, notes: Notes
) -> list[Adjustment]:
    with read_plain_table(folder, source, _KEY, _SHAPE, notes, site.members.roster.ids) as table:
        adjustments = _from_table(table, site) if len(table) else []
    file_format, count = table.format_in_words(None), f"{len(adjustments):,} listed"
    notes.summarise(FileSummary(_KEY, str(table.path), file_format, _SHAPE.example, span=count))
    return adjustments


def _find_columns(table: Table, currency: str) -> dict[str, int]:
    names = [folded_without_unit(name) for name in table.header]
    for name in _COLUMNS:
        if names.count(name) != 1:
            raise table.error(
                f"there must be one column {quote(name)}. Name the columns {_SHAPE.example}."
            )
    columns = {name: names.index(name) for name in _COLUMNS}
    for column, name in enumerate(names):
        if name.startswith("vat"):
            table.warn(
                f"{table.place(column=column)}: this column is not used. Every adjustment has the "
                "rate `invoices.vat`."
            )
    unit = table.header[columns["amount"]][len("amount") :].strip(" [()]")
    if unit and (currency_in(unit) or unit) != (currency_in(currency) or currency):
        text = f"amounts are in {currency}, and nothing is converted. Name the column `amount`."
        raise table.error(text, column=columns["amount"])
    return columns


def _from_table(table: Table, site: Site) -> list[Adjustment]:
    columns = _find_columns(table, site.currency)
    mark = table.decimal_mark([columns["amount"]])
    amounts, days = table.numbers([columns["amount"]], mark)[:, 0], days_in(table, columns["day"])
    names, texts = table.texts(columns["prosumer"]), table.texts(columns["text"])
    adjustments = []
    for row, name in enumerate(names):
        if (member := site.members.roster.find(name)) < 0:
            raise table.error(site.members.roster.about_unknown(name), row, columns["prosumer"])
        if np.isnan(days[row]):
            raise table.error("the day is missing. Fill it in.", row, columns["day"])
        if not texts[row]:
            raise table.error("the text is missing. Say what this is for.", row, columns["text"])
        if not abs(amounts[row]) <= caps.MAGNITUDE:
            raise table.number_error(row, columns["amount"], mark)
        day, text = date.fromordinal(int(days[row])), unguard_formula(texts[row])
        adjustments.append(Adjustment(member, day, text, float(amounts[row]), table.place(row)))
    ask_for_the_code_page(table, texts, table.origin.questions)
    _warn_of_repeats(table, adjustments)
    return adjustments


def _warn_of_repeats(table: Table, adjustments: list[Adjustment]) -> None:
    seen = set()
    for each in adjustments:
        if each in seen:
            table.warn(
                f"{each.place}: this row repeats an earlier one, and both are billed. Remove one, "
                "or give them different texts."
            )
        seen.add(each)

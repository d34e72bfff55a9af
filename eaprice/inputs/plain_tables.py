"""Tables that are no time series: the prosumers, their choices of package, and outages."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from eaprice.common.files import is_code_page
from eaprice.common.notes import Notes
from eaprice.config.sources import FileSource
from eaprice.errors import quote
from eaprice.model.arrays import Floats
from eaprice.series.times.stamps import EPOCH, Spelling, any_reading, date_order, parse_when
from eaprice.tables.header import Kind
from eaprice.tables.numbers import is_number
from eaprice.tables.opening import open_table
from eaprice.tables.questions import Questions
from eaprice.tables.table import Origin, Table


@contextmanager
def read_plain_table(
    folder: Path, source: FileSource, key: str, kind: Kind, notes: Notes, ids: Sequence[str] = ()
) -> Iterator[Table]:
    questions = Questions(source, key)
    with questions.gathered():
        table = open_table(Origin(folder / source.file, source, questions, notes), kind, ids)
        if table.ragged:
            raise table.ragged_error(min(table.ragged))
        yield table


def days_in(table: Table, column: int) -> Floats:
    """Each row's day as an ordinal, or NaN. A day decides who pays, so it is never guessed."""
    codes, labels = table.coded(column)
    month_first, doubtful = date_order(labels)
    days = np.full(len(labels), np.nan)
    for code, text in enumerate(labels):
        when = parse_when(text, Spelling(month_first))
        if when and when.day and not when.clock and text != doubtful:
            days[code] = when.day + EPOCH
        elif text:
            problem = "may have the day or the month first" if text == doubtful else "is not a day"
            raise table.error(
                f"{quote(text)} {problem}. Write it like 2026-03-28.",
                int(np.argmax(codes == code)),
                column,
            )
    return days[codes]


def warn_of_unread_dates(table: Table, read: Collection[int], advice: str) -> None:
    """Dates decide who pays, so a column of them under an unknown name is likely a slip."""
    for column in range(len(table.header)):
        if column not in read and any(map(_is_date, table.sample(column))):
            table.warn(
                f"{table.place(column=column)}: these dates are not used. {advice} Otherwise "
                "remove the column."
            )


def _is_date(text: str) -> bool:
    """A postcode would pass for a spreadsheet's date number, so only 20260328 counts of numbers."""
    when = any_reading(text)
    if when is None or when.day is None:
        return False
    return not is_number(text) or (len(text) == 8 and text.startswith("20"))


def warn_of_a_guessed_code_page(table: Table, texts: Iterable[str]) -> None:
    """For text that members will read, or that other files must match."""
    if not is_code_page(table.format.encoding) or table.origin.source.encoding:
        return
    if accented := next((text for text in texts if not text.isascii()), None):
        table.warn(
            f"{table.path}: the file is not UTF-8 and is read as {table.format.encoding}, which "
            f"gives text like {quote(accented)}. Save it as UTF-8, or set "
            f"{table.option('encoding')}."
        )

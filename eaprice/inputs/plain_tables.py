"""Tables that are no time series: the prosumers, and their choices of package."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from eaprice.common.notes import Notes
from eaprice.config.sources import FileSource
from eaprice.errors import quote
from eaprice.model.arrays import Floats
from eaprice.series.times.stamps import EPOCH, Spelling, date_order, parse_when
from eaprice.tables.header import Kind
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

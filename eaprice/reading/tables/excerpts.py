"""Reusing among siblings a step that takes a table, and so may ask, warn and name lines.

The step is tried on an excerpt: some columns, with no path, no titles and no other cells. Its
result then holds for every file with that excerpt. If it has anything to tell the user, it is run
on each real table instead, so that every message names its own file and line.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic

import numpy as np
import pyarrow as pa

from eaprice.common.frozen import frozen
from eaprice.config.source_keys import FileSource
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.reading.tables.column_block import ColumnBlock
from eaprice.reading.tables.header import Head
from eaprice.reading.tables.questions import Questions
from eaprice.reading.tables.siblings import Arguments, Result
from eaprice.reading.tables.table import FileFormat, Origin, Table


@frozen
class _Excerpt:
    source: FileSource
    columns: list[int]
    names: list[str]
    cells: list[pa.Array]
    width: int
    rows: int
    rows_left_out: int
    can_be_read_whole: bool

    @classmethod
    def of(cls, table: Table, columns: Sequence[int]) -> "_Excerpt":
        (block,) = table.blocks
        return cls(
            source=table.origin.source,
            columns=list(columns),
            names=[table.header[column] for column in columns],
            cells=[block.column(column) for column in columns],
            width=len(table.header),
            rows=len(table),
            rows_left_out=table.rows_left_out,
            can_be_read_whole=table.can_be_read_whole,
        )

    def as_table(self) -> Table:
        """The columns keep their places, and all the others are blank."""
        header = [""] * self.width
        columns = [pa.nulls(self.rows, pa.string())] * self.width
        for column, name, cells in zip(self.columns, self.names, self.cells, strict=True):
            header[column] = name
            columns[column] = cells
        return Table(
            Origin(Path(), self.source, Questions(self.source, "", Path()), Notes()),
            FileFormat("an excerpt"),
            Head(header),
            [ColumnBlock(columns, np.full(self.rows, self.width), np.arange(self.rows))],
            self.rows_left_out,
            can_be_read_whole=self.can_be_read_whole,
        )


@frozen
class _Outcome(Generic[Result]):
    result: Result
    decided: dict[str, object]  # the source keys that the step has settled


def reuse_step(
    step: Callable[[Table, *Arguments], Result],
    table: Table,
    columns: Sequence[int],
    *arguments: *Arguments,
) -> Result:
    """`step(table, *arguments)`, for a step that reads only `columns`, except to word a message."""
    if not table.siblings.remembers:
        return step(table, *arguments)
    excerpt = _Excerpt.of(table, columns)
    outcome = table.siblings.reuse(_silent_outcome, step, excerpt, arguments, topic=step)
    if outcome is None:
        return step(table, *arguments)
    for key, value in outcome.decided.items():
        table.origin.questions.suggest(key, value)  # had `decide` objected, it would have asked
    result: Result = outcome.result
    return result


def _silent_outcome(
    step: Callable[..., Result], excerpt: _Excerpt, arguments: tuple[object, ...]
) -> _Outcome[Result] | None:
    """None if the step refuses, asks, warns or finds a key contradicted."""
    table = excerpt.as_table()
    try:
        result = step(table, *arguments)
    except InputError:
        return None
    questions = table.origin.questions
    if questions.answers() or questions.overruled or table.origin.notes.warnings:
        return None
    return _Outcome(result, questions.decided)

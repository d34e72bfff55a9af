"""From a path to a table: the kind of file is told from its content, not from its name.

The reader of each kind but separated text is imported only when needed, as that takes time.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice, takewhile
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from eaprice.common import caps
from eaprice.common.names import folded
from eaprice.config.in_memory import Frame
from eaprice.errors import InputError, listing, quote
from eaprice.io.files import check_size, encoding_of, is_code_page, open_file, utf8_lines
from eaprice.reading.tables.blocks import Block, CellBlock
from eaprice.reading.tables.column_block import ColumnBlock
from eaprice.reading.tables.delimited import SEPARATORS, Lines, split_line, split_text
from eaprice.reading.tables.header import (
    TITLE_LINES,
    FirstRows,
    FoundHeader,
    Head,
    NumberedRow,
    TableShape,
    find_header,
    read_head,
)
from eaprice.reading.tables.narrowing import RowFilter, narrowed
from eaprice.reading.tables.siblings import MOST_ROWS, NO_SIBLINGS, Siblings
from eaprice.reading.tables.table import FileFormat, Origin, Table

_REFUSED = {b"\x1f\x8b": "a gzip archive. Unpack it", b"%PDF": "a PDF. Export the table as CSV"}
_PARQUET = b"PAR1"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a ZIP archive (.xlsx, .ods), and .xls
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[{\[\]])')
_HEAD_BYTES = 2**20  # more lines than four are searched for the header only within this much
_LARGE_BYTES = 2**28
_FEW_COLUMNS = 12  # as one meter's export has
_BEST_RANK = (0, 1)  # the most telling test, passed by the first line

Opened = tuple[FileFormat, Head, Iterable[Block | Lines]]


def open_table(
    origin: Origin,
    shape: TableShape,
    expected: Sequence[str] = (),
    narrowing: Callable[[Table], RowFilter | None] | None = None,
    history: bool = False,
    siblings: Siblings = NO_SIBLINGS,
) -> Table:
    """`expected` are names that help to tell a code page.

    `narrowing` sees the beginning of a large file. A `history` grows every day, so it may be
    larger than other files and gets no digest. `siblings` spares the table, and the series that is
    read from it, the work that another file of its source has done.
    """
    path, limit = origin.path, caps.HISTORY_BYTES if history else caps.FILE_BYTES
    stream: Iterable[Block | Lines]
    content = origin.source.file.parquet if isinstance(origin.source.file, Frame) else None
    with open_file(path, limit, None if history else origin.notes, content) as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        start = file.read(8)
        for signature, remedy in _REFUSED.items():
            if start.startswith(signature):
                raise InputError(f"{path}: this is {remedy}.")
        if start.startswith(_PARQUET):
            from eaprice.reading.tables.parquet import read_parquet

            file_format = FileFormat("Parquet", "row")
            head, stream = read_parquet(file, size, path)
        elif start.startswith(_WORKBOOKS):
            check_size(path, size, caps.WORKBOOK_BYTES)
            file_format, head, stream = _workbook(start + file.read(), origin, shape)
        else:
            file_format, head, stream = _text(file, size, origin, shape, expected, bool(narrowing))
        if expected and head.names[-len(expected) :] == expected:
            # A million ids are then in memory only once.
            head = replace(head, names=[*head.names[: -len(expected)], *expected])
        blocks, left_out, chosen = narrowed(
            stream,
            siblings.guess((head.names, narrowing)),
            lambda first: (
                narrowing(Table(origin, file_format, head, [first])) if narrowing else None
            ),
            siblings,
        )
        siblings.learn((head.names, narrowing), chosen)
        table = Table(
            origin,
            file_format,
            head,
            blocks,
            left_out,
            can_be_read_whole=size <= _LARGE_BYTES,
            narrowed_by=chosen.column if chosen else None,
        )
        table = _among(siblings, table)
    if size > _LARGE_BYTES:
        pa.default_memory_pool().release_unused()  # before the values need as much room again
    if not len(table) and not shape.may_be_empty:
        raise table.error("no rows follow the header. Export the file again.")
    if len(table.ragged) > len(table) / 2 and not shape.may_be_ragged(head.names):
        raise table.ragged_error(min(table.ragged))
    return table


def _among(siblings: Siblings, table: Table) -> Table:
    """The table as one of the siblings, with whom it shares its equal columns if it has few."""
    if not siblings.remembers or len(table.blocks) != 1 or len(table) > MOST_ROWS:
        return table
    (block,) = table.blocks
    if isinstance(block, CellBlock) and block.typed is None:
        width = max(len(table.header), int(block.counts.max()))
        if width <= _FEW_COLUMNS:
            block = ColumnBlock.of(block, width, siblings)
    return replace(table, blocks=[block], siblings=siblings)


def _text(
    file: BinaryIO,
    size: int,
    origin: Origin,
    shape: TableShape,
    expected: Iterable[str],
    is_narrowed: bool,
) -> Opened:
    path, source = origin.path, origin.source
    encoding = encoding_of(file, source.encoding, expected)
    pieces, start = utf8_lines(file, path, encoding), b""
    for piece in pieces:
        start += piece
        if _start_of_line(start, 5 + (source.header_line or 0)) < len(start):
            break
    if re.match(rb"\s*<[?!a-zA-Z][^>]*>", start[:2000]) and not re.match(rb"<\w+>[,;\t]", start):
        from eaprice.reading.tables.entsoe_xml import is_entsoe, read_entsoe

        check_size(path, size, caps.XML_BYTES)
        if is_entsoe(whole := start + b"".join(pieces)):
            head, block = read_entsoe(whole, path)
            return FileFormat("ENTSO-E's XML", "price"), head, [block]
        what = "an HTML page" if b"<html" in start[:2000].lower() else "XML"
        raise InputError(
            f"{path}: this is {what}, and not ENTSO-E's day-ahead prices. Download the data as "
            "CSV, JSON, Parquet or a workbook."
        )
    if _JSON.match(start):
        from eaprice.reading.tables.json_reply import read_json

        check_size(path, size, caps.JSON_BYTES)
        head, block = read_json(start + b"".join(pieces), origin, shape)
        return FileFormat("JSON", "record"), head, [block]

    separator, head = _separator_and_head(start, origin, shape)
    body = chain([start[_start_of_line(start, head.body_line) :]], pieces)
    if is_code_page(encoding):  # any other encoding shows in the bytes
        origin.questions.suggest("encoding", encoding)
    origin.questions.decide("separator", SEPARATORS[separator])
    origin.questions.decide("header_line", head.line)
    file_format = FileFormat(f"{encoding}, {SEPARATORS[separator]}s", "line", encoding, separator)
    return file_format, head, split_text(body, separator, head.body_line, path, is_narrowed)


def _start_of_line(text: bytes, number: int) -> int:
    """Counted from 1. The end of the text, if it has no such line."""
    return sum(map(len, islice(io.BytesIO(text), number - 1)))


def _separator_and_head(text: bytes, origin: Origin, shape: TableShape) -> tuple[str, Head]:
    """The separator is the one under which the most convincing header is found."""
    source = origin.source
    lines = _first_lines(text, source.header_line or 0)
    if source.separator:
        separators = [mark for mark, name in SEPARATORS.items() if name == source.separator]
    else:
        searched = b"".join(lines)
        separators = [mark for mark in SEPARATORS if mark.encode() in searched]

    best: FoundHeader | None = None
    for reach in (4, len(lines)):
        for separator in separators or [","]:
            rows = FirstRows(_rows_of(lines[:reach], separator))
            if found := find_header(rows, shape, source.header_line, rival=best):
                best, best_separator, best_rows = found, separator, rows
        if best and best.rank == _BEST_RANK:  # as nearly always, which spares splitting more lines
            break
    if best is None:
        shown = ((n, line.decode().strip()) for n, line in enumerate(lines, 1) if line.strip())
        raise _no_header(origin, shape, next(shown, None))
    return best_separator, read_head(best_rows, best.position)


def _rows_of(lines: list[bytes], separator: str) -> Iterator[NumberedRow]:
    for number, line in enumerate(lines, 1):
        if cells := split_line(line, separator):
            yield NumberedRow(number, cells)


def _first_lines(text: bytes, header_line: int) -> list[bytes]:
    """Those in which the header is sought."""
    stream = io.BytesIO(text)
    lines = list(islice(stream, header_line + 4))
    more = islice(stream, max(TITLE_LINES - header_line - 1, 0))
    if len(text) <= _HEAD_BYTES:
        lines += more
    elif stream.tell() <= _HEAD_BYTES:
        lines += takewhile(lambda line: stream.tell() - len(line) <= _HEAD_BYTES, more)
    return lines


def _workbook(content: bytes, origin: Origin, shape: TableShape) -> Opened:
    from eaprice.reading.tables.workbook import read_sheets

    sheets, source = read_sheets(content, origin.path), origin.source
    named = [
        name for name in sheets if source.sheet is None or folded(name) == folded(source.sheet)
    ]
    tables: dict[str, tuple[CellBlock, Head]] = {}
    for name in named:
        block = sheets[name]()
        first = range(min(len(block), max(TITLE_LINES, source.header_line or 0) + 3))
        rows = [NumberedRow(block.line(i), partial(block.row, i)) for i in first]
        first_rows = FirstRows(rows)
        if found := find_header(first_rows, shape, source.header_line):
            tables[name] = block, read_head(first_rows, found.position)
        elif name == named[-1] and not tables:
            shown = ((line, " ".join(cells(None))) for line, cells in rows)
            raise _no_header(origin, shape, next(shown, None))
    if len(tables) != 1:
        choices = list(tables or sheets)
        problem = f"{origin.path}: it is not clear which of {listing(choices)} to read."
        origin.questions.ask("sheet", problem, choices=choices)
        raise InputError(problem)  # what else must be asked depends on the sheet
    name, (block, head) = next(iter(tables.items()))
    origin.questions.decide("sheet", name)
    origin.questions.decide("header_line", head.line)
    file_format = FileFormat(f"workbook, sheet {quote(name)}")
    return file_format, head, [block.select(np.flatnonzero(block.lines >= head.body_line))]


def _no_header(origin: Origin, shape: TableShape, first_line: tuple[int, str] | None) -> InputError:
    if first_line is None:
        return InputError(f"{origin.path}: the file is empty. Export it again.")
    number, text = first_line
    return InputError(
        f"{origin.path}, line {number}: found no header row in or after {quote(text)}. "
        f'The table needs one like "{shape.example}". If it has one, set '
        f"{origin.questions.option('header_line')} to its line."
    )

"""The one tokeniser of separated text, for a single line as for millions of rows or columns."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from eaprice.common.frozen import frozen
from eaprice.common.threads import in_parallel
from eaprice.errors import InputError
from eaprice.model.arrays import Ints, Mask
from eaprice.reading.tables.blocks import CellBlock, Cells

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar"}
_PADDING = " \t\0\x1a\xa0"
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_LONGEST_CELL = 2**20
_DATE_START = re.compile(rb"(\d{4}-\d\d-\d\d|\d\d[./-]\d\d[./-]\d{4})[T ]")
_DATE_BYTES = 11
_SHORT_LINE = 2000  # bytes


class _BadQuote(Exception):
    def __init__(self, offset: int, unclosed: bool) -> None:
        self.offset, self.unclosed = offset, unclosed


@frozen
class Lines:
    """Text whose cells are not split yet, as most rows of a long history are never needed."""

    text: bytes
    edges: NDArray[np.int32]  # where each line begins, and where the last one ends
    separator: str
    first_line: int = 0

    @classmethod
    def of(cls, text: bytes, separator: str) -> "Lines":
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == _NEWLINE)
        edges = np.zeros(len(ends) + 1, np.int32)
        edges[1:] = ends + 1
        return cls(text, edges, separator)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def bounds(self, column: int) -> None:
        return None

    def column(self, column: int) -> pa.Array:
        """Of the first column only the beginnings, which is enough to tell a date."""
        if column == 0 and (dates := self._leading_dates()) is not None:
            return dates
        lines = _as_texts(self.text, self.edges)
        if column == 0:
            lines = compute.utf8_slice_codeunits(lines, 0, 32)
        parts = compute.split_pattern(lines, self.separator, max_splits=column + 1)
        edges = parts.offsets.to_numpy()
        cells = parts.values.take(pa.array(edges[:-1] + column, mask=np.diff(edges) <= column))
        return compute.ascii_trim_whitespace(cells).fill_null("")

    def _leading_dates(self) -> pa.Array | None:
        """The fastest way, for lines that all begin like "2026-03-28T" or "28.03.2026 "."""
        if not _DATE_START.match(self.text) or np.diff(self.edges).min() <= _DATE_BYTES:
            return None
        count = len(self.text) - _DATE_BYTES
        from_each_byte = np.ndarray(count, f"V{_DATE_BYTES}", self.text, strides=1)
        dates = from_each_byte[self.edges[:-1]].tobytes()
        places = np.frombuffer(dates, np.uint8).reshape(len(self), _DATE_BYTES)
        marks = [at for at in range(_DATE_BYTES) if not dates[at : at + 1].isdigit()]
        if not dates.isascii() or any((places[:, at] != dates[at]).any() for at in marks):
            return None
        return _as_texts(dates, np.arange(0, len(dates) + 1, _DATE_BYTES, dtype=np.int32))

    def select(self, rows: Ints) -> CellBlock:
        """The `rows` are rising, and mostly follow one another."""
        breaks = np.flatnonzero(np.diff(rows) > 1)
        starts = self.edges[np.append(rows[0], rows[breaks + 1])].tolist()
        ends = self.edges[np.append(rows[breaks], rows[-1]) + 1].tolist()
        text = b"".join(self.text[start:end] for start, end in zip(starts, ends, strict=True))
        block, _ = _split(text, self.separator)
        return replace(block, lines=rows[block.lines], first_line=self.first_line)


def _as_texts(content: object, edges: NDArray[np.int32]) -> pa.Array:
    """Without a copy."""
    buffers = [None, pa.py_buffer(edges), pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.string(), len(edges) - 1, buffers)


def split_text(
    pieces: Iterable[bytes], separator: str, first_line: int, path: Path, lazily: bool = False
) -> Iterator[CellBlock | Lines]:
    """The rows that hold something, from pieces of whole lines.

    `lazily` leaves a piece unsplit if each of its lines is sure to be a row.
    """

    def attempt(text: bytes) -> tuple[bytes, tuple[CellBlock | Lines, int] | _BadQuote]:
        if lazily and _QUOTE not in text:
            lines = Lines.of(text, separator)
            return text, (lines, len(lines))
        try:
            return text, _split(text, separator)
        except _BadQuote as error:
            return text, error

    line, held, fault = first_line, b"", None
    for piece, found in in_parallel(attempt, filter(None, pieces)):
        # A piece that began within a quoted cell is split again, together with the one before.
        held, found = attempt(held + piece) if held else (piece, found)
        if isinstance(found, _BadQuote):
            fault = found
            if fault.unclosed and len(held) - fault.offset < _LONGEST_CELL:
                continue
            break
        block, lines = found
        if len(block):
            yield replace(block, first_line=line)
        line, held, fault = line + lines, b"", None
    if fault:
        line += held.count(b"\n", 0, fault.offset)
        raise InputError(
            f"{path}, line {line}: a quotation mark is not closed where the cell ends. Mend it, or "
            "export the file again."
        )


def split_line(line: bytes, separator: str) -> Cells | None:
    """None if it is blank, or if its quotes do not fit this separator."""
    if _QUOTE not in line and len(line) < _SHORT_LINE:  # arrays would only be slower
        padded = line.decode().removesuffix("\n").split(separator)
        cells = [cell.strip(_PADDING) for cell in padded]
        return (lambda limit: cells[:limit]) if any(cells) else None
    try:
        block, _ = _split(line, separator)
    except _BadQuote:
        return None
    return partial(block.row, 0) if len(block) else None


def _split(text: bytes, separator: str) -> tuple[CellBlock, int]:
    """The rows, and the number of lines."""
    data = np.frombuffer(text, np.uint8)
    between = data == ord(separator)
    between |= data == _NEWLINE
    ends = np.flatnonzero(between)
    if _QUOTE in text and _quotes_only_wrap_cells(data, ends):
        return _split(text.translate(None, b'"'), separator)
    cells = _between(text.translate(None, (separator + "\n").encode()), ends)
    breaks = data[ends] == _NEWLINE
    count = int(np.count_nonzero(breaks))
    lines = np.arange(count, dtype=np.int32)
    if _QUOTE in text:
        real = ~_inside_quotes(cells, data, ends)  # the separators that do end a cell
        if not real.all():
            lines = lines[np.append(True, real[breaks][:-1])]
            ends, breaks = ends[real], breaks[real]
            cells = _between(np.delete(data, ends), ends)
        cells = _unquoted(cells, ends)
    if any(character.encode()[-1] in text for character in _PADDING if character != separator):
        cells = compute.utf8_trim(cells, _PADDING)
    edges = np.zeros(len(lines) + 1, np.int32)
    edges[1:] = np.flatnonzero(breaks) + 1
    return CellBlock(_with_nulls(cells), edges, lines).without_blank_rows(), count


def _with_nulls(cells: pa.Array) -> pa.Array:
    """The empty cells become null, without copying the text."""
    _, offsets, content = cells.buffers()
    starts = np.frombuffer(offsets, np.int32, len(cells) + 1)
    filled = starts[1:] > starts[:-1]
    if filled.all():
        return cells
    bits = pa.py_buffer(np.packbits(filled, bitorder="little"))
    return pa.Array.from_buffers(pa.string(), len(cells), [bits, offsets, content])


def _quotes_only_wrap_cells(data: np.ndarray, ends: Ints) -> bool:
    """Then they can just be dropped, which is several times faster."""
    starts = np.append(0, ends[:-1] + 1)
    opens = data[starts] == _QUOTE
    closes = (data[ends - 1] == _QUOTE) & (ends - starts > 1)
    pairs = np.count_nonzero(opens)
    return np.array_equal(opens, closes) and np.count_nonzero(data == _QUOTE) == 2 * pairs


def _between(content: object, ends: Ints) -> pa.Array:
    """The cells, from the text with the separators at `ends` taken out."""
    # Cell i ends at ends[i] − i, as i separators before it are gone.
    offsets = np.arange(1, -len(ends), -1, dtype=np.int32)
    offsets[0] = 0
    np.add(offsets[1:], ends, out=offsets[1:], casting="unsafe")
    return _as_texts(content, offsets)


def _inside_quotes(parts: pa.Array, data: np.ndarray, ends: Ints) -> Mask:
    """Which separators belong to a quoted cell. A quote opens one only at the start of a cell."""
    quotes = np.add.reduceat(data == _QUOTE, np.append(0, ends[:-1] + 1), dtype=np.uint8)
    odd = np.flatnonzero(quotes % 2)  # the parts in which a quoted cell may begin or end
    opens = compute.starts_with(compute.ascii_ltrim(parts.take(odd), " "), '"').to_pylist()
    change, opened = np.zeros(len(ends), np.int8), None
    for part, can_open in zip(odd.tolist(), opens, strict=True):
        if opened is not None:
            change[opened], change[part] = 1, -1
            opened = None
        elif can_open:
            opened = part
    if opened is not None:
        raise _BadQuote(int(ends[opened]), unclosed=True)
    return np.cumsum(change) > 0


def _unquoted(cells: pa.Array, ends: Ints) -> pa.Array:
    cells = compute.ascii_trim(cells, " ")
    quoted = compute.starts_with(cells, '"')
    inner = compute.binary_slice(cells.cast(pa.binary()), 1, -1)
    inner = compute.if_else(quoted, inner, b"").view(pa.string())
    wrong = compute.and_not(quoted, compute.ends_with(cells, '"'))
    if compute.match_substring(inner, '"').true_count:
        stray = compute.match_substring(compute.replace_substring(inner, '""', ""), '"')
        wrong, inner = compute.or_(wrong, stray), compute.replace_substring(inner, '""', '"')
    if wrong.true_count:
        first = compute.index(wrong, True).as_py()
        raise _BadQuote(int(ends[first - 1]) + 1 if first else 0, unclosed=False)
    return compute.if_else(quoted, inner, cells)

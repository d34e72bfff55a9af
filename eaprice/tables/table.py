"""A file as a table: its separator, its header among any title rows, and its numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from eaprice.common import caps
from eaprice.common.files import read_bytes, to_utf8
from eaprice.common.names import clean, folded
from eaprice.common.notes import Notes
from eaprice.common.units import is_unit
from eaprice.config.schema import FileSource
from eaprice.errors import InputError, listing, quote, suggestion
from eaprice.model.arrays import Floats, Ints
from eaprice.tables.cells import Cells, LineCells, split_line
from eaprice.tables.numbers import MARK_NAMES, OTHER_MARK, is_number, mark_evidence

# Given a row and the next one, says whether the first is the header.
HeaderTest = Callable[[list[str], list[str]], bool]

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_NO_UNIT = {"", "-", "[-]", "unit", "Unit", "units", "Units"}  # in a row of units below the header
_TITLE_LINES = 100
_TALL_LINES = 100_000
_EVIDENCE_CELLS = 200_000


@dataclass(frozen=True)
class Kind:
    """What sort of table is expected."""

    tests: Sequence[HeaderTest]  # from the most to the least telling
    header: str  # an example, for the message when none is found
    may_be_tall: bool = False


@dataclass
class Table:
    path: Path
    key: str  # where the user sets this file's options, such as inputs.demand; may be empty
    source: FileSource
    notes: Notes
    encoding: str
    separator: str
    titles: list[str]
    header: list[str]
    header_line: int
    cells: Cells
    sheet: str | None
    mark: str | None = None

    @property
    def format(self) -> str:
        if self.sheet is not None:
            return f"workbook, sheet {quote(self.sheet)}, header in row {self.header_line}"
        mark = f", decimal {MARK_NAMES[self.mark]}" if self.mark else ""
        return (
            f"{self.encoding}, {SEPARATORS[self.separator]}{mark}, header in line "
            f"{self.header_line}"
        )

    def option(self, name: str) -> str:
        return f"`{self.key}.{name}`" if self.key else f"`{name}`"

    def name(self, column: int) -> str:
        return quote(self.header[column]) if self.header[column] else f"number {column + 1}"

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """File, line and column; the header's line where no row is given."""
        line = self.header_line if row is None else self.cells.line(row)
        return f"{self.path}, line {line}" + (
            "" if column is None else f", column {self.name(column)}"
        )

    def error(self, text: str, row: int | None = None, column: int | None = None) -> InputError:
        return InputError(f"{self.place(row, column)}: {text}")

    def sample(self, column: int) -> list[str]:
        """A column's filled cells in the first rows."""
        return [text for row in self._first_rows if (text := clean(row[column]))]

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        count = min(len(self.cells), 30 if len(self.header) < 1000 else 2)
        return [self.cells.row(row) for row in range(count)]

    def column(self, name: str, option: str) -> int:
        """The column that a source key names."""
        found = [i for i, text in enumerate(self.header) if text == clean(name)]
        found = found or [i for i, text in enumerate(self.header) if folded(text) == folded(name)]
        if len(found) > 1:
            raise self.error(f"{len(found)} columns are called {quote(name)}. Rename all but one.")
        if not found:
            raise self.error(
                f"there is no column {quote(name)}.{suggestion(name, self.header)} Set "
                f"{self.option(option)} to one of {listing(self.header, 20)}."
            )
        return found[0]

    def ragged_error(self, row: int) -> InputError:
        mixed = any(";" in cell for cell in self.cells.row(row)) and self.separator == ","
        cause = "Commas and semicolons are mixed as separators. " if mixed else ""
        return self.error(
            f"{self.cells.ragged[row]} cells, but the header has {len(self.header)}. {cause}Use "
            "one separator throughout, give every row all its cells, and quote any cell that "
            "holds the separator, such as a number with a decimal comma.",
            row,
        )

    def numbers(self, rows: Ints, columns: Sequence[int]) -> Floats:
        """Rows × columns, all finite."""
        self.mark = self.mark or self._decimal_mark(rows, columns)
        values = self.cells.numbers(rows, columns, self.mark)
        if not np.isfinite(values).all():
            wrong = np.argwhere(~np.isfinite(values))
            row, column = int(rows[wrong[0, 0]]), columns[wrong[0, 1]]
            text = clean(self.cells.row(row)[column])
            problem = f"{quote(text)} is not a number" if text else "the cell is empty"
            remedy = "Fill it in."
            if is_number(text) and OTHER_MARK[self.mark] in text:
                problem += f" with a decimal {MARK_NAMES[self.mark]}, as the file's others are"
                remedy = f"Use one decimal mark throughout, or set {self.option('decimal')}."
            more = f" (and {len(wrong) - 1:,} more like it)" if len(wrong) > 1 else ""
            raise self.error(f"{problem}{more}. {remedy}", row, column)
        return values

    def _decimal_mark(self, rows: Ints, columns: Sequence[int]) -> str:
        if self.source.decimal:
            return "." if self.source.decimal == "point" else ","

        def cells() -> Iterator[tuple[int, int, str]]:
            for row in chain(rows, range(len(self.cells))):
                texts = self.cells.row(int(row))
                yield from ((int(row), column, texts[column]) for column in columns)

        texts: Iterator[str] = (text for _, _, text in islice(cells(), _EVIDENCE_CELLS))
        if self.separator == ",":  # points are the rule here, and need no long search to confirm
            texts = islice((text for text in texts if "." in text or "," in text), 2000)
        evidence, usual = mark_evidence(texts), "," if self.separator == ";" else "."
        if evidence.proven or evidence.doubtful is None:
            return evidence.proven or usual
        mark = "." if "." in evidence.doubtful else ","
        if mark == usual and not (self.separator == "\t" and evidence.bare_integers):
            return mark
        row, column = next(cell[:2] for cell in cells() if cell[2].strip() == evidence.doubtful)
        doubt = (
            f"the {MARK_NAMES[mark]} in {quote(evidence.doubtful)} may mark decimals or thousands"
        )
        remedy = f"Set {self.option('decimal')} to point or comma."
        if mark == "," or evidence.bare_integers:
            raise self.error(f"{doubt}. {remedy}", row, column)
        self.notes.warn(f"{self.place(row, column)}: {doubt}; it is read as decimals. {remedy}")
        return mark


@dataclass(frozen=True)
class _Head:
    separator: str
    titles: list[str]
    header: list[str]
    line: int
    body_line: int
    body_offset: int
    first_row: list[str]


def open_table(
    path: Path, source: FileSource, key: str, kind: Kind, notes: Notes, expected: Iterable[str] = ()
) -> Table:
    """Read a CSV file or a workbook. `expected` are names that help to tell its code page."""
    content, sheet, encoding = read_bytes(path, caps.FILE_BYTES, notes), None, "utf-8"
    if content.startswith(b"PK\x03\x04"):
        sheet, content = _sheet(content, path, source, key, kind)
    elif content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise InputError(f"{path}: this is neither CSV text nor .xlsx. Save it as one of them.")
    else:
        content, encoding = to_utf8(content, path, source.encoding, expected)
    head = _find_head(content, kind)
    if head is None:
        first = next(_lines(content), None)
        if first is None:
            raise InputError(f"{path}: the file is empty. Export it again.")
        raise InputError(
            f"{path}, line {first[0]}: found no header row in or after {quote(first[1])}. The "
            f'table needs one like "{kind.header}", with commas, semicolons or tabs.'
        )
    cells = _cells(content, head, kind, path)
    table = Table(
        path, key, source, notes, encoding, head.separator, head.titles, head.header, head.line,
        cells, sheet,
    )  # fmt: skip
    if not len(cells):
        raise table.error("no rows follow the header. Export the file again.")
    if len(cells.ragged) > len(cells) / 2:
        raise table.ragged_error(min(cells.ragged))
    return table


def _sheet(
    content: bytes, path: Path, source: FileSource, key: str, kind: Kind
) -> tuple[str, bytes]:
    from eaprice.tables.workbook import sheets_as_csv  # openpyxl is slow to import

    sheets = sheets_as_csv(content, path)
    if source.sheet is None:
        names = [name for name, text in sheets.items() if _find_head(text, kind)]
        names = names or list(sheets)[:1]
    else:
        names = [name for name in sheets if folded(name) == folded(source.sheet)]
    if len(names) != 1:
        raise InputError(
            f"{path}: it is not clear which sheet to read. Set `{key}.sheet` to one of "
            f"{listing(names or sheets)}."
        )
    return names[0], sheets[names[0]]


def _lines(content: bytes) -> Iterator[tuple[int, str, int]]:
    """Number, text and end offset of the first lines that hold something."""
    start = 0
    for number in range(1, _TITLE_LINES + 1):
        end = content.find(b"\n", start) + 1 or len(content)
        text = content[start:end].decode().rstrip("\n")
        if text.strip(' \t;,|"\0\xa0'):
            yield number, text, end
        start = end


def _find_head(content: bytes, kind: Kind) -> _Head | None:
    lines = list(islice(_lines(content), 3))
    for reach in (1, _TITLE_LINES):  # the header is nearly always first, and lines can be long
        lines = lines if reach == 1 else list(_lines(content))
        for test in kind.tests if reach > 1 else kind.tests[:1]:
            for position in range(min(reach, len(lines))):
                for separator in SEPARATORS:
                    if separator in lines[position][1]:
                        head = _head_at(lines, position, separator)
                        if test(head.header, head.first_row):
                            return head
    return None


def _head_at(lines: list[tuple[int, str, int]], position: int, separator: str) -> _Head:
    rows = [split_line(text, separator) for _, text, _ in lines[position : position + 3]]
    header, below, further = [[clean(cell) for cell in row] for row in [*rows, [], []][:3]]
    last = position
    if len(below) > 1 and all(cell in _NO_UNIT or is_unit(cell) for cell in below[:100]):
        units = ["" if cell in _NO_UNIT else f" [{cell.strip('[]()')}]" for cell in below]
        header = [
            name + unit for name, unit in zip(header, units + [""] * len(header), strict=False)
        ]
        below, last = further, position + 1
    while header and not header[-1]:
        header.pop()
    titles = [text for _, text, _ in lines[:position]]
    return _Head(
        separator, titles, header, lines[position][0], lines[last][0] + 1, lines[last][2], below
    )


def _cells(content: bytes, head: _Head, kind: Kind, path: Path) -> Cells:
    width, end = len(head.header), len(content)
    if kind.may_be_tall and width < 100 and end > 10 * _TALL_LINES:
        end -= len(content[-1000:]) - len(content[-1000:].rstrip(b" \n"))
        lines = content.count(b"\n", head.body_offset, end) + 1
        if lines >= _TALL_LINES:
            from eaprice.tables.tall import ArrowCells  # pyarrow is slow to import

            body = memoryview(content)[head.body_offset : end]
            tall = ArrowCells.parse(
                body, lines, head.first_row, head.separator, width, head.body_line
            )
            if tall is not None:
                return tall
    text = str(memoryview(content)[head.body_offset :], "utf-8")
    return LineCells(text, head.separator, width, head.body_line, path)

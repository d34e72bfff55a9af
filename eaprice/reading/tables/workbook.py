"""The visible sheets of a workbook (.xlsx, .xls or .ods), with their cells as they are typed."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from eaprice.common import caps
from eaprice.errors import InputError, listing
from eaprice.io.files import check_size
from eaprice.reading.tables.blocks import CellBlock

_PLACE = re.compile(rb'<(?:\w+:)?c [^>]*?\br=["\']([A-Z]+)(\d+)')
# Calamine reports an error value, and a formula without a stored result, as an empty cell.
_UNUSABLE = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]*\bt="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
    rb'|(?![^>]*\bt="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>)'
)
_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*)>(.*?)</table:table-row>", re.DOTALL)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b([^>]*)>")
_REPEATED = re.compile(rb'-repeated="(\d+)"')

Unusable = dict[tuple[int, int], str]


def read_sheets(content: bytes, path: Path) -> dict[str, Callable[[], CellBlock]]:
    """A way to load each sheet, by name. A line number is the sheet's row number."""
    try:
        unusable = _inspect(content, path) if content.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the zip and XML readers each raise their own
        raise _unreadable(path, error) from None
    return {
        sheet.name: partial(_load, book, sheet.name, unusable.get(sheet.name, {}), path)
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    }


def _unreadable(path: Path, error: BaseException) -> InputError:
    return InputError(
        f"{path}: this is no readable .xlsx, .xls or .ods workbook ({error}). Save it again, or as "
        "CSV."
    )


def _load(book: CalamineWorkbook, name: str, unusable: Unusable, path: Path) -> CellBlock:
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        rows = sheet.to_python(skip_empty_area=False)
    except (MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise _unreadable(path, error) from None
    for (row, column), text in unusable.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    return CellBlock.of(rows, range(1, len(rows) + 1)).without_blank_rows()


def _inspect(content: bytes, path: Path) -> dict[str, Unusable]:
    """Refuse what would not fit in memory, as calamine lays out every cell up to the last."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(path, sum(part.file_size for part in archive.infolist()), caps.WORKBOOK_BYTES)
        names = archive.namelist()
        if "content.xml" in names:
            _check_area(path, *_ods_extent(archive.read("content.xml")))
            return {}
        if "xl/workbook.xml" not in names:
            raise InputError(
                f"{path}: this is a ZIP archive of {listing(names, 3)}, and no .xlsx or .ods "
                "workbook. Unpack it, and give the table in it."
            )
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "") for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
            part = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
            xml = archive.read(part[1:] if part.startswith("/") else f"xl/{part}")
            filled = re.sub(rb"<c [^>]*/>", b"", xml)  # formatting alone takes no room
            if places := _PLACE.findall(filled):
                width = max(map(_column, {letters for letters, _ in places})) + 1
                _check_area(path, max(int(row) for _, row in places), width)
            found[sheet.get("name", "")] = {
                (int(row) - 1, _column(letters)): error.decode()
                or f"={formula.decode()} (a formula that was saved without its result)"
                for letters, row, error, formula in _UNUSABLE.findall(filled)
            }
        return found


def _column(letters: bytes) -> int:
    """A is 0, and AA is 26."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _ods_extent(xml: bytes) -> tuple[int, int]:
    def repeats(attributes: bytes) -> int:
        return int(found[1]) if (found := _REPEATED.search(attributes)) else 1

    height = width = 0
    for sheet in xml.split(b"</table:table>"):
        row = 0
        for attributes, cells in _ODS_ROW.findall(sheet):
            row, column = row + repeats(attributes), 0
            for cell in _ODS_CELL.findall(cells):
                column += repeats(cell)
                if b"value-type" in cell:
                    height, width = max(height, row), max(width, column)
    return height, width


def _check_area(path: Path, height: int, width: int) -> None:
    if height * width > caps.WORKBOOK_CELLS:
        raise InputError(
            f"{path}: a sheet reaches to row {height:,} and column {width:,}, which is above the "
            f"limit of {caps.WORKBOOK_CELLS:,} cells. Delete any stray cell outside the table, or "
            "save it as CSV."
        )

"""The sheets of an .xlsx workbook as CSV text, so that one reader serves both."""

import csv
import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl

from eaprice.common import caps
from eaprice.errors import InputError


def sheets_as_csv(content: bytes, path: Path) -> dict[str, bytes]:
    """Each visible sheet by name. A line number is the sheet's row number."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > caps.WORKBOOK_BYTES:
            raise InputError(
                f"{path}: the workbook unpacks to more than the limit of "
                f"{caps.WORKBOOK_BYTES // 2**20} MiB. Save it as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs record too small a range
                    sheets[sheet.title] = _as_csv(list(sheet.iter_rows(values_only=True)))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{path}: this is no readable .xlsx workbook ({error}). Save it again, or as CSV."
        ) from None


def _as_csv(rows: list[tuple[object, ...]]) -> bytes:
    width = max(map(len, rows), default=0)
    timed = {
        column
        for row in rows
        for column, cell in enumerate(row)
        if isinstance(cell, datetime) and cell.time() != time()
    }
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_text(cell, column in timed) for column, cell in enumerate(row)]
        + [""] * (width - len(row))
        if row
        else []
        for row in rows
    )
    return text.getvalue().encode()


def _text(cell: object, with_clock: bool) -> str:
    if isinstance(cell, datetime):
        # Spreadsheets keep time as a fraction of a day, so 02:00 may be stored as 01:59:59.999.
        moment = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
        return (moment if with_clock else moment.date()).isoformat()
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).splitlines())

"""Opening a file, and turning any common encoding into UTF-8."""

import codecs
import io
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO

from eaprice.errors import InputError, suggestion
from eaprice.io.notes import Notes

PIECE_BYTES = 2**23
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = [
    f"cp{n}" for n in (1252, 1250, 1257, 1251, 1253, 1254, 1255, 1256, 932, 936, 949, 950)
]


@contextmanager
def open_file(
    path: Path, limit: int, notes: Notes | None, content: bytes | None = None
) -> Iterator[BinaryIO]:
    """A regular file, or the `content` that stands for it. Its digest goes into `notes`."""
    with _opened(path, limit) if content is None else io.BytesIO(content) as file:
        if notes:
            notes.hashed(str(path), digest_of(_pieces(file)))
            file.seek(0)
        yield file


def _opened(path: Path, limit: int) -> BinaryIO:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not a regular file. Give the path of a file.")
        check_size(path, status.st_size, limit)
        return io.BytesIO(path.read_bytes()) if status.st_size <= PIECE_BYTES else path.open("rb")
    except FileNotFoundError:
        near = ""
        if not re.search(r"\d{4}-\d\d-\d\d", path.name):  # another day's file is no near miss
            near = suggestion(path.name, (other.name for other in path.parent.glob("*")))
        raise InputError(f"{path}: no such file.{near or ' Check the path.'}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({reason}). Check the path and its rights."
        ) from None


def digest_of(content: Iterable[bytes | memoryview]) -> str:
    digest = sha256()
    for piece in content:
        digest.update(piece)
    return digest.hexdigest()


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path}: {size / 2**20:,.0f} MiB is above the limit of {limit // 2**20:,} MiB. Check "
            "that it is the right file, or split it."
        )


def _pieces(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    while piece := file.read(PIECE_BYTES):
        yield piece


def encoding_of(file: BinaryIO, declared: str | None = None, expected: Iterable[str] = ()) -> str:
    """A code page cannot be told from the bytes, so it is the one that spells `expected` names.

    Digits and separators are the same in all of them.
    """
    file.seek(0)
    start = file.read(200)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if declared:
        return declared
    if start.count(0) > len(start) // 4:  # in UTF-16, every other byte of a digit is zero
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    decoder, piece = codecs.getincrementaldecoder("utf-8")(), b""
    try:
        for piece in _pieces(file):
            if not piece.isascii():
                decoder.decode(piece)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return _code_page(piece, expected)
    return "utf-8"


def utf8_lines(file: BinaryIO, path: Path, encoding: str) -> Iterator[bytes]:
    """The text in UTF-8, in large pieces of whole lines that each end in a Unix line end."""
    errors = "replace" if is_code_page(encoding) else "strict"
    decoder, rest = codecs.getincrementaldecoder(encoding)(errors), b""
    try:
        for piece in _pieces(file):
            plain = encoding == "utf-8" and piece.isascii()
            text = piece if plain else decoder.decode(piece).encode()
            # A carriage return at the very end may be half of a Windows line end.
            last_break = text.rfind(b"\n") if b"\n" in text else text.rfind(b"\r", 0, -1)
            end = last_break + 1
            if end:
                yield _unix(b"".join([rest, memoryview(text)[:end]]))
                rest = b""
            rest += text[end:]
        rest += decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        raise InputError(
            f"{path}: this is not valid {encoding} ({error}). Save it again as UTF-8, or set "
            "`encoding`."
        ) from None
    if rest:
        yield _unix(rest + b"\n")


def _unix(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def is_code_page(encoding: str) -> bool:
    return encoding in CODE_PAGES


def _code_page(content: bytes, expected: Iterable[str]) -> str:
    telling = [name for name in expected if not name.isascii()][:20]

    def found(page: str) -> int:
        spelled = (name.encode(page, errors="replace") for name in telling)
        return sum(b"?" not in name and name in content for name in spelled)

    return max(CODE_PAGES, key=found)

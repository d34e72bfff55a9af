"""Reading a file's bytes, and turning any common encoding into UTF-8."""

import codecs
import stat
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path

from eaprice.common.notes import Notes
from eaprice.errors import InputError, suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    f"cp{n}" for n in (1252, 1250, 1257, 1251, 1253, 1254, 1255, 1256, 932, 936, 949, 950)
]


def read_bytes(path: Path, limit: int, notes: Notes) -> bytes:
    """The content of a regular file, whose digest goes into the notes."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not a regular file. Give the path of a file.")
        if status.st_size > limit:
            raise InputError(
                f"{path}: {status.st_size / 2**20:,.0f} MiB is above the limit of "
                f"{limit // 2**20:,} MiB. Check that it is the right file, or split it."
            )
        content = path.read_bytes()
    except FileNotFoundError:
        near = suggestion(path.name, (other.name for other in path.parent.glob("*")))
        raise InputError(f"{path}: no such file.{near or ' Check the path.'}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({reason}). Check the path and its rights."
        ) from None
    notes.digests[str(path)] = sha256(content).hexdigest()
    return content


def to_utf8(
    content: bytes, path: Path, declared: str | None = None, expected: Iterable[str] = ()
) -> tuple[bytes, str]:
    """The content in UTF-8 with Unix line ends, and the name of the encoding it had.

    A code page cannot be told from the bytes, so the one is taken under which the `expected`
    names appear. Digits and separators are the same in all of them.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), declared)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = (
            "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        )
    if encoding is not None:
        try:
            content = content.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(
                f"{path}: this is not valid {encoding} ({error}). Save it again as UTF-8, or set "
                "`encoding`."
            ) from None
    elif not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            encoding = _code_page(content, expected)
            content = content.decode(encoding, errors="replace").encode()
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, encoding or "utf-8"


def is_code_page(encoding: str) -> bool:
    return encoding in _CODE_PAGES


def _code_page(content: bytes, expected: Iterable[str]) -> str:
    telling = [name for name in expected if not name.isascii()][:20]

    def found(page: str) -> int:
        spelled = (name.encode(page, errors="replace") for name in telling)
        return sum(b"?" not in name and name in content for name in spelled)

    return max(_CODE_PAGES, key=found)

"""The files that a path with {date} or {prosumer} stands for."""

import glob
import re
from contextlib import suppress
from datetime import date
from pathlib import Path

from eaprice.common.frozen import frozen

_PLACEHOLDER = re.compile(r"(\{date\}|\{prosumer\})")
_PATTERNS = {"{date}": r"(?P<date>\d{4}-\d\d-\d\d)", "{prosumer}": r"(?P<prosumer>[^/]+)"}


@frozen
class ExistingFile:
    day: date | None
    member: str | None


def existing_files(folder: Path, template: str) -> list[ExistingFile]:
    parts = _PLACEHOLDER.split(str(folder / template))
    wildcards = "".join("*" if part in _PATTERNS else glob.escape(part) for part in parts)
    pattern = ""
    for position, part in enumerate(parts):
        if part not in _PATTERNS:
            pattern += re.escape(part)
        else:
            pattern += f"(?P={part[1:-1]})" if part in parts[:position] else _PATTERNS[part]
    found = []
    for name in glob.iglob(wildcards):  # noqa: PTH207 (the path may be absolute)
        if match := re.fullmatch(pattern, name):
            text, member = (match.groupdict().get(part) for part in ("date", "prosumer"))
            with suppress(ValueError):  # no day of the calendar
                found.append(ExistingFile(date.fromisoformat(text) if text else None, member))
    return found

"""Numbers as people and programs write them: either decimal mark, with or without thousands."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from eaprice.model.arrays import Floats

OTHER_MARK = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*|\d+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in OTHER_MARK.items()
}


def parse_number(text: str, mark: str) -> float:
    """The value of a cell under the given decimal mark; NaN if it is no number."""
    if not text.isascii():
        # Superscripts would fold into digits; full-width digits and hard spaces should.
        if any(unicodedata.category(c) == "No" for c in text):
            return nan
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = text.strip(" \t\n\0")
    match = _PATTERNS[mark].fullmatch(text)
    if not match:
        return nan
    return float(text.replace(match[1] or " ", "").replace(mark, "."))


def is_number(text: str) -> bool:
    return any(value == value for value in (parse_number(text, mark) for mark in OTHER_MARK))


def parse_numbers(cells: Sequence[str], mark: str) -> Floats:
    """`parse_number` for many cells, at C speed while all are plain."""
    joined = "|".join(cells)
    if joined.isascii() and "_" not in joined and OTHER_MARK[mark] not in joined:
        plain = cells if mark == "." else joined.replace(",", ".").split("|")
        try:
            return np.array(plain, dtype=float).reshape(len(cells))
        except ValueError:
            pass
    return np.array([parse_number(cell, mark) for cell in cells], dtype=float)


@dataclass(frozen=True)
class MarkEvidence:
    """What a file's cells say of its decimal mark."""

    proven: str | None = None
    doubtful: str | None = None  # a cell such as 1,234 that reads both ways
    bare_integers: bool = False


def mark_evidence(cells: Iterable[str]) -> MarkEvidence:
    """Look for a cell that is a number under one mark only, such as 0,5 or 1,234.5."""
    doubtful, bare = None, False
    for cell in cells:
        if "." not in cell and "," not in cell:
            bare = bare or cell.strip().lstrip("+-").isdigit()
            continue
        fits = [mark for mark in OTHER_MARK if not np.isnan(parse_number(cell, mark))]
        if len(fits) == 1:
            return MarkEvidence(fits[0])
        if fits and doubtful is None:
            doubtful = cell.strip()
    return MarkEvidence(None, doubtful, bare)

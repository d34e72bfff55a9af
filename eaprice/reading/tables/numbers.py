"""Numbers as people and programs write them: either decimal mark, with or without thousands."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from math import isnan, nan

import numpy as np
import pyarrow as pa
from pyarrow import compute

from eaprice.common.frozen import frozen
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


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark in OTHER_MARK if not isnan(parse_number(text, mark))]


def is_number(text: str) -> bool:
    return bool(_marks_that_fit(text))


def parse_numbers(cells: pa.Array, mark: str) -> Floats:
    """`parse_number` for an array of texts, with Arrow converting the plain ones."""
    plain = cells if mark == "." else compute.replace_substring(cells, ",", ".")
    if not holds(cells, OTHER_MARK[mark]):
        with suppress(pa.ArrowInvalid):
            return finite(plain.cast(pa.float64()))
    simple = compute.match_substring_regex(cells, rf"^ *-?\d+([{mark}]\d+)? *$")
    values = finite(
        compute.if_else(simple, compute.ascii_trim(plain, " "), None).cast(pa.float64())
    ).copy()
    others = np.flatnonzero(np.isnan(values))
    coded = cells.take(others).fill_null("").dictionary_encode()
    parsed = finite(pa.array([parse_number(text, mark) for text in coded.dictionary.to_pylist()]))
    values[others] = parsed[coded.indices.to_numpy()]
    return values


def finite(numbers: pa.Array) -> Floats:
    """As doubles, with NaN for nulls and infinities."""
    values = np.asarray(numbers.to_numpy(zero_copy_only=False), float)
    infinite = np.isinf(values)
    return np.where(infinite, nan, values) if infinite.any() else values


def holds(cells: pa.Array, character: str) -> bool:
    """False only if no text has the character. Far faster than looking cell by cell."""
    _, _, content = cells.buffers()
    return content is not None and bool((np.frombuffer(content, np.uint8) == ord(character)).any())


@frozen
class MarkEvidence:
    """What a file's cells say of its decimal mark."""

    proven: str | None = None
    doubtful: str | None = None  # a cell such as 1,234 that reads both ways
    bare_integers: bool = False


def mark_evidence(batches: Iterable[pa.Array]) -> MarkEvidence:
    """Look for cells that are a number under one mark only, such as 0,5 or 1,234.5."""
    doubtful, bare = None, False
    for batch in batches:
        cells = batch.unique()
        marked = cells.filter(compute.match_substring_regex(cells, "[.,]"))
        both_ways = compute.match_substring_regex(marked, r"^\s*[+\-−]?[1-9]\d{0,2}[.,]\d{3}\s*$")
        telling = marked.filter(compute.invert(both_ways))[:200].to_pylist()
        votes = [marks[0] for marks in map(_marks_that_fit, telling) if len(marks) == 1]
        if votes:
            return MarkEvidence(max(votes, key=votes.count))
        doubtful = doubtful or next(iter(marked.filter(both_ways)[:1].to_pylist()), None)
        whole = compute.match_substring_regex(cells, r"^\s*[+-]?\d+\s*$")
        bare = bare or bool(compute.any(whole).as_py())
    return MarkEvidence(None, doubtful and doubtful.strip(), bare)

"""Comparing the names that people and programs give to columns."""

import re
import unicodedata
from functools import lru_cache
from hashlib import blake2b

_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\ufeff"))
_WORD = re.compile(r"[A-Z]+[a-z]?(?=[A-Z][a-z])|[A-Z]?[^\W\dA-Z_]+|[A-Z]+|\d+")
_SUM_WORDS = "(grand |sub)?(totals?|totalt|totaal|sum|summe|summa|gesamt|yhteensä|i alt)"
_SUM = re.compile(_SUM_WORDS, re.IGNORECASE)
_SUMMARY = re.compile(
    rf"({_SUM_WORDS}|average|mean|avg|min|minimum|max|maximum|count)\b", re.IGNORECASE
)
# A spreadsheet runs a cell that begins with one of these; an apostrophe in front keeps it text.
_FORMULA = re.compile(r"'*[=+\-@]")


def clean(text: str) -> str:
    """A cell as a person sees it: no padding, and one spelling of each accent."""
    if text.isascii() and "\0" not in text:
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def folded(name: str) -> str:
    """A name without its case, spaces and underscores."""
    return "".join(name.casefold().replace("_", " ").split())


def folded_without_unit(name: str) -> str:
    """The same for a header such as "WP price [c/kWh]", up to its bracket."""
    return folded(name.partition("[")[0].partition("(")[0])


@lru_cache(maxsize=1000)  # a header is asked about many times
def words(name: str) -> frozenset[str]:
    """The words of a header in lower case, also those run together as in `PriceUpEUR`."""
    parts = _WORD.findall(name) + re.findall(r"[^\W_]+", name)
    return frozenset(part.lower() for part in parts)


def is_summary(text: str) -> bool:
    """Whether a label marks a total or a like figure."""
    return _SUMMARY.match(text) is not None


def is_summary_word(text: str) -> bool:
    """Whether such a word is all there is, as in the header of a column of totals or maxima."""
    return _SUMMARY.fullmatch(text) is not None


def is_sum(text: str) -> bool:
    """Whether the text is a word for a sum. Among ids, Max and Min are people."""
    return _SUM.fullmatch(text) is not None


def currency_name(text: str) -> str:
    """A code has one spelling, so that "eur" and "EUR." are EUR. Any other label stays."""
    code = re.fullmatch(r"([A-Za-z]{3})\.?", text)
    return code[1].upper() if code else text


def digest_of_text(text: str) -> int:
    """Spaces and line breaks do not count, as a spreadsheet may change them. No text gives 0."""
    spelt = " ".join(text.split()).encode(errors="replace")
    return int.from_bytes(blake2b(spelt, digest_size=8).digest()) if spelt else 0


def guard_formula(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    """Undo `guard_formula`, and the two ways in which long ids are kept from a spreadsheet."""
    if text[:2] == '="' and text[-1] == '"' and len(text) > 2:
        return text[2:-1]
    guarded = text[:1] == "'" and (_FORMULA.match(text) or text[1:].isdecimal())
    return text[1:] if guarded else text


def vocabulary(text: str) -> frozenset[str]:
    """The words of a list that is written as one text."""
    return frozenset(text.split())

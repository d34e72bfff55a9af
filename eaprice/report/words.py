"""The words of the members' pages, with their language's numbers and dates."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path

from babel import Locale, UnknownLocaleError, dates, numbers

from eaprice.billing.documents import Cause
from eaprice.common import caps
from eaprice.common.days import unbroken_stretches
from eaprice.common.formats import amount, exact
from eaprice.common.scale import Scale
from eaprice.config.yaml_text import ParsedYaml, parse_yaml
from eaprice.errors import InputError, listing, quote, suggestion
from eaprice.io.files import open_file
from eaprice.io.notes import Notes

_SHIPPED = Path(__file__).parent / "languages"
_PLACEHOLDER = re.compile(r"\{\w+\}")


class Words:
    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts, self.locale = texts, Locale.parse(texts["locale"].replace("-", "_"))
        # Babel takes many times as long over a number as Python does, so it only gives the signs.
        self._signs = {
            ord(","): numbers.get_group_symbol(self.locale),
            ord("."): numbers.get_decimal_symbol(self.locale),
            ord("-"): numbers.get_minus_sign_symbol(self.locale),
        }
        # Thousands of pages have the same few of these.
        self.day, self.month = cache(self._day), cache(self._month)
        self.percent = cache(self._percent)

    def __call__(self, key: str, /, **values: object) -> str:
        text = self._texts[key].format_map(values)
        return text[:-1] if text.endswith("..") else text  # after a month such as "mar."

    @property
    def tag(self) -> str:
        """For a page's `lang`."""
        return str(self.locale).replace("_", "-")

    def number(self, value: float | Decimal, digits: int = 0) -> str:
        return amount(value, digits).translate(self._signs)

    def exact(self, value: Decimal) -> str:
        """With the decimals that it has."""
        return exact(value).translate(self._signs)

    def price_unit(self, scale: Scale, currency: str) -> str:
        return f"{self('euro_cent')}/kWh" if currency == "EUR" else scale.price_unit

    def _percent(self, rate: Decimal) -> str:
        return numbers.format_percent(rate, locale=self.locale, decimal_quantization=False)

    def _day(self, day: date) -> str:
        return dates.format_date(day, self._texts["date_format"], self.locale)

    def _month(self, day: date) -> str:
        return dates.format_skeleton("yMMM", day, locale=self.locale)

    def moment(self, time: datetime) -> str:
        return f"{self.day(time.date())} {time:%H:%M}"

    def days(self, days: Iterable[date], limit: int = 16) -> str:
        stretches = unbroken_stretches(days)
        shown = ", ".join(
            self.day(first)
            if first == last
            else self("from_to", first=self.day(first), last=self.day(last))
            for first, last in stretches[:limit]
        )
        if not (rest := sum((last - first).days + 1 for first, last in stretches[limit:])):
            return shown
        return self("more_day" if rest == 1 else "more_days", days=shown, count=self.number(rest))

    def months(self, months: Sequence[int]) -> str:
        """Such as "Oct–Mar"."""
        names = dates.get_month_names("abbreviated", "stand-alone", self.locale)
        firsts = [month for month in sorted(set(months)) if (month - 2) % 12 + 1 not in months]
        seasons = []
        for first in firsts:
            last = first
            while last % 12 + 1 in months:
                last = last % 12 + 1
            seasons.append(names[first] if first == last else f"{names[first]}–{names[last]}")
        return ", ".join(seasons)

    def weekday(self, number: int) -> str:
        return str(dates.get_day_names("abbreviated", "stand-alone", self.locale)[number])

    def both(self, parts: Iterable[str]) -> str:
        return f" {self('and')} ".join(parts)

    def reasons(self, causes: Iterable[Cause]) -> tuple[str, ...]:
        return tuple(self(f"because_{key}", days=self.days(days)) for key, days in causes)


@cache
def _shipped(language: str) -> dict[str, str]:
    path = _SHIPPED / f"{language}.yaml"
    return dict(parse_yaml(path.read_text("utf-8"), str(path)).value)


@cache
def english() -> Words:
    return Words(_shipped("en"))


def words_in(language: str, folder: Path, notes: Notes) -> Words:
    """`language` is the code of a shipped one, or the path of a file from `folder`."""
    shipped = sorted(path.stem for path in _SHIPPED.glob("*.yaml"))
    if language.lower() in shipped:
        return Words(_shipped(language.lower()))
    if not (path := folder / language).is_file():
        raise InputError(
            f"`invoices.language`: {quote(language)} is neither {' nor '.join(shipped)}, and there "
            f"is no file {path}. For another language, translate a copy of {_SHIPPED / 'en.yaml'}."
        )
    parsed = _parsed(path)
    if problems := [problem for key in parsed.value if (problem := _problem(parsed, key, path))]:
        raise InputError("\n".join(problems))
    # A later release may add words, and the file must go on working.
    if lacking := [key for key in _shipped("en") if key not in parsed.value]:
        notes.warn(f"{path} lacks {listing(lacking)}, so those stand as in English. Add them.")
    try:
        words = Words(_shipped("en") | parsed.value)
        words.day(date(2026, 3, 28))
    except (UnknownLocaleError, ValueError, LookupError, AttributeError):
        raise InputError(
            f"{path}: its `locale` or `date_format` is not known. Give a locale such as sv or "
            "de_CH, and short, medium, long or a pattern such as dd.MM.yyyy."
        ) from None
    return words


def _parsed(path: Path) -> ParsedYaml:
    with open_file(path, caps.CONFIG_BYTES, None) as file:
        content = file.read()
    try:
        parsed = parse_yaml(content.decode("utf-8-sig"), str(path))
    except UnicodeDecodeError:
        raise InputError(f"{path}: it is not UTF-8. Save it as UTF-8.") from None
    if not isinstance(parsed.value, dict):
        raise InputError(f"{path}: this is no file of words. Give each as `key: text`.")
    return parsed


def _problem(parsed: ParsedYaml, key: str, path: Path) -> str:
    known, text = _shipped("en"), parsed.value[key]
    place = f"{path}, line {parsed.line((key,))}, {key}"
    if key not in known:
        return f"{place}: unknown key.{suggestion(key, known) or ' Remove it.'}"
    if not isinstance(text, str) or not text.strip():
        return f"{place}: this is no text. Give one, in quotes if it begins with a brace."
    wanted = sorted(set(_PLACEHOLDER.findall(known[key])))
    has_stray_braces = set("{}") & set(_PLACEHOLDER.sub("", text))
    if sorted(set(_PLACEHOLDER.findall(text))) != wanted or has_stray_braces:
        must_have = f"{' and '.join(wanted)}, and no other braces" if wanted else "no braces"
        return f"{place}: the text must have {must_have}. Correct it."
    return ""

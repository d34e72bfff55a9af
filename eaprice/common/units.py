"""Units of power, energy and price, as source keys and headers spell them."""

import re
from dataclasses import dataclass

_PREFIXES = {"g": 1e3, "m": 1.0, "k": 1e-3, "": 1e-6}
_CENTS = {
    "c",
    "ct",
    "cent",
    "cents",
    "eurocent",
    "snt",
    "öre",
    "øre",
    "ore",
    "p",
    "¢",
    "c€",
    "ceur",
}
_SYMBOLS = {"€": "EUR", "EURO": "EUR", "£": "GBP"}
CURRENCIES = frozenset(
    {"AUD", "BGN", "CAD", "CHF", "CZK", "DKK", "EUR", "GBP", "HUF", "ISK", "JPY", "NOK", "NZD"}
    | {"PLN", "RON", "SEK", "USD"}
)

_POWER = r"(?P<prefix>[gmk]?)w(?P<energy>h)?(?P<hourly>/h)?"
_POWER_ALONE = re.compile(_POWER, re.IGNORECASE)
_POWER_SUFFIX = re.compile(
    rf"(?:\s*[\[(]\s*|[\s_,/]+(?:in[\s_])?|(?-i:(?<=[a-z])(?=MW))){_POWER}\s*[\])]?$", re.IGNORECASE
)
_POWER_WITHIN = re.compile(rf"(?<![^\W_])(?<![/])(?=[gmk]w|wh){_POWER}(?![^\W_])", re.IGNORECASE)
_PRICE = re.compile(
    r"(?P<money>[^\W\d_]*[€£$¢]?)(?P<per>\s*/\s*|[\s_]*per[\s_]*|[\s_]+)(?P<prefix>[gmk]?)wh(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unit:
    name: str
    factor: float  # to MW, to MWh, or to a price per MWh
    per_row: bool = False  # an energy, to be divided by its row's hours
    currency: str | None = None

    def same_scale(self, other: "Unit") -> bool:
        return (self.factor, self.per_row) == (other.factor, other.per_row)


MW = Unit("MW", 1.0)
PER_MWH = Unit("per MWh", 1.0)


def _power(match: re.Match[str]) -> Unit:
    prefix, energy = match["prefix"].lower(), bool(match["energy"]) and not match["hourly"]
    name = {"k": "k"}.get(prefix, prefix.upper()) + ("Wh" if energy else "W")
    return Unit(name, _PREFIXES[prefix], energy)


def power_unit(text: str) -> Unit | None:
    """The unit that the whole text names."""
    match = _POWER_ALONE.fullmatch(text.strip())
    return _power(match) if match else None


def split_power_unit(header: str) -> tuple[str, Unit | None]:
    """A header without the unit at its end, and that unit."""
    match = _POWER_SUFFIX.search(header)
    return (header[: match.start()], _power(match)) if match else (header, None)


def power_unit_in(text: str) -> Unit | None:
    """A unit anywhere in a header or title."""
    match = _POWER_WITHIN.search(text)
    return _power(match) if match else split_power_unit(text)[1]


def price_unit_in(text: str) -> Unit | None:
    """A unit such as EUR/MWh or c/kWh anywhere in a text."""
    for match in _PRICE.finditer(text):
        money, prefix = match["money"], match["prefix"].lower()
        cents, currency = money.lower() in _CENTS, currency_in(money)
        if cents or currency or match["per"].strip(" _"):
            factor = (0.01 if cents else 1.0) / _PREFIXES[prefix]
            return Unit(match[0].strip(" _"), float(f"{factor:.0e}"), currency=currency)
    return None


def currency_in(text: str) -> str | None:
    tokens = re.findall(r"[€£]|[A-Z]{3}(?![a-z])", text) + re.findall(r"[^\W\d_]+", text.upper())
    return next(
        (code for token in tokens if (code := _SYMBOLS.get(token, token)) in CURRENCIES), None
    )


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    text = text.strip("[]() ")
    price = price_unit_in(text)
    return power_unit(text) is not None or (price is not None and price.name == text)

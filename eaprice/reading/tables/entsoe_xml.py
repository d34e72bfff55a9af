"""ENTSO-E's XML of day-ahead prices (document type A44), as rows."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from math import isfinite
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from eaprice.common import caps
from eaprice.common.areas import area_named
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, quote
from eaprice.model.slots import HOUR, instant_of, stamp
from eaprice.reading.tables.blocks import CellBlock
from eaprice.reading.tables.header import Head

_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
# From here the European auction trades quarters. Before it, a series of quarters that stands beside
# one of hours is another auction's.
_QUARTERS_SINCE = int(datetime(2025, 9, 30, 22, tzinfo=UTC).timestamp())


@frozen
class PricePoint:
    start: int
    end: int
    area: str
    unit: str
    price: float


def is_entsoe(text: bytes) -> bool:
    return bool(re.search(rb"(Publication|Acknowledgement)_MarketDocument", text[:4000]))


def read_entsoe(text: bytes, path: Path) -> tuple[Head, CellBlock]:
    """A line is a price."""
    try:
        points = points_in(text)
    except ValueError as error:
        raise InputError(f"{path}: {error}. Download it again.") from None
    if not points:
        raise InputError(f"{path}: ENTSO-E had no day-ahead prices for that request. Ask again.")
    rows = [(stamp(p.start, UTC), stamp(p.end, UTC), p.area, p.unit, p.price) for p in points]
    head = Head(["start", "end", "area", "unit", "spot price"])
    return head, CellBlock.of(rows, range(1, len(rows) + 1))


def points_in(text: bytes) -> list[PricePoint]:
    """Of the European auction. Empty for the reply that says that there are none."""
    root = _parsed(text)
    if root.tag.endswith("Acknowledgement_MarketDocument"):
        reason = root.findtext("{*}Reason/{*}text", "")
        if re.search(r"no (matching )?data", reason, re.IGNORECASE):  # its code fits any refusal
            return []
        raise ValueError(f"ENTSO-E refused the request: {quote(reason)}")
    if (kind := root.findtext("{*}type", "").strip()) != "A44":
        raise ValueError(f"this document is of type {quote(kind)}, and day-ahead prices are A44")
    points: list[PricePoint] = []
    for series in root.iterfind("{*}TimeSeries"):
        first_auction = _text(series, _SEQUENCE, "1") == "1"
        if first_auction and _text(series, "contract_MarketAgreement.type", "A01") == "A01":
            for point in _points_of(series):
                points.append(point)
                if len(points) > caps.SLOTS:
                    raise ValueError(f"this document has more than {caps.SLOTS:,} prices")
    return _one_step_at_a_time(points)


def _parsed(content: bytes) -> Element:
    text = content.decode("utf-8-sig").lstrip()
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise ValueError("this XML declares entities or a document type, which ENTSO-E never does")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"this is not valid XML ({error})") from None


def _text(parent: Element, name: str, default: str | None = None) -> str:
    found = parent.findtext("{*}" + name, default)
    if found is None:
        raise ValueError(f"a {parent.tag.rpartition('}')[2]} has no {name.rpartition('}')[2]}")
    return found.strip()


def _points_of(series: Element) -> Iterator[PricePoint]:
    code = _text(series, "in_Domain.mRID")
    area = known.name if (known := area_named(code)) else code
    unit = (
        f"{_text(series, 'currency_Unit.name')}/{_text(series, 'price_Measure_Unit.name', 'MWH')}"
    )
    # Under curve type A03, a price that repeats the one before it is left out.
    repeats = _text(series, "curveType", "A01") == "A03"
    for period in series.iterfind("{*}Period"):
        step = _step(_text(period, "resolution"))
        since = instant_of(_text(period, "timeInterval/{*}start"))
        until = instant_of(_text(period, "timeInterval/{*}end"))
        starts = range(since, until, step)
        if len(starts) > caps.SLOTS:
            raise ValueError(f"a period has more than {caps.SLOTS:,} prices")
        prices, price = _prices_by_position(period, len(starts)), None
        for position, start in enumerate(starts, 1):
            price = prices.get(position, price if repeats else None)
            if price is not None:
                yield PricePoint(start, start + step, area, unit, price)


def _step(resolution: str) -> int:
    steps = {"PT15M": 900, "PT30M": 1800, "PT60M": HOUR, "PT1H": HOUR}
    if resolution not in steps:
        raise ValueError(f"the resolution {quote(resolution)} is not one of day-ahead prices")
    return steps[resolution]


def _prices_by_position(period: Element, count: int) -> dict[int, float]:
    prices: dict[int, float] = {}
    for point in period.iterfind("{*}Point"):
        position, price = int(_text(point, "position")), float(_text(point, "price.amount"))
        if not 1 <= position <= count or position in prices or not isfinite(price):
            raise ValueError(f"point {position} is repeated, outside its period, or no price")
        prices[position] = price
    return prices


def _one_step_at_a_time(points: list[PricePoint]) -> list[PricePoint]:
    steps: dict[tuple[str, int], set[int]] = {}
    for point in points:
        steps.setdefault((point.area, point.start // HOUR), set()).add(point.end - point.start)

    def counts(point: PricePoint) -> bool:
        choose = min if point.start >= _QUARTERS_SINCE else max
        return point.end - point.start == choose(steps[point.area, point.start // HOUR])

    return list(filter(counts, points))

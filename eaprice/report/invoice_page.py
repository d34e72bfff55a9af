"""An invoice, a correction or a cancellation, as a page that a member can check by hand."""

from collections import Counter
from decimal import Decimal
from functools import partial

import numpy as np

from eaprice.billing.documents import Document
from eaprice.billing.lines import KWH_DIGITS, Line, LineKind
from eaprice.billing.money import rounded
from eaprice.common.days import day_ranges, days_in_month
from eaprice.common.formats import amount, counted, percent
from eaprice.common.frozen import frozen
from eaprice.common.scale import Scale
from eaprice.model.arrays import Floats
from eaprice.report.page import render

_NOTES = {
    LineKind.SUPPLIED: "At the times when you used more than the wind that counts for you.",
    LineKind.BOUGHT: "Self-billing: this purchase is self-billed, so you send us no invoice.",
    LineKind.PLANNED: "Your forecast demand less your forecast wind, at the announced prices.",
    LineKind.DEVIATION: "What you took above or below the plan, at each slot's day-ahead price.",
    LineKind.REBATE: "The same for everyone on your package.",
    LineKind.WIND_RISK: "What the uncertainty of your turbine adds to the lump sum.",
    LineKind.FEE_PER_KWH: "On what you took from the grid.",
}
_ENERGY = (LineKind.SUPPLIED, LineKind.BOUGHT)
_LEEWAY = 0.25  # by which a mean price may lie outside the slots' prices, as a share of the largest
_SMALLEST_KWH = Decimal("0.005")  # less may be only the rounding of the lines


@frozen
class _ShownLine:
    name: str
    note: str
    energy: str
    price: str
    vat: str
    amount: str


def document_page(document: Document, table_name: str = "", prices: Floats | None = None) -> bytes:
    """`prices` span those of its slots, and `table_name` is the file that lists the slots."""
    figures, scale = document.figures, Scale.household(document.currency)
    title = f"{document.purpose.capitalize()} {document.reference}"
    is_invoice = document.amends is None
    return render(
        "invoice.html",
        title=title if document.reference else f"Draft {document.purpose}",
        document=document,
        terms=document.terms,
        figures=figures,
        period=day_ranges(document.days),
        packages=_packages(document),
        lines=[_shown(document, line, scale, prices) for line in figures.lines],
        insured=_insured_kwh(document) if is_invoice else None,
        estimates=[] if document.cancels else _estimates(document),
        at_spot=_at_the_spot_price(document) if is_invoice else None,
        price_unit=scale.price_unit,
        table_name=table_name,
        money=partial(amount, digits=figures.digits),
        kwh=_kwh,
        percent=percent,
    )


def _kwh(energy: Decimal | float) -> str:
    return amount(energy, KWH_DIGITS)


def _packages(document: Document) -> list[str]:
    account = document.account
    is_member, takes_wp = account.usage["is_member"], account.usage["takes_wp"]
    days_of = {
        "Wholesale (WP)": account.days_where(is_member & takes_wp),
        "Lump sum (LS)": account.days_where(is_member & ~takes_wp),
    }
    chosen = sorted((days, name) for name, days in days_of.items() if days)
    return [f"{name}: {day_ranges(days)}" if len(chosen) > 1 else name for days, name in chosen]


def _shown(document: Document, line: Line, scale: Scale, prices: Floats | None) -> _ShownLine:
    charge, price = line.charge, ""
    notes = [_NOTES[charge.kind]] if charge.kind in _NOTES else []
    if charge.kind is LineKind.SUPPLIED and not document.account.usage["produced_kwh"].any():
        notes = []
    if charge.kind is LineKind.FEE_PER_MONTH:
        days_paid = "" if document.amends else f", for {_days_of_each_month(document, line)}"
        notes.append(f"{charge.price:,f} {document.currency} a month{days_paid}.")
    elif charge.price is not None:
        per_kwh = (1000 * charge.price * Decimal(repr(scale.per_price))).normalize()
        price = amount(per_kwh, max(scale.price_digits, -int(per_kwh.as_tuple().exponent)))
    elif charge.kind in _ENERGY and document.amends is None and prices is not None:
        price = _mean_price(line, scale, prices, document.figures.digits)
    if document.amends is None and (days := _days_of_a_part(document, line)):
        notes.append(f"For {days}.")
    return _ShownLine(
        name=charge.name,
        note=" ".join(notes),
        energy="" if line.kwh is None else _kwh(line.kwh),
        price=price,
        vat=percent(charge.vat_rate),
        amount=amount(line.amount, document.figures.digits),
    )


def _days_of_each_month(document: Document, line: Line) -> str:
    """Such as "1 whole month and 2 of 30 days"."""
    account = document.account
    days = account.days_where(account.daily(line.charge).quantity != 0)
    paid = Counter((day.year, day.month) for day in days)
    lengths = {month: days_in_month(*month) for month in paid}
    parts = [
        f"{paid[month]} of {lengths[month]} days" for month in paid if paid[month] < lengths[month]
    ]
    if whole := len(paid) - len(parts):
        parts.insert(0, counted(whole, "whole month"))
    return " and ".join(parts)


def _mean_price(line: Line, scale: Scale, prices: Floats, money_digits: int) -> str:
    """With enough digits that the energy times this price gives the line.

    It is left out where so little energy is billed that the quotient is no price of any slot.
    """
    if not line.quantity:
        return ""
    mean, leeway = float(1000 * line.amount / line.quantity), _LEEWAY * np.abs(prices).max()
    if not prices.min() - leeway <= mean <= prices.max() + leeway:
        return ""
    price = mean * scale.per_price
    for digits in range(scale.price_digits, 12):
        product = float(line.quantity) * round(price, digits) / (1000 * scale.per_price)
        if rounded(product, money_digits) == line.amount:
            break
    return amount(price, digits)


def _days_of_a_part(document: Document, line: Line) -> str:
    """In words, if the line is for some of the document's days only."""
    account, charge = document.account, line.charge
    alike = [each for each in account.charges if each.name == charge.name]
    daily = account.daily(charge)
    days = account.days_where((daily.quantity != 0) | (daily.amount != 0))
    by_the_day = charge.kind in (LineKind.FEE_PER_MONTH, LineKind.ADJUSTMENT)
    if days and len(days) < len(account.days) and (by_the_day or len(alike) > 1):
        return day_ranges(days, limit=4)
    return ""


def _insured_kwh(document: Document) -> Decimal | None:
    """By how much the turbine fell short of the wind that counted for it."""
    figures = document.figures
    billed = sum(line.quantity for line in figures.lines if line.charge.kind in _ENERGY)
    shortfall = figures.consumed - figures.produced - billed
    return shortfall if abs(shortfall) >= _SMALLEST_KWH else None


def _estimates(document: Document) -> list[str]:
    if document.account.split_by_plan:
        return []  # ledger format 1 did not count them
    usage = document.account.usage
    readings, sentences = usage["readings"].sum(), []
    if count := usage["estimated_readings"].sum():
        energy = _kwh(usage["estimated_kwh"].sum())
        sentences.append(f"{count:,} of {readings:,} readings are estimated, with {energy} kWh.")
    if count := usage["estimated_wind_readings"].sum():
        sentences.append(f"{count:,} of {readings:,} readings of your turbine are estimated.")
    return sentences


def _at_the_spot_price(document: Document) -> tuple[Decimal, Decimal] | None:
    """What the energy would have cost at the spot price, and what it costs here."""
    at_spot = float(document.account.usage["spot_amount"].sum())
    if np.isnan(at_spot):
        return None
    figures, kinds = document.figures, (*_ENERGY, LineKind.REBATE, LineKind.WIND_RISK)
    here = sum((line.amount for line in figures.lines if line.charge.kind in kinds), Decimal(0))
    return rounded(at_spot, figures.digits), here

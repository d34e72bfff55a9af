"""The lines of a document as its page shows them, each with what explains its amount."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eaprice.billing.documents import Document
from eaprice.billing.fees import Fee
from eaprice.billing.lines import ENERGY_FEES, KWH_DIGITS, PEAK_FEES, SIGNED_ENERGY, Line, LineKind
from eaprice.billing.money import as_typed, rounded
from eaprice.billing.tariff import MODEL_KINDS
from eaprice.billing.times import WEEKDAYS, Times
from eaprice.common.days import days_in_month
from eaprice.common.scale import Scale
from eaprice.members.terms import value_on
from eaprice.model.arrays import Floats
from eaprice.report.page_facts import PageFacts
from eaprice.report.words import Words

_LEEWAY = 0.25  # by which a mean price may lie outside the slots' prices, as a share of the largest


class ShownLine(NamedTuple):
    name: str
    note: str
    energy: str
    price: str
    vat: str
    amount: str


class ShownLines:
    """A cancellation has no `facts`."""

    def __init__(self, document: Document, facts: PageFacts | None, say: Words) -> None:
        self._document, self._facts, self._say = document, facts, say
        self._scale, self._is_invoice = Scale.household(document.currency), not document.amends

    def __iter__(self) -> Iterator[ShownLine]:
        say, explained = self._say, set[tuple[LineKind, str]]()
        for line in self._document.figures.lines:
            kind, name = line.charge.kind, line.charge.name
            fee = self._facts.fee_of(line.charge) if self._facts else None
            notes = [] if (kind, name) in explained else list(self._what_it_is(line, fee))
            notes += self._how_it_comes_about(line, fee)
            explained.add((kind, name))
            yield ShownLine(
                name=say(kind) if kind in MODEL_KINDS else name,
                note=" ".join(notes),
                energy="" if line.kwh is None else say.number(line.kwh, KWH_DIGITS),
                price=self._price(line),
                vat=say.percent(line.charge.vat_rate),
                amount=say.number(line.amount, self._document.figures.digits),
            )

    def _what_it_is(self, line: Line, fee: Fee | None) -> Iterator[str]:
        """It is said once, at the first of several lines of one name."""
        kind, usage = line.charge.kind, self._document.account.usage
        if kind in ENERGY_FEES:
            yield self._say("on_taken" if kind is LineKind.FEE_PER_KWH else "on_fed_in")
            set_off = usage["meter_taken_kwh"].sum() - usage["taken_kwh"].sum()
            if fee and fee.netting != "none" and set_off >= 10**-KWH_DIGITS:
                yield self._say("netted")
            if fee and fee.netting == "none" and self._facts and self._facts.is_beside_a_turbine:
                yield self._say("by_the_meter")
        elif kind in MODEL_KINDS and (kind is not LineKind.SUPPLIED or usage["produced_kwh"].any()):
            yield self._say(f"{kind}_note")

    def _how_it_comes_about(self, line: Line, fee: Fee | None) -> Iterator[str]:
        say, (kind, _, _, price) = self._say, line.charge
        if fee and fee.bands and price is not None:
            yield say("band", times=_times_at(fee, price, self._document.days, say))
        if kind in (*PEAK_FEES, LineKind.FEE_PER_MONTH) and price is not None:
            yield self._by_the_month(line, price, fee)
        is_by_time = kind in PEAK_FEES or (fee and fee.bands and not fee.dates)
        if self._is_invoice and not is_by_time and (days := self._days_of_a_part(line)):
            yield say("for_days", days=say.days(days, limit=4))

    def _by_the_month(self, line: Line, price: Decimal, fee: Fee | None) -> str:
        say, account = self._say, self._document.account
        key = "per_kw" if line.charge.kind is LineKind.FEE_PER_KW else "per_month"
        values = {"price": say.exact(price), "currency": self._document.currency}
        if not (self._is_invoice and self._facts and fee):
            return say(key, **values)
        quantities = zip(account.days, account.daily(line.charge).quantity.tolist(), strict=True)
        by_day = {day: quantity for day, quantity in quantities if quantity}
        if key == "per_month":
            return say("per_month_for", **values, time=self._months(by_day))
        powers = []
        for day, kw_months in by_day.items():
            power, column = self._facts.powers.get((fee, day), (None, 0))
            if power is None:  # two entries of one name make this line
                return say(key, **values)
            kw, time = say.number(power.kw[column], KWH_DIGITS), {day: kw_months / power.kw[column]}
            powers.append(say("power_for", kw=kw, time=self._months(time)))
        return say("per_kw_for", **values, power=say.both(powers))

    def _months(self, shares: Mapping[date, float]) -> str:
        """Such as "1 whole month and 2 of 30 days", from the share of its month on each day."""
        say, paid = self._say, Counter[tuple[int, int]]()
        for day, share in shares.items():
            paid[day.year, day.month] += round(share * days_in_month(day.year, day.month))
        parts = [
            say("part_of_a_month", count=days, all=days_in_month(*month))
            for month, days in paid.items()
            if days < days_in_month(*month)
        ]
        if whole := len(paid) - len(parts):
            parts.insert(0, say("whole_month" if whole == 1 else "whole_months", count=whole))
        return say.both(parts)

    def _days_of_a_part(self, line: Line) -> list[date]:
        """If the line is for some of the document's days only."""
        account, (kind, name, _, _) = self._document.account, line.charge
        alike = [each for each in account.charges if (each.kind, each.name) == (kind, name)]
        if len(alike) == 1 and kind not in (LineKind.FEE_PER_MONTH, LineKind.ADJUSTMENT):
            return []
        daily = account.daily(line.charge)
        days = account.days_where((daily.quantity != 0) | (daily.amount != 0))
        return days if len(days) < len(account.days) else []

    def _price(self, line: Line) -> str:
        scale, kind = self._scale, line.charge.kind
        if kind in ENERGY_FEES and line.charge.price is not None:
            per_kwh = (1000 * line.charge.price * Decimal(repr(scale.per_price))).normalize()
            digits = max(scale.price_digits, -int(per_kwh.as_tuple().exponent))
            return self._say.number(per_kwh, digits)
        if not (self._is_invoice and self._facts and line.quantity):
            return ""
        mean = float(1000 * line.amount / line.quantity)
        is_likely = kind in SIGNED_ENERGY and _is_near(mean, self._facts.prices)
        return self._mean_price(line, mean) if is_likely or kind in ENERGY_FEES else ""

    def _mean_price(self, line: Line, per_mwh: float) -> str:
        """With enough digits that the energy times this price gives the line."""
        scale, price = self._scale, per_mwh * self._scale.per_price
        for digits in range(scale.price_digits, 12):
            product = float(line.quantity) * round(price, digits) / (1000 * scale.per_price)
            if rounded(product, self._document.figures.digits) == line.amount:
                break
        return self._say.number(price, digits)


def _is_near(mean: float, prices: Floats | None) -> bool:
    """Where very little energy is billed, the quotient may be no price of any slot."""
    if prices is None:
        return False
    leeway = _LEEWAY * np.abs(prices).max()
    return bool(prices.min() - leeway <= mean <= prices.max() + leeway)


@lru_cache(maxsize=100)  # most members have the same days
def _times_at(fee: Fee, price: Decimal, days: tuple[date, ...], say: Words) -> str:
    """When a fee has that price, on some of these days."""

    def has_the_price(amounts: Iterator[float | None]) -> bool:
        return any(each is not None and as_typed(each) == price for each in amounts)

    parts = []
    for position, (times, value) in enumerate(fee.bands):
        in_season = (day for day in days if not times.months or day.month in times.months)
        if has_the_price(value_on(value, day) for day in in_season):
            follows_hours = any(earlier.times.hours for earlier in fee.bands[:position])
            parts.append(_in_words(times, follows_hours, say))
    if has_the_price(fee.amount_on(day) for day in days):
        parts.append(say("other_times"))
    return "; ".join(parts)


def _in_words(times: Times, follows_hours: bool, say: Words) -> str:
    hours = say.both(times.clock_ranges) or (say("other_hours") if follows_hours else "")
    days = [say.weekday(WEEKDAYS.index(d)) if d in WEEKDAYS else say(d) for d in times.days]
    return ", ".join(filter(None, [hours, *days, say.months(times.months)]))

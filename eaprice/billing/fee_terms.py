"""The fees that a member pays on a day, in a form that can be kept and compared."""

from collections.abc import Container, Iterator, Sequence
from datetime import date
from itertools import product

import numpy as np

from eaprice.billing.accounts import Account
from eaprice.billing.lines import LineKind
from eaprice.billing.usage import Usage
from eaprice.common.names import digest_of_text
from eaprice.members.terms import FeeKey, Price, Prices, Rate, paying
from eaprice.model.arrays import Mask

FEES = ("kWh", "kWh fed in", "kW", "kW fed in", "month")
_OLD_KINDS = {LineKind.FEE_PER_KWH: "kWh", LineKind.FEE_PER_MONTH: "month"}


def classes(usage: Usage) -> Iterator[Mask]:
    """The members of the roster who have the same package and group, and so the same fees."""
    for takes_wp, group in product((True, False), np.unique(usage["group"])):
        alike = usage["is_member"] & (usage["takes_wp"] == takes_wp) & (usage["group"] == group)
        if alike.any():
            yield alike


def prices_of(
    usage: Usage, alike: Mask, rates: Sequence[Rate], any_netting: Container[FeeKey] = ()
) -> Prices:
    """Of one of the `classes`. A fee that has ended is among them, for the sake of its date."""
    one, prices = usage[[alike.argmax()]], Prices()
    for rate in rates:
        if rate.kind in FEES and paying(rate.package, rate.groups, one["group"], one["takes_wp"]):
            fee, rules = (rate.kind, rate.name), [rate.rule]
            if rate.netting == "none" and fee not in any_netting:
                rules.append("no netting")
            price = Price(rate.value, "; ".join(filter(None, rules)), rate.since)
            other_entry = prices.get(fee, Price())
            since = max(price.since, other_entry.since)
            prices[fee] = (price if price.is_due else other_entry)._replace(since=since)
    return prices


def note_prices(usage: Usage, rates: Sequence[Rate]) -> dict[int, Prices]:
    """Gives each member's record a digest of its fees, and returns what the digests stand for."""
    by_digest = {}
    for alike in classes(usage):
        prices = prices_of(usage, alike, rates)
        digest = digest_of_text(repr(prices))
        usage["fees"][alike], by_digest[digest] = digest, prices
    return by_digest


def prices_on(account: Account, day: date) -> Prices:
    """Formats that kept no record had only plain fees, whose lines show their prices."""
    row = account.days.index(day)
    if digest := int(account.usage["fees"][row]):
        return account.prices[digest]
    return {
        (_OLD_KINDS[charge.kind], charge.name): Price(float(charge.price))
        for charge, daily in account.charges.items()
        if charge.price is not None and daily.quantity[row]
    }


def other_prices(old: Prices, new: Prices) -> Iterator[tuple[FeeKey, Price, Price]]:
    """A new name or a new date alone moves no money, and is no change."""

    def money(prices: Prices) -> list[tuple[str, float, str]]:
        due = ((kind, price) for (kind, _), price in prices.items() if price.is_due)
        return sorted((kind, price.amount, price.rule) for kind, price in due)

    if money(old) != money(new):
        for fee in {**old, **new}:
            then, now = old.get(fee, Price()), new.get(fee, Price())
            if (then.amount, then.rule) != (now.amount, now.rule):
                yield fee, then, now


def between_documents(
    old: Account, new: Account, day: date
) -> Iterator[tuple[FeeKey, Price, Price]]:
    """Of one member on one day, apart from what a change of package explains."""
    was, now = old.usage[old.days.index(day)], new.usage[new.days.index(day)]
    # Without a record, a fee on energy that was not taken has left no trace.
    no_trace = not (was["fees"] or was["taken_kwh"] or old.split_by_plan)
    for fee, then, price in other_prices(prices_on(old, day), prices_on(new, day)):
        kind, _ = fee
        may_come_or_go = was["takes_wp"] != now["takes_wp"] or (kind == "kWh" and no_trace)
        if (then.is_due and price.is_due) or not may_come_or_go:
            yield fee, then, price

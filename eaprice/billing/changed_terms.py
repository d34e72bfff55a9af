"""Where a day's terms are no longer those that its night recorded, or that an invoice had.

An entry that was edited in place rewrites the past. One that was added with a date of its own is
the operator's word that the past was otherwise.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from eaprice.billing.accounts import Account
from eaprice.billing.lines import LineKind
from eaprice.billing.usage import Usage
from eaprice.common.frozen import frozen
from eaprice.common.names import digest_of_text
from eaprice.members.members import Members
from eaprice.members.terms import DETAILS, DayTerms, MemberTerms, Rate, paying
from eaprice.model.arrays import Ints, Mask
from eaprice.settling.day import Settled

# An entry that begins longer before a day, and before the period too, may have a mistyped date.
_ROWS_WITHIN, _RATES_WITHIN = timedelta(days=31), timedelta(days=92)  # rates go by the quarter
FEES = ("kWh", "kWh fed in", "kW", "kW fed in", "month")
VAT = ("vat", "sales_vat")
_PER = {LineKind.FEE_PER_KWH: "kWh", LineKind.FEE_PER_MONTH: "month"}


class Price(NamedTuple):
    amount: float = 0.0
    rule: str = ""


class Change(NamedTuple):
    kind: str  # "membership", "package", "group", "shares", "rules", or of `DETAILS`, `VAT`, `FEES`
    then: Any  # for a detail, the digest of its text or the text itself; for a fee, a `Price`
    now: Any
    fee: str = ""  # its name


Concerned = tuple[Change, Ints]  # with the members' positions in the roster


@frozen
class Compared:
    """One day's terms, held against those of its night."""

    changes: list[Concerned]  # that no dated entry accounts for
    vat: float | None  # the night's
    recent_rates: dict[tuple[str, str], date]  # the date of each that is dated into these days


def compared(
    settled: Settled, first_day: date, then: DayTerms, now: DayTerms, members: Members, usage: Usage
) -> Compared:
    """`first_day` is the period's. What the night did not know cannot differ.

    Both terms have a record for each in the roster.
    """
    day, old, new = settled.priced.day, then.members, now.members
    assert old is not None
    assert new is not None
    earliest = min(first_day, day - _ROWS_WITHIN).toordinal()
    new_choice = (new["choice_since"] > old["choice_since"]) & (new["choice_since"] >= earliest)
    new_row = (new["row_since"] > old["row_since"]) & (new["row_since"] >= earliest)
    new_shares = (new["shares_since"] > old["shares_since"]) & (new["shares_since"] >= earliest)
    earliest_rate = min(first_day, day - _RATES_WITHIN).toordinal()
    recent = [rate for rate in now.rates if rate.since >= earliest_rate]
    since_then = {_key(rate): rate.since for rate in sorted(then.rates, key=lambda r: r.since)}
    new_rates = {(r.kind, r.name) for r in recent if r.since > since_then.get(_key(r), 0)}
    if ("vat", "") in new_rates and _rate(now, "sales_vat") is None:
        new_rates.add(("sales_vat", ""))

    dropped = _dropped(settled, members, earliest)
    had_shares = usage["is_member"] & ~np.isnan(old["shares"])
    found = [
        (Change("membership", then=True, now=False), np.flatnonzero(dropped)),
        *_other_packages(old, new, usage, ~new_choice),
        *_other_details(old, new, (usage["is_member"] & ~new_row) | dropped),
        *_other_vat(then, old, usage, ~new_row),
        *(_other_fees(then, now, usage) if then.knows_fees else ()),
        *_by_values("shares", old["shares"], new["shares"], had_shares & ~new_shares),
    ]
    if any(rate.groups for rate in now.rates):
        had_a_group = usage["is_member"] & (old["group"] != 0)
        found += _by_values("group", old["group"], new["group"], had_a_group & ~new_row)
    return Compared(
        changes=[(each, who) for each, who in found if (each.kind, each.fee) not in new_rates],
        vat=_rate(then, "vat"),
        recent_rates={
            (rate.kind, rate.name): date.fromordinal(rate.since)
            for rate in sorted(recent, key=lambda r: r.since)
        },
    )


def _dropped(settled: Settled, members: Members, earliest: int) -> Mask:
    """Who was priced and used energy, but is no member now, though it has not left lately."""
    attendance, rows, meters = settled.priced.attendance, members.rows, settled.measured.meters
    dropped, gone = np.zeros(len(members.ids), bool), attendance.who[~attendance.is_member]
    if len(gone) and meters:
        dropped[gone] = np.nan_to_num(meters.of(gone)).any(axis=0)
        day = settled.priced.day.toordinal()
        dropped[rows.member[(earliest - 1 <= rows.last_day) & (rows.last_day < day)]] = False
    return dropped


def _key(rate: Rate) -> tuple[object, ...]:
    return rate.kind, rate.name, rate.package


def _rate(terms: DayTerms, kind: str) -> float | None:
    return next((rate.value for rate in terms.rates if rate.kind == kind), None)


def _by_values(kind: str, old: Any, new: Any, among: Mask) -> Iterator[Concerned]:
    groups: dict[Change, list[int]] = {}
    for member in np.flatnonzero(among & (old != new)).tolist():
        groups.setdefault(Change(kind, old[member].item(), new[member].item()), []).append(member)
    return ((change, np.array(who)) for change, who in groups.items())


def _other_packages(
    old: MemberTerms, new: MemberTerms, usage: Usage, undated: Mask
) -> Iterator[Concerned]:
    """A run's own selection goes before any choice, so the billed package must be the new one."""
    both = usage["is_member"] & ~np.isnan(old["takes_wp"]) & (new["takes_wp"] == usage["takes_wp"])
    return _by_values("package", old["takes_wp"] == 1, usage["takes_wp"], both & undated)


def _other_details(old: MemberTerms, new: MemberTerms, among: Mask) -> Iterator[Concerned]:
    for detail in DETAILS:
        yield from _by_values(detail, old[detail], new[detail], among & (old[detail] != 0))


def _other_vat(
    then: DayTerms, old: MemberTerms, usage: Usage, same_row: Mask
) -> Iterator[Concerned]:
    vat, sales_vat = _rate(then, "vat"), _rate(then, "sales_vat")
    if vat is not None:
        yield from _by_values("vat", np.full(len(usage), vat), usage["vat"], usage["is_member"])
    usual = next((rate for rate in (sales_vat, vat) if rate is not None), np.nan)
    on_sales = np.where(np.isnan(old["sales_vat"]), usual, old["sales_vat"])
    goes_with_vat = (on_sales == vat) & (usage["sales_vat"] == usage["vat"])
    sold = (usage["bought_kwh"] < 0) & ~np.isnan(on_sales) & ~goes_with_vat
    yield from _by_values("sales_vat", on_sales, usage["sales_vat"], sold & same_row)


def _other_fees(then: DayTerms, now: DayTerms, usage: Usage) -> Iterator[Concerned]:
    """Class by class of the members who have the same package and group."""
    unsaid = {(rate.kind, rate.name) for rate in then.rates if rate.netting is None}
    for takes_wp, group in product((True, False), np.unique(usage["group"])):
        alike = usage["is_member"] & (usage["takes_wp"] == takes_wp) & (usage["group"] == group)
        if not alike.any():
            continue
        one = usage[alike.argmax()][None]
        old, new = (
            {
                (rate.kind, rate.name): _price(rate, (rate.kind, rate.name) not in unsaid)
                for rate in _fees_in(terms)
                if _payers(rate, one)[0]
            }
            for terms in (then, now)
        )
        for change in _between_fees(old, new):
            yield change, np.flatnonzero(alike)


def _fees_in(terms: DayTerms) -> list[Rate]:
    return [rate for rate in terms.rates if rate.kind in FEES and (rate.value or rate.rule)]


def _payers(rate: Rate, usage: Usage) -> Mask:
    return paying(rate.package, rate.groups, usage["group"], usage["takes_wp"])


def _price(rate: Rate, with_netting: bool = True) -> Price:
    netting = "no netting" if with_netting and rate.netting == "none" else ""
    return Price(rate.value, "; ".join(filter(None, [rate.rule, netting])))


def note_terms(usage: Usage, now: DayTerms) -> None:
    """So that a correction can be held against its invoice. Both are the roster's."""
    assert now.members is not None
    for field in ("row_since", "group", "shares_since"):
        usage[field] = now.members[field]
    usage["shares"], usage["fees"] = np.nan_to_num(now.members["shares"]), 1
    for rate in _fees_in(now):
        digest = digest_of_text(repr((rate.kind, *_price(rate))))  # a name moves no money
        usage["fees"][_payers(rate, usage)] += np.uint64(digest)


Fees = dict[tuple[str, str], Price]  # by kind and name


def _between_fees(old: Fees, new: Fees) -> Iterator[Change]:
    def prices(fees: Fees) -> list[tuple[str, Price]]:
        return sorted((kind, price) for (kind, _), price in fees.items())

    if prices(old) != prices(new):  # a new name alone moves no money
        for fee in {**old, **new}:
            if old.get(fee) != new.get(fee):
                yield Change(fee[0], old.get(fee, Price()), new.get(fee, Price()), fee[1])


def between_accounts(old: Account, new: Account, day: date) -> Iterator[Change]:
    """The terms of one day on two documents of a member."""
    was, now = old.usage[old.days.index(day)], new.usage[new.days.index(day)]
    if not (was["is_member"] and now["is_member"]):
        return
    if was["vat"] != now["vat"]:
        yield Change("vat", float(was["vat"]), float(now["vat"]))
    follows_vat = (was["sales_vat"], now["sales_vat"]) == (was["vat"], now["vat"])
    if was["sales_vat"] != now["sales_vat"] and now["bought_kwh"] < 0 and not follows_vat:
        yield Change("sales_vat", float(was["sales_vat"]), float(now["sales_vat"]))
    other_package = was["takes_wp"] != now["takes_wp"]
    if other_package:
        yield Change("package", bool(was["takes_wp"]), bool(now["takes_wp"]))
    if abs(was["shares"] - now["shares"]) > 0 and now["shares_since"] <= was["shares_since"]:
        yield Change("shares", float(was["shares"]), float(now["shares"]))
    if was["fees"] == now["fees"]:
        return
    if was["fees"] and was["group"] != now["group"]:
        if now["row_since"] <= was["row_since"]:
            yield Change("group", int(was["group"]), int(now["group"]))
    elif by_their_lines := list(_between_lines(old, new, day)):
        yield from by_their_lines
    elif was["fees"] and not other_package:
        yield Change("rules", None, None)


def _between_lines(old: Account, new: Account, day: date) -> Iterator[Change]:
    """Of the fees that have one price on that day."""
    was, now = old.usage[old.days.index(day)], new.usage[new.days.index(day)]
    (before, banded), (after, banded_now) = _fees_on(old, day), _fees_on(new, day)
    # A document has no line for the other package's fees, or for those on energy not taken.
    both_took = (was["taken_kwh"] or old.split_by_plan) and now["taken_kwh"]
    for change in _between_fees(before, after):
        may_lack_a_line = was["takes_wp"] != now["takes_wp"] or (
            change.kind == "kWh" and not both_took
        )
        has_both_lines = change.then.amount and change.now.amount
        if change.fee not in banded | banded_now and (has_both_lines or not may_lack_a_line):
            yield change


def _fees_on(account: Account, day: date) -> tuple[Fees, set[str]]:
    """A price of each, and the names of those that have several."""
    row, fees, banded = account.days.index(day), Fees(), set()
    for charge, daily in account.charges.items():
        if charge.kind in _PER and charge.price is not None and daily.quantity[row]:
            if (fee := (_PER[charge.kind], charge.name)) in fees:
                banded.add(charge.name)
            fees[fee] = Price(float(charge.price))
    return fees, banded

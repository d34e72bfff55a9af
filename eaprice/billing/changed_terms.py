"""Where a day's terms are no longer those that its night recorded, or that an invoice had.

An entry that was edited in place rewrites the past. One that was added with a date of its own is
the operator's word that the past was otherwise.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from eaprice.billing.accounts import Account
from eaprice.billing.fee_terms import between_documents, classes, other_prices, prices_of
from eaprice.billing.usage import Usage
from eaprice.common.frozen import frozen
from eaprice.members.members import Members
from eaprice.members.terms import DETAILS, DayTerms, MemberTerms
from eaprice.model.arrays import Ints, Mask
from eaprice.settling.day import Settled

# An entry that begins longer before a day, and before the period too, may have a mistyped date.
_ROWS_WITHIN, _RATES_WITHIN = timedelta(days=31), timedelta(days=92)  # rates go by the quarter
VAT = ("vat", "sales_vat")


class Change(NamedTuple):
    kind: str  # "membership", "package", "group", "shares", or of `DETAILS`, `VAT`, `FEES`
    then: Any  # for a detail, the digest of its text or the text itself; for a fee, a `Price`
    now: Any
    fee: str = ""  # its name


Concerned = tuple[Change, Ints]  # with the members' positions in the roster


@frozen
class Compared:
    """One day's terms, held against those of its night."""

    changes: list[Concerned]  # that no dated entry accounts for
    vat: float | None  # the night's
    vat_since: dict[str, date]  # by kind, of the rates that are dated into these days
    earliest_rate: int  # an ordinal: an entry that begins before it may have a mistyped date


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
    recent = {r.kind: r.since for r in now.rates if r.kind in VAT and r.since >= earliest_rate}
    since_then = {rate.kind: rate.since for rate in then.rates}
    new_rates = {kind for kind, since in recent.items() if since > since_then.get(kind, 0)}
    if "vat" in new_rates and _rate(now, "sales_vat") is None:
        new_rates.add("sales_vat")

    dropped = _dropped(settled, members, earliest)
    other_shares = ~np.isnan(old["shares"]) & (old["holdings"] != new["holdings"]) & ~new_shares
    found = [
        (Change("membership", then=True, now=False), np.flatnonzero(dropped)),
        *_other_packages(old, new, usage, ~new_choice),
        *_other_details(old, new, (usage["is_member"] & ~new_row) | dropped),
        *_other_vat(then, old, usage, ~new_row),
        *(_other_fees(then, now, usage, earliest_rate) if then.knows_fees else ()),
        *_grouped("shares", old["shares"], new["shares"], usage["is_member"] & other_shares),
    ]
    if any(rate.groups for rate in now.rates):
        had_a_group = usage["is_member"] & (old["group"] != 0)
        found += _by_values("group", old["group"], new["group"], had_a_group & ~new_row)
    return Compared(
        changes=[(each, who) for each, who in found if each.kind not in new_rates],
        vat=_rate(then, "vat"),
        vat_since={kind: date.fromordinal(since) for kind, since in recent.items()},
        earliest_rate=earliest_rate,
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


def _rate(terms: DayTerms, kind: str) -> float | None:
    return next((rate.value for rate in terms.rates if rate.kind == kind), None)


def _by_values(kind: str, old: Any, new: Any, among: Mask) -> Iterator[Concerned]:
    return _grouped(kind, old, new, among & (old != new))


def _grouped(kind: str, old: Any, new: Any, changed: Mask) -> Iterator[Concerned]:
    groups: dict[Change, list[int]] = {}
    for member in np.flatnonzero(changed).tolist():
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


def _other_fees(then: DayTerms, now: DayTerms, usage: Usage, earliest: int) -> Iterator[Concerned]:
    """Those that have no newer entry since the `earliest` day."""
    unsaid = {(rate.kind, rate.name) for rate in then.rates if rate.netting is None}
    for alike in classes(usage):
        old, new = (prices_of(usage, alike, terms.rates, unsaid) for terms in (then, now))
        for (kind, name), was, price in other_prices(old, new):
            if price.since <= was.since or price.since < earliest:
                yield Change(kind, was, price, name), np.flatnonzero(alike)


def note_terms(usage: Usage, now: DayTerms) -> None:
    """So that a correction can be held against its invoice. Both are the roster's."""
    assert now.members is not None
    for field in ("row_since", "group", "holdings", "shares_since"):
        usage[field] = now.members[field]
    usage["shares"] = np.nan_to_num(now.members["shares"])


def between_accounts(old: Account, new: Account, day: date) -> Iterator[Change]:
    """The terms of one day on two documents of a member. No dated row accounts for these."""
    was, now = old.usage[old.days.index(day)], new.usage[new.days.index(day)]
    if not (was["is_member"] and now["is_member"]):
        return
    if was["vat"] != now["vat"]:
        yield Change("vat", float(was["vat"]), float(now["vat"]))
    follows_vat = (was["sales_vat"], now["sales_vat"]) == (was["vat"], now["vat"])
    if was["sales_vat"] != now["sales_vat"] and now["bought_kwh"] < 0 and not follows_vat:
        yield Change("sales_vat", float(was["sales_vat"]), float(now["sales_vat"]))
    if was["takes_wp"] != now["takes_wp"]:
        yield Change("package", bool(was["takes_wp"]), bool(now["takes_wp"]))
    if was["holdings"] != now["holdings"] and now["shares_since"] <= was["shares_since"]:
        yield Change("shares", float(was["shares"]), float(now["shares"]))
    other_fees = between_documents(old, new, day)
    fees = [Change(kind, then, price, name) for (kind, name), then, price in other_fees]
    if not (fees and was["fees"] and was["group"] != now["group"]):
        yield from fees
    elif now["row_since"] <= was["row_since"]:
        yield Change("group", int(was["group"]), int(now["group"]))

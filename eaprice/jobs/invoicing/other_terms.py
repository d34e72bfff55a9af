"""The terms on which documents are about to differ from what was known of their days before."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from eaprice.billing.accounts import Account
from eaprice.billing.changed_terms import VAT, Change, between_accounts
from eaprice.billing.documents import Document
from eaprice.billing.drafting import Due
from eaprice.billing.fee_terms import FEES
from eaprice.billing.money import as_typed
from eaprice.billing.period import Period
from eaprice.common.formats import percent
from eaprice.errors import quote
from eaprice.jobs.project import Project
from eaprice.members.terms import DETAILS, Price, details_by_digest
from eaprice.model.arrays import Mask
from eaprice.store.runs.terms_record import stored_details

Source = Literal["night", "invoice", "cancelled"]  # of the earlier value

_WHEN = {
    "night": "at pricing",
    "invoice": "on the invoice",
    "cancelled": "on the cancelled invoice",
}
_WHAT = {
    "package": "the package",
    "name": "the name",
    "address": "the address",
    "vat_id": "the VAT number",
    "group": "the group",
    "shares": "the number of shares",
    "vat": "the VAT rate",
    "sales_vat": "the VAT rate on sales",
}
_A_NEW_ROW = "give the new one a row of its own in `prosumers`, with `from` and `until`"
_HOW_TO_DATE = {
    "package": "give the new choice its first day under `from` in `measured.selection`",
    "name": f"{_A_NEW_ROW}. A newcomer needs an id of its own",
    "address": _A_NEW_ROW,
    "vat_id": _A_NEW_ROW,
    "group": _A_NEW_ROW,
    "shares": "give each holding its `from` and `until` in a file of shares",
    "vat": "date the new rate, as in `vat: {2026-01-01: 0.25, 2026-07-01: 0.27}`",
    "sales_vat": "date the new rate, or add a row to `prosumers` for a member's own",
    **dict.fromkeys(FEES, "date the `amount`, as in `{2026-01-01: 0.04, 2026-07-01: 0.06}`"),
}
_HOW_TO_DATE_RULES = (
    "If it changed only later, put it back as it was, and add the change with its date. A new "
    "`amount` can be dated. A new fee or new rules need an entry with `from`, and the entry that "
    "they replace needs `until`."
)


class Difference(NamedTuple):
    change: Change
    source: Source
    is_doubt: bool = True


Differences = dict[Difference, dict[int, list[date]]]  # with the days of each member


def differences(period: Period, due: Due, cancelled: Iterable[Document]) -> Differences:
    """A day is held against the last word on it: its invoice, a cancelled one, or its night."""
    found: Differences = defaultdict(lambda: defaultdict(list))
    first_billed = np.zeros(period.usage.shape, bool)
    earlier: dict[str, dict[date, Document]] = defaultdict(dict)
    for document in cancelled:
        earlier[document.prosumer] |= dict.fromkeys(document.days, document)
    for member, invoice in due.invoices:
        replaced = {
            day: old for day, old in earlier[invoice.prosumer].items() if day in invoice.days
        }
        first_billed[member, period.columns(invoice.days)] = True
        first_billed[member, period.columns(replaced)] = False
        for difference, day in _from_the_cancelled(period, invoice, replaced):
            found[difference][member].append(day)
    for each in due.corrected:
        for day in each.days_with_other_terms:
            for change, is_doubt in _undated(period, each.latest, each.account, day):
                # A correction keeps its VAT, and a package has a doubt of its own.
                if change.kind not in (*VAT, "package"):
                    found[Difference(change, "invoice", is_doubt)][each.member].append(day)
    for change, member, day in _from_the_nights(period, due, first_billed):
        found[Difference(change, "night")][member].append(day)
    return found


def days_shared(period: Period, change: Change) -> set[date]:
    """Those on which such a change moves the other members' amounts."""
    if change.kind == "shares":
        return set(period.days)
    return period.shared_packages if change.kind == "package" else set()


def _from_the_nights(
    period: Period, due: Due, first_billed: Mask
) -> Iterator[tuple[Change, int, date]]:
    invoiced, corrected = np.zeros((2, *first_billed.shape), bool)
    for each in due.revisions:
        invoiced[each.member, period.columns(each.latest.days)] = True
    for each in due.corrected:
        corrected[each.member, period.columns(each.changed_days)] = True
    for day, billed in period.billed.items():
        column = period.column_of[day]
        is_first = first_billed[:, column]
        # Whoever has been dropped gets no invoice, so it is asked about when the others get theirs.
        dropped = period.wanted & (is_first.any() | corrected[:, column])
        concerned = np.where(billed.usage["is_member"], is_first, dropped)
        # So is one who is left for later, if its package moves their amounts.
        waiting = ~period.wanted & ~invoiced[:, column] & is_first.any()
        for change, who in billed.against_the_run.terms.changes:
            moves_others = day in days_shared(period, change)
            asked = concerned | waiting if moves_others else concerned
            yield from ((change, member, day) for member in who[asked[who]].tolist())


def _undated(
    period: Period, old: Document, new: Account, day: date
) -> Iterator[tuple[Change, bool]]:
    """The changes that no entry dated since `old` accounts for, and whether each is a doubt."""
    today, known = period.billed[day].against_the_run.terms, old.terms.dated_rates
    for change in between_accounts(old.account, new, day):
        if change.kind in FEES:
            is_recent = change.now.since >= today.earliest_rate
            is_new = change.now.since > change.then.since
        else:
            is_recent = change.kind in today.vat_since
            is_new = (change.kind, "", str(today.vat_since.get(change.kind))) not in (known or ())
        if not (is_recent and is_new):
            yield change, True
        elif known is None:  # an older format does not say whether the entry is really new
            yield change, False


def _from_the_cancelled(
    period: Period, invoice: Document, replaced: dict[date, Document]
) -> Iterator[tuple[Difference, date]]:
    """An invoice is cancelled to change its party or its VAT, so those are mostly no doubt."""
    changes = []
    for day, old in replaced.items():
        changes += [(*each, day) for each in _undated(period, old, invoice.account, day)]
        for detail in DETAILS:
            then, now = getattr(old.recipient, detail), getattr(invoice.recipient, detail)
            if then and then.split() != now.split():
                changes.append((Change(detail, then, now), False, day))
    only_vat = all(change.kind in VAT for change, _, _ in changes)
    for change, is_doubt, day in changes:
        nights_vat = period.billed[day].against_the_run.terms.vat
        is_meant = only_vat or (change.kind == "vat" and change.now == nights_vat)
        yield Difference(change, "cancelled", is_doubt and not is_meant), day


class Wording:
    def __init__(self, project: Project) -> None:
        self._project = project

    @cached_property
    def _details(self) -> dict[int, str]:
        return stored_details(self._project.output) | details_by_digest(self._project.members)

    def message(self, difference: Difference, who: str, days: str) -> str:
        change = difference.change
        if change.kind == "membership":
            return (
                f"{who} was priced as a member for {days}, and its meter shows use, but no row of "
                "`prosumers` covers that time now. If its row was overwritten, put it back, and "
                "add the new one beside it."
            )
        what = _WHAT.get(change.kind, f"the fee {quote(change.fee)}")
        if change.kind in FEES:
            then, now = _prices_in_words(change)
        else:
            then, now = (self._value(change.kind, value) for value in (change.then, change.now))
        if change.kind == "shares" and then == now:
            now += ", but of other plants"
        text = (
            f"{what} of {who} for {days} was {then} {_WHEN[difference.source]}, and is now {now}."
        )
        if not difference.is_doubt:
            return text
        if change.kind in FEES and (change.then.rule or change.now.rule):
            return f"{text} {_HOW_TO_DATE_RULES}"
        how = _HOW_TO_DATE[change.kind]
        return f"{text} If it changed only later, put the old value back, and {how}."

    def _value(self, kind: str, value: Any) -> str:
        if kind == "package":
            return "WP" if value else "LS"
        if kind in VAT:
            return percent(as_typed(value))
        if kind == "shares":
            return f"{value:,g}"
        if not value:
            return "none"
        text = value if isinstance(value, str) else self._details.get(value)
        return quote(text) if text else "(no longer on record)"


def _prices_in_words(change: Change) -> tuple[str, str]:
    """Of its rules, each names only those that the other lacks."""

    def in_words(price: Price, other: Price) -> str:
        amount = f"{as_typed(price.amount):f} per {change.kind}"
        rules = [rule for rule in price.rule.split("; ") if rule not in other.rule.split("; ")]
        if not any(rules):
            return amount
        return f"{amount} ({'; '.join(rules)})" if price.amount else f"({'; '.join(rules)})"

    return in_words(change.then, change.now), in_words(change.now, change.then)

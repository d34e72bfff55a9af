"""A day's terms besides its prices: each member's package and party, and the fees and VAT."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eaprice.common.frozen import frozen
from eaprice.members.choices import Choices
from eaprice.members.members import Members
from eaprice.model.arrays import Ints

Dated = float | dict[date, float]  # one value, or one for each day from which it holds
DETAILS = ("name", "address", "vat_id")
MemberTerms = NDArray[Any]  # records with the fields below, which a run stores by name
MEMBER_TERMS = np.dtype(
    [
        ("takes_wp", "<f4"),  # 1 or 0, and NaN without a choice
        ("choice_since", "<i4"),  # the ordinal of the choice's first day, or 0
        ("row_since", "<i4"),  # the same for its row of `prosumers`
        ("sales_vat", "<f8"),  # its own rate, or NaN
        *((detail, "<u8") for detail in DETAILS),  # a digest, or 0 if it is not given
    ]
)


class Rate(NamedTuple):
    """A fee or a VAT rate, as it stands on one day."""

    kind: str  # "vat" or "sales_vat", or for a fee what it is per
    name: str
    package: str | None
    value: float
    since: int  # the ordinal of its entry's date, or 0


@frozen
class DayTerms:
    members: MemberTerms | None  # None if nothing is known of anybody
    rates: tuple[Rate, ...]  # none until the config has `invoices.vat` or `invoices.fees`
    knows_fees: bool  # whether a fee that is not among the rates was not charged


@frozen
class Recorded:
    """What a run says of one day, besides its market and its prices."""

    terms: DayTerms  # for the run's prosumers
    priced_late: bool  # the day was over when it got these prices
    noted_late: bool  # and when its terms were taken down


def entry_on(dated: Dated, day: date) -> tuple[float, int] | None:
    """The value and the ordinal of its date. None before the first date."""
    if not isinstance(dated, dict):
        return dated, 0
    begun = [first_day for first_day in dated if first_day <= day]
    return (dated[max(begun)], max(begun).toordinal()) if begun else None


def unknown_terms(size: int) -> MemberTerms:
    terms = np.zeros(size, MEMBER_TERMS)
    terms["takes_wp"] = terms["sales_vat"] = np.nan
    return terms


def moved_to(terms: MemberTerms | None, positions: Ints, size: int) -> MemberTerms:
    """In another order of `size` members, where each has its position, or −1."""
    moved = unknown_terms(size)
    if terms is not None:
        moved[positions[positions >= 0]] = terms[positions >= 0]
    return moved


def member_terms(members: Members, choices: Choices | None, day: date) -> MemberTerms | None:
    """For everybody in the roster."""
    rows = members.rows
    if not (choices or members.details or (rows.sales_vat >= 0).any()):
        return None
    terms, row = unknown_terms(len(members.ids)), members.on(day).row
    if choices:
        terms["takes_wp"], terms["choice_since"] = choices.known(day), choices.known_since(day)
    terms["row_since"], terms["sales_vat"] = rows.first_day[row], rows.sales_vat[row]
    for detail, digests in members.detail_digests.items():
        terms[detail] = digests[row]
    return terms


def details_by_digest(members: Members) -> dict[int, str]:
    by_digest: dict[int, str] = {}
    for kind, texts in members.details.items():
        digests = members.detail_digests[kind].tolist()
        by_digest |= {digests[row]: text for row, text in texts.items()}
    return by_digest

"""Invoices, corrections and cancellations, and the tables that list them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eaprice.billing.accounts import Account
from eaprice.billing.lines import Figures
from eaprice.billing.money import digits_of, rounded
from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen


@frozen
class Party:
    name: str = ""  # the issuer's holds its address too
    address: str = ""
    vat_id: str = ""


@frozen
class Reference:
    number: int
    prefix: str = ""

    def __str__(self) -> str:
        return f"{self.prefix}{self.number}"


InvoiceKey = tuple[Reference, str, date]


@frozen
class Terms:
    """What the config gives to the documents that are issued together."""

    issuer: Party
    issued: date
    due: date | None  # ledger format 1 has none
    payment: str = ""
    footer: str = ""
    # The kind, name and date of each dated VAT rate that its days were billed with.
    # Older formats have None.
    dated_rates: frozenset[tuple[str, str, str]] | None = None
    exemption: str = ""  # why a line has no VAT


class Exchange(NamedTuple):
    """Another currency in which the VAT is stated."""

    currency: str
    rate: Decimal  # what one unit of the document's currency is worth in it


class Cause(NamedTuple):
    """One reason for a correction."""

    key: str  # of its sentence among a page's words
    days: Sequence[date] = ()


@frozen
class Document:
    prosumer: str
    recipient: Party
    meter: str
    terms: Terms
    currency: str
    account: Account  # the invoice's days, as they stand after this document
    after: Figures  # what the invoice comes to with this document
    before: Figures | None = None  # what it came to until now, unless this is the invoice
    reference: Reference | None = None  # None for a draft
    amends: Reference | None = None  # the invoice that it corrects or cancels
    cancels: bool = False
    reasons: tuple[str, ...] = ()  # in English, or as the operator typed them
    causes: tuple[Cause, ...] = ()  # those of a correction, until it is stored
    exchange: Exchange | None = None
    other_package_total: Decimal | None = None  # of an invoice

    @property
    def days(self) -> tuple[date, ...]:
        return self.account.days

    @property
    def number(self) -> int | None:
        return self.reference.number if self.reference else None

    @property
    def invoice(self) -> Reference:
        """The invoice that an issued document is, corrects or cancels."""
        reference = self.amends or self.reference
        assert reference is not None
        return reference

    @property
    def invoice_key(self) -> InvoiceKey:
        """It tells that invoice from any other, though two ledgers may have used its number."""
        return self.invoice, self.prosumer, self.days[0]

    @property
    def purpose(self) -> str:
        if self.cancels:
            return "cancellation"
        return "correction" if self.amends else "invoice"

    @property
    def kind(self) -> str:
        return self.purpose if self.reference else "draft"

    @cached_property
    def figures(self) -> Figures:
        """What this document bills."""
        return self.after if self.before is None else self.after - self.before

    @property
    def exchanged_vat(self) -> Decimal:
        """Like each of its amounts, it is the difference of two rounded ones."""
        assert self.exchange is not None
        currency, rate = self.exchange
        after, before = self.after.vat, self.before.vat if self.before else 0
        digits = digits_of(currency)
        return rounded(after * rate, digits) - rounded(before * rate, digits)


def file_stem(number: int) -> str:
    """Files are named by number, never by id."""
    return f"{number:06}"


def draft_stem(position: int) -> str:
    return f"draft-{position + 1}"


def documents_table(documents: Sequence[Document]) -> Columns:
    return {**_amounts_table(documents), **_later_columns(documents)}


def _later_columns(documents: Sequence[Document]) -> Columns:
    """They go last in each table, so that the columns of release 1.2.0 keep their places."""
    return {
        "taken_kwh": [each.figures.energies.taken for each in documents],
        "fed_in_kwh": [each.figures.energies.fed_in for each in documents],
        "other_package_total": [each.other_package_total for each in documents],
    }


def _amounts_table(documents: Sequence[Document]) -> Columns:
    amended = [each.amends.number if each.amends else None for each in documents]
    return {
        "prosumer": [each.prosumer for each in documents],
        "number": np.array([each.number for each in documents], float),
        "kind": [each.kind for each in documents],
        "consumed_kwh": [each.figures.energies.consumed for each in documents],
        "produced_kwh": [each.figures.energies.produced for each in documents],
        "net": [each.figures.net for each in documents],
        "vat": [each.figures.vat for each in documents],
        "total": [each.figures.total for each in documents],
        "corrects": np.array(amended, float),
        "first_day": [str(each.days[0]) for each in documents],
        "last_day": [str(each.days[-1]) for each in documents],
    }


def issued_table(documents: Sequence[Document]) -> Columns:
    """With what a bookkeeping program needs besides the amounts."""
    return {
        **_amounts_table(documents),
        "issued": [str(each.terms.issued) for each in documents],
        "due": [str(each.terms.due or "") for each in documents],
        "reference": [str(each.reference) for each in documents],
        "name": [each.recipient.name for each in documents],
        "vat_id": [each.recipient.vat_id for each in documents],
        "currency": [each.currency for each in documents],
        "reason": [" ".join(each.reasons) for each in documents],
        **_later_columns(documents),
    }


def lines_table(documents: Sequence[Document]) -> Columns:
    owners = [document for document in documents for _ in document.figures.lines]
    lines = [line for document in documents for line in document.figures.lines]
    return {
        "number": np.array([document.number for document in owners], float),
        "prosumer": [document.prosumer for document in owners],
        "line": [line.charge.name for line in lines],
        "kwh": [line.kwh for line in lines],
        "amount": [line.amount for line in lines],
        "vat_rate": [line.charge.vat_rate for line in lines],
        "line_kind": [str(line.charge.kind) for line in lines],
        "issued": [str(document.terms.issued) for document in owners],
        "price": [line.charge.price for line in lines],
    }

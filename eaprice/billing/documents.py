"""Invoices and corrections: the lines of each, rounded once."""

from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal

import numpy as np

from eaprice.billing.money import to_cents
from eaprice.common.formats import Columns
from eaprice.model.arrays import Floats

# What the ledger keeps of a member's day, unrounded: MWh, money, and 1 for WP or 0 for LS.
ENERGIES = ("consumed", "produced", "planned", "deviated")
LINES = ("energy", "rebate", "deviation", "wind_risk")
ITEMS = (*ENERGIES, *LINES, "takes_wp")


@dataclass(frozen=True)
class Figures:
    consumed: Decimal  # kWh
    produced: Decimal
    planned: Decimal
    deviated: Decimal
    energy: Decimal  # money
    rebate: Decimal
    deviation: Decimal
    wind_risk: Decimal
    vat: Decimal

    @classmethod
    def of(cls, sums: Floats, vat_rate: Decimal) -> "Figures":
        """From the sums of `ITEMS` over some days."""
        values = sums.tolist()
        energies = [Decimal(f"{1000 * mwh:z.3f}") for mwh in values[: len(ENERGIES)]]
        lines = [to_cents(money) for money in values[len(ENERGIES) : -1]]
        return cls(*[*energies, *lines, to_cents(sum(lines) * vat_rate)])

    @property
    def net(self) -> Decimal:
        return self.energy + self.rebate + self.deviation + self.wind_risk

    @property
    def total(self) -> Decimal:
        return self.net + self.vat

    def __sub__(self, other: "Figures") -> "Figures":
        return Figures(*(getattr(self, f.name) - getattr(other, f.name) for f in fields(self)))


@dataclass(frozen=True)
class Document:
    prosumer: str
    number: int | None  # None for a draft
    corrects: int | None  # the number of the invoice
    days: tuple[date, ...]
    items: Floats  # days × ITEMS, as they stand after this document
    vat_rate: Decimal
    before: Figures | None  # what the invoice and its corrections came to until now
    after: Figures

    @property
    def kind(self) -> str:
        return "draft" if self.number is None else "correction" if self.corrects else "invoice"

    @property
    def figures(self) -> Figures:
        """What this document bills."""
        return self.after if self.before is None else self.after - self.before

    def days_on(self, package: str) -> list[date]:
        on_it = self.items[:, -1] == (package == "WP")
        return [day for day, chosen in zip(self.days, on_it.tolist(), strict=True) if chosen]


def documents_table(documents: list[Document]) -> Columns:
    figures = [document.figures for document in documents]

    def numbers(values: list[int | None]) -> Floats:
        return np.array(values, float)

    return {
        "prosumer": [document.prosumer for document in documents],
        "number": numbers([document.number for document in documents]),
        "kind": [document.kind for document in documents],
        "consumed_kwh": [each.consumed for each in figures],
        "produced_kwh": [each.produced for each in figures],
        "net": [each.net for each in figures],
        "vat": [each.vat for each in figures],
        "total": [each.total for each in figures],
        "corrects": numbers([document.corrects for document in documents]),
        "first_day": [str(document.days[0]) for document in documents],
        "last_day": [str(document.days[-1]) for document in documents],
    }

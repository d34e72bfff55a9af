"""One run's final amounts, to the cent, from what was measured."""

import json
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from eaprice._version import __version__
from eaprice.billing.money import to_cents
from eaprice.common.formats import Columns, as_csv
from eaprice.common.notes import Notes
from eaprice.errors import InputError
from eaprice.model.arrays import Floats, Ints
from eaprice.model.realised import Outcome
from eaprice.runs.locks import locked
from eaprice.runs.publish import Published, publish
from eaprice.runs.run import Run
from eaprice.runs.store import FORMAT_VERSION, SETTLEMENT, read_manifest
from eaprice.runs.tables import packages


@dataclass(frozen=True)
class Books:
    invoiced: Decimal  # without VAT
    day_ahead_payment: Decimal
    balancing_payment: Decimal

    @property
    def result(self) -> Decimal:
        """The aggregator's. It takes the rounding differences, so the books balance exactly."""
        return self.invoiced - self.day_ahead_payment - self.balancing_payment


@dataclass(frozen=True)
class Settlement:
    ids: list[str]
    packages: list[str]
    amounts: list[Decimal]
    consumed: Floats  # MWh
    produced: Floats
    demand_measured: bool
    books: Books

    @property
    def demand(self) -> str:
        return "measured" if self.demand_measured else "plan"

    def table(self) -> Columns:
        return {
            "prosumer": self.ids,
            "package": self.packages,
            "amount": self.amounts,
            "consumed_kwh": 1000 * self.consumed,
            "produced_kwh": 1000 * self.produced,
            "demand": [self.demand] * len(self.ids),
        }


def settle(outcome: Outcome, ids: list[str], billed: Ints, demand_measured: bool) -> Settlement:
    """`billed` are the positions of those who are members."""
    totals = outcome.totals
    amounts = [to_cents(value) for value in totals.amount[billed].tolist()]
    return Settlement(
        ids=[ids[position] for position in billed.tolist()],
        packages=packages(outcome.selection[billed]),
        amounts=amounts,
        consumed=totals.consumed[billed],
        produced=totals.produced[billed],
        demand_measured=demand_measured,
        books=Books(sum(amounts, Decimal(0)), *map(to_cents, outcome.market_payments)),
    )


def save_settlement(settlement: Settlement, run: Run, folder: Path, notes: Notes) -> Published:
    """Store it within the run's folder, whose own files stay as they are."""
    books = settlement.books
    record = {
        "format_version": FORMAT_VERSION,
        "eaprice_version": __version__,
        "run_checksum": run.checksum,
        "currency": run.currency,
        "demand": settlement.demand,
        "invoices": float(books.invoiced),
        "day_ahead_payment": float(books.day_ahead_payment),
        "balancing_payment": float(books.balancing_payment),
        "aggregator_result": float(books.result),
        "input_sha256": notes.digests,
        "warnings": notes.warnings,
    }
    files = {
        "invoices.csv": [as_csv(settlement.table())],
        "settlement.json": [json.dumps(record, indent=2).encode() + b"\n"],
    }
    with locked(folder.resolve().parent):  # the lock under which `solve` replaces a run
        if read_manifest(folder)["checksum"] != run.checksum:
            raise InputError(
                f"{folder}: the run was replaced while it was being settled, so nothing is stored. "
                "Settle it again."
            )
        return publish(folder / SETTLEMENT, files, marks=["settlement.json"])

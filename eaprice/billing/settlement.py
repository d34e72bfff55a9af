"""One run's final amounts, from what was measured."""

import json
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from eaprice._version import __version__
from eaprice.billing.books import Books
from eaprice.common.formats import Columns, as_csv
from eaprice.common.notes import Notes
from eaprice.errors import InputError
from eaprice.model.arrays import Floats
from eaprice.runs.locks import locked
from eaprice.runs.publish import Published, publish
from eaprice.runs.run import Run
from eaprice.runs.store import FORMAT_VERSION, SETTLEMENT, read_manifest


@dataclass(frozen=True)
class Settlement:
    ids: list[str]
    packages: list[str]
    amounts: list[Decimal]
    consumed_kwh: Floats
    produced_kwh: Floats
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
            "consumed_kwh": self.consumed_kwh,
            "produced_kwh": self.produced_kwh,
            "demand": [self.demand] * len(self.ids),
        }


def save_settlement(settlement: Settlement, run: Run, folder: Path, notes: Notes) -> Published:
    """Store it within the run's folder, whose own files stay as they are."""
    books = settlement.books
    assert books.day_ahead_payment is not None and books.balancing_payment is not None
    assert books.result is not None  # `settle` refuses whatever is missing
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

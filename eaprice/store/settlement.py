"""Storing what `settle` has worked out."""

import json
from pathlib import Path

from eaprice._version import __version__
from eaprice.billing.settlement import Settlement
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.io.output import as_csv
from eaprice.store.locks import locked
from eaprice.store.publish import Published, publish
from eaprice.store.runs.run import Run
from eaprice.store.runs.store import FORMAT_VERSION, SETTLEMENT, read_manifest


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
        return publish(folder / SETTLEMENT, files, telltales=["settlement.json"])

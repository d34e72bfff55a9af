"""Final invoices, to the cent, from measured wind and real regulation prices."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

from eaprice._version import __version__
from eaprice.billing.measurements import at_real_prices, measured_wind, refuse_forgotten_keys
from eaprice.common.formats import Columns, as_csv
from eaprice.common.notes import Notes
from eaprice.config.schema import PowerSource, PriceSource
from eaprice.errors import InputError
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Mask
from eaprice.model.realised import outcome
from eaprice.runs.publish import Published, publish
from eaprice.runs.run import Run
from eaprice.runs.store import FORMAT_VERSION, SETTLEMENT
from eaprice.runs.tables import packages

_CENT = Decimal("0.01")


@dataclass(frozen=True)
class Settlement:
    ids: list[str]
    packages: list[str]
    invoices: list[Decimal]
    day_ahead_payment: Decimal
    balancing_payment: Decimal

    @property
    def invoiced(self) -> Decimal:
        return sum(self.invoices, Decimal(0))

    @property
    def result(self) -> Decimal:
        """The aggregator's. It takes the rounding differences, so the books balance exactly."""
        return self.invoiced - self.day_ahead_payment - self.balancing_payment

    def table(self) -> Columns:
        return {"prosumer": self.ids, "package": self.packages, "amount": self.invoices}


def to_cents(value: float) -> Decimal:
    """Half a cent goes away from zero. 1.005 is a half, though its double is a hair less."""
    cents = Decimal(f"{value:.9f}").quantize(_CENT, ROUND_HALF_UP)
    return cents + 0  # adding zero drops a minus zero


def settle(
    run: Run, selection: Mask, wind: PowerSource | None, prices: Sequence[PriceSource], notes: Notes
) -> Settlement:
    market = run.market
    if wind is None and market.community.wind_capacity.any():
        raise InputError("the community has turbines. Give their measured output with --wind FILE.")
    sources = Sources(
        market.community,
        Path(),
        "--set ",
        market.slots.zone,
        run.currency,
        min(market.slots.days),
        notes,
    )
    real = at_real_prices(market, sources, prices)
    measured = market.wind if wind is None else measured_wind(market, sources, wind)
    refuse_forgotten_keys(run.config, notes.readings)
    money = outcome(real, run.prices, selection, measured)
    return Settlement(
        ids=market.community.ids,
        packages=packages(selection),
        invoices=[to_cents(payment) for payment in money.payments.tolist()],
        day_ahead_payment=to_cents(money.day_ahead_payment),
        balancing_payment=to_cents(money.balancing_payment),
    )


def save_settlement(settlement: Settlement, run: Run, folder: Path, notes: Notes) -> Published:
    """Store it within the run's folder, whose own files stay as they are."""
    record = {
        "format_version": FORMAT_VERSION,
        "eaprice_version": __version__,
        "currency": run.currency,
        "invoices": float(settlement.invoiced),
        "day_ahead_payment": float(settlement.day_ahead_payment),
        "balancing_payment": float(settlement.balancing_payment),
        "aggregator_result": float(settlement.result),
        "input_sha256": notes.digests,
        "warnings": notes.warnings,
    }
    files = {
        "invoices.csv": [as_csv(settlement.table())],
        "settlement.json": [json.dumps(record, indent=2).encode() + b"\n"],
    }
    return publish(folder / SETTLEMENT, files, marks=["settlement.json"])

"""Reading the batches of release 1.1.0, whose lines were fixed and whose pages had no digests."""

import html
import io
import json
import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from eaprice.billing.accounts import Account
from eaprice.billing.documents import Document, Party, Reference, Terms, file_stem
from eaprice.billing.lines import NO_KWH, Energies, Figures, Line, LineKind
from eaprice.billing.money import as_typed
from eaprice.billing.tariff import model_charge, model_charges
from eaprice.billing.usage import Usage, unknown_usage
from eaprice.model.arrays import Floats
from eaprice.store.ledger.batches import StoredBatch

# The columns of items.npy, under today's names. Energies were stored in MWh.
_ENERGIES = ("consumed_kwh", "produced_kwh", "planned_kwh", "deviation_kwh")
_ITEMS = (*_ENERGIES, "planned_amount", "rebate", "deviation_amount", "wind_risk", "takes_wp")
_DIGITS = 2  # whatever the currency


def read_documents(batch: StoredBatch) -> Iterator[Document]:
    entries, days = json.loads(batch.read("documents.json")), list(batch.fingerprints)
    items = np.load(io.BytesIO(batch.read("items.npy")))
    for number, entry, own in zip(batch.numbers, entries, items, strict=True):
        rows = np.flatnonzero(~np.isnan(own[:, 0]))
        rate = as_typed(float(entry["vat_rate"]))
        usage = _usage(own[rows], float(rate))
        own_days = tuple(days[row] for row in rows.tolist())
        page = _page(batch, number)
        name, _, address = _labelled(page, "To").partition("\n")
        charges = model_charges(usage, split_by_plan=True)
        yield Document(
            prosumer=entry["prosumer"],
            recipient=Party(name, address),
            meter="",
            terms=Terms(Party(_labelled(page, "From")), batch.issued, due=None),
            currency=batch.record["currency"],
            account=Account(own_days, usage, charges, split_by_plan=True),
            after=_figures(entry["after"], rate),
            before=_figures(entry["before"], rate) if entry["before"] else None,
            reference=Reference(number),
            amends=Reference(entry["corrects"]) if entry["corrects"] else None,
        )


def page_names(batch: StoredBatch) -> list[str]:
    return [file_stem(number) + ending for number in batch.numbers for ending in (".html", ".csv")]


def _usage(items: Floats, rate: float) -> Usage:
    usage = unknown_usage(len(items))
    for name, values in zip(_ITEMS, items.T, strict=True):
        usage[name] = 1000 * values if name in _ENERGIES else values
    # A day that was taken back was stored as zeros, with only its package.
    usage["is_member"] = items[:, : _ITEMS.index("takes_wp")].any(axis=1)
    usage["vat"], usage["sales_vat"], usage["spot_amount"] = rate, rate, np.nan
    return usage


def _figures(stored: list[str], rate: Decimal) -> Figures:
    """This format stored a document's figures as a list, in the order below."""
    consumed, produced, planned, deviated = map(Decimal, stored[:4])
    energy, rebate, deviation, risk, vat = map(Decimal, stored[4:])
    no_quantity = Decimal(0)
    lines = [
        Line(model_charge(LineKind.PLANNED, rate), planned, energy),
        Line(model_charge(LineKind.DEVIATION, rate), deviated, deviation),
        Line(model_charge(LineKind.REBATE, rate), no_quantity, rebate),
    ]
    if risk:
        lines.append(Line(model_charge(LineKind.WIND_RISK, rate), no_quantity, risk))
    return Figures(
        Energies(consumed, produced, NO_KWH, None, None), tuple(lines), {rate: vat}, _DIGITS
    )


def _page(batch: StoredBatch, number: int) -> str:
    """The page is this format's only record of the parties. Without it they are not known."""
    try:
        return (batch.folder / f"{file_stem(number)}.html").read_text("utf-8", "replace")
    except OSError:
        return ""


def _labelled(page: str, label: str) -> str:
    found = re.search(f"<dt>{label}</dt><dd>(.*?)</dd>", page, re.DOTALL)
    return html.unescape(found[1]) if found else ""

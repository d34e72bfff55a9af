"""Writing a batch, and reading those since format 2. Format 3 only adds to that one."""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np

from eaprice._version import __version__
from eaprice.billing.accounts import Account, Daily
from eaprice.billing.books import Books
from eaprice.billing.documents import Document, Exchange, Party, Reference, Terms, documents_table
from eaprice.billing.lines import NO_KWH, Charge, Energies, Figures, Line, LineKind
from eaprice.billing.usage import unknown_usage
from eaprice.common.days import days_from, unbroken_stretches
from eaprice.common.records import with_all_fields
from eaprice.io.files import digest_of
from eaprice.io.output import as_csv
from eaprice.members.terms import Price, Prices
from eaprice.settling.reserve.balance import Booked
from eaprice.store.ledger.batches import BILLED_TIME, FORMAT_VERSION, RECORD, Batch, StoredBatch
from eaprice.store.ledger.billed_time import billed_record
from eaprice.store.publish import Content
from eaprice.store.sealed import npy, sealed

PAGE_DIGESTS = "SHA256SUMS"  # apart from the record, which stays small however many pages there are
_PRICES = "fees.json"
Json = dict[str, Any]


def batch_files(
    batch: Batch,
    page_digests: Mapping[str, str],
    previous: StoredBatch | None,
    sequence: int,
    former: list[str],
) -> dict[str, Content]:
    """All but the pages."""
    documents = batch.documents
    assert documents[0].reference is not None
    entries = ",\n".join(json.dumps(_entry(document)) for document in documents)
    # A row for each day of each charge of each document, in that order.
    daily = [
        np.transpose([each.quantity, each.amount])
        for document in documents
        for each in document.account.charges.values()
    ]
    listed_pages = "".join(f"{digest}  {name}\n" for name, digest in page_digests.items())
    files: dict[str, Content] = {
        "documents.csv": [as_csv(documents_table(documents))],
        "documents.json": [f"[\n{entries}\n]\n".encode()],
        "usage.npy": npy(np.concatenate([document.account.usage for document in documents])),
        "charges.npy": npy(np.concatenate([np.zeros((0, 2)), *daily])),
        _PRICES: [json.dumps(_prices_record(documents)).encode() + b"\n"],
        BILLED_TIME: [json.dumps(billed_record(batch.billed)).encode() + b"\n"],
        PAGE_DIGESTS: [listed_pages.encode()],
    }
    record = {
        "format_version": FORMAT_VERSION,
        "eaprice_version": __version__,
        "previous_checksum": previous.checksum if previous else None,
        "sequence": sequence,
        "former_ledgers": former,
        "issued": str(documents[0].terms.issued),
        "prefix": documents[0].reference.prefix,
        "first_number": documents[0].number,
        "documents": len(documents),
        "period": [str(day) for day in batch.period],
        "timezone": batch.zone,
        "currency": batch.currency,
        "books": _books_entry(batch.books) if batch.books else None,
        "fees": [
            {"name": fee.name, "amount": str(fee.amount), "pass_through": fee.is_for_others}
            for fee in (batch.books.fees if batch.books else ())
        ],
        "days": {str(day): batch.fingerprints[day] for day in sorted(batch.fingerprints)},
        "booked": {str(day): _booked_entry(booked) for day, booked in batch.booked.items()},
        "released_days": [str(day) for day in batch.released],
        "accepted_spot": {str(day): digest for day, digest in batch.accepted_spot.items()},
        "adjustments": [[who, str(day), amount] for who, day, amount in batch.adjustments],
        "file_sha256": {name: digest_of(content) for name, content in files.items()},
    }
    return files | {RECORD: sealed(record)}


def read_page_digests(batch: StoredBatch) -> dict[str, str]:
    lines = (line.split("  ") for line in batch.read(PAGE_DIGESTS).decode().splitlines())
    return {name: digest for digest, name in lines}


def read_documents(batch: StoredBatch) -> Iterator[Document]:
    usage = with_all_fields(np.load(io.BytesIO(batch.read("usage.npy"))), unknown_usage(1))
    daily = np.load(io.BytesIO(batch.read("charges.npy")))
    has_prices = _PRICES in batch.record["file_sha256"]
    prices = _prices_in(json.loads(batch.read(_PRICES))) if has_prices else {}
    for entry in json.loads(batch.read("documents.json")):
        days = _days_in(tuple(entry["days"]))
        own_usage, usage = usage[: len(days)], usage[len(days) :]
        charges = {}
        for charge in entry["charges"]:
            own_daily, daily = daily[: len(days)], daily[len(days) :]
            charges[_charge_in(charge)] = Daily(quantity=own_daily[:, 0], amount=own_daily[:, 1])
        due = date.fromisoformat(entry["due"]) if entry["due"] else None
        dated = frozenset(map(tuple, entry["dated_rates"])) if "dated_rates" in entry else None
        issuer, exchange = _party_in(entry["issuer"]), entry.get("vat_currency")
        texts = entry["payment"], entry["footer"]
        yield Document(
            prosumer=entry["prosumer"],
            recipient=_party_in(entry["recipient"]),
            meter=entry["meter"],
            terms=Terms(issuer, batch.issued, due, *texts, dated, entry.get("exemption", "")),
            currency=entry["currency"],
            account=Account(days, own_usage, charges, entry["split_by_plan"], prices),
            after=_figures_in(entry["after"]),
            before=_figures_in(entry["before"]) if entry["before"] else None,
            reference=_reference_in(entry["reference"]),
            amends=_reference_in(entry["amends"]),
            cancels=entry["kind"] == "cancellation",
            reasons=tuple(entry["reasons"]),
            exchange=exchange and Exchange(exchange["code"], Decimal(exchange["rate"])),
            other_package_total=_number(entry.get("other_package_total")),
        )


def _prices_record(documents: Sequence[Document]) -> Json:
    """What each digest of fees in their usage stands for."""
    prices = {key: each for document in documents for key, each in document.account.prices.items()}
    return {
        f"{digest:016x}": [
            {"kind": kind, "name": name, **price._asdict()} for (kind, name), price in fees.items()
        ]
        for digest, fees in prices.items()
    }


def _prices_in(record: Json) -> dict[int, Prices]:
    return {
        int(digest, 16): {
            (fee["kind"], fee["name"]): Price(fee["amount"], fee["rule"], fee["since"])
            for fee in fees
        }
        for digest, fees in record.items()
    }


def _entry(document: Document) -> Json:
    terms, exchange = document.terms, document.exchange
    dated = {} if terms.dated_rates is None else {"dated_rates": sorted(terms.dated_rates)}
    return {
        "reference": _reference_entry(document.reference),
        "kind": document.kind,
        "amends": _reference_entry(document.amends),
        "reasons": document.reasons,
        "prosumer": document.prosumer,
        "issuer": _party_entry(terms.issuer),
        "recipient": _party_entry(document.recipient),
        "meter": document.meter,
        "due": _text(terms.due),
        "payment": terms.payment,
        "footer": terms.footer,
        "exemption": terms.exemption,
        "currency": document.currency,
        "vat_currency": exchange and {"code": exchange.currency, "rate": str(exchange.rate)},
        "other_package_total": _text(document.other_package_total),
        "days": _days_entry(document.days),
        "before": _figures_entry(document.before) if document.before else None,
        "after": _figures_entry(document.after),
        "split_by_plan": document.account.split_by_plan,
        "charges": [_charge_entry(charge) for charge in document.account.charges],
        **dated,
    }


def _text(value: Decimal | date | None) -> str | None:
    return None if value is None else str(value)


def _number(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def _books_entry(books: Books) -> Json:
    return {
        "invoiced": _text(books.invoiced),
        "day_ahead_payment": _text(books.day_ahead_payment),
        "balancing_payment": _text(books.balancing_payment),
        "collected_for_others": _text(books.collected_for_others),
        "result": _text(books.result),
    }


def _booked_entry(day: Booked) -> Json:
    return {"energy": day.energy, "result": day.result, "step": day.step, "facts": day.facts}


def _reference_entry(reference: Reference | None) -> Json | None:
    return {"number": reference.number, "prefix": reference.prefix} if reference else None


def _reference_in(entry: Json | None) -> Reference | None:
    return Reference(entry["number"], entry["prefix"]) if entry else None


def _party_entry(party: Party) -> Json:
    return {"name": party.name, "address": party.address, "vat_id": party.vat_id}


def _party_in(entry: Json) -> Party:
    return Party(entry["name"], entry["address"], entry["vat_id"])


@cache
def _days_entry(days: tuple[date, ...]) -> list[str]:
    return [f"{first}/{last}" for first, last in unbroken_stretches(days)]


@cache
def _days_in(stretches: tuple[str, ...]) -> tuple[date, ...]:
    edges = (map(date.fromisoformat, stretch.split("/")) for stretch in stretches)
    return tuple(day for first, last in edges for day in days_from(first, last))


def _charge_entry(charge: Charge) -> Json:
    return {
        "kind": charge.kind,
        "name": charge.name,
        "vat_rate": _text(charge.vat_rate),
        "price": _text(charge.price),
    }


def _charge_in(entry: Json) -> Charge:
    price = _number(entry["price"])
    return Charge(LineKind(entry["kind"]), entry["name"], Decimal(entry["vat_rate"]), price)


def _figures_entry(figures: Figures) -> Json:
    lines = [
        _charge_entry(line.charge) | {"quantity": str(line.quantity), "amount": str(line.amount)}
        for line in figures.lines
    ]
    return {
        "consumed_kwh": str(figures.energies.consumed),
        "produced_kwh": str(figures.energies.produced),
        "plant_kwh": str(figures.energies.of_plants),
        "taken_kwh": _text(figures.energies.taken),
        "fed_in_kwh": _text(figures.energies.fed_in),
        "lines": lines,
        "vat": {str(rate): str(vat) for rate, vat in figures.vat_by_rate.items()},
        "digits": figures.digits,
    }


def _figures_in(entry: Json) -> Figures:
    lines = tuple(
        Line(_charge_in(line), Decimal(line["quantity"]), Decimal(line["amount"]))
        for line in entry["lines"]
    )
    vat = {Decimal(rate): Decimal(vat) for rate, vat in entry["vat"].items()}
    energies = Energies(
        consumed=Decimal(entry["consumed_kwh"]),
        produced=Decimal(entry["produced_kwh"]),
        of_plants=Decimal(entry.get("plant_kwh", NO_KWH)),
        taken=_number(entry.get("taken_kwh")),
        fed_in=_number(entry.get("fed_in_kwh")),
    )
    return Figures(energies, lines, vat, entry["digits"])

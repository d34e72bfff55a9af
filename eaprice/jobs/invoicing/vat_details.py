"""What the VAT directive (2006/112/EC) wants on an invoice, and the config does not give."""

import re
from collections.abc import Iterator, Sequence

from babel.numbers import get_territory_currencies

from eaprice.billing.documents import Document
from eaprice.billing.lines import LineKind
from eaprice.config.invoices import Invoices
from eaprice.errors import listing

# The member states, as their VAT numbers begin.
_PREFIXES = "AT BE BG CY CZ DE DK EE EL ES FI FR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK"


def missing_details(invoices: Sequence[Document], config: Invoices) -> Iterator[str]:
    """A sentence for each."""
    issuer = invoices[0].terms.issuer
    lines = [(each, line.charge) for each in invoices for line in each.figures.lines]
    has_vat = any(charge.vat_rate for _, charge in lines)
    if not issuer.name:
        yield "the invoices name no issuer. Give your name and address as `invoices.issuer`."
    elif not re.search(r"[\n,\d]", issuer.name):
        yield f"`invoices.issuer` seems to have no address{_wanted(5)} Add it on another line."
    if "vat" not in config.model_fields_set:
        yield "the invoices have no VAT. Set `invoices.vat`, to 0 if none is due."
    elif not config.exemption and not all(charge.vat_rate for _, charge in lines):
        yield (
            f"some lines have 0% VAT, and the invoices do not say why{_wanted(11)} Give the ground "
            "as `invoices.exemption`."
        )
    if has_vat and not issuer.vat_id:
        yield (
            f"the invoices have VAT, but not your VAT number{_wanted(3)} Give it as "
            "`invoices.vat_id`."
        )
    if nameless := [each.prosumer for each in invoices if not each.recipient.name]:
        yield (
            f"the invoice of {listing(nameless)} names no recipient. Give each member a `name` and "
            "an `address` in `prosumers`."
        )
    named = (each for each in invoices if each.recipient.name)
    if homeless := [each.prosumer for each in named if not each.recipient.address]:
        yield (
            f"the invoice of {listing(homeless)} has no address{_wanted(5)} Give each member an "
            "`address` in `prosumers`."
        )
    sellers = (each for each, charge in lines if charge.kind is LineKind.BOUGHT and charge.vat_rate)
    if unregistered := [each.prosumer for each in sellers if not each.recipient.vat_id]:
        yield (
            f"you pay VAT on what you buy from {listing(dict.fromkeys(unregistered))}, but the "
            f"invoice lacks the seller's VAT number{_wanted(3)} Give its `vat_id` in `prosumers`. "
            "If it has none, set `sales_vat` to 0."
        )
    if has_vat and (national := _national_currency(invoices[0], config)):
        currency = invoices[0].currency
        yield (
            f"the VAT is in {currency} only, but the country of your VAT number wants it in "
            f"{national} (VAT directive, article 230). Set `invoices.vat_currency` to "
            f"`{{code: {national}, rate: RATE}}`, where RATE is what 1 {currency} is worth."
        )


def _wanted(point: int) -> str:
    return f" (VAT directive, article 226, point {point})."


def _national_currency(invoice: Document, config: Invoices) -> str | None:
    """Of the issuer's member state, unless the page has it."""
    prefix = invoice.terms.issuer.vat_id.strip()[:2].upper()
    if prefix not in _PREFIXES.split():
        return None
    currencies = get_territory_currencies("GR" if prefix == "EL" else prefix, invoice.days[-1])
    stated = {invoice.currency, config.vat_currency.code if config.vat_currency else ""}
    return None if not currencies or stated.intersection(currencies) else currencies[-1]

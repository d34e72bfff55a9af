"""An invoice, a correction or a cancellation, as a page that a member can check by hand."""

from decimal import Decimal
from functools import partial

import numpy as np

from eaprice.billing.documents import Document
from eaprice.billing.lines import KWH_DIGITS
from eaprice.billing.money import rounded
from eaprice.billing.tariff import MODEL_KINDS
from eaprice.common.scale import Scale
from eaprice.report import meter_rows
from eaprice.report.invoice_lines import ShownLines
from eaprice.report.page import render
from eaprice.report.page_facts import PageFacts
from eaprice.report.words import Words


def document_page(
    document: Document, say: Words, facts: PageFacts | None = None, table_name: str = ""
) -> bytes:
    """`table_name` is the file that lists its slots."""
    title = f"{'' if document.reference else 'draft_'}{document.purpose}"
    return render(
        "invoice.html",
        say=say,
        title=say(title, number=document.reference),
        document=document,
        terms=document.terms,
        figures=document.figures,
        reasons=say.reasons(document.causes) or document.reasons,
        packages=_packages(document, say),
        meters=meter_rows.meter_rows(document, facts, say),
        estimates=meter_rows.estimates(document, say),
        chart=meter_rows.chart(document, say),
        peaks=list(meter_rows.peaks(facts, say)) if facts else [],
        lines=ShownLines(document, facts, say),
        comparisons=[] if document.amends else _comparisons(document, say),
        price_unit=say.price_unit(Scale.household(document.currency), document.currency),
        table_name=table_name,
        money=partial(say.number, digits=document.figures.digits),
        kwh=partial(say.number, digits=KWH_DIGITS),
    )


def _packages(document: Document, say: Words) -> list[str]:
    account = document.account
    is_member, takes_wp = account.usage["is_member"], account.usage["takes_wp"]
    days_of = {
        say("wp"): account.days_where(is_member & takes_wp),
        say("ls"): account.days_where(is_member & ~takes_wp),
    }
    chosen = sorted((days, name) for name, days in days_of.items() if days)
    return [f"{name}: {say.days(days)}" if len(chosen) > 1 else name for days, name in chosen]


def _comparisons(document: Document, say: Words) -> list[str]:
    """With the bare spot price, and with the other package."""
    figures, usage, currency = document.figures, document.account.usage, document.currency
    sentences = []
    if not np.isnan(at_spot := float(usage["spot_amount"].sum())):
        energy = (line.amount for line in figures.lines if line.charge.kind in MODEL_KINDS)
        there, here = rounded(at_spot, figures.digits), sum(energy, Decimal(0))
        amounts = {"at_spot": say.exact(there), "here": say.number(here, figures.digits)}
        sentences.append(say("at_spot", **amounts, currency=currency))
    if (other := document.other_package_total) is not None and other != figures.total:
        key = "on_the_other_package"
        if usage["takes_wp"].all() or not usage["takes_wp"].any():
            key = "on_ls" if usage["takes_wp"][0] else "on_wp"
        sentences.append(say(key, amount=say.exact(other), currency=currency))
    return sentences

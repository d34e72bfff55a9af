"""Holding a settled period against the ledgers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import filterfalse

import numpy as np

from eaprice.billing.books import Books
from eaprice.billing.documents import Document, Exchange, Party, Terms
from eaprice.billing.drafting import Due, due_documents
from eaprice.billing.lines import LineKind
from eaprice.billing.money import as_typed
from eaprice.billing.parties import by_party
from eaprice.billing.period import BilledDay, Period
from eaprice.billing.tariff import Tariff
from eaprice.billing.usage import energy_amount
from eaprice.common.days import by_month
from eaprice.common.frozen import frozen
from eaprice.config.invoices import Invoices
from eaprice.errors import InputError
from eaprice.jobs.fees import dated_entries
from eaprice.jobs.invoicing.days import SettledPeriod
from eaprice.jobs.invoicing.draft_warnings import warn_about_the_draft
from eaprice.jobs.invoicing.facts import digests_of_facts
from eaprice.jobs.invoicing.holdups import Holdup, review_doubts
from eaprice.jobs.project import Project
from eaprice.members.terms import value_on
from eaprice.model.arrays import Mask
from eaprice.model.names import MarketNames
from eaprice.report.words import english
from eaprice.settling.reserve.balance import Booked
from eaprice.store.ledger.batches import AdjustmentChange, Batch
from eaprice.store.ledger.billed_time import time_of
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.reading import latest_documents


@frozen
class Draft:
    batch: Batch
    due: Due
    markets: MarketNames
    holdup: Holdup | None  # what keeps it from being issued
    is_all_known: bool  # of the wanted members' days

    @property
    def books(self) -> Books:
        return self.due.books


def draft(
    project: Project,
    settled: SettledPeriod,
    ledgers: Ledgers,
    accepted: Mask,
    open_until: date | None = None,
) -> Draft:
    """With `open_until`, each month and party gets its own invoice, and no later day any."""
    project.members.require_legible_names()
    period, days = settled.period, settled.period.days
    unbilled = ledgers.times_billed(project.members.roster, days) < 1
    billable = [unbilled]
    if open_until:
        months = by_month(day for day in days if day <= open_until)
        parts = (unbilled & [day in month for day in days] for month in months)
        billable = [each for part in parts for each in by_party(project.members, days, part)]
    latest = last_words(ledgers, days)
    due = due_in(project, period, latest, billable)
    cancelled = [each for each in latest if each.cancels]
    holdup = review_doubts(project, period, ledgers, due, cancelled, accepted, bool(open_until))
    warn_about_the_draft(project, settled, ledgers, due)

    distinct_days = {document.days for document in due.documents}  # most have the same
    fingerprints = settled.fingerprints | ledgers.known_fingerprints
    batch = Batch(
        documents=[_completed(project, document) for document in due.documents],
        fingerprints={day: fingerprints[day] for some_days in distinct_days for day in some_days},
        period=(days[0], days[-1]),
        currency=project.config.currency,
        zone=project.zone.key,
        billed=time_of(((new.prosumer, new.days) for _, new in due.invoices), project.zone),
        books=due.books,
        accepted_spot={day: other.digest for day, other in period.other_spot.items()},
        adjustments=adjustment_changes((each.latest for each in due.corrected), due.documents),
    )
    return Draft(batch, due, settled.markets, holdup, bool(period.known[period.wanted].all()))


def last_words(ledgers: Ledgers, days: list[date]) -> list[Document]:
    return latest_documents(filterfalse(ledgers.is_outdated, ledgers.batches), days)


def due_in(
    project: Project, period: Period, latest: list[Document], billable: Sequence[Mask]
) -> Due:
    return due_documents(
        period,
        [each for each in latest if not each.cancels],
        billable,
        Tariff(period, project.adjustments),
        terms_of(project.config.invoices, project.day("today")),
        project.members,
        project.config.currency,
        for_others={fee.name for fee in project.fees.listed if fee.pass_through},
    )


def booked_days(project: Project, settled: SettledPeriod, due: Due) -> dict[date, Booked]:
    """What a batch records, for the reserve and for whoever checks its days again."""
    facts = digests_of_facts(project, settled.judged, due.up_to_date)
    # No correction mends a VAT rate, so such days must go on being looked at.
    facts |= {day: "" for each in due.revisions if each.other_rates for day in each.latest.days}
    return {
        day: Booked(
            *booked_money(settled.period.billed[day]),
            step=settled.judged.meters[day].slots.step,
            facts=facts[day],
        )
        for day in due.up_to_date
    }


def booked_money(day: BilledDay) -> tuple[float, float | None]:
    """What the members pay for energy, and the aggregator's result if it is known."""
    energy = float(energy_amount(day.usage).sum())
    result = energy - sum(day.payments)
    return energy, None if np.isnan(result) else result


def adjustment_changes(
    superseded: Iterable[Document], documents: Iterable[Document]
) -> list[AdjustmentChange]:
    """What a batch records, so that the file of adjustments can be held against the ledger."""
    changes: dict[tuple[str, date], float] = defaultdict(float)
    for sign, some in ((-1, superseded), (1, documents)):
        for document in some:
            if any(charge.kind is LineKind.ADJUSTMENT for charge in document.account.charges):
                amounts = document.account.amounts(LineKind.ADJUSTMENT)
                for day, amount in zip(document.days, amounts.tolist(), strict=True):
                    changes[document.prosumer, day] += sign * amount
    return [AdjustmentChange(who, day, amount) for (who, day), amount in changes.items() if amount]


def _completed(project: Project, document: Document) -> Document:
    """With the reasons in words, and the rate for its VAT. A correction keeps its invoice's."""
    if document.causes:
        document = replace(document, reasons=english().reasons(document.causes))
    typed, day = project.config.invoices.vat_currency, document.days[-1]
    if document.exchange or typed is None or typed.code == document.currency:
        return document
    if (rate := value_on(typed.rate, day)) is None:
        raise InputError(f"`invoices.vat_currency` has no rate for {day}. Add the one that held.")
    return replace(document, exchange=Exchange(typed.code, as_typed(rate)))


def terms_of(invoices: Invoices, today: date) -> Terms:
    return Terms(
        issuer=Party((invoices.issuer or "").strip(), vat_id=invoices.vat_id or ""),
        issued=today,
        due=today + timedelta(days=invoices.due_days),
        payment=(invoices.payment or "").strip(),
        footer=(invoices.footer or "").strip(),
        dated_rates=frozenset(
            (kind, name, str(first_day))
            for kind, name, days in dated_entries(invoices, fees=())
            for first_day in days
        ),
        exemption=(invoices.exemption or "").strip(),
    )

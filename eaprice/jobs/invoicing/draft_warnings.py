"""Warnings about a draft: what a page lacks, and where the config has left the ledger behind."""

from collections.abc import Sequence
from datetime import date

from eaprice.billing.corrections import Revision
from eaprice.billing.documents import Document
from eaprice.billing.drafting import Due, Invoice
from eaprice.billing.lines import ENERGY_FEES
from eaprice.billing.money import as_typed
from eaprice.billing.parties import party_in, party_on, rows_during
from eaprice.common.days import day_ranges
from eaprice.common.formats import percent
from eaprice.common.units import CURRENCIES, one_euro_in
from eaprice.errors import listing, quote
from eaprice.jobs.commands import to_cancel
from eaprice.jobs.invoicing.days import SettledPeriod
from eaprice.jobs.invoicing.vat_details import missing_details
from eaprice.jobs.project import Project
from eaprice.members.share_totals import about_new_totals
from eaprice.members.terms import value_on
from eaprice.model.arrays import Mask
from eaprice.reading.series.prosumer_columns import lost_digits
from eaprice.store.ledger.community import Ledgers
from eaprice.store.ledger.index import Ledger

_NAMED = 10
_ROUGHNESS = 25  # `CURRENCIES` has 400 for the koruna, which is nearer 25


def warn_about_the_draft(
    project: Project, settled: SettledPeriod, ledgers: Ledgers, due: Due
) -> None:
    period, notes = settled.period, project.notes
    if invoices := [invoice for _, invoice in due.invoices]:
        _warn_of_missing_details(project, invoices)
        _warn_of_new_names(project, due.invoices)
        _warn_of_fees_in_cents(project, invoices)
        _warn_of_an_unlikely_exchange(project, invoices[0].days[-1])
        for text in about_new_totals(project.members, period.days):
            notes.warn(text)
        _warn_of_an_idle_first_number(project, ledgers.own)
        _warn_of_late_prices(project, settled.priced_late, invoices)
    if text := about_other_rates(project, ledgers, due.revisions, period.wanted):
        notes.warn(text, topic="other rates")
    if text := about_unchecked_peaks([r for r in due.revisions if period.wanted[r.member]]):
        notes.warn(text)
    _warn_of_other_parties(project, ledgers, due.corrected)
    for gone in ledgers.gone:
        if ledgers.times_billed(project.members.roster, period.days, gone)[period.wanted].any():
            notes.warn(
                f"{gone.folder} has invoiced some of these days, so they are not billed again. It "
                f"is gone or damaged, so they cannot be corrected either. {gone.way_out}"
            )


def _warn_of_late_prices(project: Project, late: list[date], invoices: Sequence[Document]) -> None:
    billed = {day for days in {invoice.days for invoice in invoices} for day in days}
    if days := billed.intersection(late):
        project.notes.warn(
            f"{day_ranges(days)} was priced after its delivery, so members cannot have had those "
            f"prices beforehand. If its night did run, look for that run outside {project.output}, "
            "or in a folder named *.replaced."
        )


def _warn_of_missing_details(project: Project, invoices: Sequence[Document]) -> None:
    notes = project.notes
    for sentence in missing_details(invoices, project.config.invoices):
        notes.warn(sentence)
    if spoilt := [each.prosumer for each in invoices if lost_digits(each.meter)]:
        notes.warn(
            f"the `meter` of {listing(spoilt)} has lost digits, as a spreadsheet took it for a "
            "number. Format the column as text, and enter the numbers again."
        )


def _warn_of_new_names(project: Project, invoices: Sequence[Invoice]) -> None:
    for member, invoice in invoices:
        first_row = rows_during(project.members, member, invoice.days)[0]
        if (name := party_in(project.members, first_row).name) not in ("", invoice.recipient.name):
            project.notes.warn(
                f"all of {day_ranges(invoice.days)} is billed to {quote(invoice.recipient.name)}, "
                f"though {quote(invoice.prosumer)} was {quote(name)} at first. If those are two "
                "customers, invoice the days before the change and those after it one by one."
            )


def _warn_of_an_idle_first_number(project: Project, ledger: Ledger) -> None:
    last = ledger.last_batch
    if last and project.config.invoices.first_number > last.numbers.stop:
        project.notes.warn(
            f"`invoices.first_number` is only for an empty ledger. {ledger.folder} goes on with "
            f"{last.numbers.stop}."
        )


def _warn_of_fees_in_cents(project: Project, invoices: Sequence[Document]) -> None:
    currency = project.config.currency
    charges = {charge for invoice in invoices for charge in invoice.account.charges}
    for charge in charges:
        per_kwh = charge.price if charge.kind in ENERGY_FEES else None
        if per_kwh and abs(per_kwh) >= one_euro_in(currency):
            project.notes.warn(
                f"the fee {quote(charge.name)} is {per_kwh:f} {currency} for each kWh. If "
                f"you meant cents, give its `amount` in {currency}, as in 0.04 for 4 c/kWh."
            )


def _warn_of_an_unlikely_exchange(project: Project, day: date) -> None:
    """Banks may quote a rate for 100 units, or the other way round."""
    typed, currency = project.config.invoices.vat_currency, project.config.currency
    if (
        typed
        and {typed.code, currency} <= CURRENCIES.keys()
        and (rate := value_on(typed.rate, day))
    ):
        roughly = CURRENCIES[typed.code] / CURRENCIES[currency]
        if not roughly / _ROUGHNESS < rate < roughly * _ROUGHNESS:
            project.notes.warn(
                f"`invoices.vat_currency` says that 1 {currency} is worth {rate:g} {typed.code}, "
                f"which is unlikely. Give the rate for one {currency}."
            )


def about_other_rates(
    project: Project, ledgers: Ledgers, revisions: Sequence[Revision], wanted: Mask
) -> str:
    if not (revisions := [each for each in revisions if each.other_rates and wanted[each.member]]):
        return ""
    issued, now = (percent(as_typed(rate)) for rate in min(revisions[0].other_rates))
    cancel = to_cancel(project, ledgers, (each.latest for each in revisions))
    who = listing(dict.fromkeys(each.latest.prosumer for each in revisions))
    return (
        f"the config now gives another VAT rate for the days of {_named(revisions)}, such as {now} "
        f"in place of {issued}. Corrections to {who} keep the invoice's rate. If that was wrong, "
        f"run {cancel}, and invoice again. If the rate has changed since, date it."
    )


def about_unchecked_peaks(revisions: Sequence[Revision]) -> str:
    if not (revisions := [each for each in revisions if each.unchecked_peaks]):
        return ""
    return (
        f"Earlier readings behind the fees per kW of {_named(revisions)} are no longer in the "
        "files, so those fees stand as they were billed. Put the readings back to check them."
    )


def _named(revisions: Sequence[Revision]) -> str:
    """Such as "invoice 3" or "invoices 3, 4"."""
    shown = ", ".join(str(each.latest.invoice) for each in revisions[:_NAMED])
    if len(revisions) > _NAMED:
        shown += f" and {len(revisions) - _NAMED:,} more"
    return f"invoice {shown}" if len(revisions) == 1 else f"invoices {shown}"


def _warn_of_other_parties(
    project: Project, ledgers: Ledgers, revisions: Sequence[Revision]
) -> None:
    for each in revisions:
        latest = each.latest
        now = party_on(project.members, each.member, latest.days[-1]).name
        if now != latest.recipient.name:
            addressed = quote(latest.recipient.name) if latest.recipient.name else "no name"
            cancel = to_cancel(project, ledgers, [latest])
            project.notes.warn(
                f"the correction of invoice {latest.invoice} goes to {addressed}, as that invoice "
                f"did, though {quote(latest.prosumer)} is now {quote(now)}. If the invoice was "
                f"wrongly addressed, run {cancel}, and invoice again."
            )

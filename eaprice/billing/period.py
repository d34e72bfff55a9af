"""Every member's days in a period, settled and ready to be billed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from eaprice.billing.contradictions import Contradictions
from eaprice.billing.delivery import BilledDays, SettledDay, packages_move_others
from eaprice.billing.invoice_days import InvoiceDays
from eaprice.billing.tariff import vat_rates
from eaprice.billing.usage import USAGE, Usage, usage_of
from eaprice.common.days import day_ranges, days_from
from eaprice.errors import InputError, quote
from eaprice.inputs.measured.doubts import Doubt
from eaprice.inputs.project import Project
from eaprice.model.arrays import Mask


@dataclass(frozen=True)
class Period:
    days: list[date]
    wanted: Mask  # who in the roster is to be invoiced
    complete: Mask  # whose usage is known on every day; true for all who are wanted
    usage: Usage  # roster × days
    fingerprints: dict[date, str]
    runs: dict[Path, str]  # the checksum of each run that was used
    day_ahead_payment: float  # NaN if it is not known
    balancing_payment: float
    without_regulation_prices: list[date]
    doubts: list[Doubt]
    contradictions: Contradictions
    # The days on which one member's reading, or its package, moves the amounts of the others.
    shared_readings: set[date]
    shared_packages: set[date]
    settled: Callable[[date], SettledDay | None]  # works a day out again, slot by slot


def settle_period(
    project: Project,
    span: tuple[date, date],
    fingerprints: Mapping[date, str],
    wanted: Mask,
    day_done: Callable[[], None],
) -> Period:
    """`fingerprints` are those of the days that were invoiced before."""
    if project.config.measured.demand is None:
        raise InputError(f"{project.path}: invoices need `measured.demand`. Add that.")
    days, members, files = days_from(*span), project.members, project.measured_between(*span)
    invoice_days, billed = InvoiceDays(project, files, fingerprints, wanted), BilledDays(files)
    contradictions = Contradictions(project, *span)
    usage, payments = np.zeros((len(members.ids), len(days)), USAGE), np.zeros(2)
    shared_readings, shared_packages = set[date](), set[date]()
    for column, day in enumerate(days):
        if settled := invoice_days.settle(day):
            attendance, outcome = settled.attendance, settled.outcome
            usage[attendance.members, column] = usage_of(settled)[attendance.is_member]
            rates = vat_rates(project.config.invoices, members, day)
            usage["vat"][:, column], usage["sales_vat"][:, column] = rates
            payments += outcome.market_payments
            billed.add(settled)
            contradictions.look_at(settled)
            if not outcome.delivery.market.supply.at_spot:
                shared_readings.add(day)
            if packages_move_others(outcome.prices):
                shared_packages.add(day)
        elif members.on(day).present.any():
            payments += np.nan
        day_done()
    _check_adjustments(project, span, wanted, invoice_days)
    if invoice_days.gaps:
        present = np.any([members.on(day).present for day in days], axis=0)
        raise invoice_days.gaps.error(members.names_of(np.flatnonzero(wanted & present)))
    _warn_of_regulation_prices(project, invoice_days.without_regulation_prices)
    day_ahead_payment, balancing_payment = payments.tolist()
    return Period(
        days=days,
        wanted=wanted,
        complete=invoice_days.complete,
        usage=usage,
        fingerprints=invoice_days.fingerprints,
        runs=invoice_days.runs,
        day_ahead_payment=day_ahead_payment,
        balancing_payment=balancing_payment,
        without_regulation_prices=list(invoice_days.without_regulation_prices),
        doubts=billed.doubts(),
        contradictions=contradictions,
        shared_readings=shared_readings,
        shared_packages=shared_packages,
        settled=lambda day: _once_more(invoice_days, day),
    )


def _once_more(invoice_days: InvoiceDays, day: date) -> SettledDay | None:
    """Days are not kept, as each holds its run's files open."""
    settled = invoice_days.settle(day)
    if invoice_days.gaps:
        raise InputError(
            f"the run of {day} was replaced meanwhile, or cannot be opened again. Run again.\n"
            f"{invoice_days.gaps.error(wanted=[])}"
        )
    return settled


def _check_adjustments(
    project: Project, span: tuple[date, date], wanted: Mask, invoice_days: InvoiceDays
) -> None:
    """An adjustment on a day that no document covers would never be billed."""
    first, last = span
    for each in project.adjustments:
        if not first <= each.day <= last or project.members.on(each.day).present[each.member]:
            continue
        name = project.members.ids[each.member]
        if wanted[each.member]:
            cause = (
                f"{each.place}: {quote(name)} is no member on that day. Give a day on which it is."
            )
            invoice_days.gaps.add_for([name], "adjustment", each.day, cause, moves_others=False)


def _warn_of_regulation_prices(project: Project, causes: Mapping[date, str]) -> None:
    if causes and project.config.measured.prices:
        project.notes.warn(
            f"regulation prices are missing for {day_ranges(causes)}. No invoice depends on them, "
            f"but your books are incomplete until they come. The first: {causes[min(causes)]}"
        )

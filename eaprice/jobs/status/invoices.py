"""Whether the months that have ended are invoiced."""

from datetime import date, timedelta
from itertools import groupby

import numpy as np

from eaprice.common.days import days_from, days_in_month
from eaprice.common.formats import counted
from eaprice.errors import listing
from eaprice.jobs.invoicing.arrears import unbilled_days
from eaprice.jobs.own_runs import runs_of
from eaprice.jobs.project import Project
from eaprice.jobs.status.check import Check, command
from eaprice.jobs.status.nights import first_priced_day
from eaprice.store.ledger.index import Ledger
from eaprice.store.runs.counting import CountingRuns

_LOOK_BACK = timedelta(days=366)


def open_months(project: Project, day: date) -> Check:
    """A month is due once its last readings are."""
    config, ledger = project.config, Ledger(project.ledger, project.output)
    if ledger.damage:
        return Check(
            "invoices", False, f"{ledger.damage} Then confirm with {command(project, 'ledger')}."
        )
    runs = runs_of(project, fingerprints=ledger.known_fingerprints)
    if not _is_for_invoicing(project, runs):
        return Check("invoices", True, "The config has no `invoices` and no `measured.selection`.")
    first_without_readings = day - timedelta(days=config.forecast.lag_days - 1)
    last = first_without_readings.replace(day=1) - timedelta(days=1)
    first = first_priced_day(runs) or date.max
    if ledger.batches:  # the runs of invoiced days may have been archived
        first_invoiced, _ = ledger.span
        first = min(first, first_invoiced)
    if first > last:
        return Check("invoices", True, "No month with priced days has ended yet.")

    days = days_from(max(first, (last - _LOOK_BACK).replace(day=1)), last)
    unbilled = unbilled_days(project, ledger, days)
    open_days = [days[column] for column in np.flatnonzero(unbilled.any(axis=0))]
    if not open_days:
        return Check("invoices", True, f"Everything up to {last} is invoiced.")
    months = {month: list(some) for month, some in groupby(open_days, lambda each: f"{each:%Y-%m}")}
    owing = np.flatnonzero(unbilled.any(axis=1))
    who = (
        listing(project.members.names_of(owing))
        if len(owing) <= 3
        else counted(len(owing), "member")
    )
    invoice = command(project, "invoice", *_period_of(months[min(months)]))
    return Check(
        "invoices",
        False,
        f"Not yet invoiced: {', '.join(months)}, for {who}. Draft the first with {invoice}, and "
        "add --issue once it is right.",
    )


def days_to_invoice(project: Project, days: list[date]) -> list[date]:
    """Those of the days that are priced, and on no invoice yet."""
    runs = runs_of(project)
    if not _is_for_invoicing(project, runs):
        return []
    return [day for day in days if day not in runs.invoiced and runs.index.may_cover(day)]


def _is_for_invoicing(project: Project, runs: CountingRuns) -> bool:
    config = project.config
    named = config.measured.selection or "invoices" in config.model_fields_set
    return bool(named or runs.invoiced)


def _period_of(days: list[date]) -> list[str]:
    first, last = days[0], days[-1]
    if first.day == 1 and last.day == days_in_month(last.year, last.month):
        return ["--month", f"{first:%Y-%m}"]
    return ["--from", str(first), "--to", str(last)]

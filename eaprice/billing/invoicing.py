"""From a settled period and the ledger to the documents that are due."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path

import numpy as np

from eaprice.billing.documents import ENERGIES, Document, Figures
from eaprice.billing.ledger import Batch, Ledger
from eaprice.billing.money import to_cents
from eaprice.billing.period import Period
from eaprice.billing.settlement import Books
from eaprice.common.days import day_ranges
from eaprice.errors import InputError, quote
from eaprice.inputs.project import Project
from eaprice.model.arrays import Floats
from eaprice.runs.locks import locked
from eaprice.runs.publish import Content, not_written
from eaprice.runs.store import read_manifest

Pages = Callable[[Batch], Iterable[tuple[str, Content]]]


def draft(project: Project, period: Period, ledger: Ledger) -> Batch:
    """An invoice for each member's unbilled days, and a correction for each invoice that is off."""
    roster, days = project.members.roster, period.days
    column_of = {day: column for column, day in enumerate(days)}
    unbilled = ~np.isnan(period.items[:, :, 0])
    corrections, invoiced = [], Decimal(0)
    for standing in ledger.standing(days):
        rows = [row for row, day in enumerate(standing.days) if day in column_of]
        columns = [column_of[standing.days[row]] for row in rows]
        member, items = roster.find(standing.prosumer), standing.items.copy()
        if member < 0:
            raise InputError(
                f"{quote(standing.prosumer)} has been invoiced for {day_ranges(standing.days)}, "
                "but is not in `prosumers`. Keep former members listed, with `until`."
            )
        unbilled[member, columns] = False
        items[rows] = period.items[member, columns]
        # A day on which the member turns out not to have been one is taken back.
        taken_back = np.isnan(items[:, 0])
        items[taken_back, :-1], items[taken_back, -1] = 0, standing.items[taken_back, -1]
        after = Figures.of(items.sum(axis=0), standing.vat_rate)
        if after.net != standing.after.net:
            original = standing.corrects or standing.number
            corrections.append(
                replace(
                    standing,
                    number=None, corrects=original, items=items, before=standing.after, after=after,
                )
            )  # fmt: skip
        invoiced += after.net if len(rows) == len(items) else _share(items[rows])

    rate, invoices = Decimal(repr(project.config.invoices.vat)), []
    days_at = cache(lambda mask: tuple(d for d, due in zip(days, mask, strict=True) if due))
    for member in np.flatnonzero(unbilled.any(axis=1)).tolist():
        items, own = period.items[member, unbilled[member]], days_at(unbilled[member].tobytes())
        figures = Figures.of(items.sum(axis=0), rate)
        invoices.append(Document(roster.ids[member], None, None, own, items, rate, None, figures))
        invoiced += figures.net
    earlier = ledger.pins({day for document in corrections for day in document.days})
    books = Books(invoiced, *map(to_cents, period.payments))
    currency = project.config.currency
    return Batch(
        invoices + corrections, earlier | period.pins, (days[0], days[-1]), currency, books
    )


def _share(items: Floats) -> Decimal:
    """What an invoice that reaches beyond the period bills within it."""
    return to_cents(float(items[:, len(ENERGIES) : -1].sum()))


def issue(project: Project, period: Period, today: date, pages: Pages) -> tuple[Batch, Path | None]:
    """Number what is due and add it to the ledger, whole or not at all."""
    folder = project.ledger

    @contextmanager
    def with_the_runs_unchanged() -> Iterator[None]:
        shared = folder.resolve() == project.output.resolve()
        with nullcontext() if shared else locked(project.output):
            for run, checksum in period.runs.items():
                if read_manifest(run)["checksum"] != checksum:
                    raise InputError(
                        f"{run} was replaced meanwhile, so nothing is issued. Run again."
                    )
            yield

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            ledger = Ledger(folder)
            if not ledger.pins(period.days).items() <= period.pins.items():
                raise InputError(
                    "another job has just invoiced these days from other runs. Run again."
                )
            batch = draft(project, period, ledger)
            numbered = enumerate(batch.documents, ledger.next_number)
            batch = replace(batch, documents=[replace(each, number=n) for n, each in numbered])
            if not batch.documents:
                return batch, None
            return batch, ledger.append(batch, today, pages(batch), with_the_runs_unchanged)
    except OSError as error:
        raise not_written(folder, error) from None

"""An invoice as a page that a member can check by hand, beside a table of its slots."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np

from eaprice.billing.documents import Document, Figures
from eaprice.billing.ledger import Batch
from eaprice.billing.period import Period
from eaprice.common.days import day_ranges
from eaprice.common.formats import amount, as_csv
from eaprice.common.scale import Scale
from eaprice.errors import InputError
from eaprice.inputs.project import Project
from eaprice.report.page import render
from eaprice.runs.publish import Content

Progress = Callable[[str, int], AbstractContextManager[Callable[..., None]]]
_PACKAGES = {"WP": "Wholesale (WP)", "LS": "Lump sum (LS)"}
_DRAFT = re.compile(r"draft-\d+\.(html|csv)")
_MEMBERS_AT_A_TIME = 100


@dataclass(frozen=True)
class _Line:
    label: str
    note: str
    energy: str
    price: str
    money: str


def invoice_files(
    project: Project, period: Period, today: date, progress: Progress, batch: Batch
) -> Iterator[tuple[str, Content]]:
    """Files are named by number, never by id."""
    with progress("Writing pages", len(batch.documents)) as advance:
        for first in range(0, len(batch.documents), _MEMBERS_AT_A_TIME):
            documents = batch.documents[first : first + _MEMBERS_AT_A_TIME]
            tables = _slot_tables(project, period, documents)
            for position, (document, table) in enumerate(
                zip(documents, tables, strict=True), first
            ):
                name = f"{document.number:06}" if document.number else f"draft-{position + 1}"
                yield f"{name}.html", [_page(project, document, today, f"{name}.csv")]
                yield f"{name}.csv", [table]
                advance()


def write_drafts(folder: Path, files: Iterable[tuple[str, Content]]) -> None:
    """Only earlier drafts are replaced."""
    if folder.exists() and not (
        folder.is_dir() and all(_DRAFT.fullmatch(p.name) for p in folder.iterdir())
    ):
        raise InputError(
            f"{folder}: this holds more than earlier drafts. Give a folder of its own."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        path.unlink()
    for name, content in files:
        (folder / name).write_bytes(b"".join(content))


def _slot_tables(project: Project, period: Period, documents: list[Document]) -> list[bytes]:
    members = project.members.roster.find_all([document.prosumer for document in documents])
    own_days = [set(document.days) for document in documents]
    labels = [(list[str](), list[str]()) for _ in documents]
    figures: list[list[np.ndarray]] = [[] for _ in documents]
    for day in period.days:
        due = [i for i, days in enumerate(own_days) if day in days]
        if not due:
            continue
        settled = period.settled(day)
        outcome, at = settled.outcome, np.full(len(project.members.ids), -1)
        at[settled.attendance.members] = np.flatnonzero(settled.attendance.is_member)
        due = [i for i in due if at[members[i]] >= 0]
        items, stamps = outcome.items(at[members[due]]), outcome.delivery.market.slots.stamps
        on_wp, shape = outcome.selection[at[members[due]]], items.energy.shape
        columns = np.array(
            [
                *(
                    1000 * kwh
                    for kwh in (items.consumed, items.produced, items.planned, items.deviated)
                ),
                np.where(on_wp, outcome.prices.wp[:, None], outcome.prices.ls[:, None]),
                np.broadcast_to(outcome.deviation_price, shape),
                *(items.energy, items.rebate, items.deviation, items.wind_risk, items.amount),
            ]
        )
        for column, i in enumerate(due):
            labels[i][0].extend(stamps)
            labels[i][1].extend(["WP" if on_wp[column] else "LS"] * len(stamps))
            figures[i].append(columns[:, :, column])
    names = [
        "consumed_kwh",
        "produced_kwh",
        "planned_kwh",
        "deviation_kwh",
        "price",
        "deviation_price",
    ]
    names += ["energy", "rebate", "deviation", "wind_risk", "amount"]
    return [
        as_csv(
            {"time": times, "package": packages}
            | dict(zip(names, np.hstack([np.zeros((len(names), 0)), *parts]), strict=True))
        )
        for (times, packages), parts in zip(labels, figures, strict=True)
    ]


def _kwh(energy: Decimal) -> str:
    return amount(energy, 3)


def _lines(figures: Figures, scale: Scale, priced: bool) -> list[_Line]:
    def mean(money: Decimal, energy: Decimal) -> str:
        """With enough digits that the energy times this price gives the line to the cent."""
        if not (priced and energy):
            return ""
        digits = scale.price_digits + len(str(int(abs(energy))))
        return amount(float(1000 * money / energy) * scale.per_price, digits - 1)

    lines = [
        _Line(
            "Planned energy",
            "Your forecast demand less your forecast wind, at the announced prices.",
            _kwh(figures.planned),
            mean(figures.energy, figures.planned),
            amount(figures.energy),
        ),
        _Line("Rebate", "The same for everyone on your package.", "", "", amount(figures.rebate)),
        _Line(
            "Deviation from the plan",
            "What you took above or below the plan in each slot, at that slot's day-ahead price.",
            _kwh(figures.deviated),
            "",
            amount(figures.deviation),
        ),
    ]
    note = "What the uncertainty of your turbine adds to the lump sum."
    return lines + [_Line("Wind risk", note, "", "", amount(figures.wind_risk))] * bool(
        figures.wind_risk
    )


def _page(project: Project, document: Document, today: date, table_name: str) -> bytes:
    members, currency, figures = project.members, project.config.currency, document.figures
    position, scale = members.roster.find(document.prosumer), Scale.household(currency)
    row = int(members.on(document.days[-1]).row[position])
    chosen = {name: days for key, name in _PACKAGES.items() if (days := document.days_on(key))}
    packages = [
        f"{name}: {day_ranges(days)}" if len(chosen) > 1 else name
        for name, days in sorted(chosen.items(), key=lambda choice: choice[1][0])
    ]
    title = "Correction" if document.corrects else "Invoice"
    net_energy = figures.consumed - figures.produced
    insured = net_energy - figures.planned - figures.deviated
    return render(
        "invoice.html",
        title=f"{title} {document.number}" if document.number else f"Draft {title.lower()}",
        document=document,
        figures=figures,
        issuer=project.config.invoices.issuer or "",
        name=members.rows.names.get(row, ""),
        address=members.rows.addresses.get(row, ""),
        today=today,
        period=day_ranges(document.days),
        packages=packages,
        lines=_lines(figures, scale, priced=not document.corrects),
        net_energy=net_energy,
        insured=insured if abs(insured) >= Decimal("0.005") else None,
        vat_rate=f"{(100 * document.vat_rate).normalize():f}",
        currency=currency,
        price_unit=scale.price_unit,
        table_name=table_name,
        money=amount,
        kwh=_kwh,
    )

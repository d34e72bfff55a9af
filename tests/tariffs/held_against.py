"""Lets eaprice bill a town, and holds its books against the calculation by hand."""

from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

import tariff_by_hand as by_hand
from conftest import in_good_time, warnings_in
from metered_town import write_files, write_outage


@dataclass
class Books:
    documents: dict  # the CSV row of each member's invoice
    lines: dict  # each member's, sorted
    warnings: list

    def amounts(self, member, text):
        return [float(line.amount) for line in self.lines[member] if line.text == text]

    def energies(self, member, text):
        return [float(line.kwh) for line in self.lines[member] if line.text == text]


def bill(cli, town):
    """Prices the town's days, and issues an invoice for each member."""
    write_files(town)
    period = [f"--from={town.first}", f"--to={town.last}"]
    for row in in_good_time(cli, "config.yaml", *period, "--format=csv").rows:
        hour = datetime.fromisoformat(row["time"]).astimezone(UTC)
        town.package_prices[hour] = {"WP": float(row["wp_price"]), "LS": float(row["ls_price"])}
    if town.plant:
        write_outage(town.plant.outage)
    issued = cli("invoice", "config.yaml", *period, "--issue", "--format=csv")
    documents = {row["prosumer"]: row for row in issued.rows}
    assert len(documents) == len(issued.rows)

    lines = {member: [] for member in documents}
    for row in cli("ledger", "config.yaml", "--lines", "--format=csv").rows:
        figures = (Decimal(row[name] or 0) for name in ("vat_rate", "amount", "kwh"))
        lines[row["prosumer"]].append(by_hand.Line(row["line"], *figures))
    lines = {member: sorted(unsorted) for member, unsorted in lines.items()}
    return Books(documents, lines, warnings_in(issued))


def bill_and_compare(cli, town):
    """Every line and every total must be the same to the cent."""
    books = bill(cli, town)
    assert set(books.documents) == {member.id for member in town.members}
    for member in town.members:
        lines, document = by_hand.lines_of(town, member), books.documents[member.id]
        assert books.lines[member.id] == lines, member.id
        totals = tuple(Decimal(document[name]) for name in ("net", "vat", "total"))
        assert totals == by_hand.totals_of(lines), member.id
    return books

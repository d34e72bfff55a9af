"""How a run stores the reserve as its night saw it."""

import csv
import io
from datetime import date
from typing import Any

from eaprice.settling.reserve.balance import Balance, DayResult

RESULTS_FILE = "reserve.csv"


def balance_record(balance: Balance) -> dict[str, Any]:
    """For run.json."""
    return {
        "day": str(balance.day),
        "balance": balance.money,
        "target": balance.target,
        "days": balance.days,
        "allowance": balance.allowance if balance.steers else None,
        "stated_balance": balance.stated,
        "from": str(balance.first_day),
        "realised_days": balance.realised_days,
        "expected_days": balance.expected_days,
        "markup_bounds": balance.markup_bounds,
        "last_batch": balance.last_batch,
    }


def results_file(balance: Balance) -> bytes:
    """With every digit, as the next night adds these up again."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["day", "result", "basis", "run", "run_checksum"])
    for each in balance.results:
        basis = "realised" if each.realised else "expected"
        table.writerow([each.day, each.money, basis, each.run, each.checksum])
    return text.getvalue().encode()


def stored_balance(record: dict[str, Any], results: bytes) -> Balance:
    _, *rows = csv.reader(io.StringIO(results.decode()))
    bounds = record.get("markup_bounds")  # format 3 has none
    return Balance(
        day=date.fromisoformat(record["day"]),
        stated=record["stated_balance"],
        first_day=date.fromisoformat(record["from"]),
        target=record["target"],
        days=record["days"],
        steers=record["allowance"] is not None,
        results=tuple(
            DayResult(date.fromisoformat(day), float(money), basis == "realised", run, checksum)
            for day, money, basis, run, checksum in rows
        ),
        markup_bounds=tuple(bounds) if bounds else None,
        last_batch=record.get("last_batch", 0),
    )

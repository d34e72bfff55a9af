"""The reserve as one night saw it, and how a run stores that."""

import csv
import io
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import fsum
from typing import Any

RESULTS_FILE = "reserve.csv"


@dataclass(frozen=True)
class DayResult:
    """What the aggregator earned on a priced day."""

    day: date
    money: float
    realised: bool  # false while the expected result stands in
    run: str  # the name of the folder with the run that it was worked out from
    checksum: str  # that run's


@dataclass(frozen=True)
class Balance:
    day: date  # the one being priced
    stated: float  # the balance at the start of `first_day`
    first_day: date
    target: float
    days: int  # over which the distance to the target is spread
    steers: bool  # false where no price can be chosen
    results: tuple[DayResult, ...]  # of the priced days from `first_day` until the day before

    @cached_property
    def money(self) -> float:
        return self.stated + fsum(result.money for result in self.results)

    @property
    def allowance(self) -> float:
        """What the day may lose. It is negative while the reserve is being refilled."""
        return (self.money - self.target) / self.days if self.steers else 0.0

    @property
    def realised_days(self) -> int:
        return sum(result.realised for result in self.results)

    @property
    def expected_days(self) -> int:
        return len(self.results) - self.realised_days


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
    )

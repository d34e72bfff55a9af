"""The reserve as one night saw it."""

from datetime import date
from functools import cached_property
from math import fsum

from eaprice.common.frozen import frozen
from eaprice.model.market import Range


@frozen
class DayResult:
    """What the aggregator earned on a priced day."""

    day: date
    money: float
    realised: bool  # false while the expected result stands in
    run: str  # the name of the folder with the run that it was worked out from
    checksum: str  # that run's


@frozen
class Booked:
    """A day as the invoices have it, once every member's documents are issued."""

    energy: float  # what the members pay for it
    result: float | None  # that less the markets' payments; None without regulation prices
    step: int  # of its slots, in seconds
    facts: str  # a digest of all that those rest on. It is empty while something is left open.
    sequence: int = 0  # of the batch that says so


@frozen
class Balance:
    day: date  # the one being priced
    stated: float  # the balance at the start of `first_day`
    first_day: date
    target: float
    days: int  # over which the distance to the target is spread
    steers: bool  # false where neither a price nor the markup can be chosen
    results: tuple[DayResult, ...]  # of the priced days from `first_day` until the day before
    markup_bounds: Range | None = None  # None unless it steers the markup
    last_batch: int = 0  # the sequence of the latest batch of invoices that the results include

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

"""The fees as the config states them. Each is a quantity times a rate."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal

from eaprice.billing.times import Band
from eaprice.common.formats import counted
from eaprice.common.frozen import frozen, frozen_by_identity
from eaprice.members.terms import Dated, Rate, value_on

Energy = Literal["taken", "fed_in"]


@frozen
class PeakRule:
    minutes: int
    highest: int
    months: int
    at_least: float  # kW
    weights: tuple[Band, ...]

    def in_words(self) -> Iterator[str]:
        yield f"peaks of {self.minutes} min"
        yield f"the highest {self.highest} of a month"
        yield f"at least {self.at_least:g} kW"
        yield f"over {counted(self.months, 'month')}"
        yield from (f"a weight of {band.value:g} for {band.times}" for band in self.weights)


@frozen_by_identity
class Fee:
    position: int  # in the config
    name: str
    per: Literal["month", "kWh", "kW"]
    amount: Dated
    bands: tuple[Band, ...]
    has_a_file: bool
    steps: tuple[tuple[float, Dated], ...]  # from each kW on, rising
    peak: PeakRule | None  # for a fee per kW
    energy: Energy
    netting: Literal["slot", "none"] | None  # None is `slot`, but nobody has said so
    package: Literal["WP", "LS"] | None
    groups: tuple[str, ...]  # folded; none for everybody
    first_day: date | None
    last_day: date | None
    vat: Dated | None
    pass_through: bool

    @property
    def key(self) -> str:
        return f"invoices.fees.{self.position}"

    @property
    def kind(self) -> str:
        """As a day's terms have it."""
        return f"{self.per} fed in" if self.energy == "fed_in" else self.per

    @property
    def dates(self) -> set[date]:
        """The days on which anything about it changes."""
        dated = [self.amount, self.vat, *(value for _, value in (*self.bands, *self.steps))]
        found = {day for value in dated if isinstance(value, dict) for day in value}
        if self.first_day:
            found.add(self.first_day)
        if self.last_day and self.last_day < date.max:
            found.add(self.last_day + timedelta(days=1))
        return found

    def is_like(self, other: "Fee") -> bool:
        """Whether the two are entries of one fee, for the same members."""
        names = ("name", "kind", "package", "groups")
        return all(getattr(self, name) == getattr(other, name) for name in names)

    def amount_on(self, day: date) -> float | None:
        """None unless it holds on that day."""
        if not (self.first_day or day) <= day <= (self.last_day or day):
            return None
        return value_on(self.amount, day)

    def is_due_on(self, day: date) -> bool:
        if (amount := self.amount_on(day)) is None:
            return False
        others = (value_on(value, day) for _, value in (*self.bands, *self.steps))
        return bool(amount or self.has_a_file or any(others))

    def vat_on(self, day: date) -> float | None:
        """None where the usual rate holds."""
        return None if self.vat is None else value_on(self.vat, day)

    def rate_on(self, day: date) -> Rate | None:
        """None before it has begun. Once it has ended, its rate is zero."""
        since = max((each.toordinal() for each in self.dates if each <= day), default=0)
        if self.amount_on(day) is None and not since:
            return None
        rate = Rate(self.kind, self.name, self.package, 0.0, since, groups=self.groups)
        if not self.is_due_on(day):
            return rate
        amount, rule = self.amount_on(day) or 0.0, "; ".join(self._rules_on(day))
        return rate._replace(value=amount, rule=rule, netting=self.netting)

    def _rules_on(self, day: date) -> Iterator[str]:
        """Runs and batches store these words and compare them, so they must never change."""
        for times, value in self.bands:
            if (amount := value_on(value, day)) is not None:
                yield f"{amount:.12g} for {times}"
        for kilowatts, value in self.steps:
            if (amount := value_on(value, day)) is not None:
                yield f"{amount:.12g} from {kilowatts:g} kW"
        if self.has_a_file:
            yield "prices from a file"
        if self.peak:
            yield from self.peak.in_words()
        if (vat := self.vat_on(day)) is not None:
            yield f"VAT {vat:g}"

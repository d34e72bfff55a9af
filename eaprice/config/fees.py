"""The entries of `invoices.fees`."""

import re
from datetime import date
from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

from eaprice.billing.times import WEEKDAYS
from eaprice.common.names import folded
from eaprice.common.units import typed_power
from eaprice.config.source_keys import SpotSource
from eaprice.config.values import Amount, Dated, Name, Section, Share, as_list, check_days_in_order
from eaprice.errors import quote

_HOURS = re.compile(r"(\d\d?)(?:[:.]([0-5]\d))?\s*[-–]\s*(\d\d?)(?:[:.]([0-5]\d))?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DAY = 24 * 60
_NO_OTHER = {
    "month": ("when", "file", "energy", "netting", "peak", "steps"),
    "kWh": ("peak", "steps"),
    "kW": ("when", "file"),
}


def minutes_of(hours: str) -> tuple[int, int]:
    """The start and the end of a text such as 17:00-21:00, as minutes after midnight."""
    if not (found := _HOURS.fullmatch(hours.strip())):
        raise ValueError(f'{quote(hours)} is no stretch of the day. Write it like "17:00-21:00"')
    start, end = (60 * int(found[i]) + int(found[i + 1] or 0) for i in (1, 3))
    if start >= _DAY or end > _DAY:
        raise ValueError(f"{quote(hours)} is not on the clock. Give times from 00:00 to 24:00")
    if start == end:
        raise ValueError(f"{quote(hours)} ends as it begins. For the whole day, leave `hours` out")
    return start, end


def _hours(text: str) -> str:
    _, end = minutes_of(text)
    if end % 60 == 59:
        raise ValueError(f"hours leave out their end. End {quote(text)} with {end // 60 + 1:02}:00")
    return text


def _kind_of_day(text: str) -> str:
    if text.lower() not in ("working", "free", *WEEKDAYS):
        raise ValueError(
            f"{quote(text)} is no kind of day. Use working, free, or a list such as [sat, sun]"
        )
    return text.lower()


def _kilowatts(value: object) -> object:
    if isinstance(value, str) and (found := typed_power(value)):
        return float(found.number) * 1000 / found.per_megawatt
    return value


Kilowatts = Annotated[Amount, Field(ge=0), BeforeValidator(_kilowatts)]
_SOME = Field(min_length=1), BeforeValidator(as_list)


def _step_at(kilowatts: float, table: dict[float, float]) -> float:
    reached = [start for start in table if start <= kilowatts]
    return table[max(reached)] if reached else 0.0


class Times(Section):
    hours: Annotated[list[Annotated[str, AfterValidator(_hours)]], *_SOME] | None = Field(
        default=None,
        description='Such as `"17:00-21:00"`, or a list of them. The end is left out, and may lie '
        "after midnight.",
    )
    months: Annotated[list[Annotated[int, Field(ge=1, le=12)]], *_SOME] | None = Field(
        default=None, description="Such as `[10, 11, 12, 1, 2, 3]`."
    )
    days: Annotated[list[Annotated[str, AfterValidator(_kind_of_day)]], *_SOME] | None = Field(
        default=None,
        description="`working`, `free` (weekends and holidays), or a list of `mon` to `sun`.",
    )


class Band(Times):
    amount: Dated[Amount] = Field(
        description="The amount at those times. If it is dated, the entry is passed over before "
        "its first date."
    )


class Weight(Times):
    weight: Annotated[Amount, Field(ge=0)] = Field(
        description="What the power counts at those times, such as 0.5. At other times it is 1."
    )


class Peak(Section):
    minutes: int = Field(
        default=60, ge=1, le=60, description="A peak is the mean power over such a clock interval."
    )
    highest: int = Field(
        default=1, ge=1, le=31, description="A month's peak is the mean of so many daily peaks."
    )
    months: int = Field(
        default=1, ge=1, le=60, description="The billed power is the mean of so many months' peaks."
    )
    at_least: Kilowatts = Field(default=0, description="The least peak of a month, in kW.")
    when: list[Weight] | None = Field(
        default=None, description="Times that count more or less. The first that matches holds."
    )

    @field_validator("minutes")
    @classmethod
    def _divides_the_hour(cls, minutes: int) -> int:
        if 60 % minutes:
            raise ValueError(f"{minutes} does not divide an hour. Use 15, 30 or 60")
        return minutes


class Fee(Section):
    name: Name = Field(description="The text of its line.")
    per: Literal["month", "kWh", "kW"] = Field(
        description="A month's fee is shared out by its days. So is one per kW of peak and month."
    )
    amount: Dated[Amount] | None = Field(
        default=None,
        description="In `currency`, before VAT. It may be negative. If it is dated, nothing is due "
        "before its first date.",
    )
    when: list[Band] | None = Field(
        default=None,
        description="Other amounts per kWh at some times. The first entry that matches holds.",
    )
    file: SpotSource | None = Field(
        default=None,
        description="A series of prices in place of `amount`, with the source keys of `spot`.",
    )
    energy: Literal["taken", "fed_in"] | None = Field(
        default=None, description="What a fee per kWh or kW is on. The default is `taken`."
    )
    netting: Literal["slot", "none"] | None = Field(
        default=None,
        description="Whether what is taken and what is fed in cancel within each priced slot, "
        "which is the default, or count as the meter has them.",
    )
    peak: Peak | None = Field(default=None, description="How a fee per kW finds the power.")
    steps: Annotated[dict[Kilowatts, Dated[Amount]], Field(min_length=1)] | None = Field(
        default=None,
        description="In place of an `amount` per kW: a month's fee from each kW on, as in "
        "`{0: 120, 2: 200}`. The whole table may be dated.",
    )
    package: Literal["WP", "LS"] | None = Field(
        default=None, description="Only days on this package pay the fee."
    )
    groups: Annotated[list[Name], *_SOME] | None = Field(
        default=None, description="Only members whose `group` is among these pay the fee."
    )
    first_day: date | None = Field(
        default=None, alias="from", description="The first day for which the fee is due."
    )
    last_day: date | None = Field(default=None, alias="until", description="The last such day.")
    vat: Dated[Share] | None = Field(
        default=None, description="Its VAT rate, in place of `invoices.vat`."
    )
    pass_through: bool = Field(
        default=False,
        description="Whether it is collected for somebody else, and so no part of your result.",
    )

    @model_validator(mode="before")
    @classmethod
    def _source_keys_beside_the_file(cls, value: object) -> object:
        if not isinstance(value, dict) or not isinstance(value.get("file"), str):
            return value
        source = {key: item for key, item in value.items() if key in SpotSource.model_fields}
        return {key: item for key, item in value.items() if key not in source} | {"file": source}

    @field_validator("steps", mode="before")
    @classmethod
    def _dated_tables(cls, value: object) -> object:
        """A table for each date becomes a dated amount for each step that any of them has."""
        if not (isinstance(value, dict) and any(_DATE.fullmatch(str(key)) for key in value)):
            return value
        tables = TypeAdapter(dict[date, dict[Kilowatts, Amount]]).validate_python(value)
        starts = sorted({start for table in tables.values() for start in table})
        return {
            start: {day: _step_at(start, table) for day, table in tables.items()}
            for start in starts
        }

    @model_validator(mode="after")
    def _is_one_kind_of_fee(self) -> Self:
        check_days_in_order(self.first_day, self.last_day)
        for key in _NO_OTHER[self.per]:
            if getattr(self, key) is not None:
                hint = ", or weight its times with `peak.when`" if self.per == "kW" else ""
                raise ValueError(f"a fee per {self.per} takes no `{key}`. Remove it{hint}")
        by_amount = self.amount is not None or bool(self.when)
        other = "file" if self.per == "kWh" else "steps"
        if by_amount and (self.file or self.steps):
            raise ValueError(f"`{other}` takes the place of `amount` and `when`. Keep one kind")
        if not (by_amount or self.file or self.steps):
            raise ValueError("it has no `amount`. Add one")
        if self.file and self.file.provider:
            raise ValueError("no `provider` has tariffs. Remove it, and name a file of your own")
        return self

    def is_paid_with(self, other: "Fee") -> bool:
        """Whether one member could pay both on one day, for the same thing."""
        spans = [(fee.first_day or date.min, fee.last_day or date.max) for fee in (self, other)]
        groups = [set(map(folded, fee.groups)) for fee in (self, other) if fee.groups]
        return (
            (self.per, self.energy == "fed_in") == (other.per, other.energy == "fed_in")
            and max(first for first, _ in spans) <= min(last for _, last in spans)
            and (None in (self.package, other.package) or self.package == other.package)
            and (len(groups) < 2 or not groups[0].isdisjoint(groups[1]))
        )


def each_fee_once(fees: list[Fee]) -> list[Fee]:
    for one, other in combinations(fees, 2):
        if folded(one.name) == folded(other.name) and one.is_paid_with(other):
            raise ValueError(
                f"{quote(one.name)} is listed twice, and would be billed twice. If its amount "
                "changes, date it, as in `amount: {2026-01-01: 5, 2026-07-01: 6}`. If its rules "
                "change, give the old entry `until` and the new one `from`"
            )
        if one.name == other.name and one.pass_through != other.pass_through:
            raise ValueError(
                f"only one entry of {quote(one.name)} has `pass_through`, but the books list fees "
                "by name. Set it on both, or give them different names"
            )
    return fees

"""The kinds of value that config keys take."""

import re
from datetime import date
from typing import Annotated, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

from eaprice.common import caps
from eaprice.common.days import YEARS
from eaprice.common.names import clean, currency_name
from eaprice.common.units import typed_power
from eaprice.errors import quote, suggestion

CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def checked_name(text: str) -> str:
    name = clean(text)
    if not name:
        raise ValueError("it is empty. Give a name")
    if len(name) > caps.NAME_LENGTH:
        raise ValueError(
            f"{quote(name)} is above the limit of {caps.NAME_LENGTH} characters. Shorten it"
        )
    if CONTROL.search(name):
        raise ValueError(f"{quote(name)} holds a control character. Remove it")
    return name


def _zone(name: str) -> str:
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([+-])0?(\d\d?)(?::00)?", name):
        sign, hours = fixed.groups()
        name = f"Etc/GMT{'-' if sign == '+' else '+'}{hours}"  # these names invert the sign
    try:
        if name != "localtime":  # that one would differ from machine to machine
            return ZoneInfo(name).key
    except (LookupError, ValueError, OSError):
        pass
    zones = sorted(available_timezones() - {"localtime"})
    by_city = [zone for zone in zones if zone.lower().endswith("/" + name.lower())]
    hint = f" Did you mean {quote(by_city[0])}?" if by_city else suggestion(name, zones)
    raise ValueError(f"{quote(name)} is not a time zone.{hint or ' Use a name like Europe/Oslo'}")


def _power(value: object) -> object:
    """A power may carry its unit, as in 250 kW."""
    if isinstance(value, str) and (found := typed_power(value)):
        try:
            return float(found.number) / found.per_megawatt
        except ValueError:
            pass
    return value


def _share(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)? ?%", value):
        return float(f"{value[:-1].strip()}e-2")  # 2.6 / 100 would be 0.026000000000000002
    return value


def impossible_spread(std: float, capacity: float) -> str:
    return (
        f"{std:g} MW is more than half the capacity of {capacity:g} MW, which no wind can reach. "
        "Give the standard deviation in MW, or raise wind_capacity"
    )


def possible_spread(std: float, info: ValidationInfo) -> float:
    """For a `wind_std` that follows a `wind_capacity`."""
    if std > info.data.get("wind_capacity", float("inf")) / 2:
        raise ValueError(impossible_spread(std, info.data["wind_capacity"]))
    return std


def check_days_in_order(first: date | None, last: date | None) -> None:
    if first and last and last < first:
        raise ValueError("`until` is before `from`. Swap them")


def as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _holiday(text: str) -> str:
    """A code is looked up only when it is used, so that a stored config stays valid."""
    if re.fullmatch(r"[A-Za-z]{2,3}(-\w[\w ]*)?", text):
        return text
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f"{quote(text)} is neither a code nor a day. Write DK, DE-BY or [DK, 2026-12-24]"
        ) from None
    if day.year not in YEARS:
        raise ValueError(f"{day} cannot be meant. Check the year")
    return day.isoformat()


Name = Annotated[str, AfterValidator(checked_name)]
Currency = Annotated[Name, AfterValidator(currency_name)]
Zone = Annotated[str, AfterValidator(_zone)]
Amount = Annotated[float, Field(ge=-caps.MAGNITUDE, le=caps.MAGNITUDE)]
Power = Annotated[Amount, BeforeValidator(_power)]
Size = Annotated[float, Field(ge=0, le=caps.MAGNITUDE), BeforeValidator(_power)]
Rate = Annotated[float, Field(gt=0, le=caps.MAGNITUDE), BeforeValidator(_power)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_share)]
Days = Annotated[int, Field(ge=1, le=3660)]
Holidays = Annotated[list[Annotated[str, AfterValidator(_holiday)]], BeforeValidator(as_list)]


Value = TypeVar("Value")


def _one_or_dated(value: object) -> str:
    return "<dated>" if isinstance(value, dict) else "<one>"


# One value, or a value for each day from which it holds.
Dated = Annotated[
    Annotated[Value, Tag("<one>")]
    | Annotated[dict[date, Value], Field(min_length=1), Tag("<dated>")],
    Discriminator(_one_or_dated),
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _null_unsets(cls, value: object) -> object:
        if not isinstance(value, dict):
            return value
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {key: item for key, item in value.items() if item is not None or key not in known}

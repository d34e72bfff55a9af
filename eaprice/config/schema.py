"""The config's keys, types and defaults. The reference in docs/ is generated from here."""

import codecs
import re
from collections import Counter
from typing import Annotated, Any, Literal, Self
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
    field_validator,
    model_validator,
)

from eaprice.common import caps
from eaprice.common.names import clean
from eaprice.common.units import power_unit, price_unit_in
from eaprice.errors import listing, quote, suggestion
from eaprice.model.market import Budget, Period

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def checked_name(text: str) -> str:
    name = clean(text)
    if not name:
        raise ValueError("it is empty. Give a name")
    if len(name) > caps.NAME_LENGTH:
        raise ValueError(
            f"{quote(name)} is above the limit of {caps.NAME_LENGTH} characters. Shorten it"
        )
    if _CONTROL.search(name):
        raise ValueError(f"{quote(name)} holds a control character. Remove it")
    return name


def _zone(name: str) -> str:
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([+-])0?(\d\d?)(?::00)?", name):
        name = f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{fixed[2]}"  # these names invert the sign
    try:
        if name != "localtime":  # that one would differ from machine to machine
            return ZoneInfo(name).key
    except (LookupError, ValueError, OSError):
        pass
    zones = sorted(available_timezones() - {"localtime"})
    by_city = [zone for zone in zones if zone.lower().endswith("/" + name.lower())]
    hint = f" Did you mean {quote(by_city[0])}?" if by_city else suggestion(name, zones)
    raise ValueError(f"{quote(name)} is not a time zone.{hint or ' Use a name like Europe/Oslo'}")


def _encoding(name: str) -> str:
    try:
        b"\0\0\0\0".decode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f"{quote(name)} is not an encoding. Use a name like cp1250") from None


def _power_unit(text: str) -> str:
    if power_unit(text) is None:
        raise ValueError(f"{quote(text)} is not a unit of power. Use MW, kW, W, MWh, kWh or Wh")
    return text


def _price_unit(text: str) -> str:
    unit = price_unit_in(text)
    if unit is None or unit.name != text.strip():
        raise ValueError(f"{quote(text)} is not a unit of price. Use EUR/MWh, EUR/kWh or c/kWh")
    return text


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Name = Annotated[str, AfterValidator(checked_name)]
Zone = Annotated[str, AfterValidator(_zone)]
Amount = Annotated[float, Field(ge=-caps.MAGNITUDE, le=caps.MAGNITUDE)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class FileSource(Section):
    file: str = Field(
        min_length=1,
        description="The path. In a series it may hold `{date}` (the delivery day) and "
        "`{prosumer}` (a file per prosumer).",
    )
    encoding: Annotated[str, AfterValidator(_encoding)] | None = Field(
        default=None, description="The code page, such as `cp1250`, where names come out wrong."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark, where the numbers do not show it."
    )
    sheet: str | None = Field(
        default=None, description="The sheet of a workbook that has several tables."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: object) -> object:
        return {"file": value} if isinstance(value, str) else value


class SeriesSource(FileSource):
    time: (
        Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1, max_length=2)] | None
    ) = Field(
        default=None, description="The time column, or two: a date, then hours or a period number."
    )
    timezone: Zone | None = Field(
        default=None,
        description="The zone of stamps without an offset. Else the header's, else the config's.",
    )
    date_order: Literal["day_first", "month_first"] | None = Field(
        default=None, description="How to read `01/02/2026`, where the dates do not show it."
    )
    step_minutes: int | None = Field(
        default=None,
        ge=1,
        le=1440,
        description="The length of every row, where the times do not show it.",
    )
    area: str | None = Field(
        default=None, description="The bidding area, in a file that holds several."
    )


class PriceSource(SeriesSource):
    unit: Annotated[str, AfterValidator(_price_unit)] | None = Field(
        default=None,
        description="Like `EUR/MWh`, `EUR/kWh` or `c/kWh`. Else the header's, else per MWh.",
    )
    up: str | None = Field(default=None, description="The column of the up-regulation price.")
    down: str | None = Field(
        default=None,
        description="The column of the down-regulation price; may be the same as `up`.",
    )


class PowerSource(SeriesSource):
    unit: Annotated[str, AfterValidator(_power_unit)] | None = Field(
        default=None,
        description=(
            "`MW`, `kW`, `W`, or energy per row `MWh`, `kWh`, `Wh`. Else the header's, else MW."
        ),
    )
    prosumer: str | None = Field(
        default=None, description="The column of ids, in a file with a row per prosumer and slot."
    )
    value: str | None = Field(
        default=None, description="The column of values, in such a file or in one prosumer's own."
    )


PriceSources = Annotated[
    list[PriceSource], BeforeValidator(_as_list), Field(min_length=1, max_length=2)
]


class Floors(Section):
    wp: Amount | None = Field(
        default=None, description="The lowest WP price per MWh. At least `b`, the default."
    )
    ls: Amount | None = Field(
        default=None, description="The lowest LS price per MWh. At least `b`, the default."
    )


class Ramp(Section):
    up: Amount = Field(gt=0, description="How fast balancing may rise, in MW per hour.")
    down: Amount = Field(gt=0, description="How fast it may fall, in MW per hour.")
    initial: Amount | None = Field(
        default=None,
        description="Balancing in MW before the first slot. Else it continues from the run in "
        "`output` that ends where this one starts, else from 0.",
    )


class MarketSection(Section):
    a: float = Field(
        ge=1 / caps.MAGNITUDE,
        le=caps.MAGNITUDE,
        description="The slope of the day-ahead price a·d + b, per MWh per MW.",
    )
    b: float = Field(ge=0, le=caps.MAGNITUDE, description="That price at no demand, per MWh.")
    c: float = Field(
        default=0,
        ge=0,
        le=caps.MAGNITUDE,
        description="The generator's fixed cost per hour. Moves no price.",
    )
    price_floor: Floors = Field(
        default_factory=Floors, description="Lower limits on the two prices."
    )
    ramp: Ramp | None = Field(
        default=None, description="Limits on the change of balancing. Else none."
    )

    @field_validator("price_floor")
    @classmethod
    def _floors_reach_b(cls, floors: Floors, info: ValidationInfo) -> Floors:
        b = info.data.get("b", 0)
        low = [f"{name} = {value:g}" for name, value in floors if value is not None and value < b]
        if low:
            raise ValueError(
                f"{' and '.join(low)} is below b = {b:g}, where the equilibrium does not hold "
                "(Assumption 1). Raise the floor to b or more"
            )
        return floors


class Prosumer(Section):
    id: Name = Field(description="Any text, kept as typed. It names the prosumer's columns.")
    wp_probability: float = Field(ge=0, le=1, description="The chance of taking WP, from 0 to 1.")
    wind_capacity: float = Field(
        default=0, ge=0, le=caps.MAGNITUDE, description="The turbine's capacity in MW; 0 for none."
    )
    wind_std: float = Field(
        default=0,
        ge=0,
        description="The wind's standard deviation in MW, at most half the capacity.",
    )

    @field_validator("wind_std")
    @classmethod
    def _possible_spread(cls, std: float, info: ValidationInfo) -> float:
        if std > info.data.get("wind_capacity", float("inf")) / 2:
            raise ValueError(impossible_spread(std, info.data["wind_capacity"]))
        return std


def impossible_spread(std: float, capacity: float) -> str:
    return (
        f"{std:g} MW is more than half the capacity of {capacity:g} MW, which no wind can reach. "
        "Give the standard deviation in MW, or raise wind_capacity"
    )


class Inputs(Section):
    prices: PriceSources = Field(
        description="Regulation prices: `time,up,down`. May be a list of two files, one for each."
    )
    demand: PowerSource = Field(description="`time,<id>,<id>,...`. Its rows are the slots.")
    wind: PowerSource | None = Field(
        default=None,
        description="Mean wind, in the same shape. Needed for prosumers with a turbine.",
    )
    wind_std: PowerSource | None = Field(
        default=None,
        description="The wind's standard deviation per slot, in place of the constant.",
    )
    limits: SeriesSource | None = Field(
        default=None,
        description="`time` and any of `wp_floor`, `ls_floor`, `ramp_up`, `ramp_down`, per slot.",
    )


class Pricing(Section):
    budget: Budget = Field(
        default="exact",
        description="Keep the expected profit, or the paper's bound on it, at zero or more.",
    )
    horizon: Period = Field(default="slot", description="Solve slot by slot, or each day at once.")
    budget_period: Period = Field(
        default="slot", description="What must break even. `day` needs `horizon: day`."
    )
    on_infeasible: Literal["relax", "fail"] = Field(
        default="relax",
        description="Where no prices meet everything: relax and warn, or exit with 3.",
    )
    price_forecast_days: int | None = Field(
        default=None,
        ge=1,
        le=3660,
        description="Treat `prices` as history, and forecast each day from this many days.",
    )

    @model_validator(mode="after")
    def _day_budget_needs_day_horizon(self) -> Self:
        if self.budget_period == "day" and self.horizon != "day":
            raise ValueError("`budget_period: day` needs `horizon: day`. Set that too")
        return self


def _list_or_file(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<file>"


class Config(Section):
    timezone: Zone = Field(
        default="UTC", description="The zone of delivery days, and of stamps without one."
    )
    currency: Name = Field(default="EUR", description="A label for money. Nothing is converted.")
    market: MarketSection = Field(description="The day-ahead supply curve, floors and ramp limits.")
    prosumers: Annotated[
        Annotated[list[Prosumer], Field(min_length=1, max_length=caps.PROSUMERS), Tag("<list>")]
        | Annotated[FileSource, Tag("<file>")],
        Discriminator(_list_or_file),
    ] = Field(description="A list, or the path of a table with the same four columns.")
    inputs: Inputs = Field(
        description="The time series. Each is a path, or a mapping of source keys."
    )
    pricing: Pricing = Field(default_factory=Pricing, description="Which problem is solved.")
    output: str | None = Field(
        default=None,
        min_length=1,
        description="The folder of runs. Else `results/` in the current folder.",
    )

    @field_validator("prosumers")
    @classmethod
    def _distinct_ids(cls, prosumers: list[Prosumer] | FileSource) -> list[Prosumer] | FileSource:
        if isinstance(prosumers, list):
            repeated = [name for name, n in Counter(p.id for p in prosumers).items() if n > 1]
            if repeated:
                raise ValueError(f"the id {listing(repeated)} is repeated. Give each its own")
        return prosumers


class MeasuredWindOnly(Section):
    """The file given to `backtest`."""

    wind: PowerSource | None = None


class Measurements(MeasuredWindOnly):
    """The files given to `settle`."""

    prices: PriceSources


class Proposal(Section):
    """The file given to `evaluate`."""

    prices: SeriesSource

"""The keys under `market`."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from eaprice.common import caps
from eaprice.config.values import Amount, Power, Rate, Section, Share, Size

NO_FLOORS_WITHOUT_REBATE = (
    "without the rebate the price is the spot price plus the markup, so it cannot keep to a floor. "
    "Remove the floors, or set `market.rebate: true` and a `market.a` above 0"
)


def low_floor(floor: float, b: float) -> str:
    return (
        f"the floor of {floor:g} is below `market.b` ({b:g}), the generator's lowest price. Raise "
        f"it to {b:g} or more"
    )


Charge = Annotated[float, Field(ge=0, le=caps.MAGNITUDE)]


class Floors(Section):
    wp: Amount | None = Field(default=None, description="The lowest WP price per MWh.")
    ls: Amount | None = Field(default=None, description="The lowest LS price per MWh.")


class Ramp(Section):
    up: Rate = Field(description="How fast balancing may rise, in MW per hour.")
    down: Rate = Field(description="How fast it may fall, in MW per hour.")
    initial: Power | None = Field(
        default=None,
        description="The balancing in MW before the first slot. Without it, the ramp continues "
        "from the stored run that covers the slot before, or else from 0.",
    )


class BalancingLimit(Section):
    buy: Size | None = Field(default=None, description="The most that is bought, in MW.")
    sell: Size | None = Field(default=None, description="The most that is sold, in MW.")


class Markup(Section):
    buy: Amount = Field(default=0, description="Added to the price of each MWh a member takes.")
    sell: Charge = Field(default=0, description="Taken off the price of each MWh that it feeds in.")


def _one_number_is_buy(value: object) -> object:
    return value if isinstance(value, dict) else {"buy": value}


class Grid(Section):
    buy: Charge = Field(default=0, description="Added to the spot price of each MWh you buy.")
    sell: Charge = Field(default=0, description="Taken off the spot price of each MWh you sell.")


class Generator(Section):
    own: bool = Field(
        default=False,
        description="With `true`, the community owns the generator, and members pay its mean "
        "running cost. Otherwise they pay its marginal cost, and its owner keeps the margin.",
    )
    capacity: Rate | None = Field(
        default=None, description="The most that it can give, in MW. The default is no limit."
    )


class MarketSection(Section):
    rebate: bool = Field(
        default=True,
        description="With `false`, every member pays the spot price plus the markup, and nobody "
        "gets a rebate. That needs `b: spot` with no balancing and no floor.",
    )
    a: float = Field(
        ge=0,
        le=caps.MAGNITUDE,
        description="How much the day-ahead price per MWh rises for each MW that the community "
        "buys. Under `b: spot` the aggregator keeps that rise. There, a flat markup lets you leave "
        "`a` out, and then there is no rebate. It may be 0 only without the rebate.",
    )
    b: Annotated[float, Field(ge=0, le=caps.MAGNITUDE)] | Literal["spot"] = Field(
        description="The day-ahead price per MWh when nothing is bought: a number, or `spot` for "
        "the exchange's price in `inputs.spot`."
    )
    c: float = Field(
        default=0,
        ge=0,
        le=caps.MAGNITUDE,
        description="The generator's fixed cost per hour. It moves no price.",
    )
    markup: Annotated[Markup, BeforeValidator(_one_number_is_buy)] | None = Field(
        default=None,
        description="The aggregator's flat markup in money per MWh, such as 15 for 1.5 c/kWh. One "
        "number is `buy`. `eaprice fit` proposes it.",
    )
    grid: Grid | None = Field(
        default=None,
        description="A contract to buy and sell any amount at the price in `inputs.spot`, with "
        "these charges. It takes the place of balancing, and needs a number as `b`.",
    )
    generator: Generator | None = Field(
        default=None,
        description="The generator whose running cost at d MW is a·d²/2 + b·d per hour. There is "
        "none under `b: spot`.",
    )
    price_floor: Floors = Field(
        default_factory=Floors,
        description="Lower limits on the two prices. If `b` is a number, they are at least `b`, "
        "which is also their default. Under `b: spot` there is no floor unless you set one.",
    )
    ramp: Ramp | None = Field(
        default=None, description="Limits on how fast balancing changes. The default is none."
    )
    balancing_limit: BalancingLimit = Field(
        default_factory=BalancingLimit,
        description="Limits on the balancing that is planned. The default is none, and under "
        "`b: spot` it is zero.",
    )
    wind_correlation: Share = Field(
        default=0, description="How alike the forecast errors of any two turbines are, 0 to 1."
    )

    @field_validator("a")
    @classmethod
    def _slope_for_the_rebate(cls, a: float, info: ValidationInfo) -> float:
        if a < 1 / caps.MAGNITUDE and info.data.get("rebate", True):
            raise ValueError(
                f"{a:g} is too small. Give {1 / caps.MAGNITUDE:g} or more. To charge the bare spot "
                "price, set `market.rebate: false`"
            )
        return a

    @field_validator("b", mode="wrap")
    @classmethod
    def _number_or_spot(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError("give a price per MWh of 0 or more, or the word spot") from None

    @field_validator("price_floor")
    @classmethod
    def _floors_reach_b(cls, floors: Floors, info: ValidationInfo) -> Floors:
        b = info.data.get("b", "spot")
        low = [value for _, value in floors if value is not None and b != "spot" and value < b]
        if low:
            raise ValueError(low_floor(min(low), b))
        return floors

    @model_validator(mode="after")
    def _no_generator_at_the_spot_price(self) -> Self:
        if self.generator and self.b == "spot":
            raise ValueError(
                "under `b: spot` all energy is bought at the exchange, so there is no `generator`. "
                "Remove it, or give its lowest cost per MWh as `b`"
            )
        if self.grid and self.b == "spot":
            raise ValueError(
                "a `grid` contract stands beside a generator, and under `b: spot` there is none. "
                "Remove `grid`, or give the generator's lowest cost per MWh as `b`"
            )
        return self

    @model_validator(mode="after")
    def _nothing_to_steer_without_the_rebate(self) -> Self:
        if self.rebate:
            return self
        if self.b != "spot":
            raise ValueError("`rebate: false` needs `b: spot`. Set that, or `rebate: true`")
        if self.balancing_limit.buy or self.balancing_limit.sell:
            raise ValueError(
                "without the rebate no balancing is planned. Remove `balancing_limit`, or set "
                "`rebate: true` and an `a` above 0"
            )
        if self.price_floor.wp is not None or self.price_floor.ls is not None:
            raise ValueError(NO_FLOORS_WITHOUT_REBATE)
        return self

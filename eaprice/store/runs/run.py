"""A priced market, with the record of where it came from."""

from dataclasses import field
from datetime import date
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.common.names import currency_name
from eaprice.config.in_memory import ARRAYS, MAPPING, has_frames
from eaprice.errors import InputError
from eaprice.judging.doubts import Doubt
from eaprice.members.terms import Recorded
from eaprice.model import costs
from eaprice.model.arrays import Mask
from eaprice.model.market import Market, Prices, Range
from eaprice.model.score import Score, score
from eaprice.planning.forecast.basis import Basis
from eaprice.settling.reserve.balance import Balance

if TYPE_CHECKING:
    from eaprice.config.schema import Config


@frozen
class RunConfig:
    """The config that a run was priced with."""

    record: dict[str, Any]  # as run.json has it, with its defaults filled in
    path: Path | None  # format 1 does not record it
    currency: str
    limits_in_file: tuple[str, ...]  # the limits that `inputs.limits` gave

    @property
    def origin(self) -> Literal["file", "mapping", "arrays"]:
        name = self.path.name if self.path else ""
        if name == ARRAYS:
            return "arrays"
        return "mapping" if name == MAPPING else "file"

    @property
    def is_all_in_files(self) -> bool:
        """Whether a command could price the run again."""
        return self.origin == "file" and not has_frames(self.record)

    @cached_property
    def typed(self) -> "Config":
        from eaprice.config.schema import Config  # slow to import, and few commands need it

        return Config.model_validate(self.record)


@frozen
class RampStart:
    range: Range = (0.0, 0.0)
    origin: Literal["config", "previous_run", "zero"] = "zero"
    previous_run: str | None = None

    @classmethod
    def at(cls, initial: float | None) -> "RampStart":
        """From `market.ramp.initial`."""
        return cls() if initial is None else cls((initial, initial), "config")

    @property
    def level(self) -> str:
        """In MW, as one number or a range."""
        return " to ".join(dict.fromkeys(f"{round(side, 9):z.4g}" for side in self.range))


@frozen
class Totals:
    """These names are stored in run.json, and the library gives them out. None may change."""

    expected_social_cost: float
    expected_profit: float
    baseline_cost: float
    saving: float
    budget_shortfall: float
    ramp_excess_mw: float
    relaxed_slots: int
    no_balancing_cost: float
    gain: float
    expected_markup: float  # zero unless the community buys at the spot price
    members_gain: float


@frozen
class Run:
    market: Market
    prices: Prices
    proven: Mask
    config: RunConfig
    ramp_start: RampStart
    inputs: dict[str, str] = field(default_factory=dict)  # SHA-256 by path
    warnings: tuple[str, ...] = ()
    forecasts: tuple[Basis, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # about the readings that the forecasts left out
    checksum: str = ""  # of its run.json, if it was opened from a folder
    balance: Balance | None = None  # of the reserve
    recorded: dict[date, Recorded] = field(default_factory=dict)  # not before format 4

    @property
    def currency(self) -> str:
        return currency_name(self.config.currency)

    @property
    def prices_forecast(self) -> bool:
        return any(basis.what == "prices" for basis in self.forecasts)

    @cached_property
    def score(self) -> Score:
        return score(self.market, self.prices)

    @cached_property
    def totals(self) -> Totals:
        checked = self.score
        cost, baseline = float(checked.social_cost.sum()), float(checked.baseline_cost.sum())
        market, unbalanced = self.market, float(checked.no_balancing_cost.sum())
        markup = market.slots.hours @ costs.expected_markup(market, self.prices)
        gain = 0.0 if abs(unbalanced - cost) < 1e-12 * abs(cost) else unbalanced - cost
        profit = float(checked.profit.sum())
        return Totals(
            expected_social_cost=cost,
            expected_profit=profit,
            baseline_cost=baseline,
            saving=baseline - cost,
            budget_shortfall=float(checked.shortfall.sum()),
            ramp_excess_mw=float(checked.ramp_excess.sum()),
            relaxed_slots=int(checked.relaxed.sum()),
            no_balancing_cost=unbalanced,
            gain=gain,
            expected_markup=float(markup) if market.supply.at_spot else 0.0,
            members_gain=gain - profit,
        )

    @property
    def flat_markup(self) -> float:
        """What it earns on the plan. That is a part of the expected profit."""
        return float(self.market.slots.hours @ self.market.markup_income)

    @property
    def only_short_of_refill(self) -> bool:
        """It cannot earn all that the reserve asks, but expects no loss. That is ordinary."""
        checked = self.score
        if self.market.rules.allowance >= 0 or checked.ramp_excess.any():
            return False
        expects_loss = checked.budget.sum() <= -0.005
        return bool(checked.shortfall.any() and not expects_loss)

    def on(self, day: date) -> tuple[Market, Prices]:
        part = self.market.slots.days[day]
        return self.market[part], self.prices[part]

    def fingerprint(self, day: date) -> str | None:
        """A digest of all that decides a day's invoices, whichever format or folder holds it."""
        if day not in self.market.slots.days:
            return None
        market, prices = self.on(day)
        digest = sha256("\n".join([self.config.currency, *market.community.ids]).encode())
        deciding = [
            np.array([market.supply.a, market.supply.at_spot, market.community.wind_correlation]),
            np.array(
                [market.slots.start, market.slots.end, prices.wp, prices.ls, market.base_price]
            ),
            market.demand,
        ]
        if market.has_wind:
            deciding += [market.wind, market.wind_variance]
        if plants := market.plants:
            deciding += [plants.shares, plants.wind, plants.wind_variance]
        if market.has_markup:
            deciding.append(np.array([market.markup.buy, market.markup.sell]))
        for values in deciding:
            digest.update(np.ascontiguousarray(values, "<f8").data)
        return digest.hexdigest()

    def slot_index(self, number: int) -> int:
        """From a user's slot number, which counts from 1."""
        if not 1 <= number <= len(self.market.slots):
            raise InputError(f"--slot {number}: this run has slots 1 to {len(self.market.slots)}.")
        return number - 1

"""How a priced day turned out for the aggregator. The reserve and `backtest` both count this."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from eaprice.billing.delivery import Attendance, delivery_of
from eaprice.config.schema import Config
from eaprice.inputs.measured.doubts import Reason
from eaprice.inputs.measured.measurements import MeasuredFiles, Measurements
from eaprice.inputs.selection_table import SelectionTable
from eaprice.inputs.sources import Sources
from eaprice.model import costs
from eaprice.model.arrays import Floats, Mask
from eaprice.model.market import Market, Prices
from eaprice.model.realised import Delivery, Outcome, expected_outcome
from eaprice.runs.run import Run


@dataclass(frozen=True)
class Outturn:
    delivery: Delivery  # with NaN for doubtful readings
    social_cost: float
    profit: float  # the markup included
    no_balancing_cost: float
    baseline_cost: float


def expected_result(market: Market, prices: Prices) -> float:
    """The markup included."""
    per_hour = costs.expected_profit(market, prices)
    if market.supply.at_spot:
        per_hour = per_hour + costs.expected_markup(market, prices)
    return float(market.slots.hours @ per_hour)


def with_real_prices(files: MeasuredFiles, config: Config, inputs: Sources) -> MeasuredFiles:
    """Without `measured.prices`, those of `inputs` are taken as the real ones."""
    if files.named.prices or config.inputs.prices is None:
        return files
    named = files.named.model_copy(update={"prices": config.inputs.prices})
    return replace(files, named=named, sources={**files.sources, "prices": inputs})


def outturn_of(
    run: Run,
    attendance: Attendance,
    measured: Measurements,
    regulation: Floats,
    files: MeasuredFiles,
    choices: SelectionTable | None,
) -> Outturn:
    """`regulation` has the real prices, and `measured` must have every member's readings.

    The plan stands in for doubtful readings. But a turbine that stood still has really cost money.
    """
    market, prices = run.on(measured.day)
    trusted = measured.trusted(despite=[Reason.STOPPED])
    as_measured = delivery_of(files, market, attendance, trusted, regulation)
    delivery, hours = _with_plan_in_gaps(as_measured), market.slots.hours

    takes_wp = _packages(market, attendance, choices, measured.day)
    if takes_wp is None:
        cost, profit = (float(hours @ part) for part in expected_outcome(delivery, prices))
        on_ls = 1 - market.community.wp_probability
    else:
        outcome = Outcome(delivery, prices, takes_wp)
        cost = sum(outcome.market_payments)
        profit = float(outcome.amounts[attendance.is_member].sum()) - cost
        on_ls = np.where(takes_wp[: attendance.planned], 0.0, 1.0)

    # Without measured wind the money is expected over it, which adds what its variance costs.
    risk = np.zeros(attendance.planned)
    if files.named.wind is None:
        risk = market.supply.a * (hours @ market.priced_variance)
    return Outturn(
        delivery=as_measured,
        social_cost=cost + float(risk.sum()),
        profit=profit - float(risk @ on_ls),
        no_balancing_cost=float(hours @ delivery.no_balancing_cost() + risk.sum()),
        baseline_cost=float(hours @ delivery.baseline_cost() + risk.sum()),
    )


def _with_plan_in_gaps(delivery: Delivery) -> Delivery:
    demand, wind, plan, everyone = delivery.demand, delivery.wind, delivery.market, slice(None)
    return replace(
        delivery,
        demand=np.where(np.isnan(demand), delivery.planned(plan.demand, everyone), demand),
        wind=np.where(np.isnan(wind), delivery.planned(plan.wind, everyone), wind),
    )


def _packages(
    market: Market, attendance: Attendance, choices: SelectionTable | None, day: date
) -> Mask | None:
    """True for WP. As on invoices, the run's own selection goes before the file of choices."""
    takes_wp = market.selection
    if takes_wp is None:
        if choices is None:
            return None
        planned = attendance.who[: attendance.planned]
        billed = attendance.is_member[: attendance.planned]
        takes_wp = choices.known(day)[planned] != 0
        takes_wp[billed] = choices.selection([day], planned[billed])
    return attendance.packages(takes_wp, choices, day)

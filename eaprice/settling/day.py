"""The one settlement of a day, for `settle`, `invoice`, the reserve and `backtest`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.common.notices import Notice
from eaprice.errors import InputError, listing
from eaprice.judging.doubts import Reason
from eaprice.judging.history import DayPrices, History, Measurements
from eaprice.judging.slips import about_ended_outages, about_estimates, about_outsiders
from eaprice.members.choices import Choices
from eaprice.members.outages import Outages
from eaprice.model.arrays import Floats, Ints
from eaprice.model.market import Market
from eaprice.model.plants import parts_by
from eaprice.model.realised import DeliveredPlants, Delivery, Outcome
from eaprice.settling.priced_day import PricedDay


@frozen
class Settled:
    """A priced day as it turned out. Its columns are those of `priced.attendance.who`."""

    priced: PricedDay
    measured: Measurements
    regulation: DayPrices | None  # the real prices; None if no file has them
    delivered: Delivery  # with NaN for each reading that is missing, or doubted and left out
    outcome: Outcome  # WP stands in for a package that is not known
    without_package: Ints  # positions in the roster
    notices: tuple[Notice, ...]

    def require_measurements(self) -> None:
        """Refuse unless every member's readings are there, and the real prices."""
        self.measured.require(self.priced.metered)
        if self.regulation is None:
            raise InputError(
                "it was priced before the grid contract, and the config has no regulation prices "
                "any more. Work out its result with `settle --prices FILE`, and give "
                "`pricing.reserve` a new `balance` and `from`."
            )
        self.regulation.complete()


def settle_day(
    priced: PricedDay, judged: History, choices: Choices | None, plan_for_doubts: bool = False
) -> Settled:
    """What is missing is not refused here, as each command has its own answer to that.

    A bill takes a doubtful reading as it stands. A score asks for the `plan_for_doubts` instead,
    though a turbine that stood still has really cost money.
    """
    measured, regulation = judged.on(priced.day), judged.regulation.get(priced.day)
    if priced.market.supply.grid:
        regulation = priced_regulation(priced.market)
    counted = measured.trusted(despite=[Reason.STOPPED]) if plan_for_doubts else measured
    delivered = _delivery(priced, counted, regulation, judged.outages)
    billed = _with_plan_in_gaps(delivered) if plan_for_doubts else delivered
    chosen = _packages(priced, choices)
    return Settled(
        priced=priced,
        measured=measured,
        regulation=regulation,
        delivered=delivered,
        outcome=Outcome(billed, priced.prices, chosen != 0),
        without_package=priced.attendance.who[np.isnan(chosen)],
        notices=tuple(_oddities(priced, measured, judged)),
    )


def priced_regulation(market: Market) -> DayPrices:
    """The up and down prices that a day was priced with, where those are the real ones."""
    return DayPrices(market.slots, np.column_stack([market.up_price, market.down_price]))


def _packages(priced: PricedDay, choices: Choices | None) -> Floats:
    """1 for WP, 0 for LS, and NaN without a choice. The run's own selection goes first."""
    attendance, of_the_run = priced.attendance, priced.market.selection
    chosen = np.full(len(attendance.who), np.nan)
    if choices:
        chosen = choices.known(priced.day)[attendance.who]
    if of_the_run is not None:
        chosen[: attendance.planned] = of_the_run
    return chosen


def _delivery(
    priced: PricedDay, measured: Measurements, regulation: DayPrices | None, outages: Outages
) -> Delivery:
    """Where no file is named, the plan stands in. Whoever is no member counts as zero."""
    market, attendance = priced.market, priced.attendance
    who, unplanned = attendance.who, len(attendance.unplanned)

    def padded(plan: Floats) -> Floats:
        return np.pad(plan, ((0, 0), (0, unplanned)))

    def of_members(values: Floats) -> Floats:
        return values if attendance.is_member.all() else np.where(attendance.is_member, values, 0.0)

    up, down = np.full((2, len(market.slots)), np.nan)
    if regulation and not regulation.problem:
        up, down = regulation.values.T
    own_wind = market.turbines.wind[:, : attendance.planned]
    priced_turbine = np.pad(market.community.wind_capacity > 0, (0, unplanned))
    return Delivery(
        market=replace(market, up_price=up, down_price=down),
        demand=of_members(measured.consumed(who) if measured.meters else padded(market.demand)),
        wind=of_members(measured.produced(who) if measured.turbines else padded(own_wind)),
        uninsured=~priced_turbine | outages.during(market.slots, who),
        plants=_plants(priced, measured, outages) if len(priced.plants) else None,
    )


def _plants(priced: PricedDay, measured: Measurements, outages: Outages) -> DeliveredPlants:
    market, plants, members = priced.market, priced.plants, priced.attendance.planned
    planned = len(market.turbines.capacity) - members

    def padded(by_turbine: Floats) -> Floats:
        return np.pad(by_turbine[:, members:], ((0, 0), (0, len(plants) - planned)))

    forecast = padded(market.turbines.wind)
    output = measured.produced(plants) if measured.turbines else forecast
    return DeliveredPlants(
        output=np.where(priced.shares.any(axis=1), output, 0.0),
        forecast=forecast,
        covariances=padded(market.covariances),
        insured=(np.arange(len(plants)) < planned) & ~outages.during(market.slots, plants),
        parts=parts_by(priced.shares[:, priced.attendance.who]),
    )


def _with_plan_in_gaps(delivery: Delivery) -> Delivery:
    def filled(values: Floats, plan: Floats) -> Floats:
        gaps = np.isnan(values)
        return np.where(gaps, delivery.planned(plan, slice(None)), values) if gaps.any() else values

    plan, plants = delivery.market, delivery.plants
    if plants:
        output = np.where(np.isnan(plants.output), plants.forecast, plants.output)
        plants = replace(plants, output=output)
    return replace(
        delivery,
        demand=filled(delivery.demand, plan.demand),
        wind=filled(delivery.wind, plan.turbines.wind[:, : len(plan.community)]),
        plants=plants,
    )


def _oddities(priced: PricedDay, measured: Measurements, history: History) -> Iterator[Notice]:
    members, day = history.members, priced.day
    if measured.turbines:
        yield from _about_sold_turbines(priced, history)
    if measured.meters:
        yield from about_outsiders(measured.meters, members)
    if measured.turbines:
        yield from about_ended_outages(measured.turbines, history.outages, members, day)
    for readings in measured.readings:
        if readings.estimated.any():
            of_members = members.on(day).takes_part[readings.who]
            used = readings.estimated & ~np.isnan(readings.values)
            yield from about_estimates(readings.origin.name, int(used[:, of_members].sum()), day)


def _about_sold_turbines(priced: PricedDay, history: History) -> Iterator[Notice]:
    day, today = priced.day, history.members.on(priced.day)
    sold = today.who[
        (priced.outline.capacity > 0)[today.who] & (today.community.wind_capacity == 0)
    ]
    sold = sold[~history.outages.during(priced.market.slots, sold).all(axis=0)]
    if len(sold):
        yield Notice(
            f"{day} was priced with a turbine for {listing(history.members.names_of(sold))}, whose "
            "row of that day has none. The turbine is still billed, on LS as it was forecast. If "
            "it was gone, enter those days in `measured.outages`, and leave its readings blank.",
            day,
            f"sold turbines {sold}",
        )

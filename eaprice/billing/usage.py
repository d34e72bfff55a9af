"""What is known of one member's day once its slots are added up. Nothing here is rounded."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eaprice.billing.flows import Flows
from eaprice.common.threads import in_parallel
from eaprice.judging.readings import Readings
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.realised import Items, Outcome
from eaprice.settling.day import Settled

Usage = NDArray[Any]  # records with the fields below, which the ledger stores by name
USAGE = np.dtype(
    [
        ("is_member", "?"),
        ("takes_wp", "?"),
        ("vat", "<f8"),
        ("sales_vat", "<f8"),
        ("consumed_kwh", "<f8"),
        ("produced_kwh", "<f8"),  # with the next
        ("plant_kwh", "<f8"),  # its parts of the plants' output
        ("taken_kwh", "<f8"),  # from the grid, netted in each slot
        ("meter_taken_kwh", "<f8"),  # this and the next as the meter has them
        ("meter_fed_in_kwh", "<f8"),
        ("supplied_kwh", "<f8"),
        ("supplied_amount", "<f8"),
        ("bought_kwh", "<f8"),  # from the member, and so below zero
        ("bought_amount", "<f8"),
        # The same energy and money once more, split by the plan in place of the sign.
        ("planned_kwh", "<f8"),
        ("planned_amount", "<f8"),
        ("deviation_kwh", "<f8"),
        ("deviation_amount", "<f8"),
        ("rebate", "<f8"),
        ("wind_risk", "<f8"),
        ("spot_amount", "<f8"),  # that energy at the bare spot price; NaN if the run has none
        ("readings", "<i4"),
        ("estimated_readings", "<i4"),
        ("estimated_kwh", "<f8"),
        ("estimated_wind_readings", "<i4"),
        # The terms that it was billed on, as in `MEMBER_TERMS`.
        ("row_since", "<i4"),
        ("group", "<u8"),
        ("shares", "<f8"),
        ("holdings", "<u8"),
        ("shares_since", "<i4"),
        ("fees", "<u8"),  # a digest of all the fees that it pays, or 0 if that is not known
        # Its days behind the fees per kW that stand on this one: with readings, and without.
        ("peak_days", "<u2"),
        ("peak_gaps", "<u2"),
    ]
)
# The fields that the other package would have changed.
ON_THE_OTHER_PACKAGE = np.dtype(
    [(name, "<f8") for name in ("supplied_amount", "bought_amount", "rebate", "wind_risk")]
)
_PER_THREAD = 1_000  # members. With fewer, the threads would mostly wait for each other.
_NOISE = 1e-12  # MWh. A meter behind a turbine that reads zero can come out a hair below it.


def unknown_usage(days: int) -> Usage:
    """With what stands for the fields that older formats lack."""
    usage = np.zeros(days, USAGE)
    usage["meter_taken_kwh"] = usage["meter_fed_in_kwh"] = np.nan
    return usage


def is_bought(items: Items) -> Mask:
    """The slots whose energy goes to the line "bought from you"."""
    return items.billed < -_NOISE


def energy_amount(usage: Usage) -> Floats:
    """What the model says that a member pays: no fees, and no VAT."""
    energy = usage["planned_amount"] + usage["deviation_amount"]
    return np.asarray(energy + usage["rebate"] + usage["wind_risk"])


def estimated(readings: Readings | None, who: Ints, slots: int) -> Mask:
    """Slots × `who`."""
    marked = np.zeros((slots, len(who)), bool)
    if readings and readings.estimated.any():
        here, columns = readings.columns_of(who)
        marked[:, here] = readings.estimated[:, columns]
    return marked


def usage_of(settled: Settled) -> Usage:
    """A record for each of the day's attendance. The VAT rates are left for the tariff."""
    outcome, attendance = settled.outcome, settled.priced.attendance
    usage = np.zeros(len(attendance.who), USAGE)
    usage["is_member"], usage["takes_wp"] = attendance.is_member, outcome.selection

    def fill_in(group: slice) -> None:
        items = outcome.items(group)
        _add_up_energy(usage[group], items, outcome.delivery.market.spot_price)
        _count_estimates(usage[group], items, settled, attendance.who[group])

    list(in_parallel(fill_in, outcome.groups(_PER_THREAD)))
    return usage


def usage_of_the_roster(settled: Settled, flows: Flows, vat: float, sales_vat: Floats) -> Usage:
    """With the rates of `vat_rates`."""
    attendance, usage = settled.priced.attendance, np.zeros(len(sales_vat), USAGE)
    usage[attendance.members] = usage_of(settled)[attendance.is_member]
    usage["vat"], usage["sales_vat"] = vat, sales_vat
    metered = np.where(usage["is_member"], flows.kwh(settled.priced.market.slots), 0.0)
    usage["meter_taken_kwh"], usage["meter_fed_in_kwh"] = metered
    return usage


def on_the_other_package(settled: Settled, usage: Usage) -> Usage:
    """For each in the roster, had it alone chosen otherwise. `usage` is the roster's too."""
    priced, outcome, attendance = settled.priced, settled.outcome, settled.priced.attendance
    other = usage[list(ON_THE_OTHER_PACKAGE.names or ())].astype(ON_THE_OTHER_PACKAGE)
    differs = attendance.is_member & outcome.delivery.in_plan
    if not (priced.readings_move_others or priced.packages_move_others):  # then only wind matters
        has_wind = (priced.outline.capacity[: len(usage)] > 0) | priced.shares.any(axis=0)
        differs &= has_wind[attendance.who]
    wp_count = int(outcome.selection[: attendance.planned].sum())

    def fill_in(changed: Outcome, columns: Ints) -> None:
        items, who = changed.items(columns), attendance.who[columns]
        amounts = _by_line(items.energy + items.deviation, is_bought(items))
        other["supplied_amount"][who], other["bought_amount"][who] = amounts
        other["rebate"][who] = items.rebate.sum(axis=0)
        other["wind_risk"][who] = items.wind_risk.sum(axis=0)

    for took_wp, count in ((True, wp_count - 1), (False, wp_count + 1)):
        changed = Outcome(outcome.delivery, outcome.prices, ~outcome.selection, np.array([count]))
        columns = np.flatnonzero(differs & (outcome.selection == took_wp))
        groups = (columns[at : at + _PER_THREAD] for at in range(0, len(columns), _PER_THREAD))
        list(in_parallel(partial(fill_in, changed), groups))
    return other


def _by_line(values: Floats, bought: Mask) -> tuple[Floats, Floats]:
    """The sums of the slots that are supplied, and of those that are bought."""
    return np.einsum("ij,ij->j", values, ~bought), np.einsum("ij,ij->j", values, bought)


def _add_up_energy(usage: Usage, items: Items, spot_price: Floats) -> None:
    kwh_per_mw = 1000 * items.hours[:, 0]
    usage["consumed_kwh"] = kwh_per_mw @ items.demand
    usage["produced_kwh"] = kwh_per_mw @ items.wind
    usage["plant_kwh"] = usage["produced_kwh"] - kwh_per_mw @ items.own_wind
    usage["taken_kwh"] = kwh_per_mw @ items.taken
    usage["planned_kwh"] = 1000 * items.planned.sum(axis=0)
    usage["planned_amount"] = items.energy.sum(axis=0)
    usage["deviation_kwh"] = 1000 * items.deviated.sum(axis=0)
    usage["deviation_amount"] = items.deviation.sum(axis=0)
    usage["rebate"] = items.rebate.sum(axis=0)
    usage["wind_risk"] = items.wind_risk.sum(axis=0)
    usage["spot_amount"] = spot_price @ items.billed

    bought, amount = is_bought(items), items.energy + items.deviation
    usage["supplied_kwh"], usage["bought_kwh"] = _by_line(1000 * items.billed, bought)
    usage["supplied_amount"], usage["bought_amount"] = _by_line(amount, bought)


def _count_estimates(usage: Usage, items: Items, settled: Settled, who: Ints) -> None:
    slots = len(settled.priced.market.slots)
    usage["readings"] = slots
    if (of_meter := estimated(settled.measured.meters, who, slots)).any():
        usage["estimated_readings"] = of_meter.sum(axis=0)
        usage["estimated_kwh"] = 1000 * items.consumed.sum(axis=0, where=of_meter)
    if (of_turbine := estimated(settled.measured.turbines, who, slots)).any():
        usage["estimated_wind_readings"] = of_turbine.sum(axis=0)

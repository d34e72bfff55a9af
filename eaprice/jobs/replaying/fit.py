"""Proposals for the config, from how the forecasts of a past period turned out."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np

from eaprice.common.days import day_ranges, days_from
from eaprice.common.formats import Columns, amount, counted
from eaprice.common.frozen import frozen
from eaprice.common.scale import Scale
from eaprice.errors import InputError, listing
from eaprice.jobs.planning import Powers, powers_on
from eaprice.jobs.project import Project
from eaprice.jobs.replaying.hindsight import Hindsight
from eaprice.jobs.replaying.reserve_size import SAFETY, deepest_fall
from eaprice.judging.history import History
from eaprice.model.arrays import Floats, hours_where
from eaprice.planning.night import PASSED_OVER

LEAST_DAYS = 14
_DAYS_PER_CHOICE = 30  # a month on one package counts as one choice of it


@frozen
class Proposal:
    key: str
    value: float
    evidence: str
    prosumer: str = ""


def proposals_table(proposals: list[Proposal]) -> Columns:
    return {
        "key": [each.key for each in proposals],
        "value": np.array([each.value for each in proposals]),
        "prosumer": [each.prosumer for each in proposals],
        "evidence": [each.evidence for each in proposals],
    }


class _WindErrors(NamedTuple):
    """Of one day."""

    errors: Floats  # slots × turbines, in MW
    capacity: Floats
    hours: Floats


class _Comparison:
    """Sums over the slots in which the forecast could be compared with a measurement."""

    def __init__(self) -> None:
        self.wind_errors: list[_WindErrors] = []
        self.hours = self.error_cost = self.squared_purchase = 0.0
        self.taken = self.fed_in = 0.0  # in MWh, member by member and slot by slot


def fit(
    project: Project, first: date, last: date, margin: float, day_done: Callable[[], None]
) -> list[Proposal]:
    project.outages.checked()
    hindsight, compared = Hindsight(project, project.reader.measured, (first, last)), _Comparison()
    skipped: dict[date, InputError] = {}
    for day in days_from(first, last):
        try:
            plan = powers_on(project, day)
            hindsight.require_the_plan_to_fit()
            hindsight.add_doubts(plan.doubts)
            _add_day(project, day, plan, hindsight.judged, compared)
        except InputError as error:
            skipped[day] = error
        day_done()
    hindsight.warn("The proposals leave it out.")
    if skipped:
        day = min(skipped)
        project.notes.warn(f"{day_ranges(skipped)} cannot be used. On {day}: {skipped[day]}")
    proposals = [
        *_markup(project, compared, margin),
        *_wind(project, compared),
        *_probabilities(project, days_from(first, last)),
    ]
    # A reserve needs a `from` too, so it must not turn up among proposals that are applied as they
    # stand. Where there are none, it is the one thing that `fit` can have been asked for.
    pricing = project.config.pricing
    could_have_one = pricing.horizon == "day" and pricing.budget != "none"
    if pricing.reserve or (could_have_one and not proposals):
        proposals += _reserve(project, first, last, day_done)
    if not proposals:
        raise InputError(
            f"there is too little history from {first} to {last} to propose anything. `fit` needs "
            f"{LEAST_DAYS} days with forecasts and with what was `measured`."
        )
    return proposals


def _add_day(
    project: Project, day: date, plan: Powers, judged: History, compared: _Comparison
) -> None:
    reader, members, measured = project.reader, project.members, judged.on(day).trusted()
    slots, hours = plan.slots, plan.slots.hours
    for readings in measured.readings:
        for problem in dict.fromkeys(str(file.error) for file in readings.unread if file.error):
            project.notes.warn(f"{problem}\n{PASSED_OVER}", day)
    today = members.on(day)
    made = measured.produced(today.who_and_plants) if measured.turbines else plan.turbines
    wind = today.with_parts_of_plants(made)
    demand = measured.consumed(plan.who) if measured.meters else plan.demand
    if measured.turbines:
        errors = np.full((len(slots), len(today.wind_capacity)), np.nan)
        errors[:, today.who_and_plants] = made - plan.turbines
        turbines = members.turbine_owners
        capacity = today.wind_capacity[turbines]
        running = (capacity > 0) & ~judged.outages.during(slots, turbines)
        while_running = np.where(running, errors[:, turbines], np.nan)
        compared.wind_errors.append(_WindErrors(while_running, capacity, hours))
    spot_key, regulation = reader.inputs.get("spot"), judged.regulation.get(day)
    if not (project.supply.at_spot and spot_key and regulation and measured.readings):
        return
    spot_prices = reader.prices_on(spot_key, day, slots, may_lack_dates=True)
    reader.pass_on([spot_prices, regulation], project.notes)
    spot, (up, down) = spot_prices.known()[:, 0], regulation.known().T
    # A member whose meter is silent counts as on plan, unless most of them are.
    off = (demand - plan.demand) - (wind - plan.wind)
    deviation = np.where(np.isnan(off).mean(axis=1) < 0.5, np.nansum(off, axis=1), np.nan)
    cost = (np.where(deviation > 0, up, down) - spot) * deviation
    weights = np.where(np.isnan(cost), 0.0, hours)
    compared.hours += weights.sum()
    compared.error_cost += weights @ np.nan_to_num(cost)
    compared.squared_purchase += weights @ (plan.demand - plan.wind).sum(axis=1) ** 2
    net = plan.demand - plan.wind + np.nan_to_num(off)
    compared.taken += weights @ net.clip(min=0).sum(axis=1)
    compared.fed_in -= weights @ net.clip(max=0).sum(axis=1)


def _markup(project: Project, compared: _Comparison, margin: float) -> list[Proposal]:
    """The flat markup for a config that has one, and otherwise `a`."""
    if not project.supply.at_spot or project.markup_bounds:
        if margin:
            project.notes.warn(
                "--margin has no effect, as a markup is proposed only under `b: spot`, and only if "
                "the reserve does not steer it."
            )
        return []
    is_flat = project.config.market.markup is not None
    key = "market.markup.buy" if is_flat else "market.a"
    days = round(compared.hours / 24)
    if project.config.measured.prices is None:
        project.notes.warn(
            f"`{key}` is not proposed, as the cost of errors is not known without regulation "
            "prices. Name a file of them as `measured.prices`."
        )
        return []
    if days < LEAST_DAYS:
        project.notes.warn(
            f"there is too little history to propose `{key}`: {counted(days, 'day')} with "
            f"`measured.demand` and `measured.prices`, where {LEAST_DAYS} are needed."
        )
        return []

    def money(value: float) -> str:
        return f"{amount(value)} {project.config.currency}"

    earned_otherwise, charged_on = 0.0, compared.squared_purchase
    if is_flat:
        by_the_slope = project.supply.a * compared.squared_purchase
        earned_otherwise = by_the_slope + project.markup.sell * compared.fed_in
        charged_on = compared.taken
    wanted = compared.error_cost + margin * compared.taken - earned_otherwise
    evidence = f"Forecast errors cost {money(compared.error_cost)} in {counted(days, 'day')}"
    if margin:
        evidence += f", and the margin adds {money(margin * compared.taken)}"
    if earned_otherwise:
        evidence += f", while `sell` and `a` earn {money(earned_otherwise)}"
    if wanted <= 0 or not charged_on:
        project.notes.warn(
            f"`{key}` is not proposed, as no markup was needed or members took no energy. "
            f"{evidence}. Use a longer period, or give --margin."
        )
        return []
    if compared.taken:
        scale = Scale.household(project.config.currency)
        evidence += f": {scale.price(wanted / compared.taken)} {scale.price_unit} taken"
    evidence += ". This markup would have paid for that."
    if compared.wind_errors:
        evidence += " `backtest` also counts what you won or lost on the wind of members on LS."
    return [Proposal(key, float(f"{wanted / charged_on:.6g}"), evidence)]


def _reserve(
    project: Project, first: date, last: date, day_done: Callable[[], None]
) -> list[Proposal]:
    notes, currency = project.notes, project.config.currency
    try:
        fall = deepest_fall(project, first, last, day_done)
    except InputError as error:
        notes.warn(f"no reserve is proposed, as the period cannot be replayed: {error}")
        return []
    days = counted(fall.days, "day")
    if fall.days < LEAST_DAYS:
        notes.warn(
            f"there is too little history to propose a reserve: {days} could be replayed, where "
            f"{LEAST_DAYS} are needed."
        )
        return []
    if not fall.reserve_size:
        notes.warn(
            f"with the config as it stands, none of {days} lost money, so no reserve is "
            "proposed. Use a longer period."
        )
        return []
    cannot_steer = project.supply.only_buys_spot and not project.markup_bounds
    level = "its highest level until then" if cannot_steer else "its target"
    how_far = f"never fell below {level}"
    if round(fall.depth, 2):
        how_far = f"fell at most {amount(fall.depth)} {currency} below {level}, on {fall.day}"
    evidence = (
        f"In a replay of {days}, the balance {how_far}. The worst day lost "
        f"{amount(fall.worst_loss)} {currency}. A worse spell may come, so the proposal is "
        f"{SAFETY} times that loss or the fall, whichever is more, rounded up."
    )
    if project.supply.at_spot and not project.markup_bounds:
        evidence += " It holds for the config's present markup."
    if project.config.pricing.reserve:
        if project.reserve_steers:
            evidence += (
                " If the balance differs from it, the members pay or get the difference. To "
                "avoid that, move the money yourself, and give a new `balance` and `from`."
            )
        return [Proposal("pricing.reserve.target", fall.reserve_size, evidence)]
    evidence += " Give `pricing.reserve.from` with it."
    return [Proposal("pricing.reserve.balance", fall.reserve_size, evidence)]


def _wind(project: Project, compared: _Comparison) -> list[Proposal]:
    members, turbines = project.members, project.members.turbine_owners
    if not compared.wind_errors or not len(turbines):
        return []
    # A proposal is for a turbine's latest row, so errors from before it grew are scaled up.
    owners = turbines[turbines < len(members.ids)]
    rows = [members.latest_row(member, with_turbine=True) for member in owners]
    entries = [f"prosumers.{row}" for row in rows]
    entries += [f"plants.{position}" for position in range(len(members.plants))]
    capacity = np.append(
        members.rows.wind_capacity[rows], members.largest_capacity[len(members.ids) :]
    )
    errors = np.concatenate(
        [
            day.errors * (capacity / np.where(day.capacity > 0, day.capacity, np.nan))
            for day in compared.wind_errors
        ]
    )
    hours = np.concatenate([day.hours for day in compared.wind_errors])
    known = hours_where(hours, ~np.isnan(errors))
    enough = known >= 24 * LEAST_DAYS - 1
    if not enough.all():
        project.notes.warn(
            f"there is too little history to propose `wind_std` for "
            f"{listing(members.names_of(turbines[~enough]))}: {LEAST_DAYS} days are needed."
        )
    capacity, errors, known = capacity[enough], errors[:, enough], known[enough]
    std = np.sqrt(hours @ np.nan_to_num(errors) ** 2 / known)
    found = [
        Proposal(
            f"{entries[turbine]}.wind_std",
            min(float(f"{std[i]:.4g}"), capacity[i] / 2),
            f"The forecast was off by {std[i] / capacity[i]:.0%} of capacity over "
            f"{counted(round(known[i]), 'hour')}.",
            members.name_of(turbines[turbine]),
        )
        for i, turbine in enumerate(np.flatnonzero(enough).tolist())
    ]
    # The one correlation that gives the sum of all errors the variance that it really had.
    spreads, errors = np.where(np.isnan(errors), 0.0, std), np.nan_to_num(errors)
    together, alone = hours @ errors.sum(axis=1) ** 2, hours @ (errors**2).sum(axis=1)
    pairs = hours @ (spreads.sum(axis=1) ** 2 - (spreads**2).sum(axis=1))
    if len(std) > 1 and pairs > 0:
        evidence = (
            f"The summed error of the {len(std)} turbines had {together / alone:.2f} times "
            "the variance of independent ones."
        )
        rho = round(float(np.clip((together - alone) / pairs, 0, 1)), 3)
        found.insert(0, Proposal("market.wind_correlation", rho, evidence))
    return found


def _probabilities(project: Project, days: list[date]) -> list[Proposal]:
    members, choices = project.members, project.choices
    if choices is None:
        return []
    known, on_wp = np.zeros((2, len(members.ids)))
    for day in days:
        chosen = np.where(members.on(day).present, choices.known(day), np.nan)
        known[~np.isnan(chosen)] += 1
        on_wp[chosen == 1] += 1
    if len(few := np.flatnonzero((known > 0) & (known < LEAST_DAYS))):
        project.notes.warn(
            "there is too little history to propose `wp_probability` for "
            f"{listing(members.ids[i] for i in few)}: {LEAST_DAYS} days are needed."
        )
    # Half a month on each package is added, so that nobody is ever certain not to change.
    share = (on_wp + _DAYS_PER_CHOICE / 2) / (known + _DAYS_PER_CHOICE)
    return [
        Proposal(
            f"prosumers.{members.latest_row(i)}.wp_probability",
            float(np.clip(round(share[i], 3), 0.001, 0.999)),
            f"On WP for {on_wp[i]:.0f} of {known[i]:.0f} days.",
            members.ids[i],
        )
        for i in np.flatnonzero(known >= LEAST_DAYS).tolist()
    ]

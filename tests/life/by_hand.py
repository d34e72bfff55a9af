"""What each member owes, from the facts and the announced runs. It shares no code with billing."""

from calendar import monthrange
from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import reference
from facts import on


def cents(value):
    return Decimal(f"{value:.9f}").quantize(Decimal("0.01"), ROUND_HALF_UP)


@dataclass
class Invoice:
    """What an invoice and its corrections should come to."""

    member: str
    name: str
    rates: dict  # by day, as they were when it was issued
    lines: dict = field(default_factory=dict)  # by day: {(what, VAT rate): unrounded amount}
    packages: dict = field(default_factory=dict)  # by day, or None where it was no member

    @property
    def net_by_rate(self):
        summed, net = Counter(), Counter()
        for lines in self.lines.values():
            summed.update(lines)
        for (_, rate), amount in summed.items():
            net[rate] += cents(amount)
        return {rate: amount for rate, amount in net.items() if amount}

    @property
    def total(self):
        return sum(net + cents(net * Decimal(str(rate))) for rate, net in self.net_by_rate.items())

    def on_days(self, days, facts, runs):
        """The same with these days worked out from the facts as they now stand."""
        member, lines, packages = self.member, dict(self.lines), dict(self.packages)
        for day in self.rates.keys() & days:
            lines[day] = lines_of(facts, runs.get(day), member, day, *self.rates[day])
            packages[day] = on(facts.packages[member], day) if lines[day] else None
        return replace(self, lines=lines, packages=packages)


def lines_of(facts, run, member, day, vat, sales_vat):
    if not facts.is_member(member, day):
        return {}
    billed, energy, rebate, wind_risk = _energy(facts, run, member, day)
    energy = energy + reference.flat_markup(run.market, billed)
    lines = Counter()
    lines["supplied", vat] = energy[billed > -1e-12].sum()
    lines["bought", sales_vat] = energy[billed <= -1e-12].sum()
    lines["rebate", vat] = rebate
    lines["wind risk", vat] = wind_risk
    demand, wind = _measured(facts, member, day)
    quantity = {
        "kWh": 1000 * np.maximum(demand - wind, 0).sum(),
        "month": 1 / monthrange(day.year, day.month)[1],
    }
    for (per, package), amounts in facts.fees.items():
        price = on(amounts, day)
        if price and package in (None, on(facts.packages[member], day)):
            lines[(per, package, price), vat] = price * quantity[per]
    for who, when, amount in facts.adjustments:
        if (who, when) == (member, day):
            lines["adjustment", vat] += amount
    return lines


def _measured(facts, member, day):
    """In MWh. Whoever is no member or has no turbine has blanks, which stand for nothing."""
    return np.nan_to_num([facts.consumed(member, day), facts.produced(member, day)]) / 1000


def _energy(facts, run, member, day):
    """The billed energy and its money for each hour, and then the day's rebate and wind risk."""
    market, ids = run.market, list(run.market.community.ids)
    a = reference.price_slope(market)
    b = market.spot_price if market.supply.b is None else market.supply.b
    plan = market.demand - market.wind
    takes_wp = [on(facts.packages[each], day) == "WP" for each in ids]
    rates = np.where(takes_wp, run.prices.wp[:, None], run.prices.ls[:, None])
    if facts.market.get("rebate", True):
        announced = (rates.sum(axis=1) + b) / (len(ids) + 1)
    else:
        announced = b + a * plan.sum(axis=1)
    price = announced
    if market.supply.b is not None:
        everybody = sum(np.subtract(*_measured(facts, each, day)) for each in facts.names)
        price = announced + a * (everybody - plan.sum(axis=1))

    demand, wind = _measured(facts, member, day)
    if member not in ids:
        return demand - wind, price * (demand - wind), 0, 0
    i = ids.index(member)
    day_ahead = (rates[:, i] - announced) / a
    rebate = -a * day_ahead**2
    if takes_wp[i]:
        balancing, deviation = plan[:, i] - day_ahead, demand - wind - plan[:, i]
        paid = rates[:, i] * balancing + price * (day_ahead + deviation)
        return demand - wind, paid - rebate, rebate.sum(), 0
    if market.community.wind_capacity[i] > 0 and (member, day) not in facts.outages:
        wind = market.wind[:, i]
    energy = rates[:, i] * plan[:, i] + price * (demand - wind - plan[:, i])
    wind_risk = sum(a * reference.covariances(market, hour)[i] for hour in range(len(plan)))
    return demand - wind, energy, rebate.sum(), wind_risk

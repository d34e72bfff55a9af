"""What each member owes, from the facts and the announced runs. It shares no code with billing."""

from calendar import monthrange
from collections import Counter
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from functools import partial
from statistics import fmean

import numpy as np
import reference
from facts import CALENDAR, PLANT, on, stamps
from tariffs import GOOD_FRIDAY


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
            lines[day] = lines_of(facts, runs, member, day, *self.rates[day])
            packages[day] = on(facts.packages[member], day) if lines[day] else None
        return replace(self, lines=lines, packages=packages)

    def total_on_the_other_package(self, facts, runs):
        choices = {day: on(facts.packages[self.member], day) for day in CALENDAR}
        for day in self.rates:
            choices[day] = "LS" if choices[day] == "WP" else "WP"
        otherwise = copy(facts)
        otherwise.packages = facts.packages | {self.member: choices}
        return self.on_days(self.rates, otherwise, runs).total


def lines_of(facts, runs, member, day, vat, sales_vat):
    if not facts.is_member(member, day):
        return {}
    run = runs[day]
    billed, energy, rebate, wind_risk = _energy(facts, run, member, day)
    energy = energy + reference.flat_markup(run.market, billed)
    lines = Counter()
    lines["supplied", vat] = energy[billed > -1e-12].sum()
    lines["bought", sales_vat] = energy[billed <= -1e-12].sum()
    lines["rebate", vat] = rebate
    lines["wind risk", vat] = wind_risk
    charges = {"kWh": _per_kwh, "month": _per_month, "kW": partial(_per_kw, priced=runs)}
    for fee in facts.listed_fees():
        for price, quantity in charges[fee["per"]](facts, fee, member, day):
            what = fee["name"], fee["per"], "steps" in fee, price
            lines[what, fee.get("vat", vat)] += price * quantity
    for who, when, amount in facts.adjustments:
        if (who, when) == (member, day):
            lines["adjustment", vat] += amount
    return lines


# Energy.


def _part(facts, member, day):
    """Of the plant. Only the shares of that day's members count."""
    held = {each: facts.held(each, day) for each in facts.names if facts.is_member(each, day)}
    return held[member] / sum(held.values()) if held.get(member) else 0


def _measured(facts, member, day):
    """In MWh: its demand, its own wind, and its part of the plant's. Blanks stand for nothing."""
    of_plant = _part(facts, member, day) * facts.produced(PLANT, day)
    return (
        np.nan_to_num([facts.consumed(member, day), facts.produced(member, day), of_plant]) / 1000
    )


def _measured_net(facts, member, day):
    demand, wind, of_plant = _measured(facts, member, day)
    return demand - wind - of_plant


def _forecast(market, i, part):
    """Its own wind, and that part of the plant's. The run's column has both, by the old shares."""
    if market.plants is None:
        return market.wind[:, i], 0
    (shares,), plant = market.plants.shares, market.plants.wind[:, 0]
    old_part = shares[i] / shares.sum() if shares[i] else 0
    return market.wind[:, i] - old_part * plant, part * plant


def _energy(facts, run, member, day):
    """The billed energy and its money for each hour, and then the day's rebate and wind risk."""
    market, ids = run.market, list(run.market.community.ids)
    a = reference.price_slope(market)
    b = market.spot_price if market.supply.b is None else market.supply.b
    everybodys_plan = (market.demand - market.wind).sum(axis=1)
    takes_wp = [on(facts.packages[each], day) == "WP" for each in ids]
    rates = np.where(takes_wp, run.prices.wp[:, None], run.prices.ls[:, None])
    if facts.market.get("rebate", True):
        announced = (rates.sum(axis=1) + b) / (len(ids) + 1)
    else:
        announced = b + a * everybodys_plan
    price = announced
    if market.supply.b is not None:
        everybody = sum(_measured_net(facts, each, day) for each in facts.names)
        price = announced + a * (everybody - everybodys_plan)

    demand, wind, of_plant = _measured(facts, member, day)
    net = demand - wind - of_plant
    if member not in ids:
        return net, price * net, 0, 0
    i, part = ids.index(member), _part(facts, member, day)
    plan = market.demand[:, i] - market.wind[:, i]  # so a late change of shares is a deviation
    day_ahead = (rates[:, i] - announced) / a
    rebate = -a * day_ahead**2
    if takes_wp[i]:
        balancing, deviation = plan - day_ahead, net - plan
        paid = rates[:, i] * balancing + price * (day_ahead + deviation)
        return net, paid - rebate, rebate.sum(), 0
    planned_wind, planned_of_plant = _forecast(market, i, part)
    if market.community.wind_capacity[i] > 0 and (member, day) not in facts.outages:
        wind = planned_wind
    if market.plants and (PLANT, day) not in facts.outages:
        of_plant = planned_of_plant
    billed = demand - wind - of_plant
    energy = rates[:, i] * plan + price * (billed - plan)
    variance = sum(reference.covariances(market, hour)[i] for hour in range(len(plan)))
    if market.plants and market.supply.b is not None:
        variance += part * market.plants.wind_variance.sum()  # no life has correlated wind
    return billed, energy, rebate.sum(), a * variance


# Fees. Each kind gives the prices and quantities that stand on one day.


def _per_kwh(facts, fee, member, day):
    if not _is_due(facts, fee, member, day):
        return
    crossed = np.nan_to_num(_crossed(facts, fee, member, day))
    for stamp, kwh in zip(stamps(day), crossed.tolist(), strict=True):
        matching = [each for each in fee.get("when", []) if _matches(each, stamp)]
        prices = (_amount(each, day) for each in [*matching, fee])
        yield next(price for price in prices if price is not None), kwh


def _per_month(facts, fee, member, day):
    if _is_due(facts, fee, member, day):
        yield _amount(fee, day), 1 / monthrange(day.year, day.month)[1]


def _per_kw(facts, fee, member, day, priced):
    days = _days_of_membership(facts, member, day.month)
    if day != days[-1]:
        return
    months = range(day.month + 1 - fee["peak"]["months"], day.month + 1)
    peaks = [_months_peak(facts, fee, member, month, priced) for month in months]
    kw = fmean(peak for peak in peaks if peak is not None)
    share = 1 / monthrange(day.year, day.month)[1]
    for each in days:
        if not _is_due(facts, fee, member, each):
            continue
        if "steps" in fee:
            yield on(fee["steps"], kw), share
        else:
            yield _amount(fee, each), kw * share


def _days_of_membership(facts, member, month):
    return [day for day in CALENDAR if day.month == month and facts.is_member(member, day)]


def _months_peak(facts, fee, member, month, priced):
    """In kW, or None if it has no readings of that month."""
    rule, daily = fee["peak"], []
    for day in _days_of_membership(facts, member, month):
        kw = _crossed(facts, fee, member, day)
        readings = facts.consumed(member, day)
        is_whole = readings.any() and not np.isnan(readings).any()
        has_readings = day <= facts.last_measured_day and not np.isnan(kw).all()
        if has_readings and (day in priced or is_whole):
            daily.append(np.nanmax(kw * [_weight(rule, stamp) for stamp in stamps(day)]))
    if not daily:
        return None
    highest = sorted(daily, reverse=True)[: rule.get("highest", 1)]
    return max(fmean(highest), rule.get("at_least", 0))


def _weight(rule, stamp):
    return next((each["weight"] for each in rule.get("when", []) if _matches(each, stamp)), 1)


def _crossed(facts, fee, member, day):
    """The kWh that the fee is on, for each hour, or NaN. The plant is not behind the meter."""
    sign, net = -1 if fee.get("energy") == "fed_in" else 1, facts.consumed(member, day)
    if fee.get("netting") == "none":  # the meter's own figures, and no meter here sees a turbine
        return np.maximum(sign * net, 0) + facts.went_out(member, day)
    wind = facts.produced(member, day)
    if not facts.capacity(member, day) or (member, day) in facts.outages:
        wind = np.nan_to_num(wind)
    return np.maximum(sign * (net - wind), 0)


def _is_due(facts, fee, member, day):
    has_begun = fee.get("from", day) <= day and ("steps" in fee or _amount(fee, day) is not None)
    has_ended = day > (fee.get("until") or day)
    for_its_package = fee.get("package") in (None, on(facts.packages[member], day))
    for_its_group = "groups" not in fee or on(facts.groups[member], day) in fee["groups"]
    return has_begun and not has_ended and for_its_package and for_its_group


def _amount(entry, day):
    amount = entry["amount"]
    return on(amount, day) if isinstance(amount, dict) else amount


def _matches(entry, stamp):
    moment = datetime.fromisoformat(stamp)
    if "months" in entry and moment.month not in entry["months"]:
        return False
    weekday = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")[moment.weekday()]
    is_free = weekday in ("sat", "sun") or moment.date() == GOOD_FRIDAY
    days = entry.get("days")
    if isinstance(days, list) and weekday not in days:
        return False
    if days == ("working" if is_free else "free"):
        return False
    start, end = entry.get("hours", "00:00-24:00").split("-")
    time = f"{moment:%H:%M}"
    return start <= time < end if start < end else (time >= start or time < end)

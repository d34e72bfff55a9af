"""A member's invoice, worked out reading by reading. It shares no code with eaprice.

The fees are taken from the config's `invoices` just as YAML gives them.
"""

from calendar import monthrange
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, time
from decimal import ROUND_HALF_UP, Decimal
from statistics import mean
from typing import NamedTuple

from metered_town import ONE_DAY, Reading, days_from

SUPPLIED, BOUGHT = "Electricity supplied", "Electricity bought from you"
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
NORWAYS_HOLIDAYS = [
    date(2026, month, day)
    for month, days in {1: [1], 4: [2, 3, 5, 6], 5: [1, 14, 17, 24, 25], 12: [25, 26]}.items()
    for day in days
]


class Charge(NamedTuple):
    """Charges with the same text, VAT and rate add up to one line."""

    text: str
    vat: float
    amount: float
    kwh: float = 0
    rate: object = None


class Line(NamedTuple):
    text: str
    vat: Decimal
    amount: Decimal
    kwh: Decimal


def rounded(value, unit="0.01"):
    # Nine decimals come first, so that a half stays a half though its double is a hair less.
    return Decimal(f"{value:.9f}").quantize(Decimal(unit), ROUND_HALF_UP)


def lines_of(town, member):
    charges = list(_energy_charges(town, member))
    for fee in town.invoices.get("fees", []):
        charge = {"kWh": _per_kwh, "month": _per_month, "kW": _per_kw}[fee["per"]]
        charges.extend(charge(town, member, fee))
    amounts, energies = Counter(), Counter()
    for each in charges:
        amounts[each.text, each.vat, each.rate] += each.amount
        energies[each.text, each.vat, each.rate] += each.kwh
    lines = []
    for (text, vat, rate), amount in amounts.items():
        kwh = energies[text, vat, rate]
        if amount or kwh:
            lines.append(Line(text, Decimal(str(vat)), rounded(amount), rounded(kwh, "0.001")))
    return sorted(lines)


def totals_of(lines):
    """The net amount, the VAT and the total."""
    net_by_rate = Counter()
    for line in lines:
        net_by_rate[line.vat] += line.amount
    net = sum(net_by_rate.values())
    vat = sum(rounded(rate * amount) for rate, amount in net_by_rate.items())
    return net, vat, net + vat


def other_package_total(town, member):
    changed = replace(member, package="LS" if member.package == "WP" else "WP")
    members = [changed if each is member else each for each in town.members]
    _, _, total = totals_of(lines_of(replace(town, members=members), changed))
    return total


# Days and times


def _day_of(town, moment):
    return moment.astimezone(town.zone).date()


def _is_billed(town, member, day):
    return town.first <= day <= town.last and member.belongs_on(day)


def _on(value, day):
    """A number, or the entry of a dated one. It is None before the first date."""
    if not isinstance(value, dict):
        return value
    begun = [since for since in value if since <= day]
    return value[max(begun)] if begun else None


def _is_within(hours, clock):
    start, end = (time.fromisoformat(text.replace("24:00", "00:00")) for text in hours.split("-"))
    if start < end:
        return start <= clock < end
    return clock >= start or clock < end


def _is_free(town, day):
    holidays = town.invoices.get("holidays", [])
    return day.weekday() >= 5 or day in (NORWAYS_HOLIDAYS if holidays == "NO" else holidays)


def _matches(town, entry, moment):
    local = moment.astimezone(town.zone)
    if "months" in entry and local.month not in entry["months"]:
        return False
    if isinstance(entry.get("days"), list):
        if WEEKDAYS[local.weekday()] not in entry["days"]:
            return False
    elif "days" in entry and entry["days"] != (
        "free" if _is_free(town, local.date()) else "working"
    ):
        return False
    hours = entry.get("hours", "00:00-24:00")
    spans = hours if isinstance(hours, list) else [hours]
    return any(_is_within(span, local.time()) for span in spans)


def _by_interval(readings, minutes):
    """The zones of these tests lie whole hours from UTC, so their intervals are those of UTC."""
    intervals = defaultdict(list)
    for reading in readings:
        start = reading.start.replace(minute=reading.start.minute // minutes * minutes)
        intervals[start].append(reading)
    return intervals


# Fees


def _pays(town, member, fee, day):
    return (
        member.group in fee.get("groups", [member.group])
        and member.package == fee.get("package", member.package)
        and fee.get("from", date.min) <= day <= fee.get("until", date.max)
    )


def _vat_of(town, fee, day):
    return _on(fee.get("vat", town.invoices["vat"]), day)


def _netted(readings):
    """What is left in each direction goes to the readings by their nets in that direction."""
    nets = [(reading.start, reading.taken - reading.fed_in) for reading in readings]
    readings = [Reading(start, max(net, 0), max(-net, 0)) for start, net in nets]
    taken = sum(reading.taken for reading in readings)
    fed_in = sum(reading.fed_in for reading in readings)
    taken_left = (taken - fed_in) / taken if taken > fed_in else 0
    fed_in_left = (fed_in - taken) / fed_in if fed_in > taken else 0
    return [
        Reading(reading.start, reading.taken * taken_left, reading.fed_in * fed_in_left)
        for reading in readings
    ]


def _counted(fee, readings):
    """The start and the kWh of each of the readings, which may cancel among themselves."""
    if fee.get("netting", "slot") == "slot":
        readings = _netted(readings)
    if fee.get("energy") == "fed_in":
        return [(reading.start, reading.fed_in) for reading in readings]
    return [(reading.start, reading.taken) for reading in readings]


def _rate_at(town, fee, moment):
    day = _day_of(town, moment)
    for entry in fee.get("when", []):
        if _matches(town, entry, moment) and _on(entry["amount"], day) is not None:
            return _on(entry["amount"], day)
    return _on(fee["amount"], day)


def _per_kwh(town, member, fee):
    for hour, readings in _by_interval(member.readings, 60).items():
        day = _day_of(town, hour)
        if not (_is_billed(town, member, day) and _pays(town, member, fee, day)):
            continue
        vat = _vat_of(town, fee, day)
        for start, kwh in _counted(fee, readings):
            if "file" in fee:
                yield Charge(fee["name"], vat, kwh * town.fee_files[fee["file"]][start], kwh)
            elif rate := _rate_at(town, fee, start):
                yield Charge(fee["name"], vat, kwh * rate, kwh, rate)


def _days_of_month(day):
    _, length = monthrange(day.year, day.month)
    return days_from(day.replace(day=1), day.replace(day=length))


def _per_month(town, member, fee):
    for day in days_from(town.first, town.last):
        rate = _on(fee["amount"], day)
        if rate and member.belongs_on(day) and _pays(town, member, fee, day):
            amount = rate / len(_days_of_month(day))
            yield Charge(fee["name"], _vat_of(town, fee, day), amount, rate=rate)


def monthly_peaks(town, member, fee):
    """In kW, by the month's first day."""
    peak = fee.get("peak", {})
    minutes = peak.get("minutes", 60)
    daily = defaultdict(float)
    for start, readings in _by_interval(member.readings, minutes).items():
        day = _day_of(town, start)
        if member.belongs_on(day):
            kw = sum(kwh for _, kwh in _counted(fee, readings)) * 60 / minutes
            weights = [
                each["weight"] for each in peak.get("when", []) if _matches(town, each, start)
            ]
            daily[day] = max(daily[day], kw * (weights[0] if weights else 1))
    by_month = defaultdict(list)
    for day, kw in daily.items():
        by_month[day.replace(day=1)].append(kw)
    return {
        month: max(mean(sorted(peaks)[-peak.get("highest", 1) :]), peak.get("at_least", 0))
        for month, peaks in by_month.items()
    }


def _billed_kw(peaks, month, count):
    counted = []
    for _ in range(count):
        if month in peaks:
            counted.append(peaks[month])
        month = (month - ONE_DAY).replace(day=1)
    return mean(counted)


def _per_kw(town, member, fee):
    peaks = monthly_peaks(town, member, fee)
    for month in peaks:
        days = [day for day in _days_of_month(month) if member.belongs_on(day)]
        if not _is_billed(town, member, days[-1]):
            continue
        kw = _billed_kw(peaks, month, fee.get("peak", {}).get("months", 1))
        for day in days:
            if not _pays(town, member, fee, day):
                continue
            if "steps" in fee:
                price = fee["steps"][max(step for step in fee["steps"] if step <= round(kw, 9))]
            else:
                price = kw * _on(fee["amount"], day)
            amount = price / len(_days_of_month(month))
            yield Charge(fee["name"], _vat_of(town, fee, day), amount, rate=(month, price))


# Energy, in MWh and in money per MWh as the model has it


def _share(town, member, day):
    held = Counter()
    for holding in town.plant.holdings:
        if holding.first <= day <= holding.last:
            held[holding.member] += holding.shares
    return held[member.id] / sum(held[each.id] for each in town.members if each.belongs_on(day))


def _wind(town, member, hour):
    """The member's share of the plant's forecast, of its output and of its variance."""
    plant = town.plant
    if plant is None:
        return 0, 0, 0
    forecast = 0 if plant.is_out(hour) and plant.outage_was_known else plant.forecast[hour]
    variance = min(plant.std_kw**2, forecast * (plant.capacity_kw - forecast))
    share = _share(town, member, _day_of(town, hour))
    return share * forecast / 1000, share * plant.measured[hour] / 1000, share * variance / 1000**2


def _energy_charges(town, member):
    readings = {each.id: _by_interval(each.readings, 60) for each in town.members}
    for hour in town.hours:
        day = _day_of(town, hour)
        if not member.belongs_on(day):
            continue
        present = [each for each in town.members if each.belongs_on(day)]
        demand = {
            each.id: sum(one.taken - one.fed_in for one in readings[each.id][hour]) / 1000
            for each in present
        }
        yield from _charges_of_hour(town, member, hour, present, demand)


def _charges_of_hour(town, member, hour, present, demand):
    day = _day_of(town, hour)
    vat = _on(town.invoices["vat"], day)
    forecast, output, variance = _wind(town, member, hour)
    is_insured = member.package == "LS" and not (town.plant and town.plant.is_out(hour))
    billed = demand[member.id] - (forecast if is_insured else output)

    if "a" in town.market:
        amount, rebate = _amount_and_rebate(town, member, hour, present, demand, billed)
        yield Charge("Rebate", vat, -rebate)
    else:
        amount = town.spot[hour] * billed
    if town.market["b"] != "spot" and member.package == "LS":
        yield Charge("Wind risk", vat, town.market["a"] * variance)

    markup = town.market.get("markup", {"buy": 0, "sell": 0})
    if billed >= -1e-12:
        yield Charge(SUPPLIED, vat, amount + markup["buy"] * billed, 1000 * billed)
    else:
        sales_vat = _on(town.invoices.get("sales_vat", vat), day)
        yield Charge(BOUGHT, sales_vat, amount - markup["sell"] * billed, 1000 * billed)


def _amount_and_rebate(town, member, hour, present, demand, billed):
    """The member pays the amount less the rebate, and on LS perhaps its wind risk too."""
    a, has_generator = town.market["a"], town.market["b"] != "spot"
    b = town.market["b"] if has_generator else town.spot[hour]
    prices = town.package_prices[hour]
    announced = (sum(prices[each.package] for each in present) + b) / (len(present) + 1)

    plans, deviations = {}, {}
    for each in present:
        forecast, output, _ = _wind(town, each, hour)
        plans[each.id] = each.usual_kw / 1000 - forecast
        deviations[each.id] = demand[each.id] - output - plans[each.id]
    deviation_price = announced + a * sum(deviations.values()) if has_generator else announced

    rate, plan = prices[member.package], plans[member.id]
    day_ahead = (rate - announced) / a
    rebate = a * day_ahead**2
    if member.package == "LS":
        return rate * plan + deviation_price * (billed - plan), rebate
    paid = rate * (plan - day_ahead) + deviation_price * (day_ahead + deviations[member.id])
    return paid + rebate, rebate

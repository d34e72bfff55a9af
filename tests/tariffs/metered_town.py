"""Seeded facts about a small community, and the files that tell them to eaprice.

Energy is in kWh and every time is in UTC. Prices are hourly, and meters read each quarter-hour.
"""

import random
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import yaml
from conftest import csv_text

ONE_DAY = timedelta(days=1)


class Reading(NamedTuple):
    start: datetime
    taken: float
    fed_in: float


@dataclass
class Member:
    id: str
    package: str = "WP"
    first: date = date.min
    last: date = date.max
    group: str | None = None
    usual_kw: float = 2
    solar_kw: float = 0
    readings: list = field(default_factory=list)

    def belongs_on(self, day):
        return self.first <= day <= self.last


class Holding(NamedTuple):
    member: str
    shares: int
    first: date = date(2026, 1, 1)
    last: date = date(2026, 12, 31)


@dataclass
class Plant:
    holdings: list
    capacity_kw: float = 20
    std_kw: float = 0
    outage: tuple = ()  # its start and its end
    outage_was_known: bool = True  # on the night before
    forecast: dict = field(default_factory=dict)
    measured: dict = field(default_factory=dict)

    def is_out(self, hour):
        return bool(self.outage) and self.outage[0] <= hour < self.outage[1]


@dataclass
class Town:
    """The days from `first` to `last` are priced and invoiced."""

    first: date
    last: date
    members: list
    invoices: dict
    timezone: str = "Europe/Copenhagen"
    currency: str = "EUR"
    market: dict = field(default_factory=lambda: {"b": "spot", "markup": {"buy": 12, "sell": 4}})
    plant: Plant | None = None
    spot: dict = field(default_factory=dict)
    fee_files: dict = field(default_factory=dict)  # by name: the price per kWh of each quarter-hour
    package_prices: dict = field(default_factory=dict)  # by hour: as the runs have them

    @property
    def zone(self):
        return ZoneInfo(self.timezone)

    def starts(self, first, last, minutes):
        """The start of each interval on those days, of which a day may have more or fewer."""
        start = datetime.combine(first, time(), self.zone).astimezone(UTC)
        end = datetime.combine(last + ONE_DAY, time(), self.zone).astimezone(UTC)
        step = timedelta(minutes=minutes)
        return [start + n * step for n in range((end - start) // step)]

    @property
    def hours(self):
        return self.starts(self.first, self.last, 60)


def days_from(first, last):
    return [first + n * ONE_DAY for n in range((last - first).days + 1)]


def draw_series(town, readings_from=None):
    """Peaks need the readings of the whole month, so they begin on its first day by default."""
    draw = random.Random(2026).uniform
    town.spot = {hour: round(draw(-10, 160), 2) for hour in town.hours}
    for member in town.members:
        first = max(member.first, readings_from or town.first.replace(day=1))
        for day in days_from(first, min(member.last, town.last)):
            todays_kw = member.usual_kw * draw(0.6, 1.4)
            for start in town.starts(day, day, 15):
                taken = round(todays_kw * draw(0.1, 1.9) / 4, 3)
                is_sunny = 8 <= start.hour < 15
                fed_in = round(member.solar_kw * draw(0, 1) / 4, 3) if is_sunny else 0
                member.readings.append(Reading(start, taken, fed_in))
    if plant := town.plant:
        for hour in town.hours:
            plant.forecast[hour] = round(plant.capacity_kw * draw(0.01, 0.7), 3)
            output = round(plant.forecast[hour] * draw(0.5, 1.3), 3)
            plant.measured[hour] = 0 if plant.is_out(hour) else output
    return town


def write_series(path, headers, rows):
    stamped = [[start.isoformat(), *values] for start, *values in rows]
    Path(path).write_text(csv_text(["time", *headers], stamped))


def write_files(town):
    """Each member is planned at its usual power in every hour."""
    money = f"[{town.currency}/MWh]"
    write_series("spot.csv", [f"spot {money}"], town.spot.items())
    regulation = [
        (hour, round(spot + 70, 2), round(spot - 5, 2)) for hour, spot in town.spot.items()
    ]
    write_series("regulation.csv", [f"up {money}", f"down {money}"], regulation)
    plan = [(hour, *(member.usual_kw for member in town.members)) for hour in town.hours]
    write_series("plan.csv", [f"{member.id} [kW]" for member in town.members], plan)
    Path("meters").mkdir()
    for member in town.members:
        write_series(f"meters/{member.id}.csv", ["import [kWh]", "export [kWh]"], member.readings)
    for name, prices in town.fee_files.items():
        write_series(name, [f"price [{town.currency}/kWh]"], prices.items())
    choices = [(member.id, member.package) for member in town.members]
    Path("choices.csv").write_text(csv_text(["prosumer", "package"], choices))

    config = {
        "timezone": town.timezone,
        "currency": town.currency,
        "market": town.market,
        "prosumers": [_entry(member) for member in town.members],
        "inputs": {"spot": "spot.csv", "prices": "regulation.csv", "demand": "plan.csv"},
        "measured": {
            "prices": "regulation.csv",
            "demand": {"file": "meters/{prosumer}.csv", "value": "import", "export": "export"},
            "selection": "choices.csv",
        },
        "output": "results",
        "invoices": town.invoices | {"folder": "invoices", "slot_tables": False},
    }
    if town.plant:
        _add_plant(town.plant, config)
    Path("config.yaml").write_text(yaml.safe_dump(config, allow_unicode=True), "utf-8")


def _entry(member):
    entry = {"id": member.id, "name": f"Sample {member.id}", "address": "2 Sample Road"}
    if member.first != date.min:
        entry["from"] = member.first
    if member.last != date.max:
        entry["until"] = member.last
    if member.group:
        entry["group"] = member.group
    return entry


def _add_plant(plant, config):
    config["plants"] = [
        {
            "id": "mill",
            "wind_capacity": f"{plant.capacity_kw} kW",
            "wind_std": f"{plant.std_kw} kW",
            "shares": "shares.csv",
        }
    ]
    config["inputs"]["wind"] = "wind.csv"
    config["measured"] |= {"wind": "turbines.csv", "outages": "outages.csv"}
    Path("shares.csv").write_text(csv_text(["prosumer", "shares", "from", "until"], plant.holdings))
    write_series("wind.csv", ["mill [kW]"], plant.forecast.items())
    write_series("turbines.csv", ["mill [kWh]"], plant.measured.items())
    write_outage(plant.outage if plant.outage_was_known else ())


def write_outage(outage):
    rows = [["mill", *(moment.isoformat() for moment in outage)]] if outage else []
    Path("outages.csv").write_text(csv_text(["prosumer", "from", "until"], rows))

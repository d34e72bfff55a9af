"""What is true of a small cooperative at some moment, and the files that say so."""

from collections import defaultdict
from datetime import date, timedelta
from functools import cache, partial
from itertools import groupby
from pathlib import Path

import numpy as np
import yaml
from conftest import csv_text, slot_starts

from eaprice.common.days import days_from

IDS = ("mill", "farm", "shop", "flat")
FIRST_DAY = date(2026, 3, 27)  # of business. The clocks change on the 29th, and the month ends.
CALENDAR = days_from(FIRST_DAY - timedelta(7), FIRST_DAY + timedelta(60))
MARKETS = {
    "at the spot price": {"b": "spot", "a": 150, "rebate": False, "markup": {"buy": 15, "sell": 5}},
    "with the rebate": {"b": "spot", "a": 150},
    "with a generator": {"b": 60, "a": 150},
    "with its own generator": {"b": 60, "a": 300, "generator": {"own": True}, "markup": 8},
}
_MEAN_KW = {"mill": 12, "farm": 40, "shop": 25, "flat": 6}


@cache
def stamps(day):
    return [moment.isoformat() for moment in slot_starts(day)]


@cache
def _noise(what, day):
    """Between 0 and 1, for each hour. The same in every life."""
    return np.random.default_rng([day.toordinal(), *what.encode()]).random(len(stamps(day)))


def _wind_speed(day):
    return 4 + 7 * _noise("speed", day)


def on(dated, day):
    """The value that holds on a day, or None before the first."""
    begun = [first for first in dated if first <= day]
    return dated[max(begun)] if begun else None


class Facts:
    def __init__(self, market):
        self.market = dict(MARKETS[market])
        self.today = FIRST_DAY - timedelta(1)
        self.days_late = 0  # of the readings
        self.names = {"mill": "Mill", "farm": "Farm", "shop": "Shop"}  # all who were ever listed
        self.member_days = {member: set(CALENDAR) for member in self.names} | {"flat": set()}
        self.turbines = {member: {CALENDAR[0]: 0} for member in IDS} | {"mill": {CALENDAR[0]: 60}}
        self.packages = {member: {CALENDAR[0]: "WP"} for member in IDS}
        self.packages["mill"] = {CALENDAR[0]: "LS"}
        self.without_a_choice = {"flat"}
        self.misread = defaultdict(dict)  # (file, member, day): {hour: value, or NaN for a blank}
        self.stopped = set()  # (member, day), whether or not it is among the outages
        self.outages = set()
        self.spot_changes = {}  # by day
        self.without_regulation_prices = set()
        self.vat = {CALENDAR[0]: 0.25}
        self.sales_vat = None
        self.own_sales_vat = {}
        self.fees = {}  # (per, package): dated amounts
        self.adjustments = []  # (member, day, amount)
        self.renamed = {}  # by member: dated names, which go before `names`
        self.stray_choices = []  # rows of the file
        self.timezone = "Europe/Helsinki"
        self.ledger = {}  # more keys of `invoices`
        self.written = {}

    @property
    def last_measured_day(self):
        return self.today - timedelta(1 + self.days_late)

    def is_member(self, member, day):
        return day in self.member_days[member]

    def name(self, member, day):
        return on(self.renamed.get(member, {}), day) or self.names[member]

    def capacity(self, member, day):
        return on(self.turbines[member], day) if self.is_member(member, day) else 0

    def rates(self, member, day):
        """On what it buys, and on what it sells."""
        vat = on(self.vat, day)
        usual = vat if self.sales_vat is None else self.sales_vat
        return vat, self.own_sales_vat.get(member, usual)

    def spot(self, day):
        return (140 * _noise("spot", day) - 15).round(2) + self.spot_changes.get(day, 0)

    def consumed(self, member, day):
        """In kWh, as the file has it."""
        real = _MEAN_KW[member] * (0.5 + _noise(member, day))
        return self._as_read("meters", member, day, real, self.is_member(member, day))

    def produced(self, member, day):
        share = (_wind_speed(day) / 12) ** 2 * (0.7 + 0.3 * _noise(f"wind of {member}", day))
        real = self.capacity(member, day) * share * ((member, day) not in self.stopped)
        return self._as_read("turbines", member, day, real, self.capacity(member, day) > 0)

    def _as_read(self, file, member, day, real, has_a_meter):
        if not has_a_meter:
            return np.full(len(real), np.nan)
        values = real.round(2)
        for hour, value in self.misread.get((file, member, day), {}).items():
            values[hour] = value
        return values

    def write(self):
        measured = days_from(CALENDAR[0], self.last_measured_day)
        ahead = days_from(CALENDAR[0], self.today + timedelta(1))
        owners = [member for member in self.names if any(self.turbines[member].values())]
        files = {
            "config.yaml": yaml.safe_dump(self._config()),
            "members.csv": self._members(),
            "choices.csv": self._choices(),
            "outages.csv": csv_text(
                ["prosumer", "from", "until"],
                [[who, day, day] for who, day in sorted(self.outages)],
            ),
            "adjustments.csv": csv_text(
                ["prosumer", "day", "text", "amount"],
                [[who, day, "Repair", amount] for who, day, amount in self.adjustments],
            ),
            "meters.csv": _readings(self.names, measured, self.consumed),
            "turbines.csv": _readings(owners or ["mill"], measured, self.produced),
            "weather.csv": _series(["wind speed [m/s]"], ahead, lambda day: [_wind_speed(day)]),
            "spot.csv": _series(["spot [EUR/MWh]"], ahead, lambda day: [self.spot(day)]),
            "regulation.csv": _series(
                ["up [EUR/MWh]", "down [EUR/MWh]"],
                [day for day in measured if day not in self.without_regulation_prices],
                lambda day: [self.spot(day) + 20, self.spot(day) - 10],
            ),
        }
        for name, text in files.items():
            if self.written.get(name) != text:
                Path(name).write_text(text)
        self.written = files

    def _config(self):
        fees = [
            {"name": f"Fee {package}", "per": per, "package": package, "amount": amounts}
            for (per, package), amounts in self.fees.items()
            if amounts
        ]
        return {
            "timezone": self.timezone,
            "market": self.market,
            "prosumers": "members.csv",
            "inputs": {"spot": "spot.csv", "wind_speed": "weather.csv"},
            "measured": {
                "prices": "regulation.csv",
                "demand": "meters.csv",
                "wind": "turbines.csv",
                "selection": "choices.csv",
                "outages": "outages.csv",
            },
            "invoices": {
                "issuer": "Sample Cooperative",
                "vat": self.vat,
                "sales_vat": self.sales_vat,
                "fees": fees,
                "adjustments": "adjustments.csv",
                **self.ledger,
            },
            "output": "results",
        }

    def _members(self):
        rows = []
        for member, name in self.names.items():
            own_rate = self.own_sales_vat.get(member, "")
            if not self.member_days[member]:  # a row must stay, as runs and invoices name it
                rows.append([member, name, own_rate, 0, "2020-01-01", "2020-01-01"])
            for row, days in groupby(CALENDAR, partial(self._row, member)):
                stretch = list(days)
                if row:
                    rows.append([*row, stretch[0], stretch[-1]])
        return csv_text(["id", "name", "sales_vat", "wind_capacity [kW]", "from", "until"], rows)

    def _row(self, member, day):
        if not self.is_member(member, day):
            return None
        own_rate = self.own_sales_vat.get(member, "")
        return member, self.name(member, day), own_rate, self.capacity(member, day)

    def _choices(self):
        rows = [
            [member, package, first]
            for member in self.names
            if member not in self.without_a_choice
            for first, package in self.packages[member].items()
        ]
        return csv_text(["prosumer", "package", "from"], rows + self.stray_choices)


def _readings(members, days, values_of):
    headers = [f"{member} [kWh]" for member in members]
    return _series(headers, days, lambda day: [values_of(member, day) for member in members])


def _series(headers, days, columns_on):
    rows = [
        row
        for day in days
        for row in zip(stamps(day), *np.round(columns_on(day), 2).tolist(), strict=True)
    ]
    return csv_text(["time", *headers], rows).replace("nan", "")

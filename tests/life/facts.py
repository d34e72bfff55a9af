"""What is true of a small cooperative at some moment, and the files that say so."""

from collections import defaultdict
from datetime import date, timedelta
from functools import cache, partial
from itertools import groupby
from pathlib import Path

import numpy as np
import yaml
from conftest import csv_text, slot_starts
from tariffs import GOOD_FRIDAY, TARIFFS

from eaprice.common.days import days_from

IDS = ("mill", "farm", "shop", "flat")
PLANT, PLANT_KW = "ridge", 50
LONG_AGO = date(2020, 1, 1)
FIRST_DAY = date(2026, 3, 27)  # of business. The clocks change on the 29th, and the month ends.
CALENDAR = days_from(FIRST_DAY - timedelta(7), FIRST_DAY + timedelta(60))
MARKETS = {
    "at the spot price": {"b": "spot", "a": 150, "rebate": False, "markup": {"buy": 15, "sell": 5}},
    "with the rebate": {"b": "spot", "a": 150},
    "with a generator": {"b": 60, "a": 150},
    "with its own generator": {"b": 60, "a": 300, "generator": {"own": True}, "markup": 8},
}
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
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
    def __init__(self, market, has_everything):
        """With everything, it begins with the plant, every tariff and a meter of two registers."""
        self.market = dict(MARKETS[market])
        self.today = FIRST_DAY - timedelta(1)
        self.days_late = 0  # of the readings
        self.names = {"mill": "Mill", "farm": "Farm", "shop": "Shop"}  # all who were ever listed
        self.member_days = {member: set(CALENDAR) for member in self.names} | {"flat": set()}
        self.turbines = {member: {CALENDAR[0]: 0} for member in IDS} | {"mill": {CALENDAR[0]: 60}}
        self.packages = {member: {CALENDAR[0]: "WP"} for member in IDS}
        self.packages["mill"] = {CALENDAR[0]: "LS"}
        self.without_a_choice = {"flat"}
        self.groups = {member: {CALENDAR[0]: "north"} for member in IDS}
        self.groups["shop"] = {CALENDAR[0]: "south"}
        self.shares = {}  # dated: how many each holds. Without any, there is no plant.
        self.two_registers = []  # the members whose meters also count what goes out
        self.misread = defaultdict(dict)  # (file, member, day): {hour: value, or NaN for a blank}
        self.stopped = set()  # (member, day), whether or not it is among the outages
        self.outages = set()
        self.spot_changes = {}  # by day
        self.without_regulation_prices = set()
        self.vat = {CALENDAR[0]: 0.25}
        self.sales_vat = None
        self.own_sales_vat = {}
        self.fees = {}  # (per, package): dated amounts
        self.tariffs = {name: {} for name in TARIFFS}  # dated forms, and None for an end
        self.adjustments = []  # (member, day, amount)
        self.renamed = {}  # by member: dated names, which go before `names`
        self.stray_choices = []  # rows of the file
        self.timezone = "Europe/Helsinki"
        self.ledger = {}  # more keys of `invoices`
        self.written = {}
        if has_everything:
            self.shares = {CALENDAR[0]: {"mill": 1, "farm": 4, "shop": 2}}
            self.two_registers = ["shop"]
            self.tariffs = {name: {LONG_AGO: forms[0]} for name, forms in TARIFFS.items()}

    @property
    def last_measured_day(self):
        return self.today - timedelta(1 + self.days_late)

    def is_member(self, member, day):
        return day in self.member_days[member]

    def name(self, member, day):
        return on(self.renamed.get(member, {}), day) or self.names[member]

    def held(self, member, day):
        return (on(self.shares, day) or {}).get(member, 0)

    def capacity(self, member, day):
        if member == PLANT:
            return PLANT_KW if self.shares else 0
        return on(self.turbines[member], day) if self.is_member(member, day) else 0

    def rates(self, member, day):
        """On what it buys, and on what it sells."""
        vat = on(self.vat, day)
        usual = vat if self.sales_vat is None else self.sales_vat
        return vat, self.own_sales_vat.get(member, usual)

    def spot(self, day):
        return (140 * _noise("spot", day) - 15).round(2) + self.spot_changes.get(day, 0)

    def consumed(self, member, day):
        """In kWh, as the files have it: what came in, less what went out."""
        real = _MEAN_KW[member] * (0.5 + _noise(member, day))
        return self._as_read("meters", member, day, real, self.is_member(member, day))

    def went_out(self, member, day):
        """By the meter's second register, in hours in which more came in."""
        if member in self.two_registers and self.is_member(member, day):
            return (3 * _noise(f"sun of {member}", day)).round(2)
        return np.zeros(len(stamps(day)))

    def came_in(self, member, day):
        return self.consumed(member, day) + self.went_out(member, day)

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
        if self.shares:
            owners.append(PLANT)
        files = {
            "config.yaml": yaml.dump(self._config(), Dumper=_DUMPER),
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
            "meters.csv": _readings(self.names, measured, self.came_in),
            "turbines.csv": _readings(owners or ["mill"], measured, self.produced),
            "weather.csv": _series(["wind speed [m/s]"], ahead, lambda day: [_wind_speed(day)]),
            "spot.csv": _series(["spot [EUR/MWh]"], ahead, lambda day: [self.spot(day)]),
            "regulation.csv": _series(
                ["up [EUR/MWh]", "down [EUR/MWh]"],
                [day for day in measured if day not in self.without_regulation_prices],
                lambda day: [self.spot(day) + 20, self.spot(day) - 10],
            ),
        }
        if self.shares:
            files["shares.csv"] = self._shares()
        if self.two_registers:
            files["feed-in.csv"] = _readings(self.two_registers, measured, self.went_out)
        for name, text in files.items():
            if self.written.get(name) != text:
                Path(name).write_text(text)
        self.written = files

    def listed_fees(self):
        """As the config has them."""
        fees = [
            {"name": f"Fee {package}", "per": per, "package": package, "amount": amounts}
            for (per, package), amounts in self.fees.items()
            if amounts
        ]
        for name, forms in self.tariffs.items():
            for first, form in forms.items():
                later = [day for day in forms if day > first]
                until = min(later) - timedelta(1) if later else None
                if form:
                    fees.append({"name": name, **form, "from": first, "until": until})
        if self.two_registers:  # eaprice then asks that the default be spelt out
            return [fee if fee["per"] == "month" else {"netting": "slot"} | fee for fee in fees]
        return fees

    def _config(self):
        plant = {"id": PLANT, "wind_capacity": f"{PLANT_KW} kW", "shares": "shares.csv"}
        feed_in = {"file": "feed-in.csv", "export": "all", "only": self.two_registers}
        return {
            "timezone": self.timezone,
            "market": self.market,
            "prosumers": "members.csv",
            "plants": [plant] if self.shares else [],
            "inputs": {"spot": "spot.csv", "wind_speed": "weather.csv"},
            "measured": {
                "prices": "regulation.csv",
                "demand": ["meters.csv", feed_in] if self.two_registers else "meters.csv",
                "wind": "turbines.csv",
                "selection": "choices.csv",
                "outages": "outages.csv",
            },
            "invoices": {
                "issuer": "Sample Cooperative\n1 Sample Road",
                "vat_id": "FI00000000",
                "exemption": "Exempt from VAT.",
                "vat": self.vat,
                "sales_vat": self.sales_vat,
                "fees": self.listed_fees(),
                "holidays": [GOOD_FRIDAY],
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
                rows.append([member, name, own_rate, 0, "north", LONG_AGO, LONG_AGO])
            for row, days in groupby(CALENDAR, partial(self._row, member)):
                stretch = list(days)
                if row:
                    rows.append([*row, stretch[0], stretch[-1]])
        header = ["id", "name", "sales_vat", "wind_capacity [kW]", "group", "from", "until"]
        details = ["2 Sample Road", "FI11111111"]
        return csv_text([*header, "address", "vat_id"], [row + details for row in rows])

    def _row(self, member, day):
        if not self.is_member(member, day):
            return None
        own_rate, group = self.own_sales_vat.get(member, ""), on(self.groups[member], day)
        return member, self.name(member, day), own_rate, self.capacity(member, day), group

    def _shares(self):
        rows = []
        for member in self.names:
            for number, days in groupby(CALENDAR, partial(self.held, member)):
                stretch = list(days)
                if number:
                    rows.append([member, number, stretch[0], stretch[-1]])
        return csv_text(["prosumer", "shares", "from", "until"], rows)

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

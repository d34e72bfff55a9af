"""The synthetic month on which the example tariffs in configs/ run.

Its times carry no offset. The four countries share one clock, and it does not change in April.
"""

import math
import random
from datetime import UTC, datetime, timedelta
from statistics import mean

FIRST_HOUR = datetime(2026, 4, 1, tzinfo=UTC)
HOURS = [FIRST_HOUR + timedelta(hours=n) for n in range(30 * 24)]
QUARTERS = [hour + timedelta(minutes=minute) for hour in HOURS for minute in (0, 15, 30, 45)]
PER_EURO = {"EUR": 1, "DKK": 7.46, "NOK": 11.5}
MILL_KW = 12

MEMBERS = """\
id,name,address,from
flat,Sample Flat,2 Sample Road,2026-04-01
house,Sample House,3 Sample Road,2026-04-01
shop,Sample Shop,4 Sample Road,2026-04-01
"""
CHOICES = "prosumer,package\nflat,LS\nhouse,WP\nshop,WP\n"


def sample_files():
    """Gives the text of each file by its path."""
    draw = random.Random(2026).uniform
    files = {"members.csv": MEMBERS, "choices.csv": CHOICES}
    files |= _price_files(draw) | _mill_files(draw)
    files["demand.csv"] = _table(
        [f"{member} [kW]" for member in USUAL_KW],
        {hour: [_planned_kw(member, hour) for member in USUAL_KW] for hour in HOURS},
    )
    for member in USUAL_KW:
        files[f"meters/{member}.csv"] = _table(
            ["import [kWh]", "export [kWh]"],
            {start: _registers(member, start, draw) for start in QUARTERS},
        )
    return files


def _bump(moment, at, width):
    """A bell that is 1 at that hour of the day."""
    return math.exp(-(((moment.hour + moment.minute / 60 - at) / width) ** 2))


def _flat_kw(moment):
    return 0.2 + 0.4 * _bump(moment, 7, 1) + 1.1 * _bump(moment, 18, 2)


def _house_kw(moment):
    """The house charges a car in the night before each Monday and Thursday."""
    charging = moment.weekday() in (0, 3) and 1 <= moment.hour < 4
    return 0.6 + 0.8 * _bump(moment, 7, 1) + 1.8 * _bump(moment, 19, 2) + (3.7 if charging else 0)


def _shop_kw(moment):
    return 2 + (6 if moment.weekday() < 6 else 1) * _bump(moment, 13, 4)


USUAL_KW = {"flat": _flat_kw, "house": _house_kw, "shop": _shop_kw}


def _solar_kw(member, moment):
    return 4 * _bump(moment, 13, 3) if member == "house" else 0


def _planned_kw(member, hour):
    middle = hour + timedelta(minutes=30)
    return round(USUAL_KW[member](middle) - _solar_kw(member, middle), 2)


def _registers(member, start, draw):
    """A cloud can turn the flow within a quarter of an hour, so that both registers move."""
    net_kw = []
    for minute in (0, 5, 10):
        moment = start + timedelta(minutes=minute)
        used = USUAL_KW[member](moment) * draw(0.6, 1.4)
        net_kw.append(used - _solar_kw(member, moment) * draw(0.4, 1.6))
    imported = mean(max(kw, 0) for kw in net_kw) / 4
    exported = mean(max(-kw, 0) for kw in net_kw) / 4
    return [round(imported, 3), round(exported, 3)]


def _price_files(draw):
    spot, regulation = {}, {}
    for hour in HOURS:
        euros = 70 + 30 * _bump(hour, 8, 2) - 45 * _bump(hour, 13, 3) + 55 * _bump(hour, 20, 2)
        euros += draw(-8, 8)
        up, down = euros + draw(0, 20), euros - draw(0, 15)
        spot[hour] = [round(euros * rate, 1) for rate in PER_EURO.values()]
        regulation[hour] = [
            round(price * rate, 1) for rate in PER_EURO.values() for price in (up, down)
        ]
    sides = [f"{side} [{currency}/MWh]" for currency in PER_EURO for side in ("up", "down")]
    return {
        "spot.csv": _table([f"spot [{currency}/MWh]" for currency in PER_EURO], spot),
        "regulation.csv": _table(sides, regulation),
    }


def _mill_files(draw):
    forecast, measured = {}, {}
    for n, hour in enumerate(HOURS):
        kw = MILL_KW * (0.3 + 0.17 * math.sin(n / 17) + 0.08 * math.sin(n / 5))
        forecast[hour] = [round(kw, 2)]
        measured[hour] = [round(kw * draw(0.6, 1.4), 2)]
    return {
        "wind.csv": _table(["mill [kW]"], forecast),
        "wind_actual.csv": _table(["mill [kWh]"], measured),
    }


def _table(headers, rows):
    lines = [",".join(["time", *headers])]
    for moment, values in rows.items():
        lines.append(",".join([f"{moment:%Y-%m-%d %H:%M}", *(f"{value:g}" for value in values)]))
    return "\n".join(lines) + "\n"

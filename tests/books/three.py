"""A farm, a shop and a house, in UTC. The farm's turbine gives about half of its plan."""

import random
from datetime import date, datetime, time, timedelta
from pathlib import Path

from conftest import csv_text, in_good_time, replace_in, write_cells

APRIL = ["--from=2026-04-28", "--to=2026-04-30"]
MAY = ["--from=2026-05-01", "--to=2026-05-03"]
APRILS_TOTALS = {"farm": 93.25, "shop": 366.05, "house": 9.21}
GRID_TARIFF = "  fees: [{name: Grid tariff, per: kWh, amount: 0.04}]\n"
_FIXED = {
    "config.yaml": """\
timezone: UTC
market: {a: 40, b: spot, rebate: false}
prosumers: members.csv
inputs: {spot: spot.csv, prices: plan_prices.csv, demand: plan_demand.csv, wind: plan_wind.csv}
measured: {prices: regulation.csv, demand: meters.csv, wind: turbines.csv, selection: choices.csv}
output: results
invoices:
  issuer: Sample Cooperative
  vat: 0.25
""",
    "members.csv": "id,name,wind_capacity [kW],from,until\n"
    "farm,Farm,50,,\nshop,Shop,0,,\nhouse,House,0,,\n",
    "choices.csv": "prosumer,package,from\nfarm,LS,\nshop,WP,\nhouse,WP,\n",
}


def write_files(first=date(2026, 4, 26), days=10):
    midnight, draw = datetime.combine(first, time()), random.Random(1).uniform
    stamps = [f"{midnight + timedelta(hours=hour):%Y-%m-%dT%H:%M}Z" for hour in range(24 * days)]
    bounds = [(27, 33), (36, 44), (0.8, 1.2), (8, 12)]
    drawn = [[round(draw(*each), 2) for each in bounds] for _ in stamps]
    meters = ["farm [kWh]", "shop [kWh]", "house [kWh]"]
    regulation = ["up [EUR/MWh]", "down [EUR/MWh]"]
    series = {
        "spot": (["spot [EUR/MWh]"], [[100]] * len(stamps)),
        "plan_prices": (regulation, [[120, 80]] * len(stamps)),
        "regulation": (regulation, [[120, 80]] * len(stamps)),
        "plan_demand": (meters, [[30, 40, 1]] * len(stamps)),
        "plan_wind": (meters[:1], [[20]] * len(stamps)),
        "meters": (meters, [row[:3] for row in drawn]),
        "turbines": (meters[:1], [row[3:] for row in drawn]),
    }
    for name, (header, rows) in series.items():
        stamped = [[stamp, *row] for stamp, row in zip(stamps, rows, strict=True)]
        Path(f"{name}.csv").write_text(csv_text(["time", *header], stamped))
    for name, text in _FIXED.items():
        Path(name).write_text(text)


def price_april_with_a_generator(cli):
    """The two prices differ, so each member's package moves the others' amounts."""
    write_files()
    market = "{a: 400, b: 50, price_floor: {wp: 60, ls: 115}}"
    replace_in("config.yaml", "{a: 40, b: spot, rebate: false}", market)
    solve(cli, *APRIL)


def correct_the_shops_readings():
    """It took 60 kWh in each hour from 10:00 to 20:00 on 29 April, which costs 25.84 more."""
    write_cells("meters.csv", "shop [kWh]", 60, "2026-04-29T10", "2026-04-29T20")


def solve(cli, *options):
    return in_good_time(cli, "config.yaml", *options, "--quiet")


def draft(cli, *options):
    return cli("invoice", "config.yaml", *options, "--format=csv")


def issue(cli, *options):
    return draft(cli, *options, "--issue")


def totals(result):
    return {row["prosumer"]: float(row["total"]) for row in result.rows}


def status(cli, day="2026-05-04"):
    """Gives the text of each line that needs attention, by its name."""
    result = cli("status", "config.yaml", f"--day={day}", "--quiet", "--format=csv")
    if result.code:
        result.refuses(code=5)
    result.code = 0
    return {row["check"]: row["detail"] for row in result.rows}

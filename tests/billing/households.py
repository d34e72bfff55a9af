"""Two households in UTC, which buy at a spot price of 50. Each hour, "a" takes 1 kWh and "b" 2."""

from datetime import date, datetime, time, timedelta
from pathlib import Path

from conftest import append, csv_text, in_good_time

CONFIG = """\
market: {b: spot, markup: 0}
prosumers: members.csv
inputs: {spot: spot.csv, demand: plan.csv}
measured: {prices: regulation.csv, demand: meters.csv, selection: choices.csv}
output: results
invoices:
  issuer: Sample Cooperative
  vat: 0.25
"""
MONDAY = ["--from=2026-03-30", "--to=2026-03-30"]
MARCH = ["--from=2026-03-30", "--to=2026-03-31"]
APRIL = ["--from=2026-04-30", "--to=2026-04-30"]


def write_series(
    name, headers, values, minutes=60, first=date(2026, 3, 28), last=date(2026, 4, 30)
):
    """The same `values` in each row."""
    start, rows = datetime.combine(first, time()), ((last - first).days + 1) * 1440 // minutes
    stamps = (f"{start + timedelta(minutes=minutes * row):%Y-%m-%dT%H:%M}" for row in range(rows))
    Path(name).write_text(csv_text(["time", *headers], [[stamp, *values] for stamp in stamps]))


def write_households(*fees, minutes=60):
    """`minutes` is the step of the meters. The prices are hourly."""
    meters = ["a [kWh]", "b [kWh]"]
    write_series("spot.csv", ["spot [EUR/MWh]"], [50])
    write_series("regulation.csv", ["up [EUR/MWh]", "down [EUR/MWh]"], [50, 50])
    write_series("plan.csv", meters, [1, 2])
    write_series("meters.csv", meters, [minutes / 60, minutes / 30], minutes)
    Path("members.csv").write_text("id,name,group,from,until\na,A,north,,\nb,B,NO,,\n")
    Path("choices.csv").write_text("prosumer,package,from\na,WP,\nb,LS,\n")
    Path("config.yaml").write_text(CONFIG)
    if fees:
        append("config.yaml", "  fees:\n" + "".join(f"    - {fee}\n" for fee in fees))


def price(cli, *spans):
    for span in spans:
        in_good_time(cli, "config.yaml", *span, "--quiet")


def invoice(cli, *options):
    return cli("invoice", "config.yaml", *options, "--format=csv")


def fee_lines(cli, prosumer):
    """The name and the amount of each issued one."""
    rows = cli("ledger", "config.yaml", "--lines", "--format=csv").rows
    own = (row for row in rows if row["prosumer"] == prosumer and "fee" in row["line_kind"])
    return [(row["line"], row["amount"]) for row in own]


def complaints(cli):
    """What `status` says of the invoices, on the evening before the last day of April."""
    result = cli("status", "config.yaml", "--day=2026-04-30", "--format=csv")
    text = result.refuses(code=result.code).out
    return " ".join(line for line in text.splitlines() if "invoice" in line and "owe" in line)

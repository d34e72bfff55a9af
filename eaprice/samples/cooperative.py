"""A village that buys at the spot price, with turbines, solar panels and months of history."""

from datetime import date, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from eaprice.io.output import as_csv
from eaprice.model.arrays import Floats
from eaprice.model.slots import HOUR, Slots, midnight

ZONE = ZoneInfo("Europe/Copenhagen")
_LEAD_DAYS = 40  # of history before the month that can be invoiced
_CONFIG = """\
# A cooperative that buys at the spot price. Every file beside this one is synthetic.
# Paths are relative to this file. `eaprice check config.yaml` shows how each is read.

timezone: Europe/Copenhagen
currency: EUR

market:
  b: spot                      # energy is bought at the exchange's price
  markup: 10                   # per MWh that members take, so 1 c/kWh; `eaprice fit` proposes it

prosumers: members.csv

inputs:                        # known the afternoon before
  spot: spot.csv
  wind_speed: weather.csv      # keep the past forecasts: the power curves are learnt from them
  # irradiance: sun.csv        # for members with solar panels; `temperature` is for heat pumps

measured:                      # known afterwards; add to these files every day
  prices: regulation.csv
  demand: meters.csv           # negative where solar panels export
  wind: turbines.csv
  selection: choices.csv

# forecast:
#   holidays: DK               # these days are forecast as Sundays

invoices:
  vat: 0.25
  sales_vat: 0                 # on what members sell to you; the default is `vat`
  exemption: What you sell to us bears no VAT, as you are not registered for it.
  vat_id: DK00000000           # put your own here
  vat_currency: {code: DKK, rate: 7.46}  # the VAT must also be stated in your country's currency
  # language: da
  # payment: Pay to account 0000 0000000000.
  # fees:
  #   - {name: Membership, per: month, amount: 5}
  #   - {name: Grid tariff, per: kWh, amount: 0.04, pass_through: true}
  issuer: |
    Sample Wind Cooperative
    1 Sample Road

output: results                # where the runs are kept
"""
_WITH_A_GENERATOR = """\
# The same village in the paper's market, with somebody else's generator and a reserve. Try:
#   eaprice backtest generator.yaml --from {first} --to {last}

timezone: Europe/Copenhagen
currency: EUR

market:
  a: 1000                      # the generator's price per MWh is b, plus a for each MW it supplies
  b: 20
  ramp: {{up: 20 kW, down: 20 kW}}  # of balancing, per hour

prosumers: members.csv

inputs:
  spot: spot.csv               # regulation prices are forecast from it
  wind_speed: weather.csv

measured:
  prices: regulation.csv
  demand: meters.csv
  wind: turbines.csv
  selection: choices.csv

pricing:
  horizon: day
  reserve:
    balance: 100               # what the reserve holds when the day `from` begins
    from: {first}
    target: 100                # a surplus goes to the members, and a deficit is earned back
    days: 7                    # each day, a seventh of it

invoices:
  folder: generator-invoices
output: generator-results
"""
_WITH_A_GRID_CONTRACT = """\
# A village that owns a generator, and trades with the grid at the spot price.
# Every file beside this one is synthetic. Paths are relative to this file.

timezone: Europe/Copenhagen
currency: EUR

market:
  a: 1500                      # one more MWh costs b, plus a for each MW that the generator gives
  b: 40
  generator: {{own: true, capacity: 50 kW}}
  grid: {{buy: 10, sell: 2}}     # per MWh on top of, and off, the spot price

prosumers: members.csv

inputs:                        # known the afternoon before
  spot: spot.csv
  wind_speed: weather.csv      # keep the past forecasts: the power curves are learnt from them

measured:                      # known afterwards; add to these files every day
  demand: meters.csv
  wind: turbines.csv
  selection: choices.csv

pricing:
  reserve:
    balance: 100               # what it holds when the day `from` begins, and its target
    from: {first}
    markup: {{min: -30, max: 30}}  # per MWh; each day's markup brings it back towards the target

invoices:
  vat: 0.25
  sales_vat: 0                 # on what members sell to you
  exemption: What you sell to us bears no VAT, as you are not registered for it.
  vat_id: DK00000000           # put your own here
  vat_currency: {{code: DKK, rate: 7.46}}
  issuer: |
    Sample Wind Cooperative
    1 Sample Road

output: results                # where the runs are kept
"""


class _Member(NamedTuple):
    name: str
    mean_kw: float
    turbine_kw: float
    solar_kw: float
    rests_at_weekends: bool
    package: str


_MEMBERS = (
    _Member("House 1", 0.6, 0, 0, False, "LS"),
    _Member("House 2", 0.9, 0, 5, False, "WP"),
    _Member("House 3", 1.3, 3, 0, False, "LS"),
    _Member("Dairy farm", 16, 25, 0, False, "WP"),
    _Member("Pig farm", 11, 15, 12, False, "LS"),
    _Member("Workshop", 7, 0, 0, True, "WP"),
    _Member("School", 9, 0, 20, True, "LS"),
    _Member("Shop", 5, 0, 0, False, "WP"),
    _Member("Waterworks", 6, 10, 0, False, "WP"),
    _Member("House 4", 0.8, 0, 0, False, "LS"),  # joins during the month
)


def invoiced_month(day: date) -> tuple[date, date]:
    """The last whole month that has readings on the evening before `day`."""
    last = (day - timedelta(days=1)).replace(day=1) - timedelta(days=1)
    return last.replace(day=1), last


def cooperative_files(day: date) -> dict[str, bytes]:
    """What an operator has on the evening before `day`."""
    month, month_end = invoiced_month(day)
    first, joins = month - timedelta(days=_LEAD_DAYS), month.replace(day=10)
    starts = np.arange(midnight(first, ZONE), midnight(day + timedelta(days=1), ZONE), HOUR)
    slots, rng = Slots(starts, starts + HOUR, ZONE), np.random.default_rng(0)
    hour = np.array([[moment.hour] for moment in slots.times])
    weekend = np.array([[moment.weekday() > 4] for moment in slots.times])
    names, mean, turbine, solar, rests, packages = map(np.array, zip(*_MEMBERS, strict=True))
    ids = [str(i + 1) for i in range(len(names))]

    def drift(hours: int, columns: int = 1) -> Floats:
        """Smooth noise of spread one that changes over about so many hours."""
        window = np.hanning(2 * hours + 1)
        noise = rng.normal(size=(columns, len(starts) + 2 * hours))
        smooth = np.array([np.convolve(row, window, "valid") for row in noise])
        return np.asarray(smooth.T / np.linalg.norm(window))

    def peak(at: float, width: float) -> Floats:
        return np.asarray(np.exp(-(((hour - at) / width) ** 2)))

    at_work = 0.4 + np.where(weekend, 0.0, 1.9 * peak(11.5, 4))
    use = np.where(rests, at_work, 0.7 + 0.5 * peak(7, 2) + peak(18, 2.5))
    sun = peak(12.5, 3) * np.clip(0.4 + 0.12 * drift(20), 0, 1)
    demand = mean * use * (1 + 0.07 * drift(2, len(ids))) - solar * sun
    speed = np.abs(6.8 + 2.4 * drift(18))
    real_speed = speed + 0.6 * drift(4) + 0.6 * drift(3, len(ids))
    wind = turbine * np.clip((real_speed - 2.5) / 9.5, 0, 1) ** 2
    spot = 78 + 28 * peak(8, 2) + 45 * peak(18.5, 2) - 70 * sun - 5 * (speed - 6.8) + 8 * drift(10)
    strain = 30 * drift(2)
    regulation = spot + np.hstack([np.maximum(strain, 0), np.minimum(strain, 0)])
    irradiance = 900 * sun * (1 + 0.04 * drift(6))
    demand[starts < midnight(joins, ZONE), -1] = np.nan
    measured = int(np.searchsorted(starts, midnight(day - timedelta(days=1), ZONE)))

    def table(headers: list[str], values: Floats, rows: int, digits: int = 2) -> bytes:
        columns = dict(zip(headers, values[:rows].round(digits).T, strict=True))
        return as_csv({"time": slots.stamps[:rows], **columns})

    in_kwh = np.array([f"{name} [kWh]" for name in ids])
    members = {
        "id": ids,
        "name": names.tolist(),
        "address": [f"{i + 2} Sample Road" for i in range(len(ids))],
        "wind_capacity [kW]": turbine,
        "from": [""] * (len(ids) - 1) + [str(joins)],
    }
    return {
        "config.yaml": _CONFIG.encode(),
        "generator.yaml": _WITH_A_GENERATOR.format(first=month, last=month_end).encode(),
        "members.csv": as_csv(members),
        "choices.csv": as_csv({"prosumer": ids, "package": packages.tolist()}),
        "spot.csv": table(["spot [EUR/MWh]"], spot, len(starts)),
        "weather.csv": table(["wind speed [m/s]"], speed, len(starts), 1),
        "sun.csv": table(["irradiance [W/m2]"], irradiance, len(starts), 0),
        "regulation.csv": table(["up [EUR/MWh]", "down [EUR/MWh]"], regulation, measured),
        "meters.csv": table(in_kwh.tolist(), demand, measured, 3),
        "turbines.csv": table(in_kwh[turbine > 0].tolist(), wind[:, turbine > 0], measured, 3),
    }


def grid_files(day: date) -> dict[str, bytes]:
    """The same village with a generator and a grid contract, which needs no regulation prices."""
    config = _WITH_A_GRID_CONTRACT.format(first=invoiced_month(day)[0])
    files = cooperative_files(day) | {"config.yaml": config.encode()}
    needless = ("generator.yaml", "regulation.csv", "sun.csv")
    return {name: content for name, content in files.items() if name not in needless}

"""A config for a cooperative that has nothing yet but its meter files."""

import json
import os
import re
from collections import Counter
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

from eaprice.common.areas import AREAS, Area, area_named
from eaprice.common.formats import as_csv
from eaprice.common.names import folded, is_summary_word
from eaprice.common.notes import Notes
from eaprice.common.units import split_power_unit, whole_unit
from eaprice.config.sources import SeriesSource
from eaprice.errors import InputError, listing, quote
from eaprice.series.times.columns import find_time_columns, series_kind
from eaprice.series.value_columns import OWNER_NAMES, names_a_quantity
from eaprice.tables.opening import open_table
from eaprice.tables.questions import Questions
from eaprice.tables.table import Origin

# energy-charts has other areas too, but forbids commercial use of them.
_OPEN_AT_ENERGY_CHARTS = (
    "AT",
    "BE",
    "CH",
    "CZ",
    "DE-LU",
    "FR",
    "HU",
    "IT-North",
    "NL",
    "NO2",
    "PL",
    "SE4",
    "SI",
)
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_CONFIG = """\
# A cooperative that buys at the spot price. Paths are relative to this file.
# `eaprice fetch config.yaml` downloads every source that has a provider.

timezone: {area.zone}
currency: EUR

market:
  b: spot                      # energy is bought at the exchange's price
  a: 0                         # the markup per MWh for each MW bought; `eaprice fit` proposes it
  rebate: false                # members pay for their energy alone

prosumers: members.csv         # fill in names, addresses and turbines

inputs:
  spot: {{file: "spot/{{date}}.json", provider: {spot}, area: {area.name}}}{spot_remark}
  # For solar panels and heat pumps:
  {off}irradiance: {{{weather}}}
  {off}temperature: {{{weather}}}
  # For turbines, together with `measured.wind` and their capacities in members.csv:
  # wind_speed: {{{weather}, height: 80}}

measured:
  demand:
    file: {meters}
    # unit: kWh                # set this if the files name no unit, or they are taken as MW
  # wind: "turbines/{{prosumer}}.csv"
  {regulation}
  selection: choices.csv       # who has which package

forecast:
  holidays: {country}

invoices:
  vat: 0                       # set your rate, such as 0.25
  # issuer: |
  #   Your cooperative's name
  #   and address

output: results
"""


@dataclass(frozen=True)
class Starter:
    files: dict[str, bytes]
    ids: list[str]
    zone: ZoneInfo
    has_regulation_prices: bool


def own_starter(folder: Path, meters: Path, area_name: str, place: str | None) -> Starter:
    if (area := area_named(area_name)) is None:
        names = listing((each.name for each in AREAS), 60)
        raise InputError(f"--area {quote(area_name)} is not a bidding area. Use one of {names}.")
    template, ids = _meter_files(meters)
    latitude, longitude = _coordinates(place) if place else ("LATITUDE", "LONGITUDE")
    spot, regulation = _spot_provider(area), _regulation_source(area)
    config = _CONFIG.format(
        area=area,
        spot=spot,
        spot_remark="  # needs ENTSOE_TOKEN" if spot == "entsoe" else "",
        off="" if place else "# ",
        weather='file: "weather/{date}.json", provider: open-meteo, '
        f"latitude: {latitude}, longitude: {longitude}",
        meters=json.dumps(os.path.relpath(template, folder.resolve()), ensure_ascii=False),
        regulation=regulation or "# prices: regulation.csv     # `fit` and `backtest` need these",
        country=area.name[:2],
    )
    blank = [""] * len(ids)
    members = {"id": ids, "name": blank, "address": blank, "wind_capacity [kW]": blank}
    files = {
        "config.yaml": config.encode(),
        "members.csv": as_csv(members),
        "choices.csv": as_csv({"prosumer": ids, "package": ["WP"] * len(ids)}),
    }
    return Starter(files, ids, ZoneInfo(area.zone), regulation is not None)


def _spot_provider(area: Area) -> str:
    if area.name.startswith("DK"):
        return "energinet"
    return "energy-charts" if area.name in _OPEN_AT_ENERGY_CHARTS else "entsoe"


def _regulation_source(area: Area) -> str | None:
    start = 'prices: {file: "regulation/{date}.json", provider: '
    if area.name.startswith("DK"):
        return f"{start}energinet, area: {area.name}}}"
    return f"{start}fingrid}}  # needs FINGRID_KEY" if area.name == "FI" else None


def _coordinates(place: str) -> tuple[str, str]:
    found = re.fullmatch(r"\s*(-?\d+(?:\.\d+)?)\s*,\s*(-?\d+(?:\.\d+)?)\s*", place, re.ASCII)
    if not found or abs(float(found[1])) > 90 or abs(float(found[2])) > 180:
        raise InputError(
            f"--place {quote(place)} is no place. Write degrees north and east: 56.2,8.6"
        )
    return found[1], found[2]


def _meter_files(meters: Path) -> tuple[Path, list[str]]:
    """The path for the config, and the members' ids."""
    meters = meters.resolve()
    if not meters.is_dir():
        return meters, _ids_in(meters)
    files = sorted(path for path in meters.glob("[!.~]*") if path.is_file())
    if not files:
        raise InputError(f"{meters}: there is no file here. Give the folder with the meter files.")
    suffix = Counter(path.suffix for path in files).most_common(1)[0][0]
    files = [path for path in files if path.suffix == suffix]
    if len(names := {_DAY.sub("{date}", path.name) for path in files}) == 1:  # or it is one file
        return meters / names.pop(), _ids_in(files[-1])
    if any(_DAY.search(path.name) for path in files):
        raise InputError(
            f"{meters}: some of its files are named for a day, and not all in the same way. Keep "
            "only a file per member, or only a file per day."
        )
    return meters / f"{{prosumer}}{suffix}", [path.stem for path in files]


def _ids_in(path: Path) -> list[str]:
    """From a column of ids, or else from the headers. One member's file is named for it."""
    source = SeriesSource(file=str(path))
    origin = Origin(path, source, Questions(source, "measured.demand"), Notes())
    table = open_table(origin, series_kind("time,<id>,<id>", source), history=True)
    free = find_time_columns(table, source, UTC).others
    for column in free:
        if folded(table.header[column]) in OWNER_NAMES and table.sample(column):
            return [
                text for text in table.coded(column)[1] if text not in ("", table.header[column])
            ]
    headers = [table.header[column] for column in free if table.has_numbers(column)]
    ids = [split_power_unit(header)[0] for header in headers if not is_summary_word(header)]
    if all(not name or whole_unit(name) or names_a_quantity(name) for name in ids):
        return [path.stem]
    return ids

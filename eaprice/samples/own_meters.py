"""A config for a cooperative that has nothing yet but its meter files."""

import json
import os
import re
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from eaprice.common.areas import AREAS, AUCTION_ZONE, Area, area_named, ends_after_the_auctions_day
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, listing, quote
from eaprice.io.output import as_csv
from eaprice.samples.meter_files import find_meters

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
_CONFIG = """\
# A cooperative that buys at the spot price. Paths are relative to this file.
# `eaprice fetch config.yaml` downloads every source that has a provider.

timezone: {zone}
currency: EUR

market:
  b: spot                      # energy is bought at the exchange's price
  markup: 0                    # per MWh that members take; `eaprice fit` proposes it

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
    file: {meters}{meter_keys}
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


@frozen
class Starter:
    files: dict[str, bytes]
    ids: list[str]
    zone: ZoneInfo
    has_regulation_prices: bool
    remarks: list[str]


def own_starter(folder: Path, meters: Path, area_name: str, place: str | None) -> Starter:
    if (area := area_named(area_name)) is None:
        names = listing((each.name for each in AREAS), 60)
        raise InputError(f"--area {quote(area_name)} is not a bidding area. Use one of {names}.")
    found, zone = find_meters(meters), area.zone
    ids, remarks = found.ids, found.remarks
    meter_keys = []
    if not found.names_a_unit:
        meter_keys.append("unit: CHOOSE               # such as kWh for each row's energy, or kW")
        remarks.append("The meter files name no unit. In the config, replace CHOOSE with theirs.")
    if ends_after_the_auctions_day(datetime.now(UTC).date(), ZoneInfo(zone)):
        if "{date}" in found.path.name:
            raise InputError(
                f"{meters}: in {area.name} the exchange's day is not the meters' day, so a file "
                "per day cannot be used. Keep one file for all members, or a file per member."
            )
        zone = AUCTION_ZONE
        meter_keys.append(f"timezone: {area.zone}")
        remarks.append(f"Days and prices follow the exchange's clock, which is that of {zone}.")
    latitude, longitude = _coordinates(place) if place else ("LATITUDE", "LONGITUDE")
    spot, regulation = _spot_provider(area), _regulation_source(area)
    config = _CONFIG.format(
        area=area,
        zone=zone,
        meter_keys="".join(f"\n    {key}" for key in meter_keys),
        spot=spot,
        spot_remark="  # needs ENTSOE_TOKEN" if spot == "entsoe" else "",
        off="" if place else "# ",
        weather='file: "weather/{date}.json", provider: open-meteo, '
        f"latitude: {latitude}, longitude: {longitude}",
        meters=json.dumps(os.path.relpath(found.path, folder.resolve()), ensure_ascii=False),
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
    return Starter(files, ids, ZoneInfo(zone), regulation is not None, remarks)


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

"""A config with some sources that are fetched, and flat files for the rest."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import yaml
from conftest import csv_text

from eaprice.io.notes import Notes
from eaprice.jobs.project import Project
from eaprice.model.slots import regular_slots
from eaprice.reading.per_member.opening import MemberRequest
from eaprice.reading.per_member.values import given_values
from eaprice.reading.sources.quantities import QUANTITIES

SPOT = {
    "energinet": {"provider": "energinet", "area": "DK1"},
    "energy-charts": {"provider": "energy-charts", "area": "NL"},
    "entsoe": {"provider": "entsoe", "area": "DE-LU"},
}
REGULATION = {
    "energinet": {"provider": "energinet", "area": "DK2"},
    "fingrid": {"provider": "fingrid"},
    "elexon": {"provider": "elexon"},
}
WEATHER = {"provider": "open-meteo", "latitude": 56.2, "longitude": 8.6}
ZONES = {"fingrid": "Europe/Helsinki", "elexon": "Europe/London"}


def set_up(zone=None, history=2, **sources):
    """Each keyword is a key of `inputs`, or `prices` for `measured.prices`."""
    Path("flat.csv").write_text(csv_text(["hour", "a"], [(hour, 5) for hour in range(24)]))
    config = {
        "timezone": "Europe/Copenhagen",
        "market": {"a": 1, "b": "spot" if "spot" in sources else 0},
        "prosumers": [{"id": "a"}],
        "inputs": {"demand": "flat.csv"},
        "measured": {},
        "forecast": {"price_days": history, "demand_days": history, "wind_days": history},
    }
    for name, source in sources.items():
        if isinstance(source, dict):
            source = {"file": name + "/{date}.json"} | source
            zone = zone or ZONES.get(source.get("provider"))
        config["measured" if name == "prices" else "inputs"][name] = source
    if zone == "Europe/London":
        config["currency"] = "GBP"
    config["timezone"] = zone or config["timezone"]
    Path("config.yaml").write_text(yaml.safe_dump(config))


def fetch(cli, day, *options):
    return cli("fetch", "config.yaml", f"--day={day}", *options)


def today(zone="Europe/Copenhagen"):
    return datetime.now(ZoneInfo(zone)).date()


def days_ago(count, zone="Europe/Copenhagen"):
    return today(zone) - timedelta(days=count)


def quarters_of(day, key):
    """What a key such as inputs.spot has in the day's quarters, and their starts."""
    reader, notes = Project(Path("config.yaml")).reader, Notes()
    (named,) = (each for each in reader.keys if each.name == key)
    slots = regular_slots(day, 900, reader.zone)
    if named.kind in QUANTITIES:
        one = np.arange(1)
        values = given_values(
            MemberRequest(reader.files, named, day, one, np.ones(1)), slots, notes
        )
    else:
        prices = reader.prices_on(named, day, slots)
        reader.pass_on([prices], notes)
        values = prices.complete()
    assert notes.warnings == []
    return values, [datetime.fromtimestamp(start, UTC) for start in slots.start.tolist()]


def stored():
    return {str(path): path.read_bytes() for path in Path().glob("*/[!.]*") if path.is_file()}


def held_over(values, starts, minutes):
    """What a function of time gives at the start of the longer rows that the quarters lie in."""
    return np.array([values(t.replace(minute=t.minute // minutes * minutes)) for t in starts])

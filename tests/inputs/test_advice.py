"""For generated layouts, pasting what a refusal offers ends in the right values."""

import json
import random
from dataclasses import dataclass, replace
from datetime import UTC, date, timedelta

import numpy as np
import openpyxl
import pytest
import yaml
from conftest import csv_text, paste_into_config

from eaprice.errors import InputError
from eaprice.jobs.fixed_keys import fixed_keys
from eaprice.jobs.project import Project

FIRST_DAY, MOST_ROUNDS = date(2026, 5, 13), 3
UNITS = {"kWh": 1000, "Wh": 1e6, "kW": 1000, "W": 1e6}  # to one MWh, or MW
SPELLINGS = {
    "offset": lambda t: {"Timestamp": t.isoformat()},
    "utc": lambda t: {"Time (UTC)": f"{t.astimezone(UTC):%Y-%m-%d %H:%M}"},
    "dotted": lambda t: {"Zeit": f"{t:%d.%m.%Y %H:%M}"},
    "american": lambda t: {"Time": f"{t:%m/%d/%Y %I:%M %p}"},
    "apart": lambda t: {"Date": f"{t:%d/%m/%Y}", "Time": f"{t:%H:%M}"},
    "weekday": lambda t: {"Aika": f"päivä {t:%d.%m.%Y %H:%M}"},
}


@dataclass
class Layout:
    container: str
    spelling: str
    ends: bool
    unit: str
    names_unit: bool
    cumulative: bool
    feed_in: str | None
    distractor: bool
    newest_first: bool

    @classmethod
    def drawn(cls, rng, minutes):
        unit = rng.choice(list(UNITS))
        cumulative = unit.endswith("h") and rng.random() < 0.3
        spelling = rng.choice(list(SPELLINGS))
        # Nothing tells hours that are stamped by their end in UTC from a day in the next zone.
        may_end = not cumulative and (spelling, minutes) != ("utc", 60)
        return cls(
            container=rng.choice(["commas", "semicolons", "sheets", "json"]),
            spelling=spelling,
            ends=may_end and rng.random() < 0.4,
            unit=unit,
            names_unit=rng.random() < 0.6,
            cumulative=cumulative,
            feed_in=rng.choice([None, "column", "rows"] + ([] if cumulative else ["negative"])),
            distractor=rng.random() < 0.4,
            newest_first=rng.random() < 0.3,
        )

    def header(self, name):
        return f"{name} [{self.unit}]" if self.names_unit else name

    def records(self, times, taken, fed):
        step = times[1] - times[0]
        scale = UNITS[self.unit] * (step / timedelta(hours=1) if self.unit.endswith("h") else 1)
        taken, fed = taken * scale, fed * scale
        if self.cumulative:
            taken, fed = (UNITS[self.unit] * 9 + np.cumsum([0, *each]) for each in (taken, fed))
            times = [*times, times[-1] + step]
        records = []
        for i, (time, one, other) in enumerate(zip(times, taken, fed, strict=True)):
            record = SPELLINGS[self.spelling](time + step if self.ends else time)
            if self.distractor:
                record["Cost"] = 0.25 + i % 7
            one, other = round(float(one), 6), round(float(other), 6)
            if self.feed_in == "rows":
                records.append(record | {"Register": "Import", self.header("Volume"): one})
                records.append(record | {"Register": "Export", self.header("Volume"): other})
                continue
            record[self.header("Volume")] = one
            if self.feed_in:
                record[self.header("Feed-in")] = -other if self.feed_in == "negative" else other
            records.append(record)
        return records[::-1] if self.newest_first else records

    def write(self, path, records):
        header, rows = list(records[0]), [list(record.values()) for record in records]
        if self.container == "json":
            path.write_text(json.dumps({"reply": {"meters": [{"readings": records}]}}))
        elif self.container == "sheets":
            book = openpyxl.Workbook()
            for sheet, part in ((book.active, rows[:9]), (book.create_sheet("All"), rows)):
                for row in (header, *part):
                    sheet.append(row)
            book.save(path)
        elif self.container == "semicolons":
            rows = [
                [str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in rows
            ]
            path.write_text("Meter readings\n\n" + csv_text(header, rows, ";"), "utf-8")
        else:
            path.write_text(csv_text(header, rows), "utf-8")

    def answer(self, key):
        value = self.header("Volume")
        return {
            "sheet": "All",
            "unit": self.unit,
            "value": [value, self.header("Feed-in")] if self.feed_in == "negative" else value,
            "readings": "cumulative" if self.cumulative else "interval",
        }[key]


@pytest.mark.parametrize("seed", range(80))
def test_pasting_the_advice_ends_in_the_right_values(site, seed):
    rng, numbers = random.Random(seed), np.random.default_rng(seed)
    minutes = rng.choice([15, 30, 60])
    site.fill(FIRST_DAY, minutes, days=2)
    layouts = {"a": Layout.drawn(rng, minutes)}
    layouts["b"] = layouts["a"] if rng.random() < 0.4 else Layout.drawn(rng, minutes)
    if len({each.unit for each in layouts.values() if not each.names_unit}) > 1:
        layouts["b"] = replace(layouts["b"], names_unit=True)  # or only the operator could tell
    sunny = np.array([8 <= time.hour < 18 for time in site.times])
    expected = []
    for member, layout in layouts.items():
        taken, fed = numbers.integers(100, 4000, (2, len(sunny))) / 1e6
        fed = fed * sunny if layout.feed_in else 0 * fed
        layout.write(site.folder / f"{member}.data", layout.records(site.times, taken, fed))
        expected.append(taken - fed)
    site.config["prosumers"] = [{"id": member, "peak_demand": "9 kW"} for member in layouts]
    del site.config["inputs"]["wind"]
    site.source("demand", file="{prosumer}.data")

    def choose(key, source):
        answers = [layouts[member].answer(key) for member in source.get("only", asked_about)]
        assert answers == [answers[0]] * len(answers)
        return answers[0]

    def give_the_unitless_its_own_source():
        (member,) = (member for member, layout in layouts.items() if not layout.names_unit)
        site.config = yaml.safe_load(site.path.read_text("utf-8"))
        shared = site.config["inputs"]["demand"]
        own = shared | {"only": [member], "unit": layouts[member].unit}
        site.config["inputs"]["demand"] = [shared, own]
        site.save()

    def story():
        return "\n\n".join(map(str, [*layouts.values(), *refusals]))

    refusals = []
    while True:
        try:
            market = site.load()
            break
        except InputError as error:
            refusals.append(str(error))
            assert len(refusals) <= MOST_ROUNDS and "Paste this" in str(error), story()
            asked_about = [m for m in layouts if f"{m}.data" in str(error)]
            if (
                "give it a source of its own" in str(error)
                and len({each.unit for each in layouts.values()}) > 1
            ):
                give_the_unitless_its_own_source()
            else:
                paste_into_config(site.path, str(error), choose)

    def assert_right(market):
        for member, right in enumerate(expected):
            read = market.demand[:, member]
            assert read == pytest.approx(right[: len(right) // 2], abs=1e-11), story()

    assert_right(market)
    paste_into_config(site.path, fixed_keys(Project(site.path), FIRST_DAY))
    first, *own = Project(site.path).config.inputs.demand
    assert [source.guess for source in own or [first]] == [False] * len(own or [first])
    assert_right(site.load())

"""A config together with its files: the one way from inputs to a `Market`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from eaprice.common import caps
from eaprice.common.notes import Notes
from eaprice.config.load import load_config
from eaprice.errors import InputError, listing, quote
from eaprice.inputs.community import load_members
from eaprice.inputs.plausibility import doubts
from eaprice.inputs.regulation import forecast_prices, forecast_window, published_prices
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Floats
from eaprice.model.market import SLOT_ARRAYS, Market, Rules, Supply
from eaprice.model.slots import Slots, day_span, stamp
from eaprice.model.wind import capped_variance
from eaprice.series.align import strictest_on_slots
from eaprice.series.series import Allowed, Series, too_large


class Project:
    def __init__(self, path: Path, settings: Sequence[str] = ()) -> None:
        self.path, self.notes = path, Notes()
        self.config = config = load_config(path, settings, self.notes)
        self.zone = ZoneInfo(config.timezone)
        members = load_members(config.prosumers, path.parent, self.notes)
        self.community, self._wind_std = members.community, members.wind_std
        self.sources = self.sources_in(path.parent, "inputs.", self.notes)
        turbines = np.flatnonzero(self.community.wind_capacity)
        if len(turbines) and config.inputs.wind is None:
            raise InputError(
                f"{path}, inputs.wind: this key is missing, but prosumer "
                f"{listing(self.community.ids[i] for i in turbines)} has a turbine. Add the mean "
                "wind forecast."
            )

    def day(self, text: str) -> date:
        """YYYY-MM-DD, or today or tomorrow in the config's zone."""
        if text.lower() in ("today", "tomorrow"):
            return datetime.now(self.zone).date() + timedelta(days=text.lower() == "tomorrow")
        try:
            day = date.fromisoformat(text)
        except ValueError:
            day = date.min
        if not 1980 < day.year < 2200:
            raise InputError(f"{quote(text)} is not a day. Write YYYY-MM-DD, today or tomorrow.")
        return day

    def sources_in(self, folder: Path, prefix: str, notes: Notes) -> Sources:
        tomorrow = self.day("tomorrow")
        return Sources(
            self.community, folder, prefix, self.zone, self.config.currency, tomorrow, notes
        )

    @property
    def output(self) -> Path:
        return (
            Path("results") if self.config.output is None else self.path.parent / self.config.output
        )

    @property
    def digests(self) -> dict[str, str]:
        """Of the files read so far, by their path from the config, wherever the job was started."""
        read = self.notes.digests.items()
        return {os.path.relpath(path, self.path.parent): digest for path, digest in read}

    @cached_property
    def resolved_config(self) -> dict[str, Any]:
        """The config with its defaults filled in."""
        resolved = self.config.model_dump(mode="json", exclude_none=True)
        floors = dict.fromkeys(("wp", "ls"), self.config.market.b)
        resolved["market"]["price_floor"] = floors | resolved["market"]["price_floor"]
        return resolved

    def load_day(self, text: str | None) -> Market:
        """`load` for a day as the user typed it."""
        return self.load(None if text is None else self.day(text))

    def load(self, day: date | None) -> Market:
        """One whole day, or every slot of the demand file."""
        if day is not None:
            self.sources.undated_day = day
        days = [self._day(each, slots) for each, slots in self._slots(day).items()]
        market = days[0]
        if len(days) > 1:
            start, end = (
                np.concatenate([getattr(m.slots, edge) for m in days]) for edge in ("start", "end")
            )
            arrays: dict[str, Any] = {
                name: np.concatenate([getattr(m, name) for m in days]) for name in SLOT_ARRAYS
            }
            market = replace(market, slots=Slots(start, end, self.zone), **arrays)
        for doubt in doubts(market):
            self.notes.warn(doubt)
        return market

    def _slots(self, day: date | None) -> dict[date, Slots]:
        """The demand's rows. Without a day, only the file's two ends may be parts of days."""
        files = self.sources.power_files("demand", self.config.inputs.demand, day)
        # Where each prosumer has a file, the finest sets the slots.
        demand = min(files, key=lambda series: _typical_step(series, day, self.zone))
        line = demand.timeline
        if day is not None:
            spans = {day: day_span(day, self.zone)}
        else:
            self._check_size(demand, len(line.start))
            spans = {
                each: day_span(each, self.zone)
                for each in Slots(line.start, line.end, self.zone).days
            }
            first, last = min(spans), max(spans)
            spans[first] = (int(line.start[0]), spans[first][1])
            spans[last] = (spans[last][0], min(int(line.end[-1]), spans[last][1]))
            if len(spans) <= (last - first).days:
                absent = min({each + timedelta(days=1) for each in spans} - set(spans))
                self.notes.warn(
                    f"{demand.table.path}: {(last - first).days + 1 - len(spans)} whole days have "
                    f"no rows, the first {absent}. They are not priced, and the ramp starts from "
                    "0 after them."
                )
        days = {}
        for each, (start, end) in spans.items():
            rows = demand.rows_covering(start, end)
            days[each] = slots = Slots(line.start[rows], line.end[rows], self.zone)
            self._check_size(demand, len(slots))
            if slots.start[0] < start or slots.end[-1] > end:
                across = slots.start[0] if slots.start[0] < start else slots.start[-1]
                raise InputError(
                    f"{demand.table.path}: the row for {stamp(across, self.zone)} runs across "
                    f"midnight in {self.zone}. Check `timezone` and "
                    f"{demand.table.option('timezone')}."
                )
        return days

    def _check_size(self, demand: Series, slots: int) -> None:
        if slots > caps.SLOTS or slots * len(self.community) > caps.PROSUMER_SLOTS:
            raise InputError(too_large(str(demand.table.path), len(self.community), slots))

    def _day(self, day: date, slots: Slots) -> Market:
        market, pricing = self.config.market, self.config.pricing
        arrays: dict[str, Any] = {}
        problems: list[str] = []
        for read in (self._demand, self._wind, self._prices, self._limits):
            try:
                arrays |= read(day, slots)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(problems))
        rules = Rules(pricing.budget, pricing.horizon, pricing.budget_period)
        supply = Supply(market.a, market.b, market.c)
        return Market(supply, self.community, slots, rules, **arrays)

    def _demand(self, day: date, slots: Slots) -> dict[str, Floats]:
        return {"demand": self.sources.power("demand", self.config.inputs.demand, day, slots)}

    def _prices(self, day: date, slots: Slots) -> dict[str, Floats]:
        files, history = self.config.inputs.prices, self.config.pricing.price_forecast_days
        if history is None:
            up, down = published_prices(self.sources, files, day, slots)
        else:
            up, down = forecast_prices(self.sources, files, day, slots, history)
            for series in self.sources.prices(files, forecast_window(day, history)[-1]).values():
                series.reading.remark(f"is history: prices are forecast from {history} days of it")
        return {"up_price": up, "down_price": down}

    def _wind(self, day: date, slots: Slots) -> dict[str, Floats]:
        inputs, std = self.config.inputs, self._wind_std
        if inputs.wind is None:
            wind = np.zeros((len(slots), len(self.community)))
        else:
            wind = self.sources.power("wind", inputs.wind, day, slots)
        if inputs.wind_std is not None:
            std = self.sources.power("wind_std", inputs.wind_std, day, slots)
        return {
            "wind": wind,
            "wind_variance": capped_variance(wind, std, self.community.wind_capacity),
        }

    def _limits(self, day: date, slots: Slots) -> dict[str, Floats]:
        market, source = self.config.market, self.config.inputs.limits
        constants = {
            "wp_floor": market.price_floor.wp or market.b,
            "ls_floor": market.price_floor.ls or market.b,
            "ramp_up": market.ramp.up if market.ramp else np.inf,
            "ramp_down": market.ramp.down if market.ramp else np.inf,
        }
        limits = {name: np.full(len(slots), float(value)) for name, value in constants.items()}
        if source is not None:
            series = self.sources.limits(source, day)
            floors = [name.endswith("floor") for name in series.choice.names]

            def problem(at: int, value: float) -> str:
                if floors[at]:
                    return f"the floor {value:g} is below b = {market.b:g} (Assumption 1)"
                return f"the ramp limit {value:g} is not positive"

            allowed = Allowed(np.where(floors, market.b, 1e-300), caps.MAGNITUDE, problem)
            values = strictest_on_slots(series, slots, allowed, floors)
            limits |= zip(series.choice.names, values.T, strict=True)
        return limits


def _typical_step(series: Series, day: date | None, zone: ZoneInfo) -> float:
    line = series.timeline
    lengths = line.end - line.start
    if day is not None:
        start, end = day_span(day, zone)
        lengths = lengths[(line.start >= start) & (line.start < end)]
    return float(lengths.mean()) if len(lengths) else 0.0

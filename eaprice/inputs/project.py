"""A config together with its members."""

import os
from collections.abc import Collection, Sequence
from datetime import date
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from eaprice.common.days import parse_day
from eaprice.config.load import load_config
from eaprice.config.source_keys import PowerSource
from eaprice.errors import InputError
from eaprice.inputs.adjustments import Adjustment, read_adjustments
from eaprice.inputs.measured.measurements import KEYS, MeasuredFiles, delivered_sources
from eaprice.inputs.measured.outages import Outages, read_outages
from eaprice.inputs.member_table import load_members
from eaprice.inputs.orders import checked_orders, named_series
from eaprice.inputs.selection_table import SelectionTable, read_selection_table
from eaprice.inputs.sources import MEASURED, Site
from eaprice.inputs.unit_evidence import ConfiguredPowers
from eaprice.io.notes import Notes
from eaprice.model.market import Rules, Supply


class Project:
    def __init__(
        self, path: Path, settings: Sequence[str] = (), notes: Notes | None = None
    ) -> None:
        self.path, self.folder, self.notes = path, path.parent, notes or Notes()
        self.settings = settings
        self.config = config = load_config(path, settings, self.notes)
        self.zone = ZoneInfo(config.timezone)
        self.orders = checked_orders(config, self.zone)
        self.members = members = load_members(config, self.folder, self.notes)
        powers = {key: each for key, each in named_series(config) if isinstance(each, PowerSource)}
        largest_turbine = float(members.rows.wind_capacity.max())
        configured = ConfiguredPowers(powers, members.stated_demand(), largest_turbine)
        self.site = Site(members.roster, self.zone, config.currency, self.notes, configured)

    def day(self, text: str) -> date:
        return parse_day(text, self.zone)

    def period(self, first: str | None, last: str | None) -> tuple[date, date]:
        """From --from and --to."""
        if first is None or last is None:
            raise InputError("--from and --to go together. Give both.")
        start, end = self.day(first), self.day(last)
        if end < start:
            raise InputError(f"--to {end} is before --from {start}. Swap them.")
        return start, end

    def day_or_period(
        self, day: str | None, first: str | None, last: str | None
    ) -> tuple[date, date]:
        """From --day, or from --from and --to. The default is tomorrow."""
        if first or last:
            return self.period(first, last)
        only = self.day(day or "tomorrow")
        return only, only

    @property
    def output(self) -> Path:
        return Path("results") if self.config.output is None else self.folder / self.config.output

    @property
    def ledger(self) -> Path:
        return self.folder / self.config.invoices.folder

    @property
    def supply(self) -> Supply:
        market = self.config.market
        b, limit = None if market.b == "spot" else market.b, market.balancing_limit
        default = 0.0 if b is None else inf
        buy, sell = (default if side is None else side for side in (limit.buy, limit.sell))
        return Supply(market.a, b, market.c, buy, sell, market.rebate)

    @property
    def rules(self) -> Rules:
        pricing = self.config.pricing
        period = "day" if self.reserve_steers else pricing.budget_period
        return Rules(pricing.budget, pricing.horizon, period)

    @property
    def reserve_steers(self) -> bool:
        return self.config.pricing.reserve is not None and not self.supply.only_buys_spot

    @cached_property
    def selection_table(self) -> SelectionTable | None:
        return self.read_selection_table(self.notes)

    def read_selection_table(self, notes: Notes) -> SelectionTable | None:
        source, roster = self.config.measured.selection, self.members.roster
        if source is None:
            return None
        return read_selection_table(self.folder, source, "measured.selection", roster, notes)

    @cached_property
    def outages(self) -> Outages:
        source = self.config.measured.outages
        if source is None:
            return Outages()
        return read_outages(self.folder, source, self.members, self.zone, self.notes)

    @cached_property
    def adjustments(self) -> list[Adjustment]:
        source = self.config.invoices.adjustments
        return read_adjustments(self.folder, source, self.site) if source else []

    def read_what_only_invoices_need(self) -> None:
        """So that `check` shows its faults now, and not at the month's end."""
        _ = self.selection_table, self.adjustments
        self.members.require_legible_names()

    def measured_between(self, first: date, last: date) -> MeasuredFiles:
        sources = delivered_sources(self.site, self.folder, MEASURED, first, last)
        named = self.config.measured
        return MeasuredFiles(
            named, dict.fromkeys(KEYS, sources), self.members, self.outages.checked()
        )

    def digests(self, without: Collection[str] = ()) -> dict[str, str]:
        """Of the files read so far, by their path from the config, wherever the job was started."""
        read = self.notes.digests.items()
        return {
            os.path.relpath(path, self.folder): sha for path, sha in read if path not in without
        }

    @cached_property
    def resolved_config(self) -> dict[str, Any]:
        """The config with its defaults filled in."""
        resolved = self.config.model_dump(mode="json", exclude_none=True, by_alias=True)
        resolved["pricing"]["budget_period"] = self.rules.budget_period
        if reserve := self.config.pricing.reserve:
            resolved["pricing"]["reserve"]["target"] = reserve.wanted
        if self.config.market.b != "spot":
            floors = dict.fromkeys(("wp", "ls"), self.config.market.b)
            resolved["market"]["price_floor"] = floors | resolved["market"]["price_floor"]
        else:
            resolved["market"]["balancing_limit"] = {
                "buy": self.supply.buy_limit,
                "sell": self.supply.sell_limit,
            }
        return resolved

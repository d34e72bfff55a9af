"""A config together with its members, and the reader of its files."""

import os
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cached_property
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from eaprice.common.days import parse_day
from eaprice.config.in_memory import InMemory
from eaprice.config.load import load_config
from eaprice.config.market_keys import Generator
from eaprice.config.schema import Config
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.jobs.fees import Fees
from eaprice.members.choices import Choices
from eaprice.members.members import Members
from eaprice.members.outages import Outages
from eaprice.members.terms import DETAILS
from eaprice.model.market import NO_CHARGES, Charges, Range, Rules, Supply
from eaprice.reading.lists.members import load_members
from eaprice.reading.past import Past
from eaprice.reading.reader import Reader
from eaprice.reading.sources.keys import Key
from eaprice.reading.sources.orders import checked_orders
from eaprice.reading.sources.parsing import Site

if TYPE_CHECKING:
    from eaprice.billing.tariff import Adjustment
    from eaprice.jobs.peak_history import PeakHistory
    from eaprice.report.words import Words


def _what_is_read(config: Config) -> list[object]:
    """All that a reader and its members depend on."""
    members = [config.prosumers, config.plants, config.market.wind_correlation]
    return [config.timezone, config.currency, *members, config.inputs, config.measured]


class Project:
    def __init__(
        self,
        path: Path,
        settings: Sequence[str] = (),
        notes: Notes | None = None,
        others: Sequence["Project"] = (),
        in_memory: InMemory | None = None,
        members: Members | None = None,
    ) -> None:
        """If one of the `others` has the same members and files, its reader is shared.

        `members` take the place of the config's `prosumers`.
        """
        self.path, self.folder, self.notes = path, path.parent, notes or Notes()
        self.whole_path = path.resolve()  # a program may change folder later
        self.settings, self.in_memory = settings, in_memory
        self.config = config = load_config(path, settings, self.notes, in_memory)
        self.zone = ZoneInfo(config.timezone)
        self.orders = checked_orders(config, self.zone)
        alike = [other for other in others if _what_is_read(other.config) == _what_is_read(config)]
        if alike:
            self.reader: Reader = alike[0].reader
            self.notes.include(alike[0].notes)
        else:
            members = members or load_members(config, self.folder, self.notes)
            members = replace(members, wind_correlation=config.market.wind_correlation)
            site = Site(members, self.zone, config.currency)
            self.reader = Reader(site, config, self.folder, self.notes.in_kilowatts)
        self.members = self.reader.members
        self.past = Past(self.reader)

    def is_set(self, key: str) -> bool:
        """Whether --set gives this key of a section, or anything within it."""
        section, name = key.split(".")
        given = (setting.partition("=") for setting in self.settings)
        return any(
            f"{path.strip()}.".startswith(f"{key}.") or (path.strip() == section and name in value)
            for path, _, value in given
        )

    def in_silence(self) -> "Project":
        """The same, with notes that nobody is shown."""
        silent = copy(self)
        silent.notes = Notes()
        return silent

    def with_own_notes(self) -> "Project":
        """The same, with what has been noted so far. What is noted later stays with each."""
        other = self.in_silence()
        other.notes.include(self.notes)
        return other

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
        generator = market.generator or Generator()
        return Supply(
            slope=market.a,
            b=b,
            c=market.c,
            buy_limit=buy,
            sell_limit=sell,
            rebate=market.rebate,
            own=generator.own,
            capacity=generator.capacity or inf,
            grid=Charges(market.grid.buy, market.grid.sell) if market.grid else None,
        )

    @property
    def markup(self) -> Charges:
        markup = self.config.market.markup
        return NO_CHARGES if markup is None else Charges(markup.buy, markup.sell)

    @property
    def rules(self) -> Rules:
        pricing = self.config.pricing
        steers_the_budget = self.reserve_steers and not self.markup_bounds
        period = "day" if steers_the_budget else pricing.budget_period
        return Rules(pricing.budget, pricing.horizon, period)

    @property
    def reserve_steers(self) -> bool:
        """Whether there is a reserve, and it can move the prices or the markup."""
        if self.config.pricing.reserve is None:
            return False
        return self.markup_bounds is not None or not self.supply.only_buys_spot

    @property
    def markup_bounds(self) -> Range | None:
        """None unless the reserve steers the markup."""
        reserve = self.config.pricing.reserve
        return (reserve.markup.min, reserve.markup.max) if reserve and reserve.markup else None

    @property
    def demand_key(self) -> str:
        """Of the file that a night's demand comes from."""
        return "inputs.demand" if self.config.inputs.demand else "measured.demand"

    @property
    def real_prices(self) -> Key | None:
        """Without `measured.prices`, those of `inputs` are taken as the real ones."""
        return self.reader.measured.get("prices") or self.reader.inputs.get("prices")

    @property
    def can_score_days(self) -> bool:
        """Whether the real prices get known. Those of a grid contract are known beforehand."""
        return self.real_prices is not None or self.config.market.grid is not None

    @property
    def choices(self) -> Choices | None:
        return self.reader.lists.choices(self.notes)

    @property
    def outages(self) -> Outages:
        return self.reader.lists.outages(self.notes)

    @cached_property
    def adjustments(self) -> "list[Adjustment]":
        from eaprice.reading.lists.adjustments import read_adjustments  # a night needs no billing

        source = self.config.invoices.adjustments
        return read_adjustments(self.folder, source, self.reader.site, self.notes) if source else []

    @cached_property
    def fees(self) -> Fees:
        return Fees(self.config, self.reader, self.folder)

    @cached_property
    def peaks(self) -> "PeakHistory":
        from eaprice.jobs.peak_history import PeakHistory  # likewise

        return PeakHistory(self.fees, self.reader)

    @property
    def words(self) -> "Words":
        from eaprice.report.words import words_in  # nor does it make pages

        return words_in(self.config.invoices.language, self.folder, self.notes)

    def let_go_of_files(self) -> None:
        """Once all is read, as a large run needs the memory."""
        self.reader.files.close()
        self.forget_the_past()

    def forget_the_past(self) -> None:
        self.past = Past(self.reader)

    def with_settings(self, more: Sequence[str]) -> "Project":
        """It has its own notes."""
        return Project(self.path, [*self.settings, *more], others=[self], in_memory=self.in_memory)

    def digests(self, without: Collection[str] = ()) -> dict[str, str]:
        """Of the files read so far, by their path from the config, wherever the job was started."""
        read = self.notes.digests.items()
        return {
            os.path.relpath(path, self.folder): sha for path, sha in read if path not in without
        }

    @property
    def resolved_config(self) -> dict[str, Any]:
        """The config with its defaults filled in, and without the members' personal details."""
        resolved = self.config.model_dump(mode="json", exclude_none=True, by_alias=True)
        entries = resolved["prosumers"]
        for entry in entries if isinstance(entries, list) else entries.get("changes", {}).values():
            for detail in (*DETAILS, "meter"):
                entry.pop(detail, None)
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

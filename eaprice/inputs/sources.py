"""Opening the files that a config's sources name, each once, and reading them day by day."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, tzinfo
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from eaprice.common.notes import Notes
from eaprice.config.schema import PowerSource, PriceSource, SeriesSource, impossible_spread
from eaprice.errors import InputError, quote
from eaprice.model.arrays import Floats
from eaprice.model.market import Community
from eaprice.model.slots import Slots
from eaprice.series.align import on_slots
from eaprice.series.price_columns import choose_limits, choose_prices
from eaprice.series.prosumer_columns import Roster, choose_own, choose_prosumers
from eaprice.series.series import Allowed, Choice, Series
from eaprice.series.times.columns import TimeColumns, series_kind
from eaprice.tables.table import Table, open_table

PowerRole = Literal["demand", "wind", "wind_std"]


class Sources:
    """`prefix` is what stands before a role in the user's keys, such as "inputs."."""

    def __init__(
        self,
        community: Community,
        folder: Path,
        prefix: str,
        zone: tzinfo,
        currency: str,
        undated_day: date,
        notes: Notes,
    ) -> None:
        self._community, self._folder, self._prefix = community, folder, prefix
        self._zone, self._currency, self._notes = zone, currency, notes
        self.undated_day = undated_day
        self._roster = Roster(community.ids)
        self._open: dict[tuple[str, Path], Series] = {}
        self._last_day: dict[str, date] = {}

    def open(
        self,
        role: str,
        source: SeriesSource,
        day: date | None,
        header: str,
        choose: Callable[[Table, TimeColumns], Choice],
        prosumer: str | None = None,
    ) -> Series:
        key = self._prefix + role
        path = self._path(key, source.file, day, prosumer)
        undated_day = self.undated_day
        if day and "{date}" in source.file:
            undated_day = day
            # A file per day is needed for that day only, except as a forecast's history.
            if self._last_day.get(role, day) != day and not role.startswith("prices"):
                self._open = {key: series for key, series in self._open.items() if key[0] != role}
            self._last_day[role] = day
        if (role, path) not in self._open:
            table = open_table(
                path, source, key, series_kind(header), self._notes, self._community.ids
            )
            self._open[role, path] = Series(role, table, source, self._zone, undated_day, choose)
        return self._open[role, path]

    def _path(self, key: str, template: str, day: date | None, prosumer: str | None) -> Path:
        if "{date}" in template:
            if day is None:
                raise InputError(
                    f"`{key}` names a file per day ({template}). Say which with --day."
                )
            template = template.replace("{date}", day.isoformat())
        if "{prosumer}" in template:
            if prosumer is None:
                raise InputError(f"`{key}` is not per prosumer. Remove {{prosumer}} from its path.")
            if "/" in prosumer or "\\" in prosumer or not prosumer.strip("."):
                raise InputError(
                    f"`{key}`: the id {quote(prosumer)} cannot be part of a file name. Use one "
                    "file for all prosumers, or change the id."
                )
            template = template.replace("{prosumer}", prosumer)
        return self._folder / template

    def prices(self, sources: Sequence[PriceSource], day: date) -> dict[str, Series]:
        """The file that holds each of `up` and `down`."""
        sides: dict[str, Series] = {}
        alone = len(sources) == 1
        for number, source in enumerate(sources):
            choose = partial(choose_prices, source=source, currency=self._currency, alone=alone)
            role = "prices" if alone else f"prices.{number}"
            series = self.open(role, source, day, "time,up,down", choose)
            for side in series.choice.names:
                if sides.setdefault(side, series) is not series:
                    raise series.table.error(
                        f"{sides[side].table.path} has the {side} price too. Set `up` on one file "
                        f"of `{self._prefix}prices` and `down` on the other."
                    )
        return sides

    def limits(self, source: SeriesSource, day: date) -> Series:
        choose = partial(choose_limits, currency=self._currency)
        return self.open("limits", source, day, "time,wp_floor,ramp_up", choose)

    def power_files(
        self, role: PowerRole, source: PowerSource, day: date | None
    ) -> Iterator[Series]:
        """The one file of a source, or each prosumer's own."""
        community = self._community
        has_data = community.wind_capacity > (-1 if role == "demand" else 0)
        needed = np.flatnonzero(has_data).tolist()
        if "{prosumer}" not in source.file:
            shared = partial(choose_prosumers, source=source, roster=self._roster, needed=needed)
            yield self.open(role, source, day, "time,<id>,<id>", shared)
            return
        for position in needed:
            own = partial(choose_own, source=source, name=community.ids[position])
            yield self.open(role, source, day, "time,value", own, community.ids[position])

    def power(self, role: PowerRole, source: PowerSource, day: date, slots: Slots) -> Floats:
        """Slots × prosumers in MW; zero for one without a turbine that the file leaves out."""
        size = len(self._community)
        values = np.zeros((len(slots), size))
        for series in self.power_files(role, source, day):
            names = series.choice.names
            who = (
                slice(None)
                if len(names) == size
                else np.array([self._roster.find(name) for name in names])
            )
            part = on_slots(
                series, slots, _allowed(role, names, self._community.wind_capacity[who])
            )
            if len(names) == size:
                return part
            values[:, who] = part
        return values


def _allowed(role: PowerRole, names: list[str], capacity: Floats) -> Allowed | None:
    def wind(at: int, value: float) -> str:
        return (
            f"{value:g} MW is outside 0 to {capacity[at]:g} MW, the wind_capacity of prosumer "
            f"{quote(names[at])}"
        )

    def spread(at: int, value: float) -> str:
        return f"{value:g} is negative" if value < 0 else impossible_spread(value, capacity[at])

    return {
        "wind": Allowed(0.0, capacity, wind),
        "wind_std": Allowed(0.0, capacity / 2, spread),
    }.get(role)

"""The one reader of a command. It hands out values, and each carries what there is to say of it."""

from collections.abc import Container, Iterable, Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from eaprice.common.days import Span, days_from, unbroken_stretches
from eaprice.config.schema import Config
from eaprice.io.notes import Notes
from eaprice.judging.history import JUDGED_DAYS, DayPrices, History
from eaprice.judging.readings import FileId, Readings
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import Slots, regular_slots
from eaprice.reading.lists.lists import Lists
from eaprice.reading.per_member.opening import MemberRequest, open_files
from eaprice.reading.per_member.readings import read_readings
from eaprice.reading.prices import read_prices
from eaprice.reading.sources.files import Files
from eaprice.reading.sources.keys import INPUTS, MEASURED, Key, keys_in
from eaprice.reading.sources.parsing import Site
from eaprice.reading.sources.quantities import QUANTITIES
from eaprice.reading.sources.units import Sizes
from eaprice.reading.spans import read_by_a_night

Calendar = Mapping[date, Slots]  # some days in order, each with its slots
Days = Mapping[date, Any]  # one key's `Readings` or `DayPrices`, in order

# The field of a `History` that holds each kind of key.
_FIELDS = {"demand": "meters", "wind": "turbines", "prices": "regulation"}


class Reader:
    def __init__(
        self, site: Site, config: Config | None, folder: Path, in_kilowatts: str | None = None
    ) -> None:
        """Without a `config` there are only the files on the command line."""
        self.site, self.members, self.zone = site, site.members, site.zone
        self._arguments = site, config, folder, in_kilowatts
        self.lists = Lists(site, config, folder)
        self.inputs = keys_in(INPUTS, config.inputs, folder) if config else {}
        self.measured = keys_in(MEASURED, config.measured, folder) if config else {}
        nightly = [key for key in self.keys if config and read_by_a_night(config, key.name)]
        sizes = Sizes(self.members.stated_demand(), self.members.largest_capacity, in_kilowatts)
        self.files = Files(site, sizes, self.keys, nightly)

    def __reduce__(self) -> tuple[Any, ...]:
        """It is pickled without the series that it has opened. A run records the lists."""
        return Reader, self._arguments, {"lists": self.lists}

    @property
    def keys(self) -> list[Key]:
        return [*self.inputs.values(), *self.measured.values()]

    def expect(self, days: Span, keys: Iterable[Key] | None = None) -> None:
        """These days will be asked of the `keys`, or of all."""
        for key in self.keys if keys is None else keys:
            self.files.expect(key, days)

    def regular(self, days: Iterable[date], step: int) -> Calendar:
        return {day: regular_slots(day, step, self.zone) for day in days}

    def with_weeks_before(self, calendar: Calendar) -> Calendar:
        """With the days that the readings of these are judged against."""
        whole = dict(calendar)
        for first, _ in unbroken_stretches(calendar):
            before = days_from(first - timedelta(days=JUDGED_DAYS), first - timedelta(days=1))
            whole = {**self.regular(before, calendar[first].step), **whole}
        return dict(sorted(whole.items()))

    def history(
        self,
        keys: Iterable[Key],
        calendar: Calendar,
        capacity: Mapping[date, Floats] | None = None,
        undated: Container[date] = (),
        with_rows: Container[date] = (),
    ) -> History:
        """Nothing is refused: what cannot be read is missing, and keeps its cause.

        `capacity` has everybody's turbine, for days on which `prosumers` is not all that counts.
        A file without dates can stand only for the days that are `undated`.
        On the days `with_rows`, meters and turbines also come at the step of their files.
        """
        by_key = {key: self.days(key, calendar, capacity, undated, with_rows) for key in keys}
        return self.history_of(by_key)

    def days(
        self,
        key: Key,
        calendar: Calendar,
        capacity: Mapping[date, Floats] | None = None,
        undated: Container[date] = (),
        with_rows: Container[date] = (),
    ) -> Days:
        """One key's part of a `history`."""
        if calendar:
            self.files.expect(key, (min(calendar), max(calendar)))
        if key.kind in ("demand", "wind"):
            return self._powers(key, calendar, capacity or {}, undated, with_rows)
        if key.kind in QUANTITIES:
            return self._weather(key, calendar, undated)
        return read_prices(self.files, key, calendar, undated)

    def history_of(self, by_key: Mapping[Key, Days]) -> History:
        kinds = {_FIELDS.get(key.kind, key.kind): days for key, days in by_key.items()}
        net_of_wind = any(key.kind == "demand" and key.net_of_wind for key in by_key)
        return History(self.members, self.lists.known_outages, net_of_wind, **kinds)

    def prices_on(
        self, key: Key, day: date, slots: Slots, may_lack_dates: bool = False
    ) -> DayPrices:
        self.files.expect(key, (day, day))
        return read_prices(self.files, key, {day: slots}, [day] if may_lack_dates else ())[day]

    def request(self, key: Key, day: date, who: Ints) -> MemberRequest:
        """For the members of `who`, with that day's turbines."""
        return MemberRequest(self.files, key, day, who, self.members.on(day).wind_capacity[who])

    def pass_on(self, days: Iterable[Readings | DayPrices | None], notes: Notes) -> None:
        """Tell what came up in reading these days."""
        told = set[tuple[FileId, ...]]()
        for day in filter(None, days):
            if day.files not in told:
                self.pass_on_files(day.files, notes)
                told.add(day.files)
            notes.tell(day.notices)

    def pass_on_meters(self, history: History, days: Iterable[date], notes: Notes) -> None:
        """The same for the turbines and the meters."""
        kinds = history.turbines, history.meters
        self.pass_on((kind.get(day) for day in days for kind in kinds), notes)

    def pass_on_files(self, files: Iterable[FileId], notes: Notes) -> None:
        for file in files:
            notes.include(self.files.notes_on(file))

    def _powers(
        self,
        key: Key,
        calendar: Calendar,
        capacities: Mapping[date, Floats],
        undated: Container[date],
        with_rows: Container[date],
    ) -> dict[date, Readings]:
        everyone = np.arange(len(self.members.ids))

        def request(day: date) -> MemberRequest:
            today = self.members.on(day)
            capacity = capacities.get(day, today.wind_capacity)
            who = everyone
            if key.kind == "wind":
                who = np.flatnonzero(today.takes_part | (capacity > 0))
            return MemberRequest(
                self.files, key, day, who, capacity[who], day in undated, day in with_rows
            )

        found = read_readings((request(day), slots) for day, slots in calendar.items())
        return {day: self._unpadded(readings) for day, readings in found.items()}

    def _weather(
        self, key: Key, calendar: Calendar, undated: Container[date]
    ) -> dict[date, Readings]:
        def request(day: date, who: Ints) -> MemberRequest:
            return MemberRequest(self.files, key, day, who, np.ones(len(who)), day in undated)

        def needing_it(day: date) -> Ints:
            """Everybody. But a column that serves all is read for one, and not copied for each."""
            if QUANTITIES[key.kind].needs_turbine:
                return self.members.turbine_owners
            everyone = np.arange(len(self.members.ids))
            if key.one_each:
                return everyone
            parts = open_files(request(day, everyone[:1])).parts
            is_for_each = any(part.series.choice.positions is not None for part in parts)
            return everyone if is_for_each else everyone[:1]

        return read_readings(
            (request(day, needing_it(day)), slots) for day, slots in calendar.items()
        )

    def _unpadded(self, readings: Readings) -> Readings:
        """Exports fill the days on which someone is no member with zeros."""
        outsiders = np.flatnonzero(~self.members.on(readings.day).takes_part[readings.who])
        if not len(outsiders):
            return readings
        values = readings.values[:, outsiders]
        padded = (values == 0).any(axis=0) & ~np.nan_to_num(values).any(axis=0)
        cells = np.zeros(len(readings.who), bool)
        cells[outsiders[padded]] = True
        return readings.blanked(cells)

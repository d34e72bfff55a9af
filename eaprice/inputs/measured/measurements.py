"""What was measured on one day. Forecasts, `fit`, `backtest`, `settle` and `invoice` take it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from eaprice.config.schema import Measured
from eaprice.errors import InputError
from eaprice.inputs import market_prices
from eaprice.inputs.measured.doubts import Reason
from eaprice.inputs.measured.outages import Outages
from eaprice.inputs.measured.readings import Readings, read_readings
from eaprice.inputs.member_files import MemberFiles
from eaprice.inputs.members import Members
from eaprice.inputs.quantities import DEMAND, WIND
from eaprice.inputs.sources import MEASURED, Site, Sources
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import Slots

JUDGED_DAYS = 28  # of history, from which it is learnt what a meter usually shows
KEYS = ("prices", "wind", "demand")


@dataclass(frozen=True)
class Measurements:
    day: date
    slots: Slots
    meters: Readings | None  # None where no file is named
    turbines: Readings | None
    net_of_wind: bool  # whether the meters sit behind the turbines

    @property
    def readings(self) -> list[Readings]:
        return [kind for kind in (self.turbines, self.meters) if kind]

    def trusted(self, despite: Collection[Reason] = ()) -> "Measurements":
        """As if the doubtful readings were blank."""
        return replace(
            self,
            meters=self.meters and self.meters.trusted(despite),
            turbines=self.turbines and self.turbines.trusted(despite),
        )

    def produced(self, who: Ints) -> Floats:
        """Slots × `who`, with NaN for gaps. Those without a turbine have zeros."""
        assert self.turbines is not None
        return self.turbines.of(who, others=0.0)

    def consumed(self, who: Ints) -> Floats:
        assert self.meters is not None
        meters, files = self.meters.of(who), self.meters.files
        if not self.net_of_wind or not files.capacity[who].any():
            return meters
        if self.turbines is None:
            raise InputError(
                f"`{files.key}.net_of_wind` needs the measured wind, to add it back. Give it."
            )
        return meters + self.produced(who)

    def require(self, who: Ints) -> None:
        """Refuse unless these members have every reading."""
        for readings in self.readings:
            if len(lacking := readings.lacking(who)):
                raise readings.why_lacking(lacking)


@dataclass(frozen=True)
class MeasuredFiles:
    """The files of `measured`, or those that options name in their place."""

    named: Measured
    sources: Mapping[str, Sources]  # for each of `KEYS`
    members: Members
    outages: Outages

    def prices(self, day: date, slots: Slots) -> Floats:
        assert self.named.prices is not None
        return market_prices.regulation_prices(
            self.sources["prices"], self.named.prices, day, slots
        )

    def on(self, day: date, slots: Slots, planned_capacity: Floats | None = None) -> Measurements:
        """Only impossible readings are doubted yet: any other doubt takes many days to see.

        `planned_capacity` has the turbines that the day was priced with, by position in the roster.
        """
        capacity = self.members.on(day).wind_capacity
        if planned_capacity is not None:
            capacity = np.maximum(capacity, planned_capacity)
        if turbines := self.turbines(day, slots, capacity):
            turbines = self._zero_in_outages(turbines)
        meters = self.meters(day, slots, capacity)
        return Measurements(day, slots, meters, turbines, self.net_of_wind)

    @property
    def net_of_wind(self) -> bool:
        return self.named.demand is not None and self.named.demand[0].net_of_wind

    def meters(self, day: date, slots: Slots, capacity: Floats) -> Readings | None:
        if self.named.demand is None:
            return None
        everyone = np.arange(len(capacity))
        files = MemberFiles(
            self.sources["demand"], DEMAND, self.named.demand, day, everyone, capacity
        )
        return self._unpadded(read_readings(files, slots))

    def turbines(self, day: date, slots: Slots, capacity: Floats) -> Readings | None:
        if self.named.wind is None:
            return None
        who = np.flatnonzero(self.members.on(day).present | (capacity > 0))
        files = MemberFiles(self.sources["wind"], WIND, self.named.wind, day, who, capacity[who])
        return self._unpadded(read_readings(files.only(files.with_values(slots)), slots))

    def _zero_in_outages(self, turbines: Readings) -> Readings:
        """A turbine that is out of service often sends nothing."""
        silent = np.isnan(turbines.values) & (turbines.reasons != Reason.IMPOSSIBLE)
        if (off := silent & self.outages.during(turbines.slots, turbines.who)).any():
            return replace(turbines, values=np.where(off, 0.0, turbines.values))
        return turbines

    def _unpadded(self, readings: Readings) -> Readings:
        """Exports fill the days on which someone is no member with zeros."""
        outsiders = np.flatnonzero(~self.members.on(readings.day).present[readings.who])
        values = readings.values[:, outsiders]
        padded = (values == 0).any(axis=0) & ~np.nan_to_num(values).any(axis=0)
        cells = np.zeros(len(readings.who), bool)
        cells[outsiders[padded]] = True
        return readings.blanked(cells)


def delivered_sources(site: Site, folder: Path, prefix: str, first: date, last: date) -> Sources:
    """For the measurements of some days, and the history that they are judged against."""
    return Sources(
        site,
        folder,
        prefix,
        lambda _: (first - timedelta(days=JUDGED_DAYS), last),
        history=prefix == MEASURED,
        may_lack_dates=lambda day: first == day == last,
    )

"""All that was measured or published on some days, as one value."""

from collections.abc import Collection, Mapping
from dataclasses import field, replace
from datetime import date
from typing import Any, TypeVar

import numpy as np

from eaprice.common.frozen import frozen, frozen_by_identity
from eaprice.common.notices import Notice
from eaprice.errors import InputError
from eaprice.judging.doubts import Reason
from eaprice.judging.readings import FileId, Readings
from eaprice.members.members import Members
from eaprice.members.outages import Outages
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import Slots

JUDGED_DAYS = 28  # of history, from which it is learnt what a meter usually shows

OfADay = TypeVar("OfADay")


@frozen_by_identity
class DayPrices:
    """One day's spot prices, or its up and down prices."""

    slots: Slots
    values: Floats  # a row per slot and a column per side, with NaN for gaps
    problem: InputError | None = None  # why there are gaps
    is_unreadable: bool = False  # the problem is with a whole file, which is not merely late
    files: tuple[FileId, ...] = ()
    notices: tuple[Notice, ...] = ()

    def complete(self) -> Floats:
        if self.problem:
            raise self.problem
        return self.values

    def known(self) -> Floats:
        """Only a file that cannot be read is refused."""
        return self.complete() if self.is_unreadable else self.values


@frozen
class Measurements:
    """The meters and the turbines of one day."""

    day: date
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
        meters, key = self.meters.of(who), self.meters.origin.key
        if not self.net_of_wind or not self.meters.capacity[who].any():
            return meters
        if self.turbines is None:
            raise InputError(
                f"`{key}.net_of_wind` needs the measured wind, to add it back. Give it."
            )
        return meters + self.produced(who)

    def require(self, who: Ints) -> None:
        """Refuse unless these members have every reading."""
        for readings in self.readings:
            if len(lacking := readings.lacking(who)):
                raise readings.why_lacking(lacking)


@frozen
class History:
    """Each kind has its days in order, and none if no file is named for it."""

    members: Members
    outages: Outages
    net_of_wind: bool = False  # whether the meters sit behind the turbines
    meters: Mapping[date, Readings] = field(default_factory=dict)
    turbines: Mapping[date, Readings] = field(default_factory=dict)
    wind_speed: Mapping[date, Readings] = field(default_factory=dict)
    irradiance: Mapping[date, Readings] = field(default_factory=dict)
    temperature: Mapping[date, Readings] = field(default_factory=dict)
    spot: Mapping[date, DayPrices] = field(default_factory=dict)
    regulation: Mapping[date, DayPrices] = field(default_factory=dict)

    def until(self, last: date) -> "History":
        """As it stood when that day was the last one known. Nothing else hides the future."""
        kinds: dict[str, Any] = {
            kind: {day: each for day, each in days.items() if day <= last}
            for kind, days in self._kinds().items()
        }
        return replace(self, **kinds)

    def with_days_of(self, other: "History") -> "History":
        """Those of `other` take the place of the same days."""
        kinds: dict[str, Any] = {
            kind: dict(sorted({**days, **other.of(kind)}.items()))
            for kind, days in self._kinds().items()
        }
        return replace(self, **kinds)

    def of(self, kind: str) -> Mapping[date, Any]:
        """By the name of its field."""
        return self._kinds()[kind]

    def on(self, day: date) -> Measurements:
        turbines = self.turbines.get(day)
        if turbines:
            turbines = self._zero_in_outages(turbines)
        return Measurements(day, self.meters.get(day), turbines, self.net_of_wind)

    def _kinds(self) -> dict[str, Mapping[date, Any]]:
        return {name: days for name, days in vars(self).items() if isinstance(days, Mapping)}

    def _zero_in_outages(self, turbines: Readings) -> Readings:
        """A turbine that is out of service often sends nothing."""
        silent = np.isnan(turbines.values) & (turbines.reasons != Reason.IMPOSSIBLE)
        if (off := silent & self.outages.during(turbines.slots, turbines.who)).any():
            return replace(turbines, values=np.where(off, 0.0, turbines.values))
        return turbines


def latest(days: Mapping[date, OfADay], count: int) -> dict[date, OfADay]:
    return dict(list(days.items())[-count:])

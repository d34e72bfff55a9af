"""The files of one weather forecast, for the day being priced and for past days."""

from datetime import date
from pathlib import Path

import numpy as np

from eaprice.config.sources import PerProsumerSource
from eaprice.errors import InputError
from eaprice.inputs.measured.readings import Readings, read_readings, unreadable
from eaprice.inputs.member_files import MemberFiles, UnreadFile
from eaprice.inputs.quantities import Quantity
from eaprice.inputs.sources import Sources
from eaprice.model.arrays import Ints
from eaprice.model.slots import Slots


class WeatherFiles:
    def __init__(self, inputs: Sources, quantity: Quantity, source: PerProsumerSource) -> None:
        self._inputs, self._quantity, self._source = inputs, quantity, source
        self._undated: Path | None = None

    def on(self, day: date, who: Ints) -> MemberFiles:
        return MemberFiles(self._inputs, self._quantity, self._source, day, who, np.ones(len(who)))

    def past(self, day: date, slots: Slots, who: Ints) -> Readings:
        """A file without dates cannot speak for a past day."""
        files = self.on(day, who)
        if self._undated is None and "{date}" not in self._source.file:
            opened = files.readable_series()[0]
            self._undated = next((each.path for each in opened if each.undated), None)
        if path := self._undated:
            error = InputError(f"{path}: its rows have no dates, so it holds no past forecasts.")
            return unreadable(files, slots, UnreadFile(None, error))
        return read_readings(files, slots)

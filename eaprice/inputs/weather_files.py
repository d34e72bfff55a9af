"""The files of one weather forecast, for the day being priced and for past days."""

from datetime import date
from pathlib import Path

import numpy as np

from eaprice.config.source_keys import PerProsumerSource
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

    def on(self, day: date, who: Ints) -> MemberFiles:
        return MemberFiles(
            self._inputs, self._quantity, [self._source], day, who, np.ones(len(who))
        )

    @property
    def undated_file(self) -> Path | None:
        return self._inputs.undated.get(self._quantity.key)

    def past(self, day: date, slots: Slots, who: Ints) -> Readings:
        """A file without dates cannot speak for a past day."""
        files = self.on(day, who)
        if not self.undated_file and "{date}" not in self._source.file:
            files.found()  # opening shows it
        if path := self.undated_file:
            error = InputError(f"{path}: its rows have no dates, so it holds no past forecasts.")
            return unreadable(files, slots, UnreadFile(None, error))
        return read_readings(files, slots)

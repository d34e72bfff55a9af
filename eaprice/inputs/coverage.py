"""How much of a day each of the config's files holds, for `fetch` and `status`."""

from dataclasses import replace
from datetime import date

import numpy as np

from eaprice.config.source_keys import PerProsumerSource, SeriesSource
from eaprice.inputs.measured.readings import read_readings
from eaprice.inputs.member_files import MemberFiles
from eaprice.inputs.orders import sources_under
from eaprice.inputs.project import Project
from eaprice.inputs.quantities import QUANTITIES
from eaprice.inputs.sources import MEASURED, Sources, Span
from eaprice.io.notes import Notes
from eaprice.model.arrays import Floats, Ints
from eaprice.model.slots import HOUR, regular_slots
from eaprice.reading.series.align import known_on_slots
from eaprice.reading.series.series import WITHIN_REASON, Series


class Coverage:
    """Of one source. Its file is read as a night would read it, but nothing is warned of."""

    def __init__(self, project: Project, key: str, source: SeriesSource, span: Span) -> None:
        self._project, self._source = project, source
        section, self._role = key.split(".", 1)
        notes = Notes()
        notes.in_kilowatts = project.notes.in_kilowatts
        site = replace(project.site, notes=notes)
        self._listed = sources_under(project.config, key)
        measured = f"{section}." == MEASURED
        self._sources = Sources(
            site,
            project.folder,
            f"{section}.",
            lambda _: span,
            history=True,
            may_lack_dates=lambda _: not measured,
        )

    def of_prices(self, day: date) -> float:
        """The part of the day that has all its values. Refuses a file that cannot be read."""
        series = self._sources.open(
            self._sources.request(self._role, self._source, self._listed), day
        )
        return part_known(series, day, self._role)

    def of_members(self, day: date, who: Ints) -> Floats:
        """The same for each of `who`. Refuses if none of their files can be read."""
        quantity = QUANTITIES[self._role]
        listed = [source for source in self._listed if isinstance(source, PerProsumerSource)]
        capacity = self._project.members.on(day).wind_capacity[who]
        files = MemberFiles(self._sources, quantity, listed, day, who, capacity)
        readings = read_readings(files, regular_slots(day, HOUR, self._project.zone))
        if not readings.has_values.any():
            for file in readings.unread:
                if file.error:
                    raise file.error
        return np.asarray((~np.isnan(readings.values)).mean(axis=0))

    def of_all(self, day: date) -> float:
        """Of a source that has the same values for everybody."""
        if isinstance(self._source, PerProsumerSource):
            return float(self.of_members(day, np.zeros(1, np.int64))[0])
        return self.of_prices(day)


def part_known(series: Series, day: date, role: str) -> float:
    """The part of the day's hours for which a series has all its values, and possible ones."""
    allowed = WITHIN_REASON
    if quantity := QUANTITIES.get(role):
        allowed = quantity.allowed(series.names, np.ones(len(series.names)))
    values = known_on_slots(series, regular_slots(day, HOUR, series.times.zone), allowed=allowed)
    return float((~np.isnan(values).any(axis=1)).mean())

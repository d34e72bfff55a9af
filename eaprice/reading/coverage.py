"""How much of a day each of the config's files holds, for `fetch` and `status`."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np

from eaprice.errors import InputError
from eaprice.judging.readings import Readings
from eaprice.model.arrays import Ints
from eaprice.model.slots import HOUR, regular_slots
from eaprice.reading.per_member.readings import read_readings
from eaprice.reading.reader import Reader
from eaprice.reading.series.align import known_on_slots
from eaprice.reading.series.series import WITHIN_REASON, Series
from eaprice.reading.sources.keys import MEASURED, Key, Source
from eaprice.reading.sources.parsing import File
from eaprice.reading.sources.quantities import QUANTITIES


def members_covered(
    reader: Reader, key: Key, days: Iterable[date], who: Ints
) -> dict[date, Readings]:
    """Hour by hour, and as a night would read them."""
    may_lack_dates = key.section != MEASURED
    return read_readings(
        (replace(reader.request(key, day, who), may_lack_dates=may_lack_dates), slots)
        for day, slots in reader.regular(sorted(days), HOUR).items()
    )


def part_held(reader: Reader, source: Source, day: date) -> float:
    """Of a source with the same values for everybody. Refuses a file that cannot be read."""
    found = reader.files.get(File(source, day), may_lack_dates=source.key.section != MEASURED)
    if isinstance(found, InputError):
        raise found.with_traceback(None)
    return part_known(found, day, source.key.kind)


def part_known(series: Series, day: date, role: str) -> float:
    """The part of the day's hours for which a series has all its values, and possible ones."""
    allowed = WITHIN_REASON
    if quantity := QUANTITIES.get(role):
        allowed = quantity.allowed(series.names, np.ones(len(series.names)))
    values = known_on_slots(series, regular_slots(day, HOUR, series.times.zone), allowed=allowed)
    return float((~np.isnan(values).any(axis=1)).mean())

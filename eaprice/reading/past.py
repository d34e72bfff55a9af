"""The window of history that slides along with the nights of one command."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from eaprice.common.days import days_from
from eaprice.common.frozen import frozen
from eaprice.judging.history import History
from eaprice.reading.reader import Days, Reader
from eaprice.reading.sources.keys import Key

_AHEAD = timedelta(days=31)  # reading a month at once is far faster than day by day


@frozen
class Window:
    key: Key
    days: int
    undated: bool = False  # whether a file without dates may stand for each of them


class Past:
    """It lets go of the days that no later night looks at, so a long replay fits in memory."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._held: dict[tuple[Key, int, bool], Days] = {}
        self._longest: dict[tuple[Key, int, bool], int] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """It is pickled without the days that it holds."""
        return Past, (self._reader,)

    def until(self, last: date, step: int, wanted: Iterable[Window]) -> History:
        """Of each key so many days up to the `last`, on slots of `step` seconds."""
        by_key = {each.key: self._from_its_start(each, last, step) for each in wanted}
        return self._reader.history_of(by_key).until(last)

    def _from_its_start(self, wanted: Window, last: date, step: int) -> Days:
        """A window that ends on `last`, and any later days that have been read ahead."""
        reader, name = self._reader, (wanted.key, step, wanted.undated)
        first, held = last - timedelta(days=wanted.days - 1), self._held.get(name, {})
        if any(day not in held for day in days_from(first, last)):
            _, last_expected = reader.files.expected(wanted.key)
            ahead = max(last, min(last + _AHEAD, last_expected))
            missing = [day for day in days_from(first, ahead) if day not in held]
            undated = missing if wanted.undated else ()
            new = reader.days(wanted.key, reader.regular(missing, step), undated=undated)
            # Another forecast may look further back in the same file.
            longest = self._longest[name] = max(self._longest.get(name, 0), wanted.days)
            held = self._held[name] = _since(last - timedelta(days=longest - 1), {**held, **new})
        return _since(first, held)


def _since(first: date, days: Days) -> Days:
    return {day: days[day] for day in sorted(days) if day >= first}

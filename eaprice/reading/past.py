"""The window of history that slides along with the nights of one command."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from eaprice.common.days import days_from
from eaprice.common.frozen import frozen
from eaprice.judging.history import History
from eaprice.reading.reader import Reader, field_for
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
        self._held: dict[tuple[Key, int, bool], History] = {}
        self._longest: dict[tuple[Key, int, bool], int] = {}

    def until(self, last: date, step: int, wanted: Iterable[Window]) -> History:
        """Of each key so many days up to the `last`, on slots of `step` seconds."""
        history = self._reader.history((), {})
        for each in wanted:
            first = last - timedelta(days=each.days - 1)
            own = self._covering(each, first, last, step).since(first)
            kinds: dict[str, Any] = {field_for(each.key): own.of(field_for(each.key))}
            history = replace(history, net_of_wind=history.net_of_wind or own.net_of_wind, **kinds)
        return history.until(last)

    def _covering(self, wanted: Window, first: date, last: date, step: int) -> History:
        reader, key, name = self._reader, wanted.key, (wanted.key, step, wanted.undated)
        held = self._held.get(name) or reader.history([key], {})
        known = held.of(field_for(key))
        if all(day in known for day in days_from(first, last)):
            return held
        _, last_expected = reader.files.expected(key)
        ahead = max(last, min(last + _AHEAD, last_expected))
        missing = [day for day in days_from(first, ahead) if day not in known]
        calendar = reader.regular(missing, step)
        new = reader.history([key], calendar, undated=missing if wanted.undated else ())
        # Another forecast may look further back in the same file.
        longest = self._longest[name] = max(self._longest.get(name, 0), wanted.days)
        self._held[name] = held.with_days_of(new).since(last - timedelta(days=longest - 1))
        return self._held[name]

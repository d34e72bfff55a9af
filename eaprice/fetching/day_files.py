"""The files of one download: what they hold, and putting a reply in their place."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.reading.coverage import part_held, part_known
from eaprice.reading.providers import WEATHER, Order
from eaprice.reading.reader import Reader
from eaprice.reading.series.from_table import Context
from eaprice.reading.sources.receipts import Receipt, receipt_beside, receipt_path
from eaprice.reading.sources.replies import EmptyDayError, is_a_reply, series_of_reply
from eaprice.store.publish import replace_file

_FRESH_WEATHER = timedelta(hours=3)  # after this there may be a newer forecast


class DayFiles:
    """`orders` share these files. More than one do only for the kinds of weather."""

    def __init__(self, reader: Reader, orders: Sequence[Order]) -> None:
        self._reader, self._orders = reader, orders
        named = {source.name: source for key in reader.keys for source in key.sources}
        self._sources = [named[order.key] for order in orders]

    def path(self, day: date) -> Path:
        return self._sources[0].path(day)

    def held(self, day: date) -> list[float]:
        """For each order: the part of the day that the file has."""
        parts = [0.0] * len(self._orders)
        for i, source in enumerate(self._sources):
            with suppress(InputError):
                parts[i] = part_held(self._reader, source, day)
        return parts

    def offered(self, content: bytes, day: date) -> list[float]:
        """The same for a reply. Refuses one that could not be read once it is stored."""
        parts = [0.0] * len(self._orders)
        for i, order in enumerate(self._orders):
            context = Context(order.quantity, order.zone, order.currency, day)
            with suppress(EmptyDayError):
                series = series_of_reply(order, content, self.path(day), context, Notes())
                parts[i] = part_known(series, day, order.quantity)
        return parts

    def may_change(self, day: date, now: datetime) -> bool:
        """Whether the service may have something newer than the day's whole file."""
        order = self._orders[0]
        if order.quantity in WEATHER:
            fetched = self._fetched(day) if day > now.date() else None
            return fetched is not None and now - fetched > _FRESH_WEATHER
        if order.quantity == "prices" and (fetched := self._fetched(day)):
            return (fetched.date() - day).days <= order.provider.revised_days
        return False

    def _fetched(self, day: date) -> datetime | None:
        """None for the operator's own table, which stays."""
        path, zone = self.path(day), self._reader.zone
        if not is_a_reply(self._orders[0], content := path.read_bytes()):
            return None
        if (receipt := receipt_beside(path)) and receipt.is_for(content):
            return receipt.fetched.astimezone(zone)
        return datetime.fromtimestamp(path.stat().st_mtime, zone)

    def store(self, content: bytes, day: date, now: datetime) -> None:
        path = self.path(day)
        replace_file(path, content)
        replace_file(
            receipt_path(path), Receipt.of(content, self._orders[0].subject, now).as_bytes()
        )

"""The files of one download: what they hold, and putting a reply in their place."""

import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from eaprice.common.notes import Notes
from eaprice.errors import InputError
from eaprice.inputs.coverage import Coverage, part_known
from eaprice.inputs.project import Project
from eaprice.inputs.replies import is_a_reply, series_of_reply
from eaprice.providers import WEATHER, Order
from eaprice.runs.publish import not_written, sync, write_durably
from eaprice.series.reading import Context

_FRESH_WEATHER = timedelta(hours=3)  # after this there may be a newer forecast


class DayFiles:
    """`orders` share these files. More than one do only for the kinds of weather."""

    def __init__(self, project: Project, orders: Sequence[Order]) -> None:
        self._project, self._orders = project, orders

    def path(self, day: date) -> Path:
        return self._project.folder / self._orders[0].source.file.replace("{date}", str(day))

    def held(self, day: date) -> list[float]:
        """For each order: the part of the day that the file has."""
        parts = [0.0] * len(self._orders)
        for i, order in enumerate(self._orders):
            with suppress(InputError):
                parts[i] = Coverage(self._project, order.key, order.source, (day, day)).of_all(day)
        return parts

    def offered(self, content: bytes, day: date) -> list[float]:
        """The same for a reply, as it would be read once it is stored."""
        parts = [0.0] * len(self._orders)
        for i, order in enumerate(self._orders):
            context = Context(order.quantity, order.zone, order.currency, day)
            with suppress(InputError):
                series = series_of_reply(order, content, self.path(day), context, notes := Notes())
                notes.read(series.reading)
                parts[i] = part_known(series, day, order.quantity)
        return parts

    def may_change(self, day: date, now: datetime) -> bool:
        """Whether the service may have something newer than the day's whole file."""
        order, path = self._orders[0], self.path(day)
        if not is_a_reply(path.read_bytes()):  # the operator's own table stays
            return False
        fetched = datetime.fromtimestamp(path.stat().st_mtime, order.zone)
        if order.quantity in WEATHER:
            return day > now.date() and now - fetched > _FRESH_WEATHER
        revised_days = order.provider.revised_days if order.quantity == "prices" else 0
        return revised_days > 0 and (fetched.date() - day).days <= revised_days

    def store(self, content: bytes, days: Sequence[date]) -> None:
        """Each file is replaced whole. Where it can be, the reply is on the disk only once."""
        earlier = None
        for path in map(self.path, days):
            new = path.with_name(f".{path.name}.{os.getpid()}.eaprice-partial")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                new.unlink(missing_ok=True)
                if earlier is None or not _linked(earlier, new):
                    write_durably(new.parent, [(new.name, [content])])
                earlier = new.replace(path)
                sync(path.parent)
            except OSError as error:
                raise not_written(path, error) from None
            finally:
                with suppress(OSError):
                    new.unlink()


def _linked(existing: Path, new: Path) -> bool:
    try:
        new.hardlink_to(existing)
    except OSError:
        return False
    return True

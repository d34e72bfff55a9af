"""Opening the files that a config's sources name, each once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, tzinfo
from functools import cached_property, partial
from pathlib import Path

from eaprice.common import caps
from eaprice.config.source_keys import (
    PriceSource,
    ProvidedSource,
    SeriesSource,
    SpotSource,
    has_provider,
)
from eaprice.errors import InputError, listing, quote
from eaprice.inputs.receipts import receipt_beside
from eaprice.inputs.replies import OtherSubjectError, is_a_reply, series_of_reply
from eaprice.inputs.templates import existing_files
from eaprice.inputs.unit_evidence import ConfiguredPowers, UnitEvidence
from eaprice.io.files import open_file
from eaprice.io.notes import Notes
from eaprice.reading.providers import Order
from eaprice.reading.series.from_table import Chooser, Context, read_series
from eaprice.reading.series.price_columns import choose_limits, choose_prices, choose_spot
from eaprice.reading.series.prosumer_columns import Roster
from eaprice.reading.series.series import Series
from eaprice.reading.series.showing import with_values
from eaprice.reading.series.times.day_rows import series_shape
from eaprice.reading.series.times.needed_days import needed_days
from eaprice.reading.tables.opening import open_table
from eaprice.reading.tables.questions import Questions
from eaprice.reading.tables.table import Origin, TooFewRowsError

Span = tuple[date, date]
MEASURED = "measured."


@dataclass(frozen=True)
class Site:
    """What all the files of one community are read against."""

    roster: Roster
    zone: tzinfo
    currency: str
    notes: Notes
    configured: ConfiguredPowers = field(default_factory=ConfiguredPowers)

    @cached_property
    def units(self) -> UnitEvidence:
        return UnitEvidence(self.notes, self.currency, self.configured)


@dataclass(frozen=True)
class FileRequest:
    """What a file is opened for."""

    role: str  # the source's key within its section, such as demand.1
    source: SeriesSource
    example: str  # a header, for the message when none is found
    choose: Chooser
    listed: Sequence[SeriesSource] = ()  # all the sources under its key
    member: str | None = None  # whose own file it is
    examine: Callable[[Series], None] = lambda series: None  # may ask further questions


class Sources:
    """The files of one section of the config, or those on the command line."""

    def __init__(
        self,
        site: Site,
        folder: Path,
        prefix: str,
        span: Callable[[str], Span | None],
        history: bool = False,
        may_lack_dates: Callable[[date], bool] = lambda day: True,
    ) -> None:
        """`prefix` stands before a role in the user's keys, as "inputs." does.

        `span` gives the days that will be asked of each role, so that a long file need not be kept.
        Files of `history` get no digest. `may_lack_dates` says on which days the rows of a file
        without dates may be placed.
        """
        self.site, self._folder, self._prefix, self._span = site, folder, prefix, span
        self._history, self._may_lack_dates = history, may_lack_dates
        self._open: dict[str, dict[Path, Series | InputError]] = {}
        self._day: dict[str, date] = {}
        self._used: dict[Path, bool] = {}
        self._ever_in: dict[str, set[int]] = {}
        self._with_files: dict[str, set[str]] = {}
        self.undated: dict[str, Path] = {}  # by role: a file for all days that has shown no dates

    @property
    def opened(self) -> list[Series]:
        return [s for files in self._open.values() for s in files.values() if isinstance(s, Series)]

    def outcomes(self, role: str, day: date) -> list[Series | InputError]:
        """Of the files of one source that have been opened for this day."""
        return list(self._open[role].values()) if self._day.get(role) == day else []

    def refuse(self, role: str, path: Path, error: InputError) -> None:
        """An open file has turned out to be in doubt."""
        self._open[role][path] = error
        self.site.units.forget(self.key(role), path)

    def ever_in(self, role: str) -> list[int]:
        """For one of a list of sources: the members in any of its files that have been read."""
        return list(self._ever_in.get(role, ()))

    def members_with_files(self, source: SeriesSource) -> set[str]:
        """For a file per member and day: who has one on any day."""
        if source.file not in self._with_files:
            found = existing_files(self._folder, source.file)
            self._with_files[source.file] = {file.member for file in found if file.member}
        return self._with_files[source.file]

    def take_idle_files(self) -> set[str]:
        """The files that were read earlier, but not needed since the last call."""
        idle = {str(path) for path, used in self._used.items() if not used}
        self._used = dict.fromkeys(self._used, False)
        return idle

    def key(self, role: str) -> str:
        return self._prefix + role

    def request(
        self, role: str, source: SeriesSource, listed: Sequence[SeriesSource] = ()
    ) -> FileRequest:
        """For prices or limits."""
        currency = self.site.currency
        if isinstance(source, SpotSource):
            spot = partial(choose_spot, source=source, currency=currency)
            return FileRequest(role, source, "time,spot", spot)
        if isinstance(source, PriceSource):
            sides = partial(choose_prices, source=source, currency=currency, alone=len(listed) < 2)
            return FileRequest(role, source, "time,up,down", sides, listed)
        return FileRequest(role, source, "time,wp_floor,ramp_up", choose_limits)

    def open(self, request: FileRequest, day: date) -> Series:
        role, source = request.role, request.source
        path, files = self.path(role, source, day, request.member), self._open.setdefault(role, {})
        if self._day.setdefault(role, day) != day:
            self._day[role] = day
            for name, known in list(files.items()):
                # A file per day, or one without dates, was read for another day.
                if "{date}" in source.file or (
                    isinstance(known, Series) and known.layout.timeline.undated
                ):
                    del files[name]
        self._used[path] = True
        if path not in files:
            try:
                files[path] = self._read(request, path, day)
            except InputError as error:
                files[path] = error
        if isinstance(found := files[path], InputError):
            raise found.with_traceback(None)
        if found.layout.timeline.undated and "{date}" not in source.file:
            self.undated[role] = path
            self._check_undated(role, path, day)
        return found

    def _check_undated(self, role: str, path: Path, day: date) -> None:
        if not self._may_lack_dates(day):
            raise InputError(
                f"{path}: its rows have no dates, and one day's measurements cannot stand for "
                "other days. Add the date to each row, or keep a file per day and write {date} in "
                "its path."
            )
        if self._prefix == MEASURED:
            self.site.notes.warn(
                f"{path}: its rows have no dates, and are taken to be those of {day}. Check that "
                f"`{self.key(role)}` is that day's file."
            )

    def _read(self, request: FileRequest, path: Path, day: date) -> Series:
        site, role, source = self.site, request.role, request.source
        key = self.key(role)
        name = key if self._prefix == MEASURED else role
        context = Context(name, site.zone, site.currency, day)
        series = self._from_reply(role, source, path, context) if has_provider(source) else None
        span = self._span(role.partition(".")[0])
        if series is None:
            needed = None if "{date}" in source.file else span  # a day's file has no other days
            try:
                series = self._from_table(request, path, context, needed)
            except TooFewRowsError:
                series = self._from_table(request, path, context, None)
        site.units.note(series)
        if site.notes.wants_values:
            site.notes.summarise(with_values(series, span[1] if span else day, site.currency))
        else:
            site.notes.summarise(series.summary)
        if strangers := series.choice.strangers:
            site.notes.warn(
                f"{path}: {listing(strangers)} has values but is not among the prosumers, and is "
                "left out. Add it to `prosumers` if it belongs to the community, with `until` if "
                "it has left.",
                topic=f"strangers in {self.key(role)}",
            )
        return series

    def _from_table(
        self, request: FileRequest, path: Path, context: Context, span: Span | None
    ) -> Series:
        site, source = self.site, request.source
        questions = Questions(source, self.key(request.role), path, request.listed, request.member)
        with questions.gathered():
            table = open_table(
                Origin(path, source, questions, site.notes),
                series_shape(request.example, source),
                site.roster.ids,
                partial(needed_days, source=source, first=span[0], last=span[1]) if span else None,
                self._history,
            )
            series = read_series(table, source, context, request.choose)
            request.examine(series)
        questions.record(site.notes)
        if (positions := series.choice.positions) is not None and len(request.listed) > 1:
            self._ever_in.setdefault(request.role, set()).update(positions.tolist())
        return series

    def _from_reply(
        self, role: str, source: ProvidedSource, path: Path, context: Context
    ) -> Series | None:
        """None for a table that was put in the reply's place by hand."""
        site = self.site
        if not path.exists():
            raise InputError(
                f"{path}: no such file. Download it with `eaprice fetch`, for "
                f"--day {context.undated_day}."
            )
        with open_file(path, caps.REPLY_BYTES, None if self._history else site.notes) as file:
            content = file.read()
        order = Order(self.key(role), source, site.zone, site.currency)
        if not is_a_reply(order, content):
            return None
        receipt = receipt_beside(path)
        if receipt and receipt.subject != order.subject and receipt.is_for(content):
            raise OtherSubjectError(
                f"{path}: this was fetched for {receipt.subject}, but `{order.key}` is for "
                f"{order.subject}. Run `eaprice fetch` for {context.undated_day}."
            )
        return series_of_reply(order, content, path, context, site.notes)

    def path(self, role: str, source: SeriesSource, day: date, prosumer: str | None = None) -> Path:
        template, key = source.file_on(day), self.key(role)
        if "{prosumer}" in template:
            if prosumer is None:
                raise InputError(f"`{key}` is not per prosumer. Remove {{prosumer}} from its path.")
            if "/" in prosumer or "\\" in prosumer or not prosumer.strip("."):
                raise InputError(
                    f"`{key}`: the id {quote(prosumer)} cannot be part of a file name. Use one "
                    "file for all prosumers, or change the id."
                )
            template = template.replace("{prosumer}", prosumer)
        return self._folder / template

    def prices(self, sources: Sequence[PriceSource], day: date) -> dict[str, Series]:
        """The file that holds each of `up` and `down`."""
        sides: dict[str, Series] = {}
        for number, source in enumerate(sources):
            role = "prices" if len(sources) == 1 else f"prices.{number}"
            series = self.open(self.request(role, source, sources), day)
            for side in series.names:
                if sides.setdefault(side, series) is not series:
                    raise InputError(
                        f"{series.path}: {sides[side].path} has the {side} price too. Set `up` on "
                        f"one file of `{self.key('prices')}` and `down` on the other."
                    )
        return sides

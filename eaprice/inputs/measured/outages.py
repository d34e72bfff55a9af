"""When turbines are out of service."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np

from eaprice.common.names import folded
from eaprice.common.notes import Notes, Reading
from eaprice.config.sources import FileSource
from eaprice.errors import quote, suggestion
from eaprice.inputs.members import Members
from eaprice.inputs.plain_tables import read_plain_table, warn_of_unread_dates
from eaprice.model.arrays import Ints, Mask
from eaprice.model.slots import DAY, Slots
from eaprice.series.times.clock_changes import instants_of
from eaprice.series.times.stamps import Spelling, date_order, parse_when
from eaprice.tables.header import Kind
from eaprice.tables.table import Table

_KEY = "measured.outages"
_KIND = Kind(
    (lambda header, _: {"prosumer", "from"} <= set(map(folded, header)),),
    "prosumer,from,until",
    may_be_empty=True,
)
_NEVER = 2**62


@dataclass(frozen=True)
class Outage:
    member: int  # a position in the roster
    start: int
    end: int


@dataclass(frozen=True)
class Outages:
    entries: tuple[Outage, ...] = ()

    def during(self, slots: Slots, who: Ints) -> Mask:
        """Slots × `who`: whether the turbine is out of service for any part of the slot."""
        out = np.zeros((len(slots), len(who)), bool)
        start, end = int(slots.start[0]), int(slots.end[-1])
        for outage in self.entries:
            if outage.start < end and start < outage.end:
                touched = (outage.start < slots.end) & (slots.start < outage.end)
                out[np.ix_(touched, who == outage.member)] = True
        return out


def read_outages(
    folder: Path, source: FileSource, members: Members, zone: tzinfo, notes: Notes
) -> Outages:
    with read_plain_table(folder, source, _KEY, _KIND, notes, members.ids) as table:
        entries = _entries(table, members, zone) if len(table) else []
    span = f"{len(entries):,} listed"
    notes.read(
        Reading(_KEY, str(table.path), table.format_in_words(None), _KIND.example, span=span)
    )
    return Outages(tuple(entries))


def _entries(table: Table, members: Members, zone: tzinfo) -> list[Outage]:
    columns = {folded(name): column for column, name in enumerate(table.header)}
    id_column, from_column = (table.column(name, name) for name in ("prosumer", "from"))
    starts, read = _instants(table, from_column, zone, bare_day_at=0), [id_column, from_column]
    ends: list[int | None] = [None] * len(table)
    if "until" in columns:
        ends = _instants(table, columns["until"], zone, bare_day_at=DAY)
        read.append(columns["until"])
    warn_of_unread_dates(table, read, "If they end the outages, name the column `until`.")
    entries = []
    for row, (name, start, end) in enumerate(
        zip(table.texts(id_column), starts, ends, strict=True)
    ):
        member = members.roster.find(name)
        if member < 0:
            text = f"there is no prosumer {quote(name)}.{suggestion(name, members.ids)}"
            raise table.error(f"{text} Correct the id.", row, id_column)
        if start is None:
            raise table.error("the outage has no beginning. Fill it in.", row, from_column)
        if end is not None and end <= start:
            raise table.error("`until` is not after `from`. Correct one of them.", row)
        if member not in members.turbine_owners:
            table.warn(f"{table.place(row)}: prosumer {quote(name)} has no turbine. Check the id.")
        entries.append(Outage(member, start, _NEVER if end is None else end))
    return entries


def _instants(table: Table, column: int, zone: tzinfo, bare_day_at: int) -> list[int | None]:
    """None for an empty cell. A day without a time means so many seconds after its midnight."""
    texts = table.texts(column)
    month_first, doubtful = date_order(texts)
    instants: list[int | None] = []
    for row, text in enumerate(texts):
        when = parse_when(text, Spelling(month_first))
        if not text:
            instants.append(None)
        elif when and when.day and not when.length and text != doubtful:
            clock = bare_day_at if when.clock is None else when.clock
            instants.append(instants_of(when._replace(clock=clock), zone)[0])
        else:
            problem = "may have the day or the month first" if text == doubtful else "is not a day"
            remedy = "Write it like 2026-03-28, or 2026-03-28 14:00."
            raise table.error(f"{quote(text)} {problem}. {remedy}", row, column)
    return instants

"""All the ledgers that were issued from one folder of runs, such as one for each year.

Whoever asks what has been billed, or which numbers are taken, asks here.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from itertools import filterfalse
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.errors import InputError
from eaprice.members.roster import Roster
from eaprice.model.arrays import Floats
from eaprice.settling.reserve.balance import Booked
from eaprice.store.ledger.batches import BILLED_TIME, StoredBatch, covering
from eaprice.store.ledger.billed_time import BilledTime, billed_in_record, time_of, times_billed
from eaprice.store.ledger.index import Ledger, fingerprints_after
from eaprice.store.ledger.mark import Numbers, damaged_mark
from eaprice.store.ledger.others import OtherLedger, other_ledgers
from eaprice.store.runs.find import RunIndex
from eaprice.store.runs.store import read_manifest


@frozen
class Naming:
    """How the ledger at hand is named, and how it numbers its next document."""

    prefix: str = ""
    first_number: int = 1
    config: str | None = None  # its path from the runs, unless --set names the ledger


class Ledgers:
    """As they stood when they were opened. Documents are issued into the `own` one."""

    def __init__(self, folder: Path, runs: Path, zone: ZoneInfo, naming: Naming) -> None:
        self.own, self.runs, self.zone, self.naming = Ledger(folder, runs), runs, zone, naming

    def opened_again(self) -> "Ledgers":
        return Ledgers(self.own.folder, self.runs, self.zone, self.naming)

    @cached_property
    def others(self) -> list[OtherLedger]:
        return other_ledgers(self.own, self.naming.config)

    @cached_property
    def apart(self) -> list[OtherLedger]:
        """Those whose documents do not count here, because they are trials or ours is one."""
        by_option = self.naming.config is None
        return [
            each for each in self.others if each.is_trial or (by_option and self.taken(each, 1))
        ]

    @cached_property
    def former(self) -> list[OtherLedger]:
        return [other for other in self.others if other not in self.apart]

    @cached_property
    def gone(self) -> list[OtherLedger]:
        """The former ones of which only the mark is left."""
        return [other for other in self.former if other.batches is None]

    @cached_property
    def damage(self) -> InputError | None:
        return self.own.damage or damaged_mark(self.runs)

    @cached_property
    def batches(self) -> list[StoredBatch]:
        """Those that count and are still there, in order. Any damage is refused."""
        if self.damage:
            raise self.damage
        return self._readable

    @cached_property
    def _readable(self) -> list[StoredBatch]:
        """Batches of older formats have no sequence, and keep the order that they are given in."""
        theirs = [batch for other in self.former for batch in other.batches or ()]
        return sorted([*theirs, *self.own.readable], key=lambda batch: batch.sequence)

    def is_outdated(self, batch: StoredBatch) -> bool:
        """Whether a ledger that is gone may have corrected or cancelled its documents."""
        later = (each.mark for each in self.gone if each.mark.last_sequence > batch.sequence)
        return any(
            mark.first_day <= day <= mark.last_day for mark in later for day in batch.fingerprints
        )

    @cached_property
    def known_fingerprints(self) -> dict[date, str]:
        """Of the run of each day that any ledger has invoiced, as far as any damage lets us see."""
        fingerprints: dict[date, str] = {}
        for other in (*self.apart, *self.gone):
            fingerprints |= fingerprints_after(other.batches or ()) or other.mark.fingerprints
        return fingerprints | fingerprints_after(self._readable)

    @cached_property
    def booked(self) -> dict[date, Booked]:
        """The days on which every member's documents were up to date, at the latest batch."""
        booked: dict[date, Booked] = {}
        for batch in filterfalse(self.is_outdated, self._readable):
            first, last = batch.period
            for day in batch.fingerprints:
                if first <= day <= last:
                    booked.pop(day, None)
            booked |= batch.booked
        return booked

    def taken(self, other: OtherLedger, count: int) -> Numbers | None:
        """If it has any of our next `count` numbers: its last ones with that prefix."""
        wanted = self.next_numbers(count)
        # An old mark names no prefix. A ledger that has begun was held against it then.
        prefixes = [wanted.prefix] if self.own.readable else [wanted.prefix, None]
        used = [each for each in other.numbers if each.prefix in prefixes]
        return used[-1] if any(map(wanted.overlap, used)) else None

    def folder_before(self, prefix: str, number: int, day: date) -> str:
        """What `cancel` needs before the number of an invoice that covers this day."""
        for other in self.former:
            for batch in covering(other.batches or (), [day]):
                if number in batch.numbers and batch.numbering.prefix == prefix:
                    return f"{other.folder.name}/"
        return ""

    def next_numbers(self, count: int) -> Numbers:
        readable = self.own.readable
        first = readable[-1].numbers.stop if readable else self.naming.first_number
        return Numbers(self.naming.prefix, first, first + count - 1)

    @property
    def next_sequence(self) -> int:
        marks = (other.mark.last_sequence for other in self.others)
        theirs = (batch for other in self.others for batch in other.batches or ())
        return 1 + max([0, *marks, *(batch.sequence for batch in (*theirs, *self.own.readable))])

    def times_billed(
        self, roster: Roster, days: Sequence[date], only: OtherLedger | None = None
    ) -> Floats:
        """Roster × days, as for `times_billed`: in the ledgers that count, or `only` in one."""
        others, batches = ([only], only.batches or []) if only else (self.former, self.batches)
        near = {day + timedelta(days=shift) for day in days for shift in (-1, 0, 1)}
        groups = [each for batch in covering(batches, near) for each in self.billed_in(batch)]
        marks = [other.mark for other in others if other.batches is None]
        groups += [each for mark in marks for each in mark.billed or ()]
        times = times_billed(groups, roster, days, self.zone)
        for mark in marks:
            if mark.billed is None:  # an old mark does not say whom it billed, so it may be anybody
                times = np.maximum(times, [mark.first_day <= day <= mark.last_day for day in days])
        return np.asarray(times)

    def billed_in(self, batch: StoredBatch) -> list[BilledTime]:
        if batch.version >= 3:
            return billed_in_record(json.loads(batch.read(BILLED_TIME)))
        from eaprice.store.ledger.reading import documents_in  # a night needs no billing

        documents, zone = list(documents_in(batch)), self.zone_of(batch)
        invoices = ((each.prosumer, each.days) for each in documents if not each.amends)
        cancelled = ((each.prosumer, each.days) for each in documents if each.cancels)
        return [*time_of(invoices, zone), *time_of(cancelled, zone, times=-1)]

    def zone_of(self, batch: StoredBatch) -> ZoneInfo:
        """Older formats do not say, but their runs do."""
        if "timezone" in batch.record:
            return ZoneInfo(batch.record["timezone"])
        first_day = min(batch.fingerprints)
        entry = RunIndex(self.runs).last_before(first_day + timedelta(days=1))
        if entry and entry.end.date() > first_day:
            with suppress(InputError):
                return ZoneInfo(read_manifest(entry.folder)["config"]["timezone"])
        return self.zone

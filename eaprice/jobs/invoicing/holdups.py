"""The doubts that must be cleared up before documents are issued, as that cannot be undone."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

import numpy as np

from eaprice.billing.corrections import Revision
from eaprice.billing.documents import Document
from eaprice.billing.period import Period
from eaprice.common.advice import by_their_days, cancel_command, option_with, solve_commands
from eaprice.common.days import day_ranges
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, listing
from eaprice.jobs.project import Project
from eaprice.judging.doubts import Doubt, Reason, about_doubts
from eaprice.model.arrays import Mask
from eaprice.store.ledger.index import Ledger
from eaprice.store.ledger.mark import ledger_of, mark_file

_SPELT_OUT = 20  # ids. If more are in doubt and they are all that there are, "all" stands for them.


@frozen
class Holdup:
    ids: list[str]  # of the members who are in doubt
    others_can_go: bool
    is_everybody: bool

    @property
    def advice(self) -> str:
        accepted = ["all"] if self.is_everybody and len(self.ids) > _SPELT_OUT else self.ids
        lines = [
            "Mend the cause and run again. Or, to bill it as it stands, add",
            f"  {option_with('--accept', accepted)}",
        ]
        if self.others_can_go:
            lines += ["To invoice the others now, add", f"  {option_with('--except', self.ids)}"]
        return "\n".join(lines)

    def warning(self) -> str:
        return f"--issue will stop at the doubts above about {listing(self.ids)}. {self.advice}"

    def error(self) -> InputError:
        return InputError(
            f"nothing is issued, because of the doubts above about {listing(self.ids)}. "
            f"{self.advice}"
        )


def review_doubts(
    project: Project,
    period: Period,
    ledger: Ledger,
    invoices: Mapping[int, Document],
    revisions: Sequence[Revision],
    accepted: Mask,
) -> Holdup | None:
    """Warns of every doubt, and gives those that stand in the way of the documents that are due.

    `invoices` are by member.
    """
    review = _Review(project, period)
    for member, invoice in invoices.items():
        review.bill(member, invoice.days)
    review.other_ledgers(ledger)  # before the corrections, which are this ledger's own business
    for revision in revisions:
        if period.wanted[revision.member] and revision.is_due:
            review.bill(revision.member, revision.changed_days)
    review.readings()
    review.changed_packages(revisions)
    review.choices()
    review.spot_prices(revisions, ledger)
    held = review.held & ~accepted
    if not held.any():
        return None
    has_a_document = review.billed.any(axis=1)
    others = (has_a_document & ~held).any()
    return Holdup(
        ids=project.members.names_of(np.flatnonzero(held)),
        others_can_go=bool(others and not (held & review.holds_everybody).any()),
        is_everybody=not others,
    )


class _Review:
    def __init__(self, project: Project, period: Period) -> None:
        self._project, self._period, self._notes = project, period, project.notes
        self._column_of = {day: column for column, day in enumerate(period.days)}
        self.billed = np.zeros(period.usage.shape, bool)  # roster × days
        self.held = np.zeros(len(period.wanted), bool)
        self.holds_everybody = np.zeros(len(period.wanted), bool)

    def bill(self, member: int, days: Sequence[date]) -> None:
        """A document bills the energy of these days for the first time, or with other figures."""
        whole = len(days) == len(self._period.days)
        self.billed[member, slice(None) if whole else self._columns(days)] = True

    def _columns(self, days: Iterable[date]) -> list[int]:
        return [self._column_of[day] for day in days]

    def _concerns_us(self, member: int, days: Collection[date], shared: set[date]) -> bool:
        """`shared` are the days on which this kind of doubt moves the other members' amounts."""
        return bool(self._period.wanted[member]) or not shared.isdisjoint(days)

    def _hold(self, member: int, days: Collection[date], shared: set[date]) -> None:
        if self.billed[:, self._columns(shared.intersection(days))].any():
            self.held[member] = self.holds_everybody[member] = True
        elif self.billed[member, self._columns(days)].any():
            self.held[member] = True

    def other_ledgers(self, ledger: Ledger) -> None:
        """Days and numbers that the marks of other ledgers show to be used."""
        first_number = self._project.config.invoices.first_number
        for mark in ledger.other_marks:
            folder = ledger_of(ledger.runs, mark)
            way_out = f"If those were trials, remove {mark_file(ledger.runs, mark.ledger)}."
            columns = self._columns(filter(mark.covers, self._period.days))
            if (twice := self.billed[:, columns].any(axis=1)).any():
                self.held |= twice
                self._notes.warn(
                    f"days from {mark.first_day} to {mark.last_day} have been invoiced from these "
                    f"runs in {folder}, and would be billed again in {ledger.folder}. Check "
                    f"`invoices.folder`, or invoice other days. {way_out}"
                )
            replaces_a_lost_one = not ledger.batches and not folder.exists()
            if replaces_a_lost_one and first_number <= mark.last_number and self.billed.any():
                self.held |= self.billed.any(axis=1)
                self._notes.warn(
                    f"{folder} is gone, and had numbers up to {mark.last_number}. To use none "
                    f"twice, set `invoices.first_number` to {mark.last_number + 1}. {way_out}"
                )

    def readings(self) -> None:
        project, shared, relevant = self._project, self._period.shared_readings, []
        for doubt in self._period.doubts:
            member = project.members.roster.find(doubt.prosumer)
            days = doubt.days(project.zone)
            if self._concerns_us(member, days, shared):
                relevant.append(doubt)
                self._hold(member, self._days_at_stake(doubt, member, days), shared)
        self._notes.tell(about_doubts(relevant, "An invoice bills it as it stands.", project.zone))

    def _days_at_stake(self, doubt: Doubt, member: int, days: list[date]) -> list[date]:
        """On WP a turbine that stands still is billed rightly, whether or not it is an outage."""
        if doubt.reason is not Reason.STOPPED:
            return days
        takes_wp = self._period.usage["takes_wp"][member]
        return [day for day in days if not takes_wp[self._column_of[day]]]

    def changed_packages(self, revisions: Sequence[Revision]) -> None:
        shared, days_of = self._period.shared_packages, dict[int, list[date]]()
        for revision in revisions:
            days = revision.days_with_another_package
            if days and self._concerns_us(revision.member, days, shared):
                self._hold(revision.member, days, shared)
                days_of.setdefault(revision.member, []).extend(days)
        for who, days_text in self._grouped(days_of):
            self._notes.warn(
                f"{who} was invoiced on another package for {days_text} than it has now. A package "
                "is chosen before delivery. If the new choice starts later, give that day under "
                "`from` in `measured.selection`."
            )

    def choices(self) -> None:
        shared, days_of = self._period.shared_packages, dict[int, list[date]]()
        for day, members in self._period.other_choices.items():
            for member in members.tolist():
                if self._concerns_us(member, [day], shared):
                    self._hold(member, [day], shared)
                    days_of.setdefault(member, []).append(day)
        for who, days_text in self._grouped(days_of):
            self._notes.warn(
                f"`measured.selection` gives {who} another package for {days_text} than `solve` "
                "was given with --ls or --selection. An invoice goes by the run. If the file is "
                "right, price those days again without that option."
            )

    def _grouped(self, days_of: dict[int, list[date]]) -> list[tuple[str, str]]:
        ids = self._project.members.ids
        return by_their_days({ids[member]: days for member, days in days_of.items()})

    def spot_prices(self, revisions: Sequence[Revision], ledger: Ledger) -> None:
        """No correction can follow such a change, so it stops --issue even if nothing is due."""
        period, other = self._period, self._period.other_spot
        if not other:
            return
        for day, column in zip(other, self._columns(other), strict=True):
            self.held |= self.billed[:, column]
            if not any(batch.accepts_spot(day, other[day].digest) for batch in ledger.batches):
                self.held |= period.wanted & period.usage["is_member"][:, column]
        invoiced = [each.latest for each in revisions if other.keys() & each.latest.days]
        config, steps = str(self._project.path), "price again with"
        if invoiced:
            cancel = cancel_command(config, (latest.invoice.number for latest in invoiced))
            steps = f"take the invoices back with {cancel}, and price again with"
        more = f" The prices differ on {day_ranges(other)}." if len(other) > 1 else ""
        self._notes.warn(
            f"{other[min(other)].example}{more} An invoice goes by the run. If the file is right, "
            f"{steps} {solve_commands(config, other)}. Then invoice again."
        )

"""The doubts that must be cleared up before documents are issued, as that cannot be undone."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date

import numpy as np

from eaprice.billing.corrections import Revision
from eaprice.billing.documents import Document
from eaprice.billing.drafting import Due
from eaprice.billing.period import Period
from eaprice.common.advice import by_their_days, option_with, solve_commands
from eaprice.common.days import day_ranges
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, listing, quote
from eaprice.jobs.commands import to_cancel
from eaprice.jobs.day_terms import choices_if_readable
from eaprice.jobs.invoicing.other_ledgers import (
    about_taken_numbers,
    billed_in_trials,
    refuse_another_zone,
)
from eaprice.jobs.invoicing.other_terms import Wording, days_shared, differences
from eaprice.jobs.project import Project
from eaprice.judging.doubts import Doubt, Reason, about_doubts
from eaprice.model.arrays import Mask
from eaprice.model.slots import minute
from eaprice.store.ledger.community import Ledgers

_SPELT_OUT = 20  # ids. If more are in doubt and they are all that there are, "all" stands for them.


@frozen
class Holdup:
    ids: list[str]  # of the members and plants that are in doubt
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
    ledgers: Ledgers,
    due: Due,
    cancelled: Sequence[Document],
    accepted: Mask,
    is_open: bool,
) -> Holdup | None:
    """Warns of every doubt, and gives those that stand in the way of the documents that are due."""
    review = _Review(project, period)
    for member, invoice in due.invoices:
        review.bill(member, invoice.days)
    # These two go before the corrections, which bill no time.
    refuse_another_zone(project, ledgers, period.days, review.billed)
    review.hold_for(billed_in_trials(project, ledgers, period.days, review.billed))
    for revision in due.corrected:
        review.bill(revision.member, revision.changed_days)
    review.hold_everybody(due, about_taken_numbers(ledgers, len(due.documents)))
    review.readings()
    review.peaks(due)
    review.vanished_readings(due.corrected)
    review.terms(due, cancelled)
    review.changed_packages(due.revisions)
    review.choices()
    review.unknown_ids()
    review.announcements()
    review.spot_prices(due.revisions, ledgers)
    if is_open:
        review.vanished_adjustments(due.corrected)
    held = review.held & ~accepted[: len(review.held)]
    plants = [plant for plant in sorted(review.held_plants) if not accepted[plant]]
    if not (held.any() or plants):
        return None
    has_a_document = review.billed.any(axis=1)
    others = (has_a_document & ~held).any()
    return Holdup(
        ids=project.members.names_of(np.array([*np.flatnonzero(held), *plants])),
        others_can_go=bool(others and not (held & review.holds_everybody).any() and not plants),
        is_everybody=not others,
    )


def unaccepted_spot(period: Period, ledgers: Ledgers) -> list[date]:
    """The days whose spot prices differ from the run's, and that no batch has gone ahead with."""
    return [
        day
        for day, other in period.other_spot.items()
        if not any(batch.accepts_spot(day, other.digest) for batch in ledgers.batches)
    ]


class _Review:
    def __init__(self, project: Project, period: Period) -> None:
        self._project, self._period, self._notes = project, period, project.notes
        self.billed = np.zeros(period.usage.shape, bool)  # roster × days
        self.held = np.zeros(len(period.wanted), bool)
        self.holds_everybody = np.zeros(len(period.wanted), bool)
        self.held_plants = set[int]()

    def bill(self, member: int, days: Sequence[date]) -> None:
        """A document bills the energy of these days for the first time, or with other figures."""
        whole = len(days) == len(self._period.days)
        self.billed[member, slice(None) if whole else self._period.columns(days)] = True

    def _concerns_us(self, member: int, days: Collection[date], shared: set[date]) -> bool:
        """`shared` are the days on which this kind of doubt moves the other members' amounts."""
        return bool(self._period.wanted[member]) or not shared.isdisjoint(days)

    def _hold(self, member: int, days: Collection[date], shared: set[date]) -> None:
        if self.billed[:, self._period.columns(shared.intersection(days))].any():
            self.held[member] = self.holds_everybody[member] = True
        elif self.billed[member, self._period.columns(days)].any():
            self.held[member] = True

    def hold_for(self, doubts: Iterable[tuple[str, Mask]]) -> None:
        for text, who in doubts:
            self._notes.warn(text)
            self.held |= who

    def hold_everybody(self, due: Due, texts: Iterable[str]) -> None:
        who = np.zeros_like(self.held)
        who[[each.member for each in due.invoices]] = True
        who[[each.member for each in due.corrected]] = True
        self.hold_for((text, who) for text in texts)

    def terms(self, due: Due, cancelled: Sequence[Document]) -> None:
        wording, period = Wording(self._project), self._period
        for difference, days_of in differences(period, due, cancelled).items():
            shared = days_shared(period, difference.change)
            for member, days in days_of.items() if difference.is_doubt else ():
                self.held[member] = True
                self._hold(member, days, shared)
            for who, days_text in self._grouped(days_of):
                self._notes.warn(wording.message(difference, who, days_text))

    def readings(self) -> None:
        project, shared, relevant = self._project, self._period.shared_readings, []
        for doubt in self._period.doubts:
            member = project.members.with_plants.find(doubt.prosumer)
            days = doubt.days(project.zone)
            if member >= len(self.held):
                relevant.append(doubt)
                self._hold_a_plant(doubt, member, days)
            elif self._concerns_us(member, days, shared):
                relevant.append(doubt)
                self._hold(member, self._days_at_stake(doubt, member, days), shared)
        self._notes.tell(about_doubts(relevant, "An invoice bills it as it stands.", project.zone))

    def _hold_a_plant(self, doubt: Doubt, plant: int, days: list[date]) -> None:
        period = self._period
        for day in period.column_of.keys() & days:
            column, holders = period.column_of[day], self._project.members.on(day).resting_on(plant)
            if doubt.reason is Reason.STOPPED:  # as in `_days_at_stake`
                holders = holders[~period.usage["takes_wp"][holders, column]]
            concerned = slice(None) if day in period.shared_readings and len(holders) else holders
            if self.billed[concerned, column].any():
                self.held_plants.add(plant)

    def _days_at_stake(self, doubt: Doubt, member: int, days: list[date]) -> list[date]:
        """On WP a turbine that stands still is billed rightly, whether or not it is an outage."""
        if doubt.reason is not Reason.STOPPED:
            return days
        takes_wp = self._period.usage["takes_wp"][member]
        on_ls = {day for day, on_wp in zip(self._period.days, takes_wp, strict=True) if not on_wp}
        return [day for day in days if day in on_ls]

    def peaks(self, due: Due) -> None:
        """A reading of any earlier month may decide a fee per kW."""
        billed = self._period.billed
        powers = [power for day in billed.values() for power in day.fees.powers]
        if not powers:
            return
        project, days_of = self._project, defaultdict[int, list[date]](list)
        for member, document in (*due.invoices, *((r.member, r.latest) for r in due.corrected)):
            days_of[member] += document.days
        for power in powers:
            fees = billed[power.day].fees
            for member, start, kw in power.doubted_peaks():
                if power.day in days_of[member] and fees.is_paid(power.fee, member):
                    self.held[member] = True
                    self._notes.warn(
                        f"the fee {quote(power.fee.name)} rests on a peak of {kw:,.1f} kW of "
                        f"{quote(project.members.ids[member])} at {minute(start, project.zone)}, "
                        "far beyond what its meter usually shows. Correct the file. If this is "
                        "right, give the member a `peak_demand`."
                    )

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
        for day, billed in self._period.billed.items():
            for member in billed.against_the_run.choices.tolist():
                if self._concerns_us(member, [day], shared):
                    self._hold(member, [day], shared)
                    days_of.setdefault(member, []).append(day)
        for who, days_text in self._grouped(days_of):
            self._notes.warn(
                f"`measured.selection` gives {who} another package for {days_text} than `solve` "
                "was given with --ls or --selection. An invoice goes by the run. If the file is "
                "right, price those days again without that option."
            )

    def unknown_ids(self) -> None:
        """Their reader has named them. Such a choice may be anybody's."""
        choices = choices_if_readable(self._project)
        if choices and choices.strangers:
            self.held |= self.billed.any(axis=1)

    def announcements(self) -> None:
        for day, billed in self._period.billed.items():
            if text := billed.against_the_run.announcement:
                self.hold_for([(text, self.billed[:, self._period.column_of[day]])])

    def vanished_adjustments(self, corrected: Sequence[Revision]) -> None:
        """Nobody has asked for these days, and their rows may merely have been cleared out."""
        self._hold_with(
            {each.member: each.days_without_their_adjustments for each in corrected},
            "the adjustments of {who} for {days} are no longer in `invoices.adjustments`, and "
            "would be taken back. If they stand, put their rows back.",
        )

    def vanished_readings(self, corrected: Sequence[Revision]) -> None:
        """A house at zero may be empty, but not on days for which it was invoiced as lived in."""
        self._hold_with(
            {each.member: each.days_without_their_readings for each in corrected},
            "the meter of {who} now shows nothing but zeros for {days}, though its invoice had "
            "real readings. Check the file.",
        )

    def _hold_with(self, days_of: dict[int, list[date]], text: str) -> None:
        days_of = {member: days for member, days in days_of.items() if days}
        self.held[list(days_of)] = True
        for who, days in self._grouped(days_of):
            self._notes.warn(text.format(who=who, days=days))

    def _grouped(self, days_of: dict[int, list[date]]) -> list[tuple[str, str]]:
        ids = self._project.members.ids
        return by_their_days({ids[member]: days for member, days in sorted(days_of.items())})

    def spot_prices(self, revisions: Sequence[Revision], ledgers: Ledgers) -> None:
        """No correction can follow such a change, so it stops --issue even if nothing is due."""
        period, other = self._period, self._period.other_spot
        if not other:
            return
        self.held |= self.billed[:, self._period.columns(other)].any(axis=1)
        unaccepted = self._period.columns(unaccepted_spot(period, ledgers))
        self.held |= period.wanted & period.usage["is_member"][:, unaccepted].any(axis=1)
        invoiced = [each.latest for each in revisions if other.keys() & each.latest.days]
        config, steps = str(self._project.path), "price again with"
        if invoiced:
            cancel = to_cancel(self._project, ledgers, invoiced)
            steps = f"take the invoices back with {cancel}, and price again with"
        more = f" The prices differ on {day_ranges(other)}." if len(other) > 1 else ""
        self._notes.warn(
            f"{other[min(other)].example}{more} An invoice goes by the run. If the file is right, "
            f"{steps} {solve_commands(config, other)}. Then invoice again. If the run is right, "
            "add --accept. You are asked again until a document has been issued with it."
        )

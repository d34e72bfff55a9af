"""Who is a member on which day, and with what turbine, name and address."""

from dataclasses import field
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eaprice.common.frozen import frozen
from eaprice.common.names import digest_of_text
from eaprice.errors import InputError
from eaprice.members.roster import Roster
from eaprice.model.arrays import Floats, Ints, Mask
from eaprice.model.market import Community

_KEPT_ENTRIES = 1_000_000  # members × memberships, which bounds the memory


@frozen
class MemberRows:
    """The entries of `prosumers`, in their order. A member has one for each stretch of days."""

    member: Ints  # the position of the row's id in the roster
    first_day: Ints  # ordinals
    last_day: Ints
    wp_probability: Floats
    wind_capacity: Floats
    wind_std: Floats  # NaN where it is not given
    peak_demand: Floats  # 0 where it is not given
    mean_demand: Floats  # NaN where it is not given
    sales_vat: Floats  # NaN where it is not given
    names: dict[int, str]  # by row
    addresses: dict[int, str]
    vat_ids: dict[int, str]
    meters: dict[int, str]


@frozen
class Membership:
    """Everybody's row of one day, by position in the roster.

    Someone who is no member that day has its next row, or else its last one, so that readings from
    before it joined can be learnt from.
    """

    row: Ints
    present: Mask
    wind_capacity: Floats
    wind_std: Floats
    peak_demand: Floats
    community: Community  # of those who are present

    @cached_property
    def who(self) -> Ints:
        """The positions of those who are present."""
        return np.flatnonzero(self.present)


@frozen
class Members:
    """Everybody who is a member on any day."""

    ids: list[str]
    rows: MemberRows
    wind_correlation: float
    garbled_names: InputError | None = None  # if they rest on a guessed code page
    _recent: dict[int, Membership] = field(default_factory=dict)  # by the changes up to its day

    def stated_demand(self) -> Floats | None:
        """The most that `peak_demand` or `mean_demand` says of each. None if nobody has either."""
        of_rows = np.fmax(self.rows.peak_demand, self.rows.mean_demand)
        if not of_rows.any():
            return None
        stated = np.zeros(len(self.ids))
        np.maximum.at(stated, self.rows.member, of_rows)
        return stated

    @cached_property
    def largest_capacity(self) -> Floats:
        """Of each one's turbine, on any day."""
        capacity = np.zeros(len(self.ids))
        np.maximum.at(capacity, self.rows.member, self.rows.wind_capacity)
        return capacity

    @cached_property
    def first_days(self) -> Ints:
        """The ordinal on which each one's first row begins."""
        return self.rows.first_day[self._in_order[self._row_bounds[:-1]]]

    @cached_property
    def details(self) -> dict[str, dict[int, str]]:
        """Of the parties, each kind by row. None is known if their code page is a guess."""
        rows = self.rows
        known = {"name": rows.names, "address": rows.addresses, "vat_id": rows.vat_ids}
        return {} if self.garbled_names else {kind: texts for kind, texts in known.items() if texts}

    @cached_property
    def detail_digests(self) -> dict[str, NDArray[np.uint64]]:
        """The same with a digest for each row, or 0."""
        digests = {kind: np.zeros(len(self.rows.member), np.uint64) for kind in self.details}
        for kind, texts in self.details.items():
            digests[kind][list(texts)] = np.fromiter(map(digest_of_text, texts.values()), np.uint64)
        return digests

    def require_legible_names(self) -> None:
        """Prices need no names, so only what shows them to members is refused."""
        if self.garbled_names:
            raise self.garbled_names

    @classmethod
    def of_run(cls, community: Community) -> "Members":
        """For when there is no config: a run's prosumers, as members for ever."""
        size = len(community)
        rows = MemberRows(
            member=np.arange(size),
            first_day=np.full(size, date.min.toordinal()),
            last_day=np.full(size, date.max.toordinal()),
            wp_probability=community.wp_probability,
            wind_capacity=community.wind_capacity,
            wind_std=np.full(size, np.nan),
            peak_demand=np.zeros(size),
            mean_demand=np.full(size, np.nan),
            sales_vat=np.full(size, np.nan),
            names={},
            addresses={},
            vat_ids={},
            meters={},
        )
        return cls(community.ids, rows, community.wind_correlation)

    @cached_property
    def roster(self) -> Roster:
        return Roster(self.ids)

    @cached_property
    def turbine_owners(self) -> Ints:
        """The positions of those who have a turbine on any day."""
        owns = np.zeros(len(self.ids), bool)
        owns[self.rows.member[self.rows.wind_capacity > 0]] = True
        return np.flatnonzero(owns)

    def names_of(self, positions: Ints) -> list[str]:
        return [self.ids[position] for position in positions.tolist()]

    def on(self, day: date) -> Membership:
        """It is worked out once for all the days between two changes."""
        changes = int(np.searchsorted(self._days_of_change, day.toordinal(), "right"))
        if changes not in self._recent:
            if len(self._recent) * len(self.ids) > _KEPT_ENTRIES:
                self._recent.clear()
            self._recent[changes] = self._membership(day.toordinal())
        return self._recent[changes]

    def community(self, day: date) -> Community:
        community = self.on(day).community
        if not len(community):
            raise InputError(f"nobody is a member on {day}. Check `from` and `until`.")
        return community

    def latest_row(self, member: int, with_turbine: bool = False) -> int:
        own = self._in_order[self._row_bounds[member] : self._row_bounds[member + 1]]
        if with_turbine:
            own = own[self.rows.wind_capacity[own] > 0]
        return int(own[-1])

    @cached_property
    def _days_of_change(self) -> Ints:
        return np.union1d(self.rows.first_day, self.rows.last_day + 1)

    @cached_property
    def _in_order(self) -> Ints:
        """The rows, member by member, and each member's in order of time."""
        return np.lexsort((self.rows.first_day, self.rows.member))

    @cached_property
    def _row_bounds(self) -> Ints:
        """Where each member's rows begin in `_in_order`, and where the last member's end."""
        return np.append(0, np.cumsum(np.bincount(self.rows.member)))

    def _membership(self, day: int) -> Membership:
        rows = self.rows
        # With a row each, as is usual, a large community is spared copies of its columns.
        row = slice(None) if len(rows.member) == len(self.ids) else self._nearest_rows(day)
        present = (rows.first_day[row] <= day) & (day <= rows.last_day[row])
        ids, wp_probability, capacity = self.ids, rows.wp_probability[row], rows.wind_capacity[row]
        community = Community(ids, wp_probability, capacity, self.wind_correlation)
        if not present.all():
            ids = self.names_of(np.flatnonzero(present))
            community = Community(
                ids, wp_probability[present], capacity[present], self.wind_correlation
            )
        return Membership(
            row=np.arange(len(rows.member))[row],
            present=present,
            wind_capacity=capacity,
            wind_std=rows.wind_std[row],
            peak_demand=rows.peak_demand[row],
            community=community,
        )

    def _nearest_rows(self, day: int) -> Ints:
        """Each member's first row that has not ended, or else its last."""
        first, stop = self._row_bounds[:-1], self._row_bounds[1:]
        ended = np.bincount(self.rows.member[self.rows.last_day < day], minlength=len(self.ids))
        nearest: Ints = self._in_order[np.minimum(first + ended, stop - 1)]
        return nearest

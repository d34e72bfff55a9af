"""The account of each member's billed time. It is kept in instants, so no zone can blur it.

An invoice adds 1 at the instant where a stretch of its days begins, and takes 1 off where it ends.
A cancellation does the opposite. So accounts simply add up, in any order and across ledgers.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, tzinfo
from typing import Any, NamedTuple

import numpy as np

from eaprice.common.days import unbroken_stretches
from eaprice.members.roster import Roster
from eaprice.model.arrays import Floats
from eaprice.model.slots import day_span

Edges = tuple[tuple[int, int], ...]  # each instant, and by how much the count changes there


class BilledTime(NamedTuple):
    """Of some members who have the same."""

    ids: list[str]
    edges: Edges


def time_of(
    billed: Iterable[tuple[str, tuple[date, ...]]], zone: tzinfo, times: int = 1
) -> list[BilledTime]:
    """From each document's member and days. Cancellations bill them −1 `times`."""
    by_days: dict[tuple[date, ...], list[str]] = defaultdict(list)
    for prosumer, days in billed:
        by_days[days].append(prosumer)
    groups = []
    for days, ids in by_days.items():
        edges: list[tuple[int, int]] = []
        for first, last in unbroken_stretches(days):
            edges += [(day_span(first, zone)[0], times), (day_span(last, zone)[1], -times)]
        groups.append(BilledTime(ids, tuple(edges)))
    return groups


def merged(groups: Iterable[BilledTime]) -> list[BilledTime]:
    """With each member once. Month after month then makes one stretch."""
    edges_of: dict[str, Edges] = defaultdict(tuple)
    for ids, edges in groups:
        for prosumer in ids:
            edges_of[prosumer] += edges
    alike: dict[Edges, list[str]] = defaultdict(list)
    for prosumer, edges in edges_of.items():
        alike[edges].append(prosumer)
    by_edges: dict[Edges, list[str]] = defaultdict(list)
    for edges, ids in alike.items():
        by_edges[_added_up(edges)] += ids
    return [BilledTime(ids, edges) for edges, ids in by_edges.items() if edges]


def _added_up(edges: Edges) -> Edges:
    changes = Counter[int]()
    for instant, change in edges:
        changes[instant] += change
    return tuple(sorted((instant, change) for instant, change in changes.items() if change))


def times_billed(
    groups: Iterable[BilledTime], roster: Roster, days: Sequence[date], zone: tzinfo
) -> Floats:
    """Roster × days: 0, 1 or more. It is a fraction where only a part of the day is billed."""
    starts, ends = np.array([day_span(day, zone) for day in days], np.int64).reshape(-1, 2).T
    seconds = np.zeros((len(roster.ids), len(days)), np.int64)
    for ids, edges in groups:
        own = sum(change * (ends - np.clip(instant, starts, ends)) for instant, change in edges)
        if np.any(own):
            who = roster.find_all(ids)
            seconds[who[who >= 0]] += own
    return np.asarray(seconds / (ends - starts))


def billed_record(groups: Iterable[BilledTime]) -> list[dict[str, Any]]:
    return [{"members": ids, "edges": edges} for ids, edges in groups]


def billed_in_record(record: Iterable[dict[str, Any]]) -> list[BilledTime]:
    return [BilledTime(each["members"], tuple(map(tuple, each["edges"]))) for each in record]

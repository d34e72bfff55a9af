"""Slips in a list of sources that leave every sum whole, and so stop nothing."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from eaprice.common.notices import Notice
from eaprice.errors import listing, quote
from eaprice.members.roster import Roster
from eaprice.model.arrays import Floats, Ints
from eaprice.reading.series.series import Series
from eaprice.reading.sources.keys import Source

_ROUNDING = 0.02


def about_twins(
    pieces: Sequence[tuple[Series, Ints, Floats]], ids: Sequence[str], day: date
) -> Iterator[Notice]:
    """Each piece has a file, the columns of its members among `ids`, and their values."""
    columns = np.concatenate([np.zeros(0, np.int64), *(columns for _, columns, _ in pieces)])
    in_several = np.bincount(columns, minlength=len(ids)) > 1
    seen: dict[int, list[tuple[Series, Floats]]] = {}
    for series, own, values in pieces:
        for at in np.flatnonzero(in_several[own]).tolist():
            earlier = seen.setdefault(int(own[at]), [])
            for other, theirs in earlier:
                if np.ptp(theirs) > 0 and np.allclose(values[:, at], theirs, _ROUNDING, 0):
                    yield Notice(
                        f"{other.path} and {series.path} have the same values for "
                        f"{quote(ids[own[at]])} on {day}, and both are counted. If that is one "
                        "meter, set the sources apart with `only`, or with `from` and `until`.",
                        day,
                        f"twins {ids[own[at]]} in {series.summary.role}",
                    )
            earlier.append((series, values[:, at]))


def about_unread_feed_in(
    source: Source, opened: Sequence[Series], roster: Roster
) -> Iterator[Notice]:
    """Somebody has got panels, and `only` does not say so yet."""
    if source.named(roster) is None or not any(series.is_only_feed_in for series in opened):
        return
    known = {-1}  # a stranger gets another warning
    for each in source.with_the_same_file:
        if (named := each.named(roster)) is None:
            return  # that source is for everybody else
        known.update(named.tolist())
    present = source.members_with_files if source.one_each else opened[0].names
    if left_out := sorted(name for name in present if roster.find(name) not in known):
        yield Notice(
            f"{source.settings.file} has feed-in of {listing(left_out)}, which is not subtracted. "
            f"If it should be, add that to {opened[0].option('only')}."
        )

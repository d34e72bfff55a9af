"""Slips in a list of sources that leave every sum whole, and so stop nothing."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from eaprice.errors import listing, quote
from eaprice.inputs.source_files import SourceFiles
from eaprice.model.arrays import Floats, Ints
from eaprice.reading.series.series import Series

_ROUNDING = 0.02


def warn_of_twins(
    pieces: Sequence[tuple[Series, Ints, Floats]], ids: Sequence[str], day: date
) -> None:
    """Each piece has a file, the columns of its members among `ids`, and their values."""
    columns = np.concatenate([np.zeros(0, np.int64), *(columns for _, columns, _ in pieces)])
    in_several = np.bincount(columns, minlength=len(ids)) > 1
    seen: dict[int, list[tuple[Series, Floats]]] = {}
    for series, own, values in pieces:
        for at in np.flatnonzero(in_several[own]).tolist():
            earlier = seen.setdefault(int(own[at]), [])
            for other, theirs in earlier:
                if np.ptp(theirs) > 0 and np.allclose(values[:, at], theirs, _ROUNDING, 0):
                    series.notes.warn(
                        f"{other.path} and {series.path} have the same values for "
                        f"{quote(ids[own[at]])} on {day}, and both are counted. If that is one "
                        "meter, set the sources apart with `only`, or with `from` and `until`.",
                        day,
                        f"twins {ids[own[at]]} in {series.summary.role}",
                    )
            earlier.append((series, values[:, at]))


def warn_of_unread_feed_in(files: SourceFiles, opened: Sequence[Series]) -> None:
    """Somebody has got panels, and `only` does not say so yet."""
    if files.named is None or not any(series.is_only_feed_in for series in opened):
        return
    roster = files.sources.site.roster
    present = files.sources.members_with_files(files.source) if files.one_each else opened[0].names
    covered = files.named_for_its_file()
    if covered is None:
        return
    known = {-1, *covered.tolist()}  # a stranger gets another warning
    if left_out := sorted(name for name in present if roster.find(name) not in known):
        opened[0].notes.warn(
            f"{files.source.file} has feed-in of {listing(left_out)}, which is not subtracted. If "
            f"it should be, add that to {opened[0].option('only')}."
        )

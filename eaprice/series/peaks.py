"""Values that stand far above the rest of their series, with nothing in between."""

import numpy as np

from eaprice.common.threads import in_parallel
from eaprice.model.arrays import Floats, Mask

GAP = 50  # times the next lower value
SMALL = 0.05  # MW. Below this, a kettle in an empty house is many times the rest too.
_SERIES_AT_ONCE = 20_000


def above_a_gap(sizes: Floats, least: float, most_share: float) -> Mask:
    """Which sizes of one series are over `least`, and `GAP` times any that is below them.

    They make up `most_share` of the series at most. Looking for the gap, and not at the largest
    value, keeps two error codes from hiding each other.
    """
    ranked = np.sort(sizes[~np.isnan(sizes)])
    top = ranked[-1 - max(1, int(most_share * len(ranked))) :]
    below, above = top[:-1], top[1:]
    gaps = (above > least) & (above / GAP > below) & (below > 0)
    return sizes >= above[gaps][0] if gaps.any() else np.zeros(len(sizes), bool)


def rare_peaks(powers: Floats) -> list[tuple[int, int]]:
    """The row and the series of each value above a gap, where those are a tenth at most."""

    def among(first: int) -> list[tuple[int, int]]:
        part = powers[:, first : first + _SERIES_AT_ONCE]
        return [
            (int(row), first + i)
            for i in np.flatnonzero(_may_have_peaks(part)).tolist()
            for row in np.flatnonzero(above_a_gap(np.abs(part[:, i]), SMALL, most_share=0.1))
        ]

    parts = in_parallel(among, range(0, powers.shape[1], _SERIES_AT_ONCE))
    return [peak for part in parts for peak in part]


def _may_have_peaks(powers: Floats) -> Mask:
    """A peak stands out from the middle of any three rows, which rules out most series at once."""
    largest = np.fmax(np.fmax.reduce(powers), -np.fmin.reduce(powers))
    three_rows = powers[np.linspace(0, len(powers) - 1, 3).astype(int)]
    typical = np.abs(np.sort(three_rows, axis=0)[1])
    return np.asarray((largest > SMALL) & ~(typical > largest / GAP))

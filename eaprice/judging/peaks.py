"""Values that stand far above the rest of their series, with nothing in between."""

import numpy as np

from eaprice.common.threads import in_parallel
from eaprice.model.arrays import Floats, Ints, Mask

GAP = 50  # times the next lower value
SMALL = 0.05  # MW. Below this, a kettle in an empty house is many times the rest too.
LARGE = 0.25  # MW. A machine of this size seldom stands behind a small meter.
_SERIES_AT_ONCE = 20_000


def gaps_in(ranked: Floats) -> Ints:
    """In sorted sizes: the position of each that is over `SMALL`, and `GAP` times the one before.

    Looking for gaps, and not at the largest value, keeps two error codes from hiding each other.
    """
    below, above = ranked[:-1], ranked[1:]
    return 1 + np.flatnonzero((above > SMALL) & (above / GAP > below) & (below > 0))


def repeat_themselves(sizes: Floats) -> bool:
    """Error codes are the same few numbers every time, and a machine's readings are not."""
    return len(np.unique(sizes)) <= 3


def look_like_codes(sizes: Floats) -> bool:
    """Of the values above a gap."""
    return repeat_themselves(sizes) or bool(np.median(sizes) > LARGE)


def rare_peaks(powers: Floats) -> list[tuple[int, int]]:
    """The row and the series of each value that looks like a code, where those are few."""

    def among(first: int) -> list[tuple[int, int]]:
        part = powers[:, first : first + _SERIES_AT_ONCE]
        return [
            (row, first + i)
            for i in np.flatnonzero(_may_have_peaks(part)).tolist()
            for row in rare_peaks_of(np.abs(part[:, i])).tolist()
        ]

    parts = in_parallel(among, range(0, powers.shape[1], _SERIES_AT_ONCE))
    return [peak for part in parts for peak in part]


def rare_peaks_of(sizes: Floats) -> Ints:
    """The same for one series that is never negative."""
    ranked = np.sort(sizes[~np.isnan(sizes)])
    for gap in gaps_in(ranked).tolist():
        if len(ranked) - gap <= max(1, len(ranked) // 10) and look_like_codes(ranked[gap:]):
            return np.flatnonzero(sizes >= ranked[gap])
    return np.zeros(0, np.int64)


def _may_have_peaks(powers: Floats) -> Mask:
    """A peak stands out from the middle of any three rows, which rules out most series at once."""
    largest = np.fmax(np.fmax.reduce(powers), -np.fmin.reduce(powers))
    three_rows = powers[np.linspace(0, len(powers) - 1, 3).astype(int)]
    typical = np.abs(np.sort(three_rows, axis=0)[1])  # the middle one, or NaN if two are gaps
    return np.asarray((largest > SMALL) & ~(typical > largest / GAP))

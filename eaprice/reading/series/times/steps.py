"""How long each row lasts, where the file gives only starts."""

import numpy as np

from eaprice.model.arrays import Ints
from eaprice.model.slots import HOUR

_STEPS = [60 * minutes for minutes in (1, 5, 10, 15, 20, 30, 60)]


def row_lengths(starts: Ints) -> Ints:
    """Seconds for each of the sorted, distinct starts. Rows before a gap stay short of it.

    A file may change from hours to quarters, but three missing quarters look just like one hourly
    row. So hourly rows are believed only if they go on for two hours at an end of the file, or
    for nearly a day in its middle. The same holds for any other two steps.
    """
    gaps = np.diff(starts)
    regular = np.isin(gaps, _STEPS)
    if not regular.any():
        return np.append(gaps, HOUR).clip(max=HOUR)
    # A stretch is a sequence of equal gaps. These arrays have an entry for each stretch.
    first = np.flatnonzero(np.append(True, gaps[1:] != gaps[:-1]))
    repeats = np.diff(np.append(first, len(gaps)))
    step = np.where(regular[first], gaps[first], np.iinfo(np.int64).max)
    finer_before = np.minimum.accumulate(step) < step
    finer_after = np.minimum.accumulate(step[::-1])[::-1] < step
    needed = np.select(
        [finer_before & finer_after, finer_before | finer_after], [22 * HOUR, 2 * HOUR], 0
    )
    # The last row has no gap after it, but lasts as long as the others of its stretch.
    reaches_the_end = (first + repeats == len(gaps)) & (repeats > 1)
    lasting = gaps[first] * np.where(reaches_the_end, repeats + 1, repeats)
    trusted = np.append(np.repeat(regular[first] & (lasting >= needed), repeats), False)
    # Every other row lasts as long as the latest trusted one before it, or else the first.
    latest = np.maximum.accumulate(np.where(trusted, np.arange(len(starts)), -1))
    lengths = gaps[np.where(latest < 0, np.argmax(trusted), latest)]
    return np.append(gaps, HOUR).clip(max=lengths)

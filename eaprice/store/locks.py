"""One job at a time in a folder."""

import fcntl
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eaprice.errors import EapriceError

WAIT_SECONDS = 60.0
_SILENT_SECONDS = 2.0  # a job that only swaps a folder is gone by then
log = logging.getLogger("eaprice")
log.addHandler(logging.NullHandler())


@contextmanager
def opened_folder(folder: Path) -> Iterator[int]:
    """A descriptor that stays with the folder even if it is swapped out meanwhile."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock is released on leaving, and also by a kill."""
    with opened_folder(folder) as descriptor:
        began, announced = time.monotonic(), False
        while not _acquired(descriptor):
            waited = time.monotonic() - began
            if waited >= min(_SILENT_SECONDS, WAIT_SECONDS) and not announced:
                announced = True
                log.warning(
                    "another program has locked %s. Waiting up to %g seconds.", folder, WAIT_SECONDS
                )
            if waited >= WAIT_SECONDS:
                raise EapriceError(
                    f"{folder}: still locked after {WAIT_SECONDS:g} seconds, so nothing is "
                    "written. Run again when the other job is done. If you start eaprice through "
                    "`flock`, give that a lock file of its own."
                )
            time.sleep(0.02)
        yield


def _acquired(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True

"""The program's entry. Ctrl-C is taken care of before anything slow is imported."""

import os
import sys
from contextlib import suppress

from eaprice.cli.interrupts import stopping_on_interrupt

_M_ARENA_MAX = -8  # from glibc's malloc.h


def main() -> None:
    with stopping_on_interrupt():
        # No product here is large enough to gain from BLAS's threads, which spin while they wait.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        _use_one_heap()
        from eaprice.cli import main as program

        program.main()


def _use_one_heap() -> None:
    """Let numpy reuse the memory that Arrow or another thread has freed."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


if __name__ == "__main__":
    main()

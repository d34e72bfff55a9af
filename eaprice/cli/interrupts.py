"""Ctrl-C always ends the program, with exit code 130 and nothing more on stdout.

While it solves, OSQP puts its own handler in place of Python's, prints, and may drop the signal.
So the signal is blocked in every thread, and one thread waits for it instead.
"""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_EXIT_CODE = 130
_PATIENCE = 1.5  # seconds for tidying up. Whatever is being stored survives a harder stop.


@contextmanager
def stopping_on_interrupt() -> Iterator[None]:
    interrupted = threading.Event()

    def wait() -> None:
        signal.sigwait({signal.SIGINT})
        interrupted.set()
        sys.unraisablehook = lambda _: None  # it may land in a finaliser
        _thread.interrupt_main()
        time.sleep(_PATIENCE)
        os._exit(_EXIT_CODE)

    try:
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            threading.Thread(target=wait, daemon=True).start()
        yield
    except KeyboardInterrupt:
        interrupted.set()
    finally:
        if interrupted.is_set():  # also where a library turned it into another error
            os._exit(_EXIT_CODE)

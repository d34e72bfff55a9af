"""Long work in Python on several cores. Each worker is a copy of this process."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Done = TypeVar("Done")
_work: Callable[[int], Any]  # in a worker


def in_processes(work: Callable[[int], Done], count: int) -> Iterator[Done]:
    """Like `map` over `range(count)`. Only Linux copies a process safely, so others use one."""
    workers = min(len(os.sched_getaffinity(0)), count) if sys.platform == "linux" else 1
    # A worker of a caller's own pool may be forbidden to start others.
    if workers < 2 or multiprocessing.parent_process():
        yield from map(work, range(count))
        return
    copying = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(workers, copying, _start_worker, (work,)) as pool:
        yield from pool.map(_do, range(count))


def _start_worker(work: Callable[[int], Any]) -> None:
    global _work
    _work = work
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _do(index: int) -> Any:
    return _work(index)


def _end_with_the_parent() -> None:
    """Ctrl-C reaches only the parent."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)

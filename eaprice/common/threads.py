"""Work on large arrays on several cores. numpy, Arrow and hashlib let other threads run."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Done = TypeVar("Done")
_WORKERS = min(os.cpu_count() or 1, 4)


def in_parallel(work: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done]:
    """Like `map`, in order, and only a few items ahead so that memory stays bounded."""
    rest = iter(items)
    first = list(islice(rest, 2))
    if len(first) < 2:
        yield from map(work, first)
        return
    pending = deque[Future[Done]]()
    with ThreadPoolExecutor(_WORKERS) as pool:
        for item in chain(first, rest):
            pending.append(pool.submit(work, item))
            if len(pending) > _WORKERS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

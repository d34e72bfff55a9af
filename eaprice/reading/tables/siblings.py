"""Working things out once for the files of a source, which mostly differ only in their values.

A result is reused only for the same function with equal arguments. So nothing here knows what
makes two files alike, and a file that differs is simply worked out afresh.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar, TypeVarTuple, cast

import numpy as np
import pyarrow as pa

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

MOST_ROWS = 110_000  # three years of quarter-hours. Of a longer file too much would be held.


class _Call(NamedTuple):
    arguments: tuple[object, ...]
    result: object


class Siblings:
    """What the latest files of one source have shown. Use it from one thread at a time."""

    def __init__(self, remembered: int = 8) -> None:
        """`remembered` is how many different calls of each function are kept."""
        self._remembered = remembered
        self._calls: dict[Hashable, list[_Call]] = {}  # the latest used comes first
        self._guess: tuple[object, object] = None, None

    @property
    def remembers(self) -> bool:
        return self._remembered > 0

    def reuse(
        self, work: Callable[[*Arguments], Result], *arguments: *Arguments, topic: Hashable = None
    ) -> Result:
        """`work(*arguments)`, for a function that depends on nothing else and changes nothing.

        Calls of one `topic`, such as a column, do not push out those of another. The arrays in the
        arguments and the result become read-only, as other files rely on them.
        """
        if not self.remembers:
            return work(*arguments)
        calls = self._calls.setdefault((work, topic), [])
        for position, call in enumerate(calls):
            if _equal(call.arguments, arguments):
                calls.insert(0, calls.pop(position))
                return cast(Result, call.result)
        result = work(*arguments)
        calls.insert(0, _Call(arguments, result))
        del calls[self._remembered :]
        _make_read_only(calls[0])
        return result

    def guess(self, question: object) -> Any:
        """The answer of the last sibling that had this question, which the caller must confirm."""
        asked, answer = self._guess
        return answer if asked == question else None

    def learn(self, question: object, answer: object) -> None:
        if self.remembers and answer:
            self._guess = question, answer

    def one_copy(self, value: Result, topic: Hashable) -> Result:
        """A sibling's equal value if there is one, which saves memory and later comparisons."""
        return self.reuse(_itself, value, topic=topic)


NO_SIBLINGS = Siblings(remembered=0)  # for a file that is read alone


def _itself(value: Result) -> Result:
    return value


def _parts(value: Any) -> list[object] | None:
    """What a tuple, a list or a dataclass is made of. None for anything else."""
    if isinstance(value, tuple | list):
        return list(value)
    if names := getattr(value, "__dataclass_fields__", None):
        return [getattr(value, name) for name in names]
    return None


def _equal(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if isinstance(one, np.ndarray):
        same_form = one.dtype == other.dtype and one.shape == other.shape
        return bool(same_form and one.tobytes() == other.tobytes())  # so that NaN equals NaN
    if isinstance(one, pa.Array):
        return bool(one.equals(other))
    parts, other_parts = _parts(one), _parts(other)
    if parts is None or other_parts is None:
        return bool(one == other)
    return len(parts) == len(other_parts) and all(map(_equal, parts, other_parts))


def _make_read_only(value: object) -> None:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif not isinstance(value, list):  # lists hold labels, and are too long to go through
        for part in _parts(value) or ():
            _make_read_only(part)

"""A warning as a value. A function returns it beside its result, and a job passes it on."""

from datetime import date
from typing import NamedTuple


class Notice(NamedTuple):
    text: str
    day: date | None = None  # None if it is about no day in particular
    topic: str | None = None  # notices of one topic on several days are shown as one

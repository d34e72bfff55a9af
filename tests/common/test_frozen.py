import copy
import pickle
from dataclasses import FrozenInstanceError, field, replace
from functools import cached_property

import pytest

from eaprice.common.frozen import frozen


@frozen
class Span:
    first: int
    last: int = 9
    remark: str = field(default="", compare=False)

    @cached_property
    def length(self):
        return self.last - self.first


@pytest.mark.parametrize("name", ["first", "last", "length", "misspelt"])
def test_nothing_can_be_assigned(name):
    span = Span(1)
    with pytest.raises(FrozenInstanceError):
        setattr(span, name, 5)
    assert (span.first, span.last, span.length) == (1, 9, 8)


def test_it_compares_copies_and_shows_as_a_dataclass_does():
    span = Span(1, remark="late")
    assert {span, Span(1, 9), copy.copy(span), pickle.loads(pickle.dumps(span))} == {span}
    assert span not in (replace(span, last=8), (1, 9))
    assert repr(span) == "Span(first=1, last=9, remark='late')"

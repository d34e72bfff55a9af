import copy
import pickle
from dataclasses import FrozenInstanceError, field, replace
from functools import cached_property

import pytest

from eaprice.common.frozen import frozen, frozen_by_identity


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


@pytest.mark.parametrize(
    ("in_order", "by_name"),
    [((), {}), ((1, 2, "", 4), {}), ((1,), {"first": 1}), ((1,), {"misspelt": 2})],
)
def test_each_field_is_given_once(in_order, by_name):
    with pytest.raises(TypeError):
        Span(*in_order, **by_name)


def test_by_identity_a_value_equals_only_itself():
    @frozen_by_identity
    class Pile:
        things: list = field(default_factory=list)

    one, other = Pile(), Pile()
    assert len({one, one, other}) == 2
    assert one.things == other.things == []
    assert one.things is not other.things

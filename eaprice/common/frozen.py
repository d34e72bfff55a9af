"""A frozen dataclass that is quick to define.

`dataclass(frozen=True)` compiles six methods for each class. With the classes that a night needs,
that was a sixth of a small night's time. Here only `__init__` is compiled, and the rest are shared.
"""

from dataclasses import FrozenInstanceError, dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Value = TypeVar("Value")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[Value]) -> type[Value]:
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature for it
    for name, method in _SHARED.items():
        setattr(cls, name, method)
    return dataclass(repr=False, eq=False)(cls)


def _set_once(self: Any, name: str, value: object) -> None:
    known = self.__dict__
    if name in known or name not in self.__dataclass_fields__:
        raise FrozenInstanceError(f"cannot assign to {name!r}")
    known[name] = value


def _compared(self: Any) -> tuple[object, ...]:
    return tuple(getattr(self, each.name) for each in fields(self) if each.compare)


def _equals(self: Any, other: object) -> bool:
    return type(other) is type(self) and _compared(self) == _compared(other)


def _hash(self: Any) -> int:
    return hash(_compared(self))


def _in_words(self: Any) -> str:
    values = ", ".join(f"{each.name}={getattr(self, each.name)!r}" for each in fields(self))
    return f"{type(self).__name__}({values})"


_SHARED = {"__setattr__": _set_once, "__eq__": _equals, "__hash__": _hash, "__repr__": _in_words}

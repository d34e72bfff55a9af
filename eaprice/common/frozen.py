"""A frozen dataclass that is quick to define.

`dataclass(frozen=True)` compiles six methods for each class. With the classes that a night needs,
that is a sixth of a small night's time. Here all classes share the same methods.
"""

from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Value = TypeVar("Value")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[Value]) -> type[Value]:
    """Two values are equal if their fields are."""
    for name, method in {"__eq__": _equals, "__hash__": _hash}.items():
        setattr(cls, name, method)
    return frozen_by_identity(cls)


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def frozen_by_identity(cls: type[Value]) -> type[Value]:
    """A value equals only itself, so it can be a key whatever it holds."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature for it
    for name, method in {"__init__": _init, "__setattr__": _refuse, "__repr__": _in_words}.items():
        setattr(cls, name, method)
    return dataclass(init=False, repr=False, eq=False)(cls)


def _init(self: Any, /, *in_order: object, **by_name: object) -> None:
    declared, values = self.__dataclass_fields__, self.__dict__
    values.update(zip(declared, in_order, strict=False), **by_name)
    if len(values) < len(in_order) + len(by_name) or not by_name.keys() <= declared.keys():
        raise TypeError(f"{type(self).__name__} takes each of {list(declared)} once")
    if len(values) < len(declared):
        values.update({name: _default(f) for name, f in declared.items() if name not in values})


def _default(declared: Field[object]) -> object:
    if declared.default is not MISSING:
        return declared.default
    if declared.default_factory is not MISSING:
        return declared.default_factory()
    raise TypeError(f"{declared.name!r} is missing")


def _refuse(self: Any, name: str, value: object) -> None:
    raise FrozenInstanceError(f"cannot assign to {name!r}")


def _compared(self: Any) -> tuple[object, ...]:
    return tuple(getattr(self, each.name) for each in fields(self) if each.compare)


def _equals(self: Any, other: object) -> bool:
    return type(other) is type(self) and _compared(self) == _compared(other)


def _hash(self: Any) -> int:
    return hash(_compared(self))


def _in_words(self: Any) -> str:
    values = ", ".join(f"{each.name}={getattr(self, each.name)!r}" for each in fields(self))
    return f"{type(self).__name__}({values})"

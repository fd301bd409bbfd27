"""Frozen dataclasses that are cheap to define.

The standard kind compiles six methods for each class, and a query defines some ninety, which would be two fifths of our
start-up time. These compile only `__init__`, and leave it to mypy to keep their fields from being assigned.
"""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_class(cls: type[T]) -> type[T]:
    # Without a docstring, dataclass would work one out from the signature.
    cls.__doc__ = cls.__doc__ or cls.__name__
    members = fields(dataclass(cls, repr=False, eq=False))  # type: ignore[arg-type]
    compared = [member.name for member in members if member.compare]
    shown = [member.name for member in members if member.repr]

    def key(self: Any) -> tuple[Any, ...]:
        return tuple([getattr(self, name) for name in compared])

    methods = {
        "__eq__": lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented,
        "__hash__": lambda self: hash(key(self)),
        "__repr__": lambda self: f"{cls.__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})",
    }
    for name, method in methods.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    return cls

"""Dataclasses that are cheap to define.

The standard decorator compiles up to six methods for each class, and a query defines about a hundred classes, which
would be a large part of our start-up time. These decorators make their methods as closures.
"""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_class(cls: type[T]) -> type[T]:
    """Equal, and hashed, by its fields. It is mypy that keeps them from being assigned."""
    _declare(cls, kw_only=False)
    _add_equality(cls)
    return cls


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen_class(cls: type[T]) -> type[T]:
    """For the public API: a real frozen dataclass, of which only the constructor and the freezing are compiled."""
    dataclass(cls, frozen=True, eq=False, repr=False)
    _add_equality(cls)
    _add_repr(cls)
    return cls


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def mutable_class(cls: type[T]) -> type[T]:
    _declare(cls, kw_only=False)
    return cls


@dataclass_transform(eq_default=False, kw_only_default=True, field_specifiers=(field,))
def keyword_class(cls: type[T]) -> type[T]:
    """A mutable class whose fields are given by name, so that a subclass can add some without defaults."""
    _declare(cls, kw_only=True)
    return cls


def _declare(cls: Any, kw_only: bool) -> None:
    # Without a docstring, dataclass would work one out from the signature.
    cls.__doc__ = cls.__doc__ or cls.__name__
    members = fields(dataclass(cls, init=False, repr=False, eq=False, kw_only=kw_only))
    names, positional = {member.name for member in members}, [each.name for each in members if not each.kw_only]
    defaults = {each.name: each.default for each in members if each.default is not MISSING}
    factories = {each.name: each.default_factory for each in members if each.default_factory is not MISSING}
    finish = getattr(cls, "__post_init__", None)

    def initialise(self: Any, *values: Any, **named: Any) -> None:
        own = self.__dict__
        own.update(defaults)
        own.update(zip(positional, values, strict=False), **named)
        for name, factory in factories.items():
            if name not in own:
                own[name] = factory()
        if own.keys() != names or len(values) > len(positional):
            raise TypeError(f"{cls.__name__} has the fields {', '.join(member.name for member in members)}")
        if finish:
            finish(self)

    _add_methods(cls, __init__=initialise)
    _add_repr(cls)


def _add_equality(cls: Any) -> None:
    key = attrgetter("__class__", *(member.name for member in fields(cls) if member.compare))
    _add_methods(
        cls,
        __eq__=lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented,
        __hash__=lambda self: hash(key(self)),
    )


def _add_repr(cls: Any) -> None:
    def describe(self: Any) -> str:
        shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(cls) if each.repr)
        return f"{type(self).__name__}({', '.join(shown)})"

    _add_methods(cls, __repr__=describe)


def _add_methods(cls: type, **methods: Callable[..., Any]) -> None:
    for name, method in methods.items():
        if vars(cls).get(name) is None:
            setattr(cls, name, method)

"""Dataclasses that are cheap to define.

The standard decorator compiles up to six methods for each class, and a query defines about a hundred classes, which
would be a large part of our start-up time. These decorators compile nothing: their methods are closures.
"""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_class(cls: type[T]) -> type[T]:
    """Equal, and hashed, by its fields. It is mypy that keeps them from being assigned."""
    compared = [member.name for member in _declare(cls, kw_only=False) if member.compare]

    key = attrgetter("__class__", *compared)

    _add_methods(
        cls,
        __eq__=lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented,
        __hash__=lambda self: hash(key(self)),
    )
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


def _declare(cls: Any, kw_only: bool) -> tuple[Any, ...]:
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

    def describe(self: Any) -> str:
        return (
            f"{cls.__name__}({', '.join(f'{each.name}={getattr(self, each.name)!r}' for each in members if each.repr)})"
        )

    _add_methods(cls, __init__=initialise, __repr__=describe)
    return members


def _add_methods(cls: type, **methods: Callable[..., Any]) -> None:
    for name, method in methods.items():
        if vars(cls).get(name) is None:
            setattr(cls, name, method)

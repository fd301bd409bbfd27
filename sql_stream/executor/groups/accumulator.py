"""What a table keeps for one slot, over all of its groups."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from sql_stream.columns import Column
from sql_stream.plugin import Integers
from sql_stream.schema import Kind, Type


class Accumulator(ABC):
    """Groups are numbered from 0. One that has had no rows may lie beyond what is stored."""

    @abstractmethod
    def update(self, rows: Any, groups: Integers | None) -> None:
        """Take in one or more rows, given the group of each; None if the query has no groups."""

    @abstractmethod
    def absorb(self, other: Self, targets: Integers) -> None:
        """Add the other's group i to group targets[i], unless that is -1. Those groups of the other are used up."""

    @abstractmethod
    def size(self) -> int:
        """About how many bytes are held."""

    @abstractmethod
    def save(self) -> dict[str, Any]:
        """The contents as plain values and arrays."""

    @abstractmethod
    def load(self, saved: dict[str, Any]) -> None: ...


class Exact(Accumulator):
    """An aggregate that needs no sketch."""

    help: ClassVar[str]
    # What the input is converted to: "any", "number" or "ordered".
    takes: ClassVar[str] = "number"
    deletions: ClassVar[bool] = True
    bytes_per_group: ClassVar[int] = 24

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        return Type(Kind.NUMBER)

    @abstractmethod
    def values(self, count: int) -> Column:
        """The answers of the first `count` groups."""

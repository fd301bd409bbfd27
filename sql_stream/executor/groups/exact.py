"""What the exact aggregates have in common."""

from abc import abstractmethod
from typing import ClassVar

from sql_stream.columns import Column
from sql_stream.plugin import Accumulator
from sql_stream.schema import Kind, Type


class Exact(Accumulator):
    """An aggregate that needs no sketch.

    Without GROUP BY, `update` is given None for the groups. A group that has had no rows may not be stored yet.
    """

    help: ClassVar[str]
    # What the input is converted to: "any", "number", "condition" or "ordered".
    takes: ClassVar[str] = "number"
    # If it has two inputs, the same for the first.
    takes_first: ClassVar[str | None] = None
    # Whether its answer is a value of its first input, just as that was read.
    keeps_values: ClassVar[bool] = False
    # If its memory grows with the different values: what to call it in an error, and how to hold less.
    memory_advice: ClassVar[tuple[str, str] | None] = None
    deletions: ClassVar[bool] = True
    bytes_per_group: ClassVar[int] = 24

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        """The type of the answer, given the type of the first input."""
        return Type(Kind.NUMBER)

    @abstractmethod
    def values(self, count: int) -> Column:
        """The answers of the first `count` groups."""

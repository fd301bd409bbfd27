"""What the exact aggregates have in common."""

from abc import abstractmethod
from typing import ClassVar

from sql_stream.columns import Column
from sql_stream.plugin import Accumulator
from sql_stream.schema import Kind, Type


class Exact(Accumulator):
    """An aggregate that needs no sketch.

    Without GROUP BY, `update` is given None for the groups. One that has had no rows may lie beyond what is stored.
    """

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

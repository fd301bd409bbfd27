"""ORDER BY, OFFSET and LIMIT."""

from sql_stream.expressions import Expr
from sql_stream.value_class import value_class


@value_class
class SortKey:
    expression: Expr
    descending: bool = False
    nulls_first: bool = False
    # For text that was guessed to hold numbers or times: its conversion. What does not convert comes after, as text.
    converted: Expr | None = None


@value_class
class Order:
    keys: tuple[SortKey, ...] = ()
    offset: int = 0
    limit: int | None = None

    @property
    def end(self) -> int | None:
        return None if self.limit is None else self.offset + self.limit

    @property
    def cuts(self) -> bool:
        return self.limit is not None or self.offset > 0

    def columns(self) -> set[str]:
        return {name for key in self.keys for name in key.expression.columns()}

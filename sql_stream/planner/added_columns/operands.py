"""The expressions that an operator reads, each computed once into a column of its input."""

from collections.abc import Callable

from sql_stream.answer_columns import PARTS, part_column
from sql_stream.errors import Span
from sql_stream.expressions import ColumnRef, Expr
from sql_stream.expressions.estimates.estimate_nodes import Derived, Estimate, Part, stand_in
from sql_stream.expressions.estimates.rules import bound_rising


class Operands:
    def __init__(self, prefix: str) -> None:
        self.columns: dict[str, Expr] = {}
        self._prefix = prefix
        self._names: dict[Expr, str] = {}

    def add(self, expression: Expr) -> Expr:
        """What stands for the expression in the operator's input. An estimate brings the parts of its intervals."""
        name = self._names.setdefault(expression, f"{self._prefix} {len(self._names)}")
        self.columns |= list_with_parts(name, expression)
        column = ColumnRef(name, expression.type)
        return Estimate(column) if expression.estimated else column


def list_with_parts(name: str, expression: Expr) -> dict[str, Expr]:
    parts = {part_column(name, part): Part(expression, part) for part in PARTS if expression.estimated}
    return {name: expression, **parts}


def convert_traced(convert: Callable[[Expr, Span], Expr], expression: Expr, span: Span) -> Expr:
    """Apply a conversion that keeps the order of values. An estimate stays an estimate."""
    if not isinstance(expression, Estimate):
        return convert(expression, span)
    return Derived(convert(expression.plain, span), convert(stand_in(0, expression), span), (expression,), bound_rising)

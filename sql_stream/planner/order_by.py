"""What ORDER BY and GROUP BY may point at, and how it sorts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from sql_stream.errors import QueryError
from sql_stream.expressions import Expr, as_ordered, refusing_ambiguity
from sql_stream.language import syntax
from sql_stream.plan.order import SortKey
from sql_stream.planner.scope import Scope
from sql_stream.schema import Kind


def selected(node: syntax.Expression, items: Sequence[syntax.SelectItem]) -> syntax.Expression:
    """The select item that a position or an alias stands for, or else the node itself."""
    match node:
        case syntax.Literal(int(position)) if not isinstance(position, bool):
            if not 1 <= position <= len(items):
                raise QueryError(f"there is no column {position}: the select list has {len(items)}", node.span)
            return items[position - 1].expression
        case syntax.Name((name,), is_column=False):
            return next((item.expression for item in items if item.alias and item.alias.lower() == name.lower()), node)
    return node


def means_all(node: syntax.Expression, scope: Scope) -> bool:
    """ALL is not reserved, so a column of that name comes first."""
    is_word = isinstance(node, syntax.Name) and not node.quoted and ".".join(node.parts).lower() == "all"
    return is_word and not scope.column(cast(syntax.Name, node))


def expand_order_by_all(
    order_by: tuple[syntax.Ordering, ...], items: Sequence[syntax.SelectItem], scope: Scope
) -> tuple[syntax.Ordering, ...]:
    """ORDER BY ALL as the positions of the select list."""
    if len(order_by) != 1 or not means_all(order_by[0].expression, scope) or scope.aliased(order_by[0].expression):
        return order_by
    positions = (syntax.Literal(place, str(place), span=item.span) for place, item in enumerate(items, 1))
    return tuple(replace(order_by[0], expression=position) for position in positions)


def placeable(expression: Expr, ordering: syntax.Ordering) -> Expr:
    """A column that may be refused is checked as it is read, so that the error can name the file and the line."""
    spelling = expression.type.spelling
    if not spelling or expression.type.kind == Kind.TEXT:
        return expression
    if spelling.doubt:
        return as_ordered(expression, ordering.span)
    return refusing_ambiguity(expression) if spelling.unit or "%Z" in (spelling.time_format or "") else expression


def sort_key(expression: Expr, ordering: syntax.Ordering, tolerant: bool = False) -> SortKey:
    """If `tolerant`, nobody asked for this order, so a column that is in doubt sorts as text instead of failing."""
    spelling = expression.type.spelling
    converts = spelling and (expression.type.numeric or expression.type.temporal) and not (tolerant and spelling.doubt)
    converted = as_ordered(expression, ordering.span, lenient=tolerant) if converts else None
    return SortKey(expression, ordering.descending, ordering.nulls_first, converted)

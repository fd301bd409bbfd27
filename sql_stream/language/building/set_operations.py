"""Build UNION, EXCEPT and INTERSECT, and find what their ORDER BY points at."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from sql_stream.errors import Span
from sql_stream.language import syntax
from sql_stream.language.unparse import unparse_expression


def combine_sides(sides: Sequence[syntax.Select], operators: Sequence[str], span: Span) -> syntax.Select:
    """INTERSECT binds tighter than UNION and EXCEPT, which go from left to right."""
    terms = [("union all", sides[0])]
    for operator, side in zip(operators, sides[1:], strict=True):
        if operator.startswith("intersect"):
            terms[-1] = terms[-1][0], _compare(terms[-1][1], operator, side, span)
        else:
            terms.append((operator, side))
    # A run of unions stays flat. Its first `distinct` branches have their repeats dropped.
    branches: list[syntax.Select] = []
    distinct = 0
    for operator, side in terms:
        if operator.startswith("except"):
            branches, distinct = [_compare(_unite(branches, distinct, span), operator, side, span)], 0
        else:
            branches.append(side)
            distinct = distinct if operator == "union all" else len(branches)
    return _unite(branches, distinct, span)


def _compare(left: syntax.Select, operator: str, right: syntax.Select, span: Span) -> syntax.Select:
    operation = syntax.SetOperation(operator.split()[0], left, right, operator.endswith(" all"), span=span)
    return syntax.within_limits(replace(syntax.select_all(operation), distinct=not operation.keeps_repeats))


def _unite(branches: list[syntax.Select], distinct: int, span: Span) -> syntax.Select:
    if distinct:
        branches = [replace(_unite(branches[:distinct], 0, span), distinct=True), *branches[distinct:]]
    return branches[0] if len(branches) == 1 else syntax.select_all(syntax.Subquery(tuple(branches), span=span))


def order_by_position(ordering: syntax.Ordering, sides: Sequence[syntax.Select]) -> syntax.Ordering:
    """The ordering with a position in place of any side's name or expression, as in DuckDB. The first side leads."""
    node, item_lists = ordering.expression, list(_list_items(sides))
    if isinstance(node, syntax.Literal):
        return ordering
    wanted = _spell(node)
    if isinstance(node, syntax.Name) and any(_is_star(item) or _name(item) == wanted for item in item_lists[0]):
        return ordering
    for items in item_lists:
        # The positions after a * are not known until its source is open.
        for position, item in enumerate(takewhile(lambda each: not _is_star(each), items), 1):
            if wanted in (_name(item), _spell(item.expression)):
                return replace(ordering, expression=syntax.Literal(position, str(position), span=node.span))
    return ordering


def _list_items(sides: Sequence[syntax.Select]) -> Iterator[tuple[syntax.SelectItem, ...]]:
    for side in sides:
        match side.source if side.source and side.items == syntax.select_all(side.source).items else None:
            case syntax.Subquery(branches, column_names=()):
                yield from _list_items(branches)
            case syntax.SetOperation(_, left, right):
                yield from _list_items((left, right))
            case _:
                yield side.items


def _is_star(item: syntax.SelectItem) -> bool:
    return isinstance(item.expression, syntax.Star)


def _name(item: syntax.SelectItem) -> str:
    return _spell(syntax.Name((item.alias,), span=item.span) if item.alias else item.expression)


def _spell(node: syntax.Expression) -> str:
    return unparse_expression(node, lambda name: ".".join(name.parts).lower())

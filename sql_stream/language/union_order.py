"""What the ORDER BY of a UNION ALL may point at. As in DuckDB, that is a column by any side's name or expression."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from sql_stream.language import syntax
from sql_stream.language.unparse import unparse_expression


def order_by_position(ordering: syntax.Ordering, sides: Sequence[syntax.Select]) -> syntax.Ordering:
    """The ordering with a position in place of a side's select item. The first side's column names come first."""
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
        if isinstance(side.source, syntax.Subquery) and all(map(_is_plain_star, side.items)):
            yield from _list_items(side.source.branches)
        else:
            yield side.items


def _is_star(item: syntax.SelectItem) -> bool:
    return isinstance(item.expression, syntax.Star)


def _is_plain_star(item: syntax.SelectItem) -> bool:
    return item.expression == syntax.Star(span=item.span)


def _name(item: syntax.SelectItem) -> str:
    return _spell(syntax.Name((item.alias,), span=item.span) if item.alias else item.expression)


def _spell(node: syntax.Expression) -> str:
    return unparse_expression(node, lambda name: ".".join(name.parts).lower())

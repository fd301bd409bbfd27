"""SELECT DISTINCT, which is a GROUP BY on every item, and DISTINCT ON."""

from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.language import syntax
from sql_stream.language.building.set_operations import order_by_position
from sql_stream.planner.environment import Environment, has_unnest, has_windows
from sql_stream.planner.order_by import selected
from sql_stream.planner.stars import expand_stars
from sql_stream.sources.source import Source


def separate_distinct(query: syntax.Select, env: Environment) -> syntax.Select:
    """An equal query, in which DISTINCT does not stand beside aggregates, window functions or UNNEST."""
    if query.distinct_on:
        return _keep_first_rows(query)
    plain = replace(query, distinct=False)
    if not (has_windows(query) or has_unnest(query) or env.aggregates(plain)):
        return query
    shown = [item.expression for item in query.items]
    keys = (selected(key, query.items) if isinstance(key, syntax.Literal) else key for key in query.group_by)
    if env.aggregates(plain) and not has_unnest(query) and all(key in shown for key in keys):
        return plain
    if query.emit:
        raise QueryError("SELECT DISTINCT over groups cannot be used with EMIT", query.span, "select every key")
    inner = replace(plain, order_by=(), limit=None, offset=0)
    outer = syntax.select_all(syntax.Subquery((inner,), span=query.span))
    order_by = tuple(order_by_position(_match_item(each, shown), [inner]) for each in query.order_by)
    return replace(outer, distinct=True, order_by=order_by, limit=query.limit, offset=query.offset)


def _keep_first_rows(query: syntax.Select) -> syntax.Select:
    """DISTINCT ON, as QUALIFY ROW_NUMBER() OVER (PARTITION BY keys ORDER BY the query's order) = 1."""
    span = query.distinct_on[0].span
    if query.qualify or has_unnest(query):
        raise QueryError("DISTINCT ON cannot stand beside QUALIFY or UNNEST", span, "put those in a subquery")
    keys = tuple(selected(key, query.items) for key in query.distinct_on)
    order = tuple(replace(each, expression=selected(each.expression, query.items)) for each in query.order_by)
    number = syntax.WindowCall(
        syntax.Call("row_number", (), span=span), syntax.Window(None, keys, order, span=span), span=span
    )
    is_first = syntax.Operation("=", (number, syntax.Literal(1, "1", span=span)), span=span)
    return replace(query, distinct_on=(), qualify=is_first)


def _match_item(ordering: syntax.Ordering, shown: list[syntax.Expression]) -> syntax.Ordering:
    """`ORDER BY t.x` means the selected `t.x` or `x`, whose table the outer query does not know."""
    node = ordering.expression
    if not (isinstance(node, syntax.Name) and len(node.parts) > 1):
        return ordering
    place = next((shown.index(each) for each in (node, replace(node, parts=node.parts[1:])) if each in shown), None)
    if place is not None and not any(isinstance(each, syntax.Star) for each in shown[:place]):
        return replace(ordering, expression=syntax.Literal(place + 1, str(place + 1), span=node.span))
    return ordering


def group_by_items(query: syntax.Select, source: Source) -> syntax.Select:
    if any(isinstance(item.expression, syntax.Star) for item in query.items):
        source.take_whole()
    if not (items := expand_stars(query.items, source)):
        raise QueryError(f"{source.name} has no columns for * to select", query.span)
    positions = tuple(syntax.Literal(place, str(place), span=item.span) for place, item in enumerate(items, 1))
    return replace(query, items=tuple(items), group_by=positions)

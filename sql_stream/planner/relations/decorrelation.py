"""Rewrite a correlated subquery as one that is run once, and is looked up by the outer query's values.

`(SELECT AVG(ms) FROM t WHERE t.k = outer.k)` becomes `SELECT AVG(ms), k FROM t GROUP BY k`, looked up by `outer.k`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sql_stream.language import syntax
from sql_stream.planner.environment import Environment, OuterColumnError, has_unnest, has_windows
from sql_stream.sources.source import Source

# The subquery's side of an equality, and the outer query's.
Correlation = tuple[syntax.Expression, syntax.Expression]


def plan_decorrelated(
    node: syntax.InnerQuery, env: Environment, plan: Callable[[syntax.Select], Source]
) -> tuple[Source, list[syntax.Expression]]:
    """The subquery's source, and the outer expressions that its last columns must equal, if it is correlated.

    Whose column a name is shows only once the subquery's tables are open, so it is planned again for each that is not.
    """
    query, conditions = node.query, syntax.split_conjuncts(node.query.where)
    correlations: list[Correlation] = []
    while True:
        try:
            return plan(query), [outer for _, outer in correlations]
        except OuterColumnError as error:
            found = [(each, pair) for each in conditions if (pair := _find_correlation(each, error.name))]
            if not (found and _can_decorrelate(node, env)):
                raise
        conditions.remove(found[0][0])
        correlations.append(found[0][1])
        keys = [inner for inner, _ in correlations]
        # A NULL key equals no outer row's, where IN would take it for unknown.
        present = [_test_not_null(key) for key in keys if node.use == "in"]
        query = replace(_select_keys(node, keys, env), where=syntax.join_conjuncts([*conditions, *present]))


def value_over_no_rows(query: syntax.Select, env: Environment) -> syntax.Expression | None:
    """What a subquery that aggregates gives for a key that it lacks."""

    def substitute(node: Any) -> Any:
        if env.is_aggregate(node):
            return syntax.Literal(0 if env.translate(node).function == "count" else None, span=node.span)
        return node if isinstance(node, syntax.Select) else node.map_children(substitute)

    return substitute(query.items[0].expression) if env.aggregates(replace(query, distinct=False)) else None


def _find_correlation(condition: syntax.Expression, name: syntax.Name) -> Correlation | None:
    """The sides of an equality, if one of them reads this name and no other."""
    if isinstance(condition, syntax.Operation) and condition.operator == "=":
        for inner, outer in (condition.operands, condition.operands[::-1]):
            reads = [each for each in outer.walk() if isinstance(each, syntax.Name | syntax.InnerQuery)]
            if all(each == name for each in reads) and any(each.span == name.span for each in reads):
                return inner, outer
    return None


def _can_decorrelate(node: syntax.InnerQuery, env: Environment) -> bool:
    query = replace(node.query, distinct=False)
    if query.group_by or query.having or query.offset or query.last or query.distinct_on:
        return False
    if has_windows(query) or has_unnest(query):
        return False
    if node.use == "exists":
        aliases = {item.alias.lower() for item in query.items if item.alias and _is_computed(item)}
        names = (each for each in query.where.walk_own() if isinstance(each, syntax.Name)) if query.where else ()
        uses_alias = any(name.parts[0].lower() in aliases for name in names)
        return query.limit != 0 and not (env.aggregates(query) or uses_alias)
    if node.use == "in":
        return query.limit is None and not env.aggregates(query)
    gives_one_column = len(query.items) == 1 and not isinstance(query.items[0].expression, syntax.Star)
    return query.limit in (None, 1) and gives_one_column


def _is_computed(item: syntax.SelectItem) -> bool:
    return item.expression != syntax.Name((str(item.alias),), span=item.span)


def _select_keys(node: syntax.InnerQuery, keys: list[syntax.Expression], env: Environment) -> syntax.Select:
    """The subquery for all keys at once. LIMIT 1 becomes the first row of each key."""
    query = replace(node.query, order_by=(), limit=None)
    items = tuple(syntax.SelectItem(key, span=key.span) for key in keys)
    if node.use == "exists":
        return replace(query, items=items, distinct=False)
    positions = tuple(syntax.Literal(place, str(place), span=key.span) for place, key in enumerate(keys, 2))
    query = replace(query, items=(*query.items, *items))
    if env.aggregates(replace(query, distinct=False)):
        return replace(query, group_by=positions)
    if node.query.limit == 1:
        return replace(query, distinct=False, distinct_on=positions, order_by=node.query.order_by)
    return query


def _test_not_null(key: syntax.Expression) -> syntax.Expression:
    return syntax.Operation("not", (syntax.Operation("is null", (key,), span=key.span),), span=key.span)

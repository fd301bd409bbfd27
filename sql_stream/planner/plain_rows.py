"""Plan a query without aggregates, once its source is open."""

from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.expressions import ColumnRef, Expr, as_condition
from sql_stream.language import syntax
from sql_stream.language.unparse import unparse_expression
from sql_stream.plan.order import Order
from sql_stream.plan.query_plan import RowPlan
from sql_stream.planner.aggregates import plan_inner_aggregate
from sql_stream.planner.environment import Environment, has_unnest, has_windows
from sql_stream.planner.naming import column_names
from sql_stream.planner.order_by import expand_order_by_all, placeable, selected, sort_key
from sql_stream.planner.scope import SourceScope
from sql_stream.planner.stars import expand_stars, list_changed_columns
from sql_stream.result import OutputColumn
from sql_stream.sources.source import Source


def plan_projection(
    query: syntax.Select, source: Source, env: Environment
) -> tuple[Projected, syntax.Select, SourceScope]:
    """Also gives the query with every * written out."""
    scope = SourceScope(source, query.items, env)
    items = expand_stars(query.items, source)
    if clause := query.weight or query.last or query.emit:
        raise QueryError("this clause needs a query with aggregates", clause.span)
    if not items:
        raise QueryError(f"{source.name} has no columns for * to select", query.span)
    source, where = _plan_filter(query.where, scope, "WHERE")
    if has_windows(query):
        from sql_stream.planner.added_columns.on_rows import add_windows

        add_windows(query, source, where, scope, plan_inner_aggregate)
        source, where = _plan_filter(query.qualify, scope, "QUALIFY")
    if has_unnest(query):
        from sql_stream.planner.added_columns.on_rows import add_unnested

        items, source, where = add_unnested(items, source, where, scope)
    expressions = [scope.trace(item.expression) for item in items]
    star = any(isinstance(item.expression, syntax.Star) for item in query.items)
    outputs = dict(zip(column_names(items, scope), expressions, strict=True))
    title = f"QUALIFY {unparse_expression(query.qualify)}" if query.qualify else ""
    return (
        Projected(source, outputs, where, star, list_changed_columns(query.items), title),
        replace(query, items=tuple(items)),
        scope,
    )


def _plan_filter(condition: syntax.Expression | None, scope: SourceScope, clause: str) -> tuple[Source, Expr | None]:
    """The source to read, and the condition on its rows."""
    if condition is None:
        return scope.source, None
    where = as_condition(scope.bind(condition), condition.span)
    if not where.reads_estimates(scope.estimated):
        return scope.source, where
    from sql_stream.planner.estimates.row_estimates import watch_where

    return watch_where(condition, scope, clause), where


def plan_rows(query: syntax.Select, rows: Source, env: Environment) -> RowPlan:
    source, query, scope = plan_projection(query, rows, env)
    items = query.items
    source.take_whole()
    columns = [
        OutputColumn(each.name, each.type, estimated=each.name in source.estimated, aggregated=each.aggregated)
        for each in source.columns
    ]
    outputs: dict[str, Expr] = {f"column {place}": each for place, each in enumerate(source.outputs.values())}
    keys = []
    for place, ordering in enumerate(expand_order_by_all(query.order_by, items, scope)):
        outputs[f"order {place}"] = expression = placeable(scope.trace(selected(ordering.expression, items)), ordering)
        keys.append(sort_key(ColumnRef(f"order {place}", expression.type), ordering))
    order = Order(tuple(keys), query.offset, query.limit)
    live, projected = env.settings.follow or not source.rereadable, source.with_outputs(outputs)
    if not projected.estimated:
        return RowPlan(columns, projected, order, live)
    from sql_stream.planner.estimates.row_estimates import carry_intervals

    return RowPlan(columns, carry_intervals(projected, len(columns), order), order, live)

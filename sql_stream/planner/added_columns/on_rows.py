"""Plan the added columns of a query without aggregates."""

from collections.abc import Sequence

from sql_stream.errors import QueryError
from sql_stream.executor.unnested_rows import Unnested
from sql_stream.executor.windowed_rows import Windowed
from sql_stream.expressions import Expr
from sql_stream.language import syntax
from sql_stream.planner.added_columns.unnest_calls import list_levels, plan_level, spread_items
from sql_stream.planner.added_columns.window_calls import AggregatePlanner, WindowPlanner
from sql_stream.planner.scope import SourceScope
from sql_stream.sources.source import Source


def add_windows(
    query: syntax.Select, source: Source, where: Expr | None, scope: SourceScope, plan_aggregate: AggregatePlanner
) -> None:
    """The scope's source becomes the rows that pass `where`, with the columns of the window functions."""
    if scope.env.settings.follow:
        hint = "GROUP BY with EMIT EVERY 2 SECONDS computes them on each answer"
        raise QueryError(
            "window functions and QUALIFY wait for all the rows, and --follow has no end", query.span, hint
        )
    planner = WindowPlanner(scope, scope.bind, scope.tracer().trace, plan_aggregate)
    windows, columns = planner.plan_windows(query, rows_in_doubt=bool(source.decisions))
    scope.add_columns(Windowed(source, where, windows, scope.env.settings), columns)


def add_unnested(
    items: Sequence[syntax.SelectItem], source: Source, where: Expr | None, scope: SourceScope
) -> tuple[list[syntax.SelectItem], Source, Expr | None]:
    """The select items, the source of their rows, and what is left of `where`. The scope learns of the new columns."""
    items = spread_items(items, scope, scope.bind)
    return list(items), *unnest_rows(items, source, where, scope)


def unnest_rows(
    nodes: Sequence[syntax.Node], source: Source, where: Expr | None, scope: SourceScope
) -> tuple[Source, Expr | None]:
    for level, calls in enumerate(list_levels(nodes, scope)):
        plan, columns = plan_level(calls, level, scope, scope.tracer().trace)
        source, where = Unnested(source, where, plan), None
        scope.add_columns(source, columns)
    return source, where

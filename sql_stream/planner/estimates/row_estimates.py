"""Plan the estimates of a query without aggregates."""

from dataclasses import replace

from sql_stream.answer_columns import PARTS, part_column
from sql_stream.executor.answers.estimates.ranking import Ranking
from sql_stream.executor.answers.estimates.watched_rows import Clauses, Watched
from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.expressions import ColumnRef
from sql_stream.expressions.estimates.estimate_nodes import Estimate, Part
from sql_stream.language import syntax
from sql_stream.plan.order import Order
from sql_stream.planner.scope import SourceScope
from sql_stream.sources.source import Source


def watch_where(where: syntax.Expression, scope: SourceScope, clause: str = "WHERE") -> Source:
    condition = scope.tracer().trace_condition(where)
    return Watched(scope.source, Clauses(condition, clause=clause)) if condition.estimated else scope.source


def carry_intervals(source: Projected, shown: int, order: Order) -> Source:
    """The source with extra columns, which hold the intervals of the estimates among its first `shown` columns."""
    estimates = [name for name in list(source.outputs)[:shown] if name in source.estimated]
    parts = {part_column(name, part): Part(source.trace_output(name), part) for name in estimates for part in PARTS}
    projected = source.with_outputs(source.outputs | parts)
    if not (order.cuts and order.columns() & projected.estimated):
        return projected
    keys = (
        replace(key, expression=Estimate(key.expression))
        if isinstance(key.expression, ColumnRef) and key.expression.name in projected.estimated
        else key
        for key in order.keys
    )
    return Watched(projected, Ranking(replace(order, keys=tuple(keys))))

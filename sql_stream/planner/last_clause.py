"""Plan LAST, which keeps a query to its most recent rows."""

from collections.abc import Iterator

from sql_stream.errors import QueryError
from sql_stream.language import syntax
from sql_stream.plan.query_plan import Last
from sql_stream.planner.grouping import Keys, as_instant
from sql_stream.planner.scope import SourceScope


def plan_last(last: syntax.Last, where: syntax.Expression | None, keys: Keys, scope: SourceScope) -> Last:
    if keys.window:
        raise QueryError("LAST cannot be used with HOP", last.span, "group by TUMBLE, or leave out LAST")
    if last.time is None:
        return Last(last.microseconds)
    instant = as_instant(last.time, last.time.span)
    time = scope.bind(instant)
    if not time.columns():
        raise QueryError("LAST … BY needs a column of times", last.time.span)
    if scope.source.estimated & time.columns():
        raise QueryError("LAST cannot go by an estimate", last.time.span)
    on_time = [each for each in _split_conditions(where) if scope.bind(each).columns() == time.columns()]
    if not on_time:
        return Last(last.microseconds, time)
    for condition in on_time:
        instant = syntax.Case((syntax.When(condition, instant, span=last.span),), None, span=last.span)
    return Last(last.microseconds, time, scope.bind(instant))


def _split_conditions(condition: syntax.Expression | None) -> Iterator[syntax.Expression]:
    if isinstance(condition, syntax.Operation) and condition.operator == "and":
        for operand in condition.operands:
            yield from _split_conditions(operand)
    elif condition:
        yield condition

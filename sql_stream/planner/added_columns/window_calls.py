"""Plan the calls of window functions."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from sql_stream.errors import QueryError
from sql_stream.executor.partition_aggregates import PartitionRows, aggregate_partitions
from sql_stream.expressions import FUNCTIONS, ColumnRef, Expr, as_number, as_ordered, is_constant
from sql_stream.expressions.estimates.tracing import unify_estimates
from sql_stream.expressions.nodes import INTEGER, NUMBER
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.plan.window_plan import (
    ANSWER,
    FRAME_AGGREGATES,
    PARTITION,
    PICKS,
    RANKS,
    SHIFTS,
    WindowFunction,
    Windows,
)
from sql_stream.planner.added_columns.operands import Operands, convert_traced
from sql_stream.planner.added_columns.window_frames import (
    Binder,
    complete_window,
    name_windows,
    plan_frame,
    plan_sorting,
    read_whole_number,
)
from sql_stream.planner.calls.call_arguments import split_arguments
from sql_stream.planner.environment import WINDOW_FUNCTIONS, Environment
from sql_stream.planner.scope import Scope
from sql_stream.schema import Field
from sql_stream.sources.source import Source

AggregatePlanner = Callable[[syntax.Select, Source, Environment], AggregatePlan]
_SYNONYMS = {
    "mean": "avg",
    "stddev": "stddev_samp",
    "variance": "var_samp",
    "first": "first_value",
    "last": "last_value",
    "rank_dense": "dense_rank",
}
_ON_CONDITIONS = {"bool_and": "min", "bool_or": "max"}


def list_window_calls(query: syntax.Select) -> Iterator[syntax.WindowCall]:
    clauses = (*query.items, *filter(None, [query.qualify]), *query.order_by)
    return (node for clause in clauses for node in clause.walk_own() if isinstance(node, syntax.WindowCall))


class WindowPlanner:
    def __init__(self, scope: Scope, bind: Binder, trace: Binder, plan_aggregate: AggregatePlanner) -> None:
        """`bind` and `trace` give expressions over the rows or groups on which the functions work."""
        self._scope, self._bind, self._trace, self._plan_aggregate = scope, bind, trace, plan_aggregate
        self._operands = Operands("window input")

    def plan_windows(self, query: syntax.Select, rows_in_doubt: bool) -> tuple[Windows, dict[str, Expr]]:
        """The plan, and the column of each call by its SQL. `rows_in_doubt` says that estimates chose the rows."""
        named, calls = name_windows(query.windows), {self._scope.sql(node): node for node in list_window_calls(query)}
        if query.qualify and not calls:
            hint = "WHERE filters rows, and HAVING filters groups"
            raise QueryError("QUALIFY needs a window function, in it or in the select list", query.qualify.span, hint)
        functions = []
        for number, node in enumerate(calls.values()):
            try:
                function = self._plan_call(node, complete_window(node.window, named), f"window {number}")
            except QueryError as error:
                error.span = error.span or node.span
                raise
            has_estimates = any(each.estimated for each in function.list_operands())
            functions.append(replace(function, estimated=function.estimated or has_estimates or rows_in_doubt))
        columns: dict[str, Expr] = {
            sql: ColumnRef(function.column, function.type) for sql, function in zip(calls, functions, strict=True)
        }
        return Windows(self._operands.columns, functions), columns

    def _plan_call(self, node: syntax.WindowCall, window: syntax.Window, column: str) -> WindowFunction:
        call, name = node.call, _SYNONYMS.get(node.call.function, node.call.function)
        sorting = plan_sorting(window, self._trace, self._operands)
        frame = plan_frame(window, self._bind, self._operands)
        function = WindowFunction(column, node.span.public_text, name, INTEGER, sorting, frame)
        if node.ignore_nulls and name not in PICKS:
            raise QueryError("IGNORE NULLS goes with LAG, LEAD, FIRST_VALUE, LAST_VALUE and NTH_VALUE")
        if name in WINDOW_FUNCTIONS:
            return self._plan_positional(node, function)
        if name in (*FRAME_AGGREGATES, *_ON_CONDITIONS, "count_if") and not (call.distinct or call.order_by):
            return self._plan_frame_aggregate(call, function)
        if call.function in FUNCTIONS or not self._scope.env.is_aggregate(call):
            self._scope.check_scalar(call)
            raise QueryError(f"{name.upper()} is neither an aggregate nor a window function, so it takes no OVER")
        if not frame.is_whole:
            shown = name.upper() + "(DISTINCT …)" * call.distinct
            hint = "leave out ORDER BY and the frame; COUNT, SUM, AVG, MIN, MAX, STDDEV and VARIANCE work on any frame"
            raise QueryError(f"{shown} works only over whole partitions", hint=hint)
        return self._plan_partition_aggregate(call, function)

    def _plan_positional(self, node: syntax.WindowCall, function: WindowFunction) -> WindowFunction:
        call, name, given = node.call, function.name, node.call.arguments
        usage = WINDOW_FUNCTIONS[name]
        most = usage.count(",") + 1 if usage else 0
        if not (1 if name in SHIFTS else most) <= len(given) <= most:
            raise QueryError(f"write {name.upper()}({usage}) OVER (…)")
        if call.distinct or call.filter or call.order_by:
            raise QueryError(f"{name.upper()} takes no DISTINCT, FILTER or ORDER BY in its call")
        if name in RANKS:
            amount = read_whole_number(given[0], "the number of buckets", least=1) if given else 1
            return replace(function, amount=amount, type=NUMBER if name in ("percent_rank", "cume_dist") else INTEGER)
        amount = 1
        if len(given) > 1:
            amount = read_whole_number(given[1], f"{name.upper()}'s n", least=None if name in SHIFTS else 1)
        values = unify_estimates([self._trace(each) for each in given[::2]], node.span)
        arguments = tuple(map(self._operands.add, values))
        return replace(
            function, arguments=arguments, amount=amount, ignore_nulls=node.ignore_nulls, type=values[0].type
        )

    def _plan_frame_aggregate(self, call: syntax.Call, function: WindowFunction) -> WindowFunction:
        name, given = function.name, [each for each in call.arguments if not isinstance(each, syntax.Star)]
        if len(call.arguments) > 1 or not (given or name == "count"):
            raise QueryError(f"{call.function.upper()} takes one input, as in {call.function.upper()}(x)")
        conditions = [call.filter] if call.filter else []
        if name in _ON_CONDITIONS:
            name, given = _ON_CONDITIONS[name], [syntax.Cast(given[0], "boolean", span=call.span)]
        elif name == "count_if":
            name, given, conditions = "count", [], conditions + given
        values = list(map(self._trace, given))
        if name != "count":
            values = [convert_traced(as_ordered if name in ("min", "max") else as_number, values[0], given[0].span)]
        condition = None
        if conditions:
            tests = tuple(syntax.Operation("is true", (each,), span=each.span) for each in conditions)
            condition = self._operands.add(
                self._trace(syntax.Operation("and", tests, span=call.span) if tests[1:] else tests[0])
            )
        type_ = INTEGER if name == "count" else values[0].type if name in ("sum", "min", "max") else NUMBER
        return replace(
            function, name=name, type=type_, arguments=tuple(map(self._operands.add, values)), filter=condition
        )

    def _plan_partition_aggregate(self, call: syntax.Call, function: WindowFunction) -> WindowFunction:
        """As `SELECT call FROM the rows GROUP BY the partition`, with a column in the place of each input."""
        env, span = self._scope.env, call.span
        call = env.translate(call)
        sketch = env.sketch_function(call)
        inputs = (
            split_arguments(call, sketch, env).inputs
            if sketch
            else [each for each in call.arguments if not is_constant(each)]
        )
        arguments: list[Expr] = []

        def to_column(node: syntax.Expression) -> syntax.Expression:
            arguments.append(self._operands.add(self._trace(node)))
            return syntax.Name(tuple(arguments[-1].columns()), quoted=True, span=node.span)

        if not (call.arguments or call.order_by):
            raise QueryError(f"{call.function.upper()} needs an input here, as in {call.function.upper()}(x)")
        call = replace(
            call,
            arguments=tuple(to_column(each) if any(each is own for own in inputs) else each for each in call.arguments),
            filter=call.filter and to_column(call.filter),
            order_by=tuple(replace(each, expression=to_column(each.expression)) for each in call.order_by),
        )
        columns = [Field(name, each.type) for each in arguments for name in each.columns()]
        estimated = frozenset(name for each in arguments if each.estimated for name in each.columns())
        key = syntax.Name((PARTITION,), span=span)
        query = syntax.Select((syntax.SelectItem(call, ANSWER, span=span),), None, group_by=(key,), span=span)
        settings = replace(env.settings, follow=False, passes=None, cluster=None)
        source = PartitionRows([*columns, Field(PARTITION, INTEGER)], estimated)
        plan = self._plan_aggregate(query, source, replace(env, settings=settings))
        (answer,) = plan.columns
        if answer.entries:
            raise QueryError(
                f"{call.function.upper()} gives a list, so it takes no OVER", hint="use GROUP BY, and UNNEST"
            )
        return replace(
            function,
            type=answer.type,
            arguments=tuple(arguments),
            aggregate=partial(aggregate_partitions, plan, settings),
            estimated=bool(answer.method or answer.estimated),
        )

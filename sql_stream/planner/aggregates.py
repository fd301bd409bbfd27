"""Plan a query that aggregates rows: its calls, its passes and its memory."""

from dataclasses import replace
from functools import partial
from itertools import compress

from sql_stream.errors import LimitError, QueryError
from sql_stream.expressions import as_condition, as_number
from sql_stream.language import syntax
from sql_stream.plan.aggregation import Aggregation
from sql_stream.plan.query_plan import AggregatePlan, Call
from sql_stream.planner.calls.choose_method import Demands
from sql_stream.planner.calls.slots import Calls, SourceCalls
from sql_stream.planner.environment import HOP, Environment, has_unnest, has_windows, is_unnest
from sql_stream.planner.grouping import (
    TUMBLE,
    GroupScope,
    Keys,
    StepPlanner,
    add_subtotals,
    list_keys,
    plan_finishing,
    plan_keys,
    uses_own_estimates,
)
from sql_stream.planner.order_by import expand_order_by_all
from sql_stream.planner.scope import SourceScope
from sql_stream.planner.stars import expand_stars
from sql_stream.plugin import Context
from sql_stream.schema import Kind
from sql_stream.settings import Settings, format_size
from sql_stream.sources.source import Source


def plan_aggregates(
    query: syntax.Select, source: Source, env: Environment, saving: bool
) -> tuple[AggregatePlan, Keys, Calls]:
    settings, scope = env.settings, SourceScope(source, query.items, env)
    if query.group_by and not saving:
        query = replace(query, items=tuple(expand_stars(query.items, source)))
    live = bool(query.emit or settings.follow)
    if saving:
        _refuse_saved_subqueries(query)
    if query.last and saving:
        raise QueryError("a saved sketch cannot forget old rows, so it cannot have LAST", query.last.span)
    if saving and has_unnest(query):
        raise QueryError(
            "a saved query cannot have UNNEST", query.span, "save the call, and UNNEST it when you read it"
        )
    if live and saving:
        raise QueryError(
            "SAVE SKETCH waits for the end of its input, so it cannot be used with EMIT or --follow", query.span
        )
    one_pass = "SAVE SKETCH" if saving else "EMIT" if query.emit else "--follow" if live else None
    one_pass = "LAST" if query.last else one_pass or ("--checkpoint" if settings.checkpoint else None)
    is_kept = saving or bool(settings.checkpoint)
    demands = Demands(query.weight is not None, query.deletions, is_kept, one_pass or "--passes", bool(query.last))
    if query.group_by and any(map(is_unnest, query.walk_own())):
        from sql_stream.planner.added_columns.on_rows import unnest_rows

        source = unnest_rows([key for each in list_keys(query, scope) for key in each], source, None, scope)[0]
    # TUMBLE is an ordinary expression, except in a live query, which must know when its windows end.
    keys = plan_keys(query, scope, (HOP, TUMBLE) if live and not query.last else (HOP,))
    if live and keys.nodes and not (keys.window or query.last):
        from sql_stream.planner.bucket_windows import add_bucket_window

        keys = add_bucket_window(keys, query.emit, env)
    last = None
    if query.last:
        from sql_stream.planner.last_clause import plan_last

        last = plan_last(query.last, query.where, keys, scope)
    context = Context(
        types=(),
        inputs=(),
        seed=settings.seed,
        weighted=demands.weighted,
        deletions=demands.deletions,
        passes=1 if one_pass else settings.passes,
        memory=settings.memory,
        estimated_rows=source.estimated_rows,
        grouped=bool(keys.nodes or last),
    )
    sketches = sum(isinstance(node, syntax.Call) and bool(env.sketch_function(node)) for node in query.walk_own())
    demands = replace(demands, subtotals=bool(keys.sets))
    calls = SourceCalls(scope, demands, context, settings.memory // max(sketches, 1))
    query, plan_steps = prepare_finishing(query, keys, calls)
    columns, finishing = plan_finishing(query, keys, calls, plan_steps)
    aggregation = Aggregation(
        tuple(calls.slots),
        tuple(keys.expressions),
        as_condition(scope.bind(query.where), query.where.span) if query.where else None,
        as_number(scope.bind(query.weight), query.weight.span) if query.weight else None,
        query.deletions,
        keys.window,
        settings.seed,
        source.skips_errors,
        distinct_for=_name_distinct(query.source) if query.distinct else None,
    )
    reads_estimates = any(each.reads_estimates(source.estimated) for each in aggregation.list_expressions())
    if reads_estimates or source.decisions or uses_own_estimates(finishing):
        from sql_stream.planner.estimates.group_estimates import bound_finishing, plan_row_estimates

        source, estimates = plan_row_estimates(query, keys, calls)
        columns, finishing = bound_finishing(query, keys, calls, columns, finishing, estimates, plan_steps)
        aggregation = replace(aggregation, slots=tuple(calls.slots))
    plan = AggregatePlan(
        columns,
        source,
        add_subtotals(aggregation, query, keys, settings.memory),
        finishing,
        passes=max((call.sketch.plan.passes for call in calls.calls if call.sketch), default=1),
        pass_limit=context.passes,
        state_per_thread=fits_each_thread(calls.calls, settings),
        live=live,
        emit_rows=query.emit.rows if query.emit else None,
        emit_seconds=query.emit.seconds if query.emit else None,
        last=last,
    )
    return plan, keys, calls


def _name_distinct(source: syntax.Relation | None) -> str:
    if isinstance(source, syntax.SetOperation):
        return source.operator.upper()
    return "UNION" if isinstance(source, syntax.Subquery) and len(source.branches) > 1 else "SELECT DISTINCT"


def _refuse_saved_subqueries(query: syntax.Select) -> None:
    """The file holds the query's text, and opening it must not read other files."""
    for clause in filter(None, (*query.items, *query.group_by, query.having, query.qualify, *query.order_by)):
        if found := next((node for node in clause.walk() if isinstance(node, syntax.PlannedQuery)), None):
            hint = "compute the column in FROM, or use the subquery when you query the saved file"
            raise QueryError("a saved sketch can have a subquery only in FROM, WEIGHT BY and WHERE", found.span, hint)


def plan_inner_aggregate(query: syntax.Select, source: Source, env: Environment) -> AggregatePlan:
    return plan_aggregates(query, source, env, saving=False)[0]


def prepare_finishing(query: syntax.Select, keys: Keys, calls: Calls) -> tuple[syntax.Select, StepPlanner | None]:
    """The query with an item for each column of its answer, and what plans its window functions and UNNEST."""
    has_steps = has_windows(query) or has_unnest(query)
    if has_steps:
        from sql_stream.planner.added_columns import on_groups

        query = on_groups.spread_group_items(query, GroupScope(keys, calls))
    if (by_all := expand_order_by_all(query.order_by, query.items, calls.scope)) != query.order_by:
        sortable = (not _is_several_values(item.expression, calls) for item in query.items)
        query = replace(query, order_by=tuple(compress(by_all, sortable)))
    return query, partial(on_groups.plan_final_steps, query, plan_inner_aggregate) if has_steps else None


def _is_several_values(node: syntax.Expression, calls: Calls) -> bool:
    if not (isinstance(node, syntax.Call) and calls.scope.env.sketch_function(node)):
        return False
    return calls.calls[calls.add(node)].type.kind == Kind.OTHER


def fits_each_thread(calls: list[Call], settings: Settings) -> bool:
    """Whether every thread can have states of its own. Raises if not even one set of them fits."""
    sketches = {call.slot: call.sketch for call in calls if call.sketch}.values()
    needed = sum(sketch.plan.bytes for sketch in sketches)
    if needed > settings.memory:
        raise LimitError(
            f"the sketches need {format_size(needed)} together, and the memory limit is {format_size(settings.memory)}",
            hint="allow a larger eps, split the query, or raise --memory",
        )
    copyable = all(sketch.method.merges and not sketch.plan.single_copy for sketch in sketches)
    return copyable and needed * settings.count_lanes() <= settings.memory

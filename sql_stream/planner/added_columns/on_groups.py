"""Plan the added columns of an aggregate query."""

from dataclasses import replace
from functools import partial

from sql_stream.doubt import Decision
from sql_stream.errors import QueryError
from sql_stream.expressions import ColumnRef, as_condition
from sql_stream.language import syntax
from sql_stream.plan.final_steps import FinalSteps
from sql_stream.plan.query_plan import key_column
from sql_stream.planner.added_columns.answer_entries import find_answer
from sql_stream.planner.added_columns.unnest_calls import list_levels, plan_level, spread_items
from sql_stream.planner.added_columns.window_calls import AggregatePlanner, WindowPlanner, list_window_calls
from sql_stream.planner.added_columns.window_frames import complete_window, name_windows
from sql_stream.planner.grouping import GroupScope


def plan_final_steps(
    query: syntax.Select, plan_aggregate: AggregatePlanner, groups: GroupScope, estimated: set[str], in_doubt: bool
) -> FinalSteps:
    """The scope learns of the added columns, and `estimated` of those that hold estimates."""
    if groups.keys.window and (query.emit or groups.rows.env.settings.follow):
        _require_one_window_of_time(query, groups, key_column(groups.keys.window.key))
    planner = WindowPlanner(groups.rows, groups.bind, groups.tracer(estimated.__contains__).trace, plan_aggregate)
    windows, groups.added = planner.plan_windows(query, in_doubt)
    estimated |= {function.column for function in windows.functions if function.estimated}
    qualify = doubtful = None
    if query.qualify:
        qualify = as_condition(groups.bind(query.qualify), query.qualify.span)
        traced = groups.tracer(estimated.__contains__).trace_condition(query.qualify)
        doubtful = (traced, Decision("QUALIFY")) if traced.estimated else None
    unnestings = []
    for level, calls in enumerate(list_levels(query.items, groups.rows)):
        trace = groups.tracer(estimated.__contains__).trace
        unnesting, columns = plan_level(calls, level, groups.rows, trace, partial(find_answer, groups.calls))
        unnestings.append(unnesting)
        groups.added |= columns
        estimated |= unnesting.estimated
    return FinalSteps(groups.order_by_keys(), windows, qualify, doubtful, tuple(unnestings))


def spread_group_items(query: syntax.Select, groups: GroupScope) -> syntax.Select:
    return replace(query, items=spread_items(query.items, groups.rows, groups.bind, partial(find_answer, groups.calls)))


def _require_one_window_of_time(query: syntax.Select, groups: GroupScope, key: str) -> None:
    """A live query forgets a window of time once it is answered, so no function can look across them."""
    named = name_windows(query.windows)
    for call in list_window_calls(query):
        partition_by = map(groups.bind, complete_window(call.window, named).partition_by)
        if not any(isinstance(each, ColumnRef) and each.name == key for each in partition_by):
            message = "a live query answers each window of time by itself, so a window function cannot look across them"
            hint = "add the TUMBLE or HOP key to PARTITION BY, or run the query without EMIT and --follow"
            raise QueryError(message, call.span, hint)

"""Plan the estimates of an aggregate query: those in its rows, and those that its own sketches give."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sql_stream.doubt import Decision, Placement
from sql_stream.executor.answers.estimates.ranking import CLAUSE
from sql_stream.executor.answers.estimates.watched_rows import Clauses, Watched
from sql_stream.expressions import Expr, as_number
from sql_stream.expressions.estimates.estimate_nodes import WithBounds
from sql_stream.language import syntax
from sql_stream.plan.estimates_plan import Companions, EstimatesPlan
from sql_stream.plan.query_plan import Finishing, call_column, key_column
from sql_stream.planner.calls.slots import Calls, SourceCalls
from sql_stream.planner.environment import HOP
from sql_stream.planner.estimates.companion_calls import plan_companions
from sql_stream.planner.grouping import TUMBLE, GroupScope, Keys, StepPlanner
from sql_stream.planner.order_by import selected
from sql_stream.result import OutputColumn
from sql_stream.sources.source import Source


def plan_row_estimates(query: syntax.Select, keys: Keys, calls: SourceCalls) -> tuple[Source, EstimatesPlan]:
    """The source to read, and the plan so far. It adds the calls' companions."""
    source, tracer = calls.scope.source, calls.scope.tracer()
    where = tracer.trace_condition(query.where) if query.where else None
    key_nodes = [
        node.arguments[0] if keys.window and isinstance(node, syntax.Call) and node.function in (HOP, TUMBLE) else node
        for node in keys.nodes
    ]
    estimated_keys = {key_column(key): each for key, each in enumerate(map(tracer.trace, key_nodes)) if each.estimated}
    on_keys = Placement("DISTINCT" if query.distinct else "GROUP BY")
    placements = [(list(estimated_keys.values()), on_keys)] if estimated_keys else []
    weight: Expr | None = None
    if query.weight:
        traced = tracer.trace(query.weight)
        weight = as_number(traced, query.weight.span)
        placements += [([traced], Placement("WEIGHT BY"))] if traced.estimated else []
    if placements or (where and where.estimated):
        source = Watched(source, Clauses(where, placements))
    found = {index: plan_companions(calls, index, weight, query.deletions) for index in range(len(calls.calls))}
    companions = {index: each for index, each in found.items() if each}
    return source, start_plan(companions, source.decisions, weight is not None, dict.fromkeys(estimated_keys, on_keys))


def start_plan(
    companions: dict[int, Companions], on_rows: Sequence[Decision], weighted: bool, on_keys: Mapping[str, Decision]
) -> EstimatesPlan:
    return EstimatesPlan(companions, tuple(on_rows), dict(on_keys), weighted, None, None)


def bound_finishing(
    query: syntax.Select,
    keys: Keys,
    calls: Calls,
    columns: list[OutputColumn],
    finishing: Finishing,
    plan: EstimatesPlan,
    plan_steps: StepPlanner | None,
) -> tuple[list[OutputColumn], Finishing]:
    """The same columns and finishing, with their estimates traced."""
    estimated = plan.on_keys.keys() | {
        call_column(index)
        for index, call in enumerate(calls.calls)
        if call.sketch or plan.on_rows or index in plan.companions
    }
    groups = GroupScope(keys, calls)
    tracer = groups.tracer(estimated.__contains__)
    if query.having and (having := tracer.trace_condition(query.having)).estimated:
        plan = replace(plan, having=(having, Decision("HAVING")))
    if plan_steps:
        steps = plan_steps(groups, estimated, bool(plan.before_windows))
        finishing, plan = replace(finishing, steps=steps), replace(plan, on_steps=steps.decisions)
    outputs, columns = list(finishing.outputs), list(columns)
    for place, item in enumerate(query.items):
        if not isinstance(outputs[place], int) and (traced := tracer.trace(item.expression)).estimated:
            outputs[place], columns[place] = WithBounds(traced), replace(columns[place], estimated=True)
    order = finishing.order
    sorted_by = [tracer.trace(selected(each.expression, query.items)) for each in query.order_by if order.cuts]
    if any(each.estimated for each in sorted_by):
        own = (replace(key, expression=each) for key, each in zip(order.keys, sorted_by, strict=False))
        plan = replace(plan, order=(replace(order, keys=(*own, *order.keys[len(sorted_by) :])), Decision(CLAUSE)))
    return columns, replace(finishing, outputs=outputs, estimates=plan)

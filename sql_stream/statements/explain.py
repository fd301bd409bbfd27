"""EXPLAIN: a row for each call, with its method, promise and cost. ANALYZE runs the query and adds what it took."""

from collections.abc import Iterator
from dataclasses import replace

from sql_stream.answer_columns import split_part_column
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.executor.run import Subquery, blocks_of
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan, Call, Last, RowPlan
from sql_stream.planner import Environment, plan_query
from sql_stream.planner.environment import has_windows
from sql_stream.result import Block, Result, block_of_rows
from sql_stream.schema import Kind
from sql_stream.sources.source import Source
from sql_stream.statements.plan_tree import draw_plan_tree, list_steps

_PLANNED = {
    **dict.fromkeys(["call", "function", "method", "guarantee"], Kind.TEXT),
    **dict.fromkeys(["passes", "bytes"], Kind.INTEGER),
    "why": Kind.TEXT,
}
_GROWS = "and memory grows with the data"
_MEASURED = dict.fromkeys(["rows_read", "passes_made", "bytes_used"], Kind.INTEGER) | {"seconds": Kind.NUMBER}


def run(statement: syntax.Explain, env: Environment) -> Result:
    plan = plan_query(statement.query, env)
    holds_rows = isinstance(plan, RowPlan) and has_windows(statement.query)
    if isinstance(plan, RowPlan):
        steps = [_window_step() if holds_rows else _row_step(plan)]
    else:
        steps = [_call_step(call, plan) for call in plan.finishing.calls] or [_grouping_step(plan)]
        if isinstance(plan.source, Source):
            env.note(_scan_note(plan, plan.source))
        if plan.last:
            env.note(_last_note(plan.last))
    if _rests_on_estimates(plan):
        env.note("the input holds estimates, which the guarantees take at their values; bounds allow for theirs")
    if isinstance(plan.source, Source):
        # The rows of the table tell of the calls, but not of what is done with the groups afterwards.
        has_steps = isinstance(plan, AggregatePlan) and (plan.finishing.steps or plan.aggregation.subtotals)
        env.notes.extend(draw_plan_tree(Subquery(plan, env.settings) if has_steps else plan.source))
        if sum(step.grows for step in list_steps(plan.source)) > holds_rows:
            env.note(f"a subquery holds rows, groups or states of its own, {_GROWS}")
    if not statement.analyze:
        return Result.of(_PLANNED, steps)
    result = Result.of(_PLANNED | _MEASURED)
    result.blocks = _run_and_measure(steps, plan, env, result)
    return result


def _run_and_measure(
    steps: list[tuple[object, ...]], plan: AggregatePlan | RowPlan, env: Environment, result: Result
) -> Iterator[Block]:
    if show := result.on_progress:
        # The query's answer so far would not fit the columns of a plan.
        result.on_progress = lambda progress: show(replace(progress, estimates=lambda: None))
    for _ in blocks_of(plan, env.settings, result):
        pass
    used = result.statistics
    figures = (used.rows_read, used.passes, used.sketch_bytes, round(used.seconds, 3))
    yield block_of_rows(_PLANNED | _MEASURED, [(*step, *figures) for step in steps])


def _call_step(call: Call, plan: AggregatePlan) -> tuple[object, ...]:
    owner = next(other for other in plan.finishing.calls if other.slot == call.slot)
    shared = [] if owner is call else [f"it shares the state of {owner.text}"]
    each = ["bytes are the most for each group, so memory grows with the groups"] if plan.aggregation.keys else []
    panes = plan.last.most_panes if plan.last else 1
    each += [f"bytes are for all {panes} panes"] if plan.last else []
    if call.sketch is None:
        size = AGGREGATES[call.function].bytes_per_group
        reasons = ["it needs no sketch", *each] if size else [f"it keeps a hash of every distinct value, {_GROWS}"]
        why = "; ".join([*reasons, *shared])
        return call.text, call.function.split()[0], "exact", "exact", 1, size * panes or None, why
    chosen = call.sketch.plan
    counts = ["it counts exactly while that is smaller"] if chosen.exact_start else []
    growth = [f"bytes are what it starts at, {_GROWS}"] if chosen.grows else each
    why = "; ".join([call.sketch.why, *counts, *shared, *growth])
    size = chosen.bytes * panes
    return call.text, call.function, call.sketch.plugin.method, chosen.guarantee, chosen.passes, size, why


def _rests_on_estimates(plan: AggregatePlan | RowPlan) -> bool:
    if isinstance(plan, RowPlan):
        return bool(plan.source.estimated or plan.source.decisions)
    estimates = plan.finishing.estimates
    return bool(estimates and (estimates.companions or estimates.on_rows))


def _grouping_step(plan: AggregatePlan) -> tuple[object, ...]:
    clause = plan.aggregation.distinct_for or "GROUP BY"
    return clause, "groups", "exact", "exact", 1, None, f"every key is held, {_GROWS}"


def _window_step() -> tuple[object, ...]:
    return "SELECT", "rows", "window", "exact", 1, None, f"window functions hold all rows, {_GROWS}"


def _row_step(plan: RowPlan) -> tuple[object, ...]:
    if not plan.order.keys:
        return "SELECT", "rows", "stream", "exact", 1, 0, "rows pass straight through"
    held = f"all rows are held, {_GROWS}" if plan.order.end is None else f"the first {plan.order.end:,} rows are held"
    return "SELECT", "rows", "sort", "exact", 1, None, held


def _last_note(last: Last) -> str:
    clock = ", ".join(sorted(last.time.columns())) if last.time else "time of arrival"
    return (
        f"LAST keeps {last.length / 1e6:,.12g} seconds by {clock}, in up to {last.most_panes} panes of "
        f"{last.pane / 1e6:,.6g} seconds; each answer merges a copy of them"
    )


def _scan_note(plan: AggregatePlan, source: Source) -> str:
    scanned = plan.aggregation.columns(list(range(len(plan.aggregation.slots))))
    scanned += sorted(plan.last.time.columns()) if plan.last and plan.last.time else []
    columns = dict.fromkeys(split_part_column(name)[0] for name in scanned)
    passes = "one pass" if plan.passes == 1 else f"{plan.passes} passes, or fewer if the answers are exact sooner"
    spool = "; the input is spooled to a temporary file" if plan.passes > 1 and not source.rereadable else ""
    return f"reads {', '.join(columns) or 'no column'} of {source.name} in {passes}{spool}"

"""Run a SELECT from its checkpoint, and refuse what a checkpoint cannot keep."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.executor.checkpoints.checkpoint import Checkpoint
from sql_stream.executor.checkpoints.resumed_pass import ResumedPass
from sql_stream.executor.run import result_of
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.language import syntax
from sql_stream.language.query_digest import digest_query
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.planner import Environment, plan_query
from sql_stream.result import Block, Result
from sql_stream.sources.request import Request
from sql_stream.sources.source import Source
from sql_stream.sources.text.first_lines import SlowInput
from sql_stream.sources.transport.pipe import Pipe
from sql_stream.statements.slow_pipe import plan_without_input, tick_until_sampled

_CLOCKS = ("now", "current_timestamp", "today", "current_date")
_ONE_INPUT = "a checkpoint keeps the aggregates of one input, whose subqueries may only filter rows and compute columns"


def refuse_other_statements(statement: syntax.Statement) -> None:
    """Those that read rows, and would pass the checkpoint by in silence."""
    match statement:
        case syntax.SaveSketch():
            name = "SAVE SKETCH"
        case syntax.Summarize():
            name = "SUMMARIZE"
        case syntax.Explain(analyze=True):
            name = "EXPLAIN ANALYZE"
        case syntax.Trace():
            name = "EXPLAIN TRACE"
        case syntax.Copy(query=syntax.Select(emit=syntax.Emit())):
            name = "COPY with EMIT"
        case _:
            return
    raise QueryError(f"{name} cannot have a checkpoint", statement.span, "only a SELECT with aggregates can")


def run_from_checkpoint(
    query: syntax.Select, env: Environment, silent_input: SlowInput | None, advise: Callable[[AggregatePlan], None]
) -> Result:
    """`silent_input` is given if timed answers are due while it has no rows yet."""
    checkpoint = Checkpoint(digest_query(query, env.streams), env.settings)

    def plan_and_run(result: Result) -> Iterator[Block]:
        plan = _plan(query, env, checkpoint)
        result.columns[:] = plan.columns
        return _blocks(plan, env, result, checkpoint)

    try:
        # A pipe is refused, and need not be waited for.
        may_wait = not (checkpoint.rows or isinstance(silent_input, Pipe))
        if silent_input and may_wait and (plan := plan_without_input(query, env)):
            result = tick_until_sampled(plan, silent_input, env, plan_and_run)
        else:
            plan = _plan(query, env, checkpoint)
            result = result_of(plan, env.settings, env.notes)
            result.blocks = _blocks(plan, env, result, checkpoint)
    except BaseException:
        checkpoint.close()
        raise
    advise(plan)
    if any(isinstance(node, syntax.Call) and node.function in _CLOCKS for node in query.walk()):
        env.note("the current time applies only to the rows that a run reads; LAST … BY ts lets earlier ones go")
    result.blocks = _close_after(result.blocks, checkpoint)
    if plan.live and plan.aggregation.window:
        result.output_progress = checkpoint.output
    return result


def _plan(query: syntax.Select, env: Environment, checkpoint: Checkpoint) -> AggregatePlan:
    def open_resumed(pattern: str | None, request: Request) -> Source:
        if checkpoint.source:
            raise QueryError("a join, a union or a second input cannot have a checkpoint", hint=_ONE_INPUT)
        # Reading the new rows of a live query must give positions to save at.
        is_live = bool(query.emit or query.last or env.settings.follow)
        return checkpoint.resume(env.open(pattern, replace(request, checkpoint=env.settings.checkpoint, live=is_live)))

    plan = plan_query(query, replace(env, open=open_resumed))
    source = plan.source
    while isinstance(source, Projected):
        source = source.inner
    if source is not checkpoint.source:
        name = (source.describe_step().text if isinstance(source, Source) else None) or source.name
        raise QueryError(f"a checkpoint cannot keep this part of the query: {name}", query.span, _ONE_INPUT)
    if not isinstance(plan, AggregatePlan):
        raise QueryError("a query without aggregates has nothing to keep in a checkpoint", query.span)
    checkpoint.check_windows(plan.aggregation, plan.live)
    return replace(plan, aggregation=replace(plan.aggregation, salt=checkpoint.run))


def _blocks(plan: AggregatePlan, env: Environment, result: Result, checkpoint: Checkpoint) -> Iterator[Block]:
    assert isinstance(plan.source, Source)
    if plan.live or plan.last:
        from sql_stream.executor.checkpoints.resumed_live import ResumedLive

        yield from ResumedLive(plan, plan.source, env.settings, Reporter(result), checkpoint).blocks()
    else:
        yield from ResumedPass(plan, env.settings, Reporter(result), checkpoint).blocks()


def _close_after(blocks: Iterable[Block], checkpoint: Checkpoint) -> Iterator[Block]:
    with closing(checkpoint):
        yield from blocks

"""Run a SELECT from its checkpoint, and refuse what a checkpoint cannot keep."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import fields, replace

from sql_stream.errors import QueryError, without_secrets
from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.executor.checkpoints.checkpoint import Checkpoint
from sql_stream.executor.checkpoints.resumed_pass import ResumedPass
from sql_stream.executor.run import result_of
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.planner import Environment, plan_query
from sql_stream.result import Block, Result
from sql_stream.sources.request import Request
from sql_stream.sources.source import Source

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


def run_from_checkpoint(query: syntax.Select, env: Environment) -> tuple[AggregatePlan, Result]:
    description = _describe(replace(query, emit=None), env.streams)
    checkpoint = Checkpoint(hashlib.sha256(ascii(description).encode()).hexdigest(), env.settings)
    try:
        plan = _plan(query, env, checkpoint)
        checkpoint.check_windows(plan.aggregation, plan.live)
    except BaseException:
        checkpoint.close()
        raise
    result = result_of(plan, env.settings, env.notes)
    result.blocks = _blocks(plan, env, result, checkpoint)
    if plan.live and plan.aggregation.window:
        result.output_progress = checkpoint.output
    return plan, result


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
    return replace(plan, aggregation=replace(plan.aggregation, salt=checkpoint.run))


def _blocks(plan: AggregatePlan, env: Environment, result: Result, checkpoint: Checkpoint) -> Iterator[Block]:
    assert isinstance(plan.source, Source)
    with closing(checkpoint):
        if plan.live or plan.last:
            from sql_stream.executor.checkpoints.resumed_live import ResumedLive

            yield from ResumedLive(plan, plan.source, env.settings, Reporter(result), checkpoint).blocks()
        else:
            yield from ResumedPass(plan, env.settings, Reporter(result), checkpoint).blocks()


def _describe(value: object, streams: Mapping[str, syntax.Select], in_source: bool = False) -> object:
    """A query without its spacing, and with its views spelled out. Unused clauses are left out, so that a clause
    which a later release adds does not change the description. So are a source's password and signature, which
    may be renewed between runs.
    """
    in_source = in_source or isinstance(value, syntax.Path | syntax.TableFunction)
    if in_source and isinstance(value, str):
        value = without_secrets(value)
    if isinstance(value, syntax.NamedStream) and (name := value.name.lower()) in streams:
        return _describe(streams[name], {other: query for other, query in streams.items() if other != name})
    if isinstance(value, syntax.Node):
        parts = ((member, getattr(value, member.name)) for member in fields(value) if member.compare)
        used = {member.name: _describe(part, streams, in_source) for member, part in parts if part != member.default}
        return [type(value).__name__, sorted(used.items())]
    return [_describe(part, streams, in_source) for part in value] if isinstance(value, tuple) else ascii(value)

"""SELECT."""

import time
from collections.abc import Iterator
from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.executor.answers.finish import as_partial, finish
from sql_stream.executor.batches.derived_sources import Silence
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.run import blocks_of, result_of
from sql_stream.executor.scan.threads import TICK_SECONDS
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.planner import Environment, plan_query
from sql_stream.planner.inputs_used import inputs_read
from sql_stream.result import Block, Result
from sql_stream.sources.text.first_lines import SlowInput, has_enough_to_sample


def run(query: syntax.Select, env: Environment) -> Result:
    if query.emit and query.emit.seconds and (waiting := _before_any_input(query, query.emit.seconds, env)):
        return waiting
    plan = plan_query(query, env)
    if isinstance(plan, AggregatePlan):
        _advise(plan, env)
    return result_of(plan, env.settings, env.notes)


def _advise(plan: AggregatePlan, env: Environment) -> None:
    if env.settings.follow and not (plan.emit_rows or plan.emit_seconds or plan.aggregation.window):
        env.note("the input has no end: Ctrl-C gives the answer so far, and EMIT EVERY 2 SECONDS gives one as it goes")
    if plan.last and not plan.last.time and not env.settings.follow and getattr(plan.source, "size", None):
        env.note("LAST goes by the time at which rows are read; LAST … BY ts goes by a column")


def _before_any_input(query: syntax.Select, period: float, env: Environment) -> Result | None:
    """Timed answers are due even before there is a sample to tell the columns from: they are those of no rows."""
    pipe = next(filter(None, map(env.silent_pipe, inputs_read(query, env.streams))), None)
    if pipe is None:
        return None
    try:
        empty = plan_query(query, replace(env, open=lambda pattern, request: Silence(), notes=[]))
    except QueryError:
        return None
    if not isinstance(empty, AggregatePlan):
        return None
    result = result_of(empty, env.settings, env.notes)
    result.blocks = _blocks(query, empty, pipe, period, env, result)
    return result


def _blocks(
    query: syntax.Select, empty: AggregatePlan, pipe: SlowInput, period: float, env: Environment, result: Result
) -> Iterator[Block]:
    nothing = finish(GroupTable(empty.aggregation), empty.finishing, [])
    due = time.monotonic() + period
    try:
        while not has_enough_to_sample(pipe, min(TICK_SECONDS, period)):
            if time.monotonic() >= due:
                due = max(due + period, time.monotonic())
                yield nothing
    except KeyboardInterrupt:
        yield as_partial(nothing)
        raise
    plan = plan_query(query, env)
    result.columns[:] = plan.columns
    yield from blocks_of(plan, env.settings, result)

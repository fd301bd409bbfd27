"""Answer for a pipe that has not yet given the sample from which a query is planned."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from sql_stream.errors import QueryError, SqlStreamError
from sql_stream.executor.answers.finish import as_partial, finish
from sql_stream.executor.batches.derived_sources import Silence
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.run import blocks_of, result_of
from sql_stream.executor.scan.threads import TICK_SECONDS
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.planner import Environment, plan_query
from sql_stream.planner.inputs.from_items import Reading
from sql_stream.result import Block, Progress, Result
from sql_stream.sources.request import Request
from sql_stream.sources.source import Source
from sql_stream.sources.text.first_lines import SlowInput, has_enough_to_sample, has_full_sample
from sql_stream.sources.transport.pipe import Pipe


def tick_until_sampled(
    empty: AggregatePlan, pipe: SlowInput, env: Environment, run: Callable[[Result], Iterator[Block]]
) -> Result:
    """Timed answers are due even before there is a sample to tell the columns from: they are those of no rows."""
    period = empty.emit_seconds
    assert period

    def blocks() -> Iterator[Block]:
        nothing = _answer_for_no_rows(empty)
        due = time.monotonic() + period
        try:
            while not has_enough_to_sample(pipe, min(TICK_SECONDS, period)):
                if time.monotonic() >= due:
                    due = max(due + period, time.monotonic())
                    yield replace(nothing, provisional=True)
        except KeyboardInterrupt:
            yield as_partial(nothing)
            raise
        yield from run(result)

    result = result_of(empty, env.settings, env.notes)
    result.blocks = blocks()
    return result


def wait_until_sampled(query: syntax.Select, pipe: Pipe, env: Environment) -> Result:
    """For a query without EMIT, which shows its progress while it waits, and answers for what has come if stopped."""
    empty = plan_without_input(query, env)

    def blocks() -> Iterator[Block]:
        started = time.monotonic()
        try:
            while not has_full_sample(pipe, TICK_SECONDS):
                if result.on_progress:
                    result.on_progress(Progress(1, 1, 0, time.monotonic() - started, None, lambda: None))
        except KeyboardInterrupt:
            if has_enough_to_sample(pipe, 0):
                yield from _answer_for_what_came(query, env, result)
            elif empty:
                yield as_partial(_answer_for_no_rows(empty))
            raise
        yield from plan_and_run(query, env, result)

    result = Result(list(empty.columns) if empty else [], [], notes=env.notes)
    result.blocks = blocks()
    return result


def _answer_for_what_came(query: syntax.Select, env: Environment, result: Result) -> Iterator[Block]:
    def stop_reading(progress: Progress) -> None:
        result.on_progress = None
        raise KeyboardInterrupt

    result.on_progress = stop_reading
    try:
        yield from map(as_partial, plan_and_run(query, env, result, live=True))
    except SqlStreamError as error:
        result.notes.append(f"the input read so far has no answer: {error.message}")


def plan_and_run(query: syntax.Select, env: Environment, result: Result, live: bool = False) -> Iterator[Block]:
    plan = plan_query(query, env, Reading(live=live))
    result.columns[:] = plan.columns
    yield from blocks_of(plan, env.settings, result)


def plan_without_input(query: syntax.Select, env: Environment) -> AggregatePlan | None:
    def open_unless_slow(pattern: str | None, request: Request) -> Source:
        is_slow = request.follow if env.settings.follow else env.find_pipe(pattern)
        return Silence() if is_slow else env.open(pattern, request)

    with suppress(QueryError):
        plan = plan_query(query, replace(env, open=open_unless_slow, notes=[]))
        return plan if isinstance(plan, AggregatePlan) else None
    return None


def _answer_for_no_rows(plan: AggregatePlan) -> Block:
    return finish(GroupTable(plan.aggregation), plan.finishing, [])

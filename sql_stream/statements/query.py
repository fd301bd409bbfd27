"""SELECT."""

from sql_stream.executor.run import result_of
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.planner import Environment, plan_query
from sql_stream.planner.inputs.inputs_used import inputs_read
from sql_stream.result import Result
from sql_stream.sources.text.first_lines import SlowInput, has_enough_to_sample, has_full_sample
from sql_stream.sources.transport.pipe import Pipe

_EMIT_HINT = "Ctrl-C gives the answer so far, and EMIT EVERY 2 SECONDS gives one as it goes"


def run(query: syntax.Select, env: Environment) -> Result:
    period = query.emit.seconds if query.emit else None
    waits_for_end = not (query.emit or env.settings.follow or env.settings.checkpoint) and env.aggregates(query)
    pipe = _find_pipe(query, env) if period or waits_for_end else None
    silent_input = pipe if pipe and period and not has_enough_to_sample(pipe, 0) else None
    if env.settings.checkpoint:
        from sql_stream.statements.with_checkpoint import run_from_checkpoint

        # A pipe is refused, and need not be waited for.
        silent_input = None if isinstance(silent_input, Pipe) else silent_input
        return run_from_checkpoint(query, env, silent_input, lambda plan: _advise(plan, env))
    result = None
    if silent_input:
        from sql_stream.statements.slow_pipe import plan_and_run, plan_without_input, tick_until_sampled

        if empty := plan_without_input(query, env):
            result = tick_until_sampled(empty, silent_input, env, lambda result: plan_and_run(query, env, result))
    elif isinstance(pipe, Pipe) and waits_for_end and not query.last and not has_full_sample(pipe, 0):
        from sql_stream.statements.slow_pipe import wait_until_sampled

        result = wait_until_sampled(query, pipe, env)
    result = result or _plan_result(query, env)
    if pipe and waits_for_end:
        result.hint_if_slow = _EMIT_HINT
    return result


def _find_pipe(query: syntax.Select, env: Environment) -> SlowInput | None:
    pipes = filter(None, map(env.find_pipe, inputs_read(query, env.streams)))
    return next((pipe for pipe in pipes if not (isinstance(pipe, Pipe) and pipe.as_file())), None)


def _plan_result(query: syntax.Select, env: Environment) -> Result:
    plan = plan_query(query, env)
    if isinstance(plan, AggregatePlan):
        _advise(plan, env)
    return result_of(plan, env.settings, env.notes)


def _advise(plan: AggregatePlan, env: Environment) -> None:
    if env.settings.follow and not (plan.emit_rows or plan.emit_seconds or plan.aggregation.window):
        env.note(f"the input has no end: {_EMIT_HINT}")
    if plan.last and not plan.last.time and not env.settings.follow and getattr(plan.source, "size", None):
        env.note("LAST goes by the time at which rows are read; LAST … BY ts goes by a column")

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
    if env.settings.checkpoint:
        from sql_stream.statements.with_checkpoint import run_from_checkpoint

        return run_from_checkpoint(query, env, _find_silent_input(query, env), lambda plan: _advise(plan, env))
    if silent_input := _find_silent_input(query, env):
        from sql_stream.statements.slow_pipe import plan_and_run, plan_without_input, tick_until_sampled

        if empty := plan_without_input(query, env):
            return tick_until_sampled(empty, silent_input, env, lambda result: plan_and_run(query, env, result))
    if not (query.emit or env.settings.follow) and env.aggregates(query) and (pipe := _find_pipe(query, env)):
        return _run_to_end_of_pipe(query, pipe, env)
    return _plan_result(query, env)


def _run_to_end_of_pipe(query: syntax.Select, pipe: SlowInput, env: Environment) -> Result:
    if isinstance(pipe, Pipe) and not query.last and not has_full_sample(pipe, 0):
        from sql_stream.statements.slow_pipe import wait_until_sampled

        result = wait_until_sampled(query, pipe, env)
    else:
        result = _plan_result(query, env)
    result.hint_if_slow = _EMIT_HINT
    return result


def _find_silent_input(query: syntax.Select, env: Environment) -> SlowInput | None:
    """An input that has no rows yet, although timed answers will be due."""
    pipe = _find_pipe(query, env) if query.emit and query.emit.seconds else None
    return pipe if pipe and not has_enough_to_sample(pipe, 0) else None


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

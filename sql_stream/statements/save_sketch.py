"""SAVE SKETCH: fill the query's states in one pass, and write them instead of an answer."""

import os
from collections.abc import Iterator

from sql_stream.errors import DataError, QueryError
from sql_stream.executor.passes import Passes
from sql_stream.executor.saving import save
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.planner import Environment
from sql_stream.planner.aggregates import plan_aggregates
from sql_stream.planner.saved.saved_query import header_for, plan_on_saved
from sql_stream.planner.select import saved_files, source_of
from sql_stream.result import Block, Result
from sql_stream.saved.header import Header
from sql_stream.saved.signature import is_sketch_file


def run(statement: syntax.SaveSketch, env: Environment) -> Result:
    query, path = statement.query, os.path.expanduser(statement.path)
    _check_destination(path)
    if paths := saved_files(query.source, env):
        plan, header = plan_on_saved(query, paths, env)
    elif env.aggregates(query):
        plan, keys, calls = plan_aggregates(query, source_of(query, env), env, saving=True)
        header = header_for(query, plan, keys, calls)
    else:
        raise QueryError("SAVE SKETCH needs a query with aggregates", query.span, "-o writes rows to a file")
    for call in plan.finishing.calls:
        if call.sketch and not call.sketch.method.merges:
            env.note(f"{call.sketch.plugin} cannot merge, so {path} can be read only by itself")
    result = Result([], [], notes=env.notes)
    result.blocks = _write(plan, header, path, env, result)
    return result


def _check_destination(path: str) -> None:
    """Before the work is done, and so that a slip of the hand does not replace the data by its sketch."""
    if os.path.isdir(path) or not os.access(os.path.dirname(path) or ".", os.W_OK):
        raise DataError(f"cannot write {path}: it is a folder, or its folder is missing or read-only")
    if (
        os.path.isfile(path)
        and os.path.getsize(path)
        and not (path.lower().endswith(".sketch") or is_sketch_file(path))
    ):
        raise DataError(
            f"{path} exists and is not a saved sketch, so it is not replaced", hint="end the name in .sketch"
        )


def _write(plan: AggregatePlan, header: Header, path: str, env: Environment, result: Result) -> Iterator[Block]:
    reporter = Reporter(result)
    save(Passes(plan, env.settings, reporter).fill(), header, path, result.statistics.rows_read)
    reporter.conclude()
    yield from ()

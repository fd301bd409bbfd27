"""SAVE SKETCH: fill the query's states in one pass, and write them instead of an answer."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from sql_stream.errors import DataError, QueryError
from sql_stream.executor.passes import Passes
from sql_stream.executor.saving import save
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.language import syntax
from sql_stream.memory_guard import needing_memory
from sql_stream.plan.query_plan import AggregatePlan, SavedSketches
from sql_stream.planner import Environment
from sql_stream.planner.aggregates import plan_aggregates
from sql_stream.planner.inputs.from_items import saved_files
from sql_stream.planner.saved.repeated_rows import describe_outdated_part
from sql_stream.planner.saved.saved_query import header_for, plan_on_saved
from sql_stream.planner.select import open_from
from sql_stream.result import Block, Result
from sql_stream.saved.header import Header
from sql_stream.saved.origins import Origin, digest, digest_path
from sql_stream.saved.signature import is_sketch_file
from sql_stream.sources.source import Source
from sql_stream.sources.transport.paths import is_remote


def run(statement: syntax.SaveSketch, env: Environment) -> Result:
    query, path = statement.query, os.path.expanduser(statement.path)
    _check_destination(path)
    if paths := saved_files(query.source, env):
        plan, header = plan_on_saved(query, paths, env)
        assert isinstance(plan.source, SavedSketches)
        _check_own_input(query, plan.source, path, env)
    elif env.aggregates(query):
        query, source = open_from(query, env)
        plan, keys, calls = plan_aggregates(query, source, env, saving=True)
        header = replace(header_for(query, plan, keys, calls), origins=(_origin_of(source, path),))
        salt = int(digest(digest_path(path).encode(), os.fsencode(source.name))[:15], 16)
        plan = replace(plan, aggregation=replace(plan.aggregation, salt=salt))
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
    if is_remote(path):
        from sql_stream.sources.remote.upload import check_writable, holds_other_data

        check_writable(path)
        is_taken = holds_other_data(path)
    elif os.path.isdir(path) or not os.access(os.path.dirname(path) or ".", os.W_OK):
        raise DataError(f"cannot write {path}: it is a folder, or its folder is missing or read-only")
    else:
        has_data = os.path.isfile(path) and os.path.getsize(path) > 0
        is_taken = has_data and not (path.lower().endswith(".sketch") or is_sketch_file(path))
    if is_taken:
        raise DataError(
            f"{path} exists and is not a saved sketch, so it is not replaced", hint="end the name in .sketch"
        )


def _check_own_input(query: syntax.Select, saved: SavedSketches, path: str, env: Environment) -> None:
    """A roll-up may replace a file that it reads. If a glob found that file, it must be sure to count no row twice."""
    headers, target = {part.path: part.header for part in saved.parts}, os.path.realpath(path)
    own = next((each for each in headers if os.path.realpath(each) == target), None)
    if own is None or len(headers) == 1:
        return
    doubt = describe_outdated_part(headers, own)
    if not headers[own].merged and any(origin.is_guessed for origin in headers[own].origins):
        doubt = f"{own} does not record what it was made from, so it may hold the rows of the other files already"
    if doubt and isinstance(query.source, syntax.Path):
        hint = "remove it, or save under a name that the pattern does not match; to add to it, list the files as stream"
        raise DataError(f"the query reads the file that it would replace, and {doubt}", query.source.span, hint)
    if doubt:
        env.note(doubt)


def _origin_of(source: Source, path: str) -> Origin:
    """A pipe has nothing by which to know its rows again, so no other save from one counts as a copy of this."""
    is_known = source.rereadable and source.size is not None
    return Origin(digest_path(path), f"{source.name!a} {source.size}" if is_known else os.urandom(16).hex())


def _writable(path: str) -> AbstractContextManager[str]:
    if not is_remote(path):
        return nullcontext(path)
    from sql_stream.sources.remote.upload import uploading

    return uploading(path)


def _write(plan: AggregatePlan, header: Header, path: str, env: Environment, result: Result) -> Iterator[Block]:
    reporter = Reporter(result)
    table = Passes(plan, env.settings, reporter).fill()
    if plan.finishing.estimates:
        from sql_stream.planner.saved.saved_estimates import record_doubt

        header = record_doubt(header, plan.finishing.estimates)
    with needing_memory(f"saving {path}", "save fewer groups, or allow a larger eps"), _writable(path) as local:
        save(table, header, local, result.statistics.rows_read)
    reporter.conclude()
    yield from ()

"""Open the items of FROM that are not queries: paths, `stream`, named tables and table functions."""

from collections.abc import Callable
from dataclasses import field, replace
from functools import partial
from typing import Any

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.executor.batches.derived_sources import OneRow
from sql_stream.executor.run import Subquery
from sql_stream.expressions import constant_value, is_constant
from sql_stream.language import syntax
from sql_stream.planner.environment import Environment
from sql_stream.planner.inputs.columns_used import Mentions
from sql_stream.schema import Field
from sql_stream.sources.request import PathList, Request, TableName
from sql_stream.sources.row_filter import RowFilter
from sql_stream.sources.source import Source
from sql_stream.sources.transport.paths import Address
from sql_stream.value_class import value_class

STREAM = "stream"
# The table functions that read files, and the format of each. READ guesses it.
READERS = {
    "read": None,
    **dict.fromkeys(("read_csv", "read_csv_auto"), "csv"),
    **dict.fromkeys(("read_parquet", "parquet_scan"), "parquet"),
    **dict.fromkeys(("read_json", "read_json_auto", "read_ndjson", "read_ndjson_auto"), "json"),
}
_GENERATORS = ("zipf", "range")


@value_class
class Reading:
    """What an outer query passes down to its sources."""

    mentions: Mentions = Mentions()
    live: bool = False
    # The created streams that are being expanded.
    within: tuple[str, ...] = ()
    depth: int = 0
    # How many rows are read, where a LIMIT takes them as they come. A sorted subquery then knows where it is cut.
    limit: int | None = None
    # Whether the query answers as it goes, so that its input may have no end.
    emits: bool = False
    # The subqueries with aggregates that the statement has planned, by the id of their syntax, which is kept too.
    planned: dict[int, tuple[syntax.Select, Subquery]] = field(default_factory=dict)
    # The query whose FROM is being opened, if that is a lone table.
    query: syntax.Select | None = None


def name_table(relation: syntax.Relation | None) -> str | None:
    """What a table without an alias is called: its own name, or its file's up to the first dot."""
    match relation:
        case syntax.NamedStream(name) | syntax.Subquery(name=str(name)):
            return name
        case syntax.Path(path) | syntax.TableFunction(syntax.Call(arguments=(syntax.Literal(str(path)), *_))):
            name = str(Address(path)) if "://" in path else path
            return name.rpartition("/")[2].partition(".")[0] or None
        case syntax.TableFunction(call) | syntax.UnnestTable(call):
            return STREAM if call.function.startswith("read") else call.function
    return None


def drop_table_name(query: syntax.Select, source: Source) -> syntax.Select:
    """`hits.path` as `path`, where hits is the only table. A field of a column called hits comes first, unless WITH
    gave the table its name."""
    table, columns = (name_table(query.source) or "").lower(), {column.name.lower() for column in source.columns}

    is_with = isinstance(query.source, syntax.Subquery)

    def drop(node: Any) -> Any:
        match node:
            case syntax.Star(table=str(name)):
                if query.alias or name.lower() != table:
                    raise QueryError(f"there is no table {name}", node.span)
                node = replace(node, table=None)
            case syntax.Name((first, second, *_)) if first.lower() == table and not query.alias:
                is_field = (table in columns and not is_with) or ".".join(node.parts).lower() in columns
                if second.lower() in columns and not is_field:
                    return replace(node, parts=node.parts[1:], is_column=True)
        return node.map_children(lambda each: each if isinstance(each, syntax.Relation | syntax.Select) else drop(each))

    dropped: syntax.Select = drop(query)
    return dropped


def saved_files(relation: syntax.Relation | None, env: Environment) -> list[str]:
    match relation:
        case syntax.Path(pattern):
            return env.sketch_files(pattern)
        case syntax.NamedStream(name) if name.lower() == STREAM:
            return env.sketch_files(None)
        case syntax.NamedStream(name) if name.lower() in env.tables:
            return env.sketch_files(TableName(name.lower()))
    return []


def open_input(relation: syntax.Relation | None, env: Environment, reading: Reading) -> Source:
    # DESCRIBE and the prompt's completion only look at the columns, and must not wait for a followed file.
    settings, is_read = env.settings, reading.depth > 0
    request = Request(
        options={"format": settings.input_format} if settings.input_format else {},
        mentioned=reading.mentions.names,
        wants_edges=reading.mentions.edges,
        piece_size=settings.piece_size,
        live=reading.live or settings.follow,
        seed=settings.seed,
        default_start=settings.start if is_read else "earliest",
        follow=settings.follow and is_read,
        kafka_config=settings.kafka_config,
        path_filter=partial(_bind_path_filter, reading.query) if reading.query and reading.query.where else None,
    )
    match relation:
        case syntax.Path(pattern):
            return env.open(pattern, request)
        case syntax.NamedStream(name) if name.lower() == STREAM:
            return env.open(None, _for_stream(request, env))
        case syntax.NamedStream(name):
            return env.open(TableName(name.lower()), request)
        case syntax.TableFunction(call):
            return _table_function(call, env, request)
    return OneRow()


def _bind_path_filter(query: syntax.Select, find_column: Callable[[str], Field | None]) -> RowFilter | None:
    from sql_stream.planner.path_filter import bind_path_filter

    return bind_path_filter(query, find_column)


def _for_stream(request: Request, env: Environment) -> Request:
    return replace(request, options={**request.options, "on_error": env.settings.on_error})


def _table_function(call: syntax.Call, env: Environment, request: Request) -> Source:
    positional: list[Any] = []
    named: dict[str, Any] = {}
    for argument in call.arguments:
        match argument:
            case syntax.Operation("=", (syntax.Name((name,)), value)):
                if name.lower() in named:
                    raise QueryError(f"{name} is given twice", argument.span)
                named[name.lower()] = constant_value(value)
            case syntax.Name((name,)) if name.lower() == STREAM and call.function in READERS:
                positional.append(None)
            case _:
                positional.append(constant_value(argument))
    if call.function in _GENERATORS:
        from sql_stream.sources.generated import generate

        return generate(call.function, tuple(positional), named, request)
    if call.function not in READERS:
        known = [name.upper() for name in (*READERS, *_GENERATORS, "generate_series", "unnest")]
        hint = did_you_mean(call.function, known) or "there are READ, READ_CSV, READ_PARQUET, READ_JSON, ZIPF and RANGE"
        raise QueryError(f"there is no table function {call.function.upper()}", hint=hint)
    target = read_target(call)
    if len(positional) != 1 or not isinstance(positional[0], str | list | None):
        raise _explain_arguments(call)
    request = _for_stream(request, env) if target is None else request

    def open_with(options: dict[str, Any]) -> Source:
        return env.open(target, replace(request, options={**request.options, **options}))

    if not (format_name := READERS[call.function]):
        return open_with(named)
    from sql_stream.planner.inputs.named_readers import open_named_reader

    return open_named_reader(call, format_name, named, open_with)


def read_target(call: syntax.Call) -> str | None:
    """The path or the paths that one of the READERS is given, or None for `stream`."""
    for argument in call.arguments:
        if not is_constant(argument):
            continue
        value = constant_value(argument)
        if isinstance(value, list) and value and all(isinstance(each, str) for each in value):
            return PathList.of(value)
        if not isinstance(value, str | None):
            raise _explain_arguments(call)
        return value
    return None


def _explain_arguments(call: syntax.Call) -> QueryError:
    example = "header=true" if READERS[call.function] else "format='csv'"
    wanted = f"a path in quotes, a list of paths or the word stream, then options such as {example}"
    return QueryError(f"{call.function.upper()} takes {wanted}", call.span)

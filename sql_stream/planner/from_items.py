"""Open the items of FROM that are not queries: paths, `stream`, named tables and table functions."""

from dataclasses import replace
from typing import Any

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.executor.batches.derived_sources import OneRow
from sql_stream.expressions import constant_value
from sql_stream.language import syntax
from sql_stream.planner.columns_used import Mentions
from sql_stream.planner.environment import Environment
from sql_stream.sources.request import Request, TableName
from sql_stream.sources.source import Source
from sql_stream.value_class import value_class

STREAM = "stream"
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
            case syntax.Name((name,)) if name.lower() == STREAM and call.function == "read":
                positional.append(None)
            case _:
                positional.append(constant_value(argument))
    if call.function in _GENERATORS:
        from sql_stream.sources.generated import generate

        return generate(call.function, tuple(positional), named, request)
    if call.function != "read":
        hint = did_you_mean(call.function, ["READ", "ZIPF", "RANGE"]) or "there are READ, ZIPF and RANGE"
        raise QueryError(f"there is no table function {call.function.upper()}", hint=hint)
    if len(positional) != 1 or not isinstance(positional[0], str | None):
        raise QueryError("READ takes a path in quotes or the word stream, then options such as format='csv'")
    request = _for_stream(request, env) if positional[0] is None else request
    return env.open(positional[0], replace(request, options={**request.options, **named}))

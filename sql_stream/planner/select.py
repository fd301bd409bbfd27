"""Plan a SELECT, and the queries and files in its FROM."""

from dataclasses import replace
from typing import Any

from sql_stream.errors import LimitError, QueryError, Span, did_you_mean
from sql_stream.executor.batches.derived_sources import Chained, OneRow, Projected
from sql_stream.executor.run import Subquery
from sql_stream.expressions import ColumnRef, Expr, as_condition, constant_value, unify
from sql_stream.language import syntax
from sql_stream.plan.order import Order
from sql_stream.plan.query_plan import AggregatePlan, RowPlan
from sql_stream.planner.aggregates import plan_aggregates
from sql_stream.planner.columns_used import Mentions, mentions_of
from sql_stream.planner.environment import Environment
from sql_stream.planner.naming import column_names
from sql_stream.planner.order_by import placeable, selected, sort_key
from sql_stream.planner.scope import SourceScope
from sql_stream.result import OutputColumn
from sql_stream.sources.request import Request
from sql_stream.sources.source import Source
from sql_stream.value_class import value_class

STREAM = "stream"
MOST_NESTED_QUERIES = 50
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


_OUTERMOST = Reading()


def plan_query(query: syntax.Select, env: Environment, outer: Reading = _OUTERMOST) -> AggregatePlan | RowPlan:
    if files := saved_files(query.source, env):
        from sql_stream.planner.saved.saved_query import plan_on_saved

        return plan_on_saved(query, files, env)[0]
    if env.aggregates(query):
        return plan_aggregates(query, source_of(query, env, outer), env, saving=False)[0]
    # Rows need not wait for a full piece, unless they are to be sorted.
    return _plan_rows(query, env, replace(outer, live=not query.order_by))


def saved_files(relation: syntax.Relation | None, env: Environment) -> list[str]:
    match relation:
        case syntax.Path(pattern):
            return env.sketch_files(pattern)
        case syntax.NamedStream(name) if name.lower() == STREAM:
            return env.sketch_files(None)
    return []


def source_of(query: syntax.Select, env: Environment, outer: Reading = _OUTERMOST) -> Source:
    if outer.depth >= MOST_NESTED_QUERIES:
        raise LimitError(
            f"subqueries and streams are nested deeper than the limit of {MOST_NESTED_QUERIES}", query.span
        )
    live = outer.live or bool(query.emit)
    limit = outer.limit if query.limit is None else query.limit
    takes_first_rows = limit is not None and not (query.where or query.order_by or env.aggregates(query))
    end = query.offset + (limit or 0) if takes_first_rows else None
    mentions = mentions_of(query, env, outer.mentions)
    return open_relation(query.source, env, Reading(mentions, live, outer.within, outer.depth + 1, end))


def open_relation(relation: syntax.Relation | None, env: Environment, reading: Reading) -> Source:
    try:
        return _open(relation, env, reading)
    except QueryError as error:
        error.span = error.span or (relation.span if relation else None)
        raise


def _open(relation: syntax.Relation | None, env: Environment, reading: Reading) -> Source:
    settings = env.settings
    request = Request(
        options={"format": settings.input_format} if settings.input_format else {},
        mentioned=reading.mentions.names,
        wants_edges=reading.mentions.edges,
        piece_size=settings.piece_size,
        live=reading.live or settings.follow,
        seed=settings.seed,
        default_start=settings.start,
    )
    match relation:
        case syntax.Path(pattern):
            return env.open(pattern, request)
        case syntax.NamedStream(name) if name.lower() == STREAM:
            return env.open(None, _for_stream(request, env))
        case syntax.NamedStream(name):
            return _created_stream(name, env, reading)
        case syntax.TableFunction(call):
            return _table_function(call, env, request)
        case syntax.Subquery(branches):
            reading = reading if len(branches) == 1 else replace(reading, limit=None)
            return _union([_as_source(branch, env, reading) for branch in branches], branches)
    return OneRow()


def _for_stream(request: Request, env: Environment) -> Request:
    return replace(request, options={**request.options, "on_error": env.settings.on_error})


def _created_stream(name: str, env: Environment, reading: Reading) -> Source:
    if name.lower() not in env.streams:
        hint = did_you_mean(name, [STREAM, *env.streams]) or "a file's name goes in single quotes"
        raise QueryError(f"there is no stream {name}", hint=hint)
    if name.lower() in reading.within:
        raise QueryError(f"the stream {name} is defined in terms of itself")
    source = _as_source(env.streams[name.lower()], env, replace(reading, within=(*reading.within, name.lower())))
    source.name = name
    return source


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


def _as_source(query: syntax.Select, env: Environment, outer: Reading) -> Projected:
    if query.emit:
        raise QueryError("EMIT belongs to the outermost query", query.emit.span)
    if query.order_by and query.limit is None:
        query = replace(query, limit=outer.limit)
    if not (
        query.order_by
        or query.limit is not None
        or query.offset
        or env.aggregates(query)
        or saved_files(query.source, env)
    ):
        return _projection(query, env, outer)[0]
    plan = plan_query(query, env, outer)
    if isinstance(plan, AggregatePlan) and plan.live:
        raise QueryError("a subquery that aggregates would never end under --follow", query.span)
    if several := [column.name for column in plan.columns if column.entries]:
        raise QueryError(f"{several[0]} is a list, so it cannot be a column of a subquery", query.span)
    source = Subquery(plan, env.settings)
    return Projected(source, {column.name: ColumnRef(column.name, column.type) for column in source.columns}, None)


def _union(parts: list[Projected], branches: tuple[syntax.Select, ...]) -> Source:
    if len(parts) == 1:
        return parts[0]
    names = list(parts[0].outputs)
    for part, branch in zip(parts, branches, strict=True):
        if len(part.outputs) != len(names):
            raise QueryError(f"UNION ALL needs {len(names)} columns here too, and has {len(part.outputs)}", branch.span)
    columns = [
        _unify_sides(list(zip(parts, column, strict=True)), branches[-1].span)
        for column in zip(*(part.outputs for part in parts), strict=True)
    ]
    rows = zip(parts, zip(*columns, strict=True), strict=True)
    return Chained([part.with_outputs(dict(zip(names, row, strict=True))) for part, row in rows])


def _unify_sides(column: list[tuple[Projected, str]], span: Span) -> list[Expr]:
    """One column of a union, given as each side and its name there."""
    if not any(name in part.estimated for part, name in column):
        return unify([part.outputs[name] for part, name in column], span)
    from sql_stream.expressions.estimates.tracing import unify_estimates

    return unify_estimates([part.trace_output(name) for part, name in column], span)


def _projection(
    query: syntax.Select, env: Environment, outer: Reading
) -> tuple[Projected, list[syntax.SelectItem], SourceScope]:
    source = source_of(query, env, outer)
    scope = SourceScope(source, query.items, env)
    items = [each for item in query.items for each in _expanded(item, source)]
    expressions = [scope.trace(item.expression) for item in items]
    if clause := query.weight or query.emit:
        raise QueryError("this clause needs a query with aggregates", clause.span)
    if not items:
        raise QueryError(f"{source.name} has no columns for * to select", query.span)
    where = as_condition(scope.bind(query.where), query.where.span) if query.where else None
    if query.where and where and source.estimated and source.estimated & where.columns():
        from sql_stream.planner.estimates.row_estimates import watch_where

        source = watch_where(query.where, scope)
    star = any(isinstance(item.expression, syntax.Star) for item in query.items)
    return Projected(source, dict(zip(column_names(items, scope), expressions, strict=True)), where, star), items, scope


def _expanded(item: syntax.SelectItem, source: Source) -> list[syntax.SelectItem]:
    if not isinstance(item.expression, syntax.Star):
        return [item]
    names = (syntax.Name((column.name,), quoted=True, span=item.span) for column in source.columns)
    return [syntax.SelectItem(name, span=item.span) for name in names]


def _plan_rows(query: syntax.Select, env: Environment, reading: Reading) -> RowPlan:
    source, items, scope = _projection(query, env, reading)
    source.take_whole()
    columns = [OutputColumn(each.name, each.type, estimated=each.name in source.estimated) for each in source.columns]
    outputs: dict[str, Expr] = {f"column {place}": each for place, each in enumerate(source.outputs.values())}
    keys = []
    for place, ordering in enumerate(query.order_by):
        outputs[f"order {place}"] = expression = placeable(scope.trace(selected(ordering.expression, items)), ordering)
        keys.append(sort_key(ColumnRef(f"order {place}", expression.type), ordering))
    order = Order(tuple(keys), query.offset, query.limit)
    live, projected = env.settings.follow or not source.rereadable, source.with_outputs(outputs)
    if not projected.estimated:
        return RowPlan(columns, projected, order, live)
    from sql_stream.planner.estimates.row_estimates import carry_intervals

    return RowPlan(columns, carry_intervals(projected, len(columns), order), order, live)

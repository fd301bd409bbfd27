"""Plan a SELECT by way of its FROM. Subqueries make this recursive; what reads an open source is planned elsewhere."""

from dataclasses import replace

from sql_stream.errors import LimitError, QueryError, did_you_mean
from sql_stream.executor.batches.derived_sources import OneRow, Projected, Silence, pass_columns
from sql_stream.executor.run import Subquery
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan, RowPlan
from sql_stream.planner.aggregates import plan_aggregates
from sql_stream.planner.environment import Environment, has_unnest, has_windows
from sql_stream.planner.inputs.columns_used import Mentions, mentions_of
from sql_stream.planner.inputs.from_items import STREAM, Reading, drop_table_name, name_table, open_input, saved_files
from sql_stream.sources.source import Source

MOST_NESTED_QUERIES = 50
_OUTERMOST = Reading()


def plan_query(query: syntax.Select, env: Environment, outer: Reading = _OUTERMOST) -> AggregatePlan | RowPlan:
    _note_distinct_in_brackets(query, env, is_subquery=False)
    query = _separate_distinct(query, env)
    if files := saved_files(query.source, env):
        from sql_stream.planner.saved.saved_query import plan_on_saved

        return plan_on_saved(_prepare_for_saved(query, env, outer), files, env)[0]
    if env.aggregates(query):
        return plan_aggregates(*open_from(query, env, outer), env, saving=False)[0]
    from sql_stream.planner.plain_rows import plan_rows

    # Rows need not wait for a full piece, unless they are to be sorted.
    reading = replace(outer, live=not (query.order_by or has_windows(query)))
    return plan_rows(*open_from(query, env, reading), env)


def open_from(query: syntax.Select, env: Environment, outer: Reading = _OUTERMOST) -> tuple[syntax.Select, Source]:
    """The query's source, and the query as it reads that: with no table's name, and with its subqueries planned."""
    query = _separate_distinct(query, env)
    if outer.depth >= MOST_NESTED_QUERIES:
        raise LimitError(
            f"subqueries and streams are nested deeper than the limit of {MOST_NESTED_QUERIES}", query.span
        )
    live = outer.live or bool(query.emit or query.last)
    limit = outer.limit if query.limit is None else query.limit
    takes_first_rows = limit is not None and not (
        query.where or query.order_by or env.aggregates(query) or has_windows(query) or has_unnest(query)
    )
    end = query.offset + (limit or 0) if takes_first_rows else None
    mentions = mentions_of(query, env, outer.mentions, name_table(query.source))
    emits, planned = outer.emits or bool(query.emit or query.last), outer.planned if outer.depth else {}
    reading = Reading(mentions, live, outer.within, outer.depth + 1, end, emits, planned)
    if isinstance(query.source, syntax.Join):
        from sql_stream.planner.relations.from_clause import plan_joins

        query, source = plan_joins(query, env, reading, open_relation, _as_source)
    else:
        source = open_relation(query.source, env, replace(reading, query=query))
        query, source = _plan_inner_queries(drop_table_name(query, source), source, env, reading)
    return _group_distinct(query, source), source


def _plan_inner_queries(
    query: syntax.Select, source: Source, env: Environment, reading: Reading
) -> tuple[syntax.Select, Source]:
    if not any(isinstance(node, syntax.InnerQuery) for node in query.walk_own()):
        return query, source
    from sql_stream.planner.relations.from_clause import plan_inner_queries

    return plan_inner_queries(query, source, env, reading, _as_source)


def _prepare_for_saved(query: syntax.Select, env: Environment, outer: Reading) -> syntax.Select:
    """Saved sketches are no source of rows, so each subquery is run when its answer is first needed."""
    query, before = _plan_inner_queries(query, Silence(), env, replace(outer, depth=outer.depth + 1, planned={}))
    choosing = (node for clause in filter(None, (query.where, *query.group_by)) for node in clause.walk())
    if before.decisions or any(isinstance(node, syntax.PlannedQuery) and node.is_estimate for node in choosing):
        hint = "select the saved calls in a subquery, and filter that"
        raise QueryError("the groups of a saved sketch cannot be chosen by a subquery's estimates", query.span, hint)
    is_star = any(isinstance(item.expression, syntax.Star) for item in query.items)
    return query if is_star else _group_distinct(query, Silence())


def _separate_distinct(query: syntax.Select, env: Environment) -> syntax.Select:
    if not (query.distinct or query.distinct_on):
        return query
    from sql_stream.planner.relations.distinct_rows import separate_distinct

    return separate_distinct(query, env)


def _group_distinct(query: syntax.Select, source: Source) -> syntax.Select:
    if not query.distinct:
        return query
    from sql_stream.planner.relations.distinct_rows import group_by_items

    return group_by_items(query, source)


def open_relation(relation: syntax.Relation | None, env: Environment, reading: Reading) -> Source:
    try:
        return _open(relation, env, reading)
    except QueryError as error:
        error.span = error.span or (relation.span if relation else None)
        raise


def _open(relation: syntax.Relation | None, env: Environment, reading: Reading) -> Source:
    match relation:
        case syntax.NamedStream(name) if name.lower() not in (STREAM, *env.tables):
            return _created_stream(name, env, reading)
        case syntax.Subquery():
            return _open_subquery(relation, env, reading)
        case syntax.SetOperation():
            from sql_stream.planner.relations.except_intersect import plan_set_operation

            return plan_set_operation(relation, env, reading, _as_source)
        case syntax.UnnestTable():
            from sql_stream.planner.added_columns.unnest_table import ItemTable

            return ItemTable(relation, OneRow(), env)
        case syntax.TableFunction(call) if call.function == "generate_series" or (
            call.function == "range" and len(call.arguments) > 1
        ):
            from sql_stream.planner.inputs.series import select_series

            return _as_source(select_series(call), env, replace(reading, limit=None))
        case syntax.Values():
            from sql_stream.planner.relations.values_list import plan_values

            return plan_values(relation)
    return open_input(relation, env, reading)


def _open_subquery(subquery: syntax.Subquery, env: Environment, reading: Reading) -> Source:
    from sql_stream.planner.relations.unions import chain_sides, rename_columns

    branches, names = subquery.branches, subquery.column_names
    reading = reading if len(branches) == 1 else replace(reading, limit=None)
    reading = replace(reading, mentions=Mentions()) if names else reading
    if env.settings.follow and len(branches) > 1:
        env.note("a UNION reads its sides in turn, and a followed side never ends; a glob follows several files")
    source = chain_sides([_as_source(branch, env, reading) for branch in branches], branches)
    source = rename_columns(source, names, subquery.span) if names else source
    source.name = subquery.name or source.name
    return source


def _created_stream(name: str, env: Environment, reading: Reading) -> Source:
    if name.lower() not in env.streams:
        hint = did_you_mean(name, [STREAM, *env.streams, *env.tables]) or "a file's name goes in single quotes"
        raise QueryError(f"there is no stream {name}", hint=hint)
    if name.lower() in reading.within:
        raise QueryError(f"the stream {name} is defined in terms of itself")
    source = _as_source(env.streams[name.lower()], env, replace(reading, within=(*reading.within, name.lower())))
    source.name = name
    return source


def _note_distinct_in_brackets(query: syntax.Select, env: Environment, is_subquery: bool) -> None:
    """In a subquery, or with a space before the bracket, the user may well have meant SQL's SELECT DISTINCT."""
    match query.items:
        case (syntax.SelectItem(syntax.Call("distinct", (counted,), filter=None) as call, None),) if (
            is_subquery or call.span.text.partition("(")[0][-1:].isspace()
        ):
            text = counted.span.public_text
            env.note(f"DISTINCT({text}) counts the values; to list them, write SELECT DISTINCT {text} without brackets")


def _as_source(query: syntax.Select, env: Environment, outer: Reading) -> Projected:
    if query.emit:
        raise QueryError("EMIT belongs to the outermost query", query.emit.span)
    _note_distinct_in_brackets(query, env, is_subquery=True)
    if query.order_by and query.limit is None and outer.limit is not None:
        query = replace(query, limit=outer.limit)
    if not (
        query.order_by
        or query.limit is not None
        or query.offset
        or env.aggregates(query)
        or saved_files(query.source, env)
    ):
        from sql_stream.planner.plain_rows import plan_projection

        return plan_projection(*open_from(query, env, outer), env)[0]
    source = _plan_subquery(query, env, outer)
    return Projected(source, pass_columns(source), None)


def _plan_subquery(query: syntax.Select, env: Environment, outer: Reading) -> Subquery:
    """A definition of WITH or a view is one node wherever it is used, so its aggregates are worked out once."""
    if id(query) in outer.planned and not env.settings.follow:
        _, source = outer.planned[id(query)]
        source.is_shared = True
        return source
    plan = plan_query(query, env, outer)
    if isinstance(plan, AggregatePlan) and plan.live:
        raise QueryError("a subquery that aggregates would never end under --follow", query.span)
    if several := [column.name for column in plan.columns if column.entries]:
        hint = "write UNNEST(…) around it in the subquery, which gives a row for each entry"
        raise QueryError(f"{several[0]} is a list, so it cannot be a column of a subquery", query.span, hint)
    source = Subquery(plan, env.settings)
    if isinstance(plan, AggregatePlan):
        outer.planned[id(query)] = query, source
    return source

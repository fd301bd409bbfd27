"""Plan SAVE SKETCH, and queries on the files that it wrote."""

from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.expressions import ColumnRef, Expr, as_condition
from sql_stream.language import parse_script, syntax
from sql_stream.language.unparse import unparse_expression, unparse_query
from sql_stream.plan.aggregation import Aggregation
from sql_stream.plan.query_plan import AggregatePlan, SavedPart, SavedSketches, key_column
from sql_stream.planner.aggregates import prepare_finishing
from sql_stream.planner.calls.slots import Calls
from sql_stream.planner.environment import Environment, has_unnest
from sql_stream.planner.grouping import Keys, add_subtotals, plan_finishing, plan_keys, uses_own_estimates
from sql_stream.planner.saved.saved_calls import SavedCalls
from sql_stream.planner.saved.saved_files import SavedFiles
from sql_stream.planner.scope import Scope
from sql_stream.planner.stars import list_changed_columns
from sql_stream.saved.header import COMPANION_MARK, Header, SavedKey


class SavedScope(Scope):
    """Of the rows that were sketched, only the group keys are left. The saved query's aliases still hold."""

    def __init__(self, files: SavedFiles, items: tuple[syntax.SelectItem, ...], env: Environment) -> None:
        super().__init__(items, env)
        self._keys = files.keys
        self._by_sql = {key.sql.lower(): index for index, key in enumerate(files.keys)}
        self._by_name = {key.name.lower(): index for index, key in enumerate(files.keys)}

    def resolve(self, node: syntax.Expression) -> Expr | None:
        return self._key(self._by_sql.get(self.sql(node).lower())) or super().resolve(node)

    def sql(self, node: syntax.Expression) -> str:
        """A key's name stands for its expression."""
        index = self._by_name.get(".".join(node.parts).lower()) if isinstance(node, syntax.Name) else None
        return super().sql(node) if index is None else self._keys[index].sql

    def column(self, name: syntax.Name) -> Expr | None:
        return self._key(self._by_name.get(".".join(name.parts).lower()))

    def spelled(self, name: syntax.Name) -> str | None:
        index = self._by_name.get(".".join(name.parts).lower())
        return None if index is None else self._keys[index].name

    def unlisted(self, name: syntax.Name) -> Expr:
        keys = ", ".join(key.name for key in self._keys)
        hint = f"its keys are {keys}" if keys else "it was saved without GROUP BY"
        raise QueryError(
            f"{name.span.text} is not a group key of the saved sketch, which holds no rows", name.span, hint
        )

    def _key(self, index: int | None) -> Expr | None:
        return None if index is None else ColumnRef(key_column(index), self._keys[index].type)


def plan_on_saved(query: syntax.Select, paths: list[str], env: Environment) -> tuple[AggregatePlan, Header]:
    """The plan, and the header with which its table can be saved again."""
    if clause := query.weight or query.last or query.emit:
        raise QueryError("this clause needs rows, and a saved sketch holds none", clause.span)
    files = SavedFiles(paths, env.note)
    saved_query = _parsed(files)
    query = _with_saved_items(query, saved_query, files)
    scope = SavedScope(files, (*_named_calls(saved_query, files).values(), *query.items), env)
    if not (env.aggregates(query) or has_unnest(query)):
        raise QueryError("a saved sketch holds no rows", query.span, "select its calls or *, or GROUP BY its keys")
    keys = plan_keys(query, scope, windows=())
    calls = SavedCalls(scope, files)
    query, plan_steps = prepare_finishing(query, keys, calls)
    columns, finishing = plan_finishing(query, keys, calls, plan_steps)
    inputs = (text for header in files.headers.values() for call in header.calls for text in call.inputs)
    if uses_own_estimates(finishing) or any(text.startswith(f'"{COMPANION_MARK}') for text in inputs):
        from sql_stream.planner.estimates.group_estimates import bound_finishing
        from sql_stream.planner.saved.saved_estimates import plan_saved_estimates

        estimates = plan_saved_estimates(calls, files)
        columns, finishing = bound_finishing(query, keys, calls, columns, finishing, estimates, plan_steps)
    where = as_condition(scope.bind(query.where), query.where.span) if query.where else None
    aggregation = Aggregation(tuple(calls.slots), tuple(keys.expressions), where, seed=files.first.seed)
    aggregation = add_subtotals(aggregation, query, keys, env.settings.memory)
    parts = [
        SavedPart(path, header, [places[index] for places in calls.places])
        for index, (path, header) in enumerate(files.headers.items())
    ]
    plan = AggregatePlan(columns, SavedSketches(parts, [key.type for key in files.keys]), aggregation, finishing)
    header = header_for(query, plan, keys, calls)
    filters = (unparse_expression(query.where),) if query.where else ()
    held = (origin for each in files.headers.values() if each.rows for origin in each.origins)
    origins = tuple(replace(origin, filters=origin.filters + filters) for origin in held)
    header = replace(header, weighted=files.first.weighted, deletions=files.first.deletions)
    return plan, replace(header, origins=origins, merged=True)


def header_for(query: syntax.Select, plan: AggregatePlan, keys: Keys, calls: Calls) -> Header:
    scope = calls.scope
    shown = {scope.sql(item.expression): column.name for item, column in zip(query.items, plan.columns, strict=True)}
    saved_keys = [
        SavedKey(scope.sql(node), shown.get(scope.sql(node), unparse_expression(node)), expression.type)
        for node, expression in zip(keys.nodes, keys.expressions, strict=True)
    ]
    items = tuple(replace(item, alias=column.name) for item, column in zip(query.items, plan.columns, strict=True))
    text = unparse_query(replace(query, items=items), scope.spelled)
    aggregation = plan.aggregation
    return Header(
        text, aggregation.seed, aggregation.weight is not None, aggregation.deletions, saved_keys, calls.records
    )


def _parsed(files: SavedFiles) -> syntax.Select:
    match parse_script(files.first.query, file=f"the query saved in {files.first_path}"):
        case [syntax.Select() as query]:
            return query
    raise QueryError(f"{files.first_path} is damaged: its query cannot be parsed")


def _named_calls(saved: syntax.Select, files: SavedFiles) -> dict[str, syntax.SelectItem]:
    key_names = {key.name.lower() for key in files.keys}
    return {item.alias.lower(): item for item in saved.items if item.alias and item.alias.lower() not in key_names}


def _with_saved_items(query: syntax.Select, saved: syntax.Select, files: SavedFiles) -> syntax.Select:
    """`SELECT *` repeats the saved query, with any clause that is given in place of its own.

    The name of a saved column stands for its call.
    """
    if any(isinstance(item.expression, syntax.Star) for item in query.items):
        if len(query.items) > 1 or query.group_by:
            raise QueryError("on saved sketches, * repeats the saved query", query.span, "name the calls to roll up")
        if list_changed_columns(query.items):
            raise QueryError("on saved sketches, * takes neither EXCLUDE nor REPLACE", query.span, "name the calls")
        paged = query if query.limit is not None or query.offset else saved
        return replace(
            saved,
            where=query.where,
            having=query.having or saved.having,
            windows=(*saved.windows, *query.windows),
            qualify=query.qualify or saved.qualify,
            order_by=query.order_by or saved.order_by,
            limit=paged.limit,
            offset=paged.offset,
        )
    columns, items = _named_calls(saved, files), []
    for item in query.items:
        column = (
            columns.get(".".join(item.expression.parts).lower()) if isinstance(item.expression, syntax.Name) else None
        )
        items.append(replace(column, alias=item.alias or column.alias) if column else item)
    return replace(query, items=tuple(items))

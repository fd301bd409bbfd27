"""A join whose right side is UNNEST of a list from its left. Nothing is held: each row is repeated for its items."""

from collections.abc import Sequence
from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.executor.batches.derived_sources import OneRow, Projected, pass_columns
from sql_stream.language import syntax
from sql_stream.planner.added_columns.unnest_table import ItemTable
from sql_stream.planner.environment import Environment
from sql_stream.planner.relations.join_names import JoinedTable, NameRewriter, Namespace
from sql_stream.sources.source import Source


def open_beside(table: syntax.UnnestTable, earlier: Sequence[Namespace], env: Environment) -> ItemTable:
    """The table of the items. The joins before it are not planned yet, so it serves only for names and types."""
    tables = tuple(each for space in earlier for each in space.tables)
    visible = tuple(each for space in earlier for each in space.visible)
    call = _rewrite_list(table.call, Namespace(tables, visible), env)
    sides = [each.project() for each in tables]
    rows = Projected(OneRow(), {name: each for side in sides for name, each in pass_columns(side).items()}, None)
    rows.estimated = frozenset().union(*(side.estimated for side in sides))
    return ItemTable(replace(table, call=call), rows, env, len(earlier))


def join_items(join: syntax.Join, left: Source, space: Namespace, items: JoinedTable, env: Environment) -> Source:
    """`space` is what can be named on the left. The caller applies ON."""
    assert isinstance(join.right, syntax.Table) and isinstance(join.right.source, syntax.UnnestTable)
    assert isinstance(items.source, ItemTable)
    keeps_empty = join.kind == "left" and join.on == syntax.Literal(True, span=join.span)
    if not (keeps_empty or join.kind == "inner"):
        hint = "for another join, put it in a subquery: (SELECT UNNEST(…) AS x)"
        raise QueryError("UNNEST can follow a comma, CROSS JOIN, JOIN, or LEFT JOIN … ON true", join.right.span, hint)
    names = {".".join(parts): column for column, parts in items.columns.values()}
    return items.source.put_beside(left, _rewrite_list(join.right.source.call, space, env), names, keeps_empty)


def _rewrite_list(call: syntax.Call, space: Namespace, env: Environment) -> syntax.Call:
    """Only the first argument names columns."""
    return replace(call, arguments=(*map(NameRewriter(space, env).rewrite, call.arguments[:1]), *call.arguments[1:]))

"""The conditions of a WHERE that can be decided from files' paths, before the files' own columns are known."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from sql_stream.errors import SqlStreamError
from sql_stream.expressions import ColumnRef, Expr, bind
from sql_stream.expressions.logic import Connective
from sql_stream.expressions.nodes import BOOLEAN
from sql_stream.expressions.pruning import WhereFilter
from sql_stream.language import syntax
from sql_stream.schema import Field
from sql_stream.sources.row_filter import RowFilter


class _NotFromPath(Exception):
    """The condition needs more than a path."""


def bind_path_filter(query: syntax.Select, find_column: Callable[[str], Field | None]) -> RowFilter | None:
    """A condition that cannot be bound is left out. Its faults are reported when the whole WHERE is planned."""

    def resolve(node: syntax.Expression) -> Expr | None:
        match node:
            case syntax.Name((*table, name)) if table in ([], [query.alias]) and (column := find_column(name)):
                return ColumnRef(column.name, column.type)
            case syntax.Name() | syntax.InnerQuery():
                raise _NotFromPath
        return None

    def bind_conditions() -> Iterator[Expr]:
        for condition in syntax.split_conjuncts(query.where):
            with suppress(_NotFromPath, SqlStreamError):
                yield bind(condition, resolve)

    conditions = tuple(each for each in bind_conditions() if each.type == BOOLEAN and each.columns())
    return WhereFilter(Connective(False, conditions)) if conditions else None

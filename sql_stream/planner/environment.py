"""What the planner may use beside the query itself."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import field, replace
from typing import TypeGuard

from sql_stream.errors import QueryError
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.expressions import FUNCTIONS
from sql_stream.language import syntax
from sql_stream.settings import Settings
from sql_stream.sketch_registry import Registry
from sql_stream.sources.request import Request
from sql_stream.sources.source import Source
from sql_stream.sources.text.first_lines import SlowInput
from sql_stream.value_class import value_class

HOP = "hop"
UNNEST = "unnest"
# The functions that exist only with OVER, and their arguments.
WINDOW_FUNCTIONS = {
    **dict.fromkeys(("row_number", "rank", "dense_rank", "percent_rank", "cume_dist"), ""),
    **dict.fromkeys(("lag", "lead"), "x, n, default"),
    **dict.fromkeys(("first_value", "last_value"), "x"),
    "nth_value": "x, n",
    "ntile": "n",
}


def is_unnest(node: syntax.Node) -> TypeGuard[syntax.Call]:
    return isinstance(node, syntax.Call) and node.function == UNNEST


def has_unnest(query: syntax.Select) -> bool:
    return any(is_unnest(node) for item in query.items for node in item.walk_own())


def has_windows(query: syntax.Select) -> bool:
    nodes = (node for clause in (*query.items, *query.order_by) for node in clause.walk_own())
    return bool(query.qualify) or any(isinstance(node, syntax.WindowCall) for node in nodes)


class OuterColumnError(QueryError):
    """A subquery names a column of the query around it. The planner may get by with an equal query that does not."""

    def __init__(self, name: syntax.Name) -> None:
        super().__init__(
            f"{name.span.text} belongs to the outer query, and this kind of correlated subquery is not supported",
            name.span,
            "a subquery without GROUP BY may be correlated by = in its WHERE; otherwise write"
            " a SEMI or ANTI JOIN, whose ON may be any condition, or JOIN to a subquery with GROUP BY or QUALIFY",
        )
        self.name = name


@value_class
class Environment:
    settings: Settings
    registry: Registry
    streams: Mapping[str, syntax.Select]
    # These take a path or glob, a `TableName`, or None for the source named `stream`.
    open: Callable[[str | None, Request], Source]
    sketch_files: Callable[[str | None], list[str]]
    # The pipe that an input is, or its followed files, if it is either.
    find_pipe: Callable[[str | None], SlowInput | None]
    tables: Collection[str] = ()
    notes: list[str] = field(default_factory=list)
    # The bytes that each join and subquery of the statement holds. They share the memory limit.
    held_bytes: dict[object, int] = field(default_factory=dict)
    # What the queries around a subquery can name, in lower case.
    outer_tables: frozenset[str] = frozenset()
    outer_columns: frozenset[str] = frozenset()

    def within(self, tables: Iterable[str], columns: Iterable[str]) -> "Environment":
        """For a subquery of a query that has these tables and columns."""
        return replace(
            self,
            outer_tables=self.outer_tables.union(map(str.lower, tables)),
            outer_columns=self.outer_columns.union(map(str.lower, columns)),
        )

    def refuse_outer_column(self, name: syntax.Name) -> None:
        """For a name that the subquery's own source does not list."""
        first = name.parts[0].lower()
        if not name.is_column and (first in self.outer_columns or (len(name.parts) > 1 and first in self.outer_tables)):
            raise OuterColumnError(name)

    def without_following(self) -> "Environment":
        """For an input that is held, and so is read only as far as it goes now."""
        return replace(self, settings=replace(self.settings, follow=False, start="earliest"))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def sketch_function(self, call: syntax.Call) -> str | None:
        """The sketch function that is called. A plugin cannot take the name of a common function of the language."""
        name = self.translate(call).function
        return None if _is_common(name) else self.registry.function_named(name)

    def translate(self, call: syntax.Call) -> syntax.Call:
        """The call in terms of our own functions, if it has another engine's name."""
        if _is_common(call.function) or self.registry.function_named(call.function):
            return call
        from sql_stream.planner.aggregate_names import translate_call

        return translate_call(call)

    def is_aggregate(self, node: syntax.Node) -> bool:
        if not isinstance(node, syntax.Call):
            return False
        if _is_common(node.function):
            return node.function in AGGREGATES
        if self.registry.function_named(node.function):
            return True
        from sql_stream.planner.aggregate_names import EXACT_KEYS, TRANSLATIONS

        return node.function in EXACT_KEYS or node.function in TRANSLATIONS

    def aggregates(self, query: syntax.Select) -> bool:
        clauses = (*query.items, *query.order_by, *query.windows, *filter(None, [query.qualify]))
        nodes = (node for clause in clauses for node in clause.walk_own())
        return bool(query.group_by or query.having or query.distinct) or any(map(self.is_aggregate, nodes))


def _is_common(name: str) -> bool:
    return name in FUNCTIONS or name in AGGREGATES or name == HOP

"""What the planner may use beside the query itself."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import field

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
# The functions that exist only with OVER, and their arguments.
WINDOW_FUNCTIONS = {
    **dict.fromkeys(("row_number", "rank", "dense_rank", "percent_rank", "cume_dist"), ""),
    **dict.fromkeys(("lag", "lead"), "x, n, default"),
    **dict.fromkeys(("first_value", "last_value"), "x"),
    "nth_value": "x, n",
    "ntile": "n",
}


def has_windows(query: syntax.Select) -> bool:
    nodes = (node for clause in (*query.items, *query.order_by) for node in clause.walk_own())
    return bool(query.qualify) or any(isinstance(node, syntax.WindowCall) for node in nodes)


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

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def sketch_function(self, call: syntax.Call) -> str | None:
        """The sketch function that is called. A plugin cannot take the name of a function of the language."""
        if call.function in FUNCTIONS or call.function in AGGREGATES or call.function == HOP:
            return None
        return self.registry.function_named(call.function)

    def is_aggregate(self, node: syntax.Node) -> bool:
        return isinstance(node, syntax.Call) and (node.function in AGGREGATES or bool(self.sketch_function(node)))

    def aggregates(self, query: syntax.Select) -> bool:
        clauses = (*query.items, *query.order_by, *query.windows, *filter(None, [query.qualify]))
        nodes = (node for clause in clauses for node in clause.walk_own())
        return bool(query.group_by or query.having) or any(map(self.is_aggregate, nodes))

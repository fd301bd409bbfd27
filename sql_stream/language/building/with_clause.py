"""WITH: put each definition in the place of its name. An inner WITH is built first, so its names hide the outer's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.language import syntax


def expand_definitions(definitions: Sequence[syntax.Subquery], query: syntax.Select, recursive: bool) -> syntax.Select:
    """A definition sees those before it. Without RECURSIVE its own name means what it did outside the WITH."""
    known: dict[str, syntax.Subquery] = {}
    for definition in definitions:
        name = str(definition.name).lower()
        if name in known:
            raise QueryError(f"WITH defines {definition.name} twice", definition.span)
        if recursive and _expand(definition, {name: definition}) is not definition:
            hint = "GENERATE_SERIES makes a series, and COMPONENTS, CONNECTED and DISTANCE follow the edges of a graph"
            raise QueryError(f"there is no recursive WITH, and {definition.name} reads itself", definition.span, hint)
        known[name] = _expand(definition, known)
    return _expand(query, known)


def _expand(node: syntax.AnyNode, known: Mapping[str, syntax.Subquery]) -> syntax.AnyNode:
    # A definition that is used twice is one object, and is visited once.
    visited: dict[int, syntax.Node] = {}

    def visit(each: syntax.Node) -> syntax.Node:
        if isinstance(each, syntax.NamedStream) and each.name.lower() in known:
            return replace(known[each.name.lower()], span=each.span)
        if id(each) not in visited:
            visited[id(each)] = each.map_children(visit)
        return visited[id(each)]

    return node.map_children(visit)

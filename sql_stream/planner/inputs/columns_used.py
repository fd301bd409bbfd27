"""The columns that a query names. They settle how a doubtful file is read, so they are found before it is opened."""

from collections.abc import Iterator
from typing import TypeGuard

from sql_stream.language import syntax
from sql_stream.planner.calls.call_arguments import split_arguments
from sql_stream.planner.environment import Environment
from sql_stream.value_class import value_class


@value_class
class Mentions:
    names: frozenset[str] = frozenset()
    # Whether a graph function takes the whole record.
    edges: bool = False


def mentions_of(query: syntax.Select, env: Environment, outer: Mentions, table: str | None) -> Mentions:
    """What an outer query names counts too, where `*` passes the columns on."""
    aliases = {item.alias.lower() for item in query.items if item.alias}
    clauses = [
        query.weight,
        query.last,
        query.where,
        *query.group_by,
        query.having,
        *query.windows,
        query.qualify,
        *query.order_by,
    ]
    selected = [node for item in query.items for node in _parts(item, env)]
    others = [node for clause in clauses if clause for node in _parts(clause, env)]
    names = _names(selected) | (_names(others) - aliases)
    names |= {node.parts[1].lower() for node in selected + others if _starts_with(node, table)}
    edges = any(isinstance(node, syntax.Call) for node in selected + others)
    if any(isinstance(item.expression, syntax.Star) for item in query.items):
        return Mentions(frozenset(names | (outer.names - aliases)), edges or outer.edges)
    return Mentions(frozenset(names), edges)


def list_names(query: syntax.Select, env: Environment) -> list[syntax.Name]:
    """Every name in a query's own clauses, ON included."""
    clauses = (child for child in query.children() if isinstance(child, syntax.Join) or child is not query.source)
    return [node for clause in clauses for node in _parts(clause, env) if isinstance(node, syntax.Name)]


def _starts_with(node: syntax.Node, table: str | None) -> TypeGuard[syntax.Name]:
    return isinstance(node, syntax.Name) and len(node.parts) > 1 and node.parts[0].lower() == (table or "").lower()


def _names(nodes: list[syntax.Name | syntax.Call]) -> set[str]:
    return {node.parts[0].lower() for node in nodes if isinstance(node, syntax.Name)}


def _parts(node: syntax.Node, env: Environment) -> Iterator[syntax.Name | syntax.Call]:
    """The names of columns, though not of parameters, and the graph calls that name no input."""
    children = [child for child in node.children() if not isinstance(child, syntax.Select | syntax.Table)]
    if isinstance(node, syntax.Name):
        yield node
    elif isinstance(node, syntax.Call) and (function := env.sketch_function(node)):
        arguments = split_arguments(node, function, env)
        children = [*arguments.inputs, *filter(None, [node.filter])]
        if arguments.on_edges and not arguments.inputs:
            yield node
    for child in children:
        yield from _parts(child, env)
